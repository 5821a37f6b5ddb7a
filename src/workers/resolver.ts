import type { ListenerPlan } from '../config/plan.js';
import { AddressRanges } from '../core/address.js';
import { Cache } from '../core/cache.js';
import type { Slots } from '../core/counters.js';
import { Flights } from '../core/flights.js';
import { Ingress } from '../core/ingress.js';
import { Pipeline } from '../core/pipeline.js';
import type { Network } from '../upstream/transport.js';
import { ingressSeries, slotsOf, WORKER_SERIES } from './counter-store.js';
import type { Deployment } from './messages.js';
import { Routing } from './routing.js';

/** One worker's way from query to answer: everything but the listeners. */
export class Resolver {
  readonly pipeline: Pipeline;
  /** The worker's own counters. */
  readonly slots: Slots;
  private readonly routing: Routing;

  constructor(
    private readonly index: number,
    private readonly network: Network,
    private readonly deployment: Deployment,
  ) {
    const { plan } = deployment;
    const { limits } = plan;
    const slots = this.slotsOf(WORKER_SERIES);
    const cache = new Cache(plan.cache.maxBytes, network.clock, slots);
    const flights = new Flights({ ...plan.cache, ...limits }, cache, network.clock, slots);
    this.slots = slots;
    this.pipeline = new Pipeline(plan.seed, cache, flights);
    this.routing = new Routing(plan, { ...network, slots, limits, sockets: 0 }, (series) => this.slotsOf(series));
  }

  ingressFor(plan: ListenerPlan): Ingress {
    const policy = { view: this.routing.views[plan.view], allow: new AddressRanges(plan.allow) };
    return new Ingress(plan.protocol, policy, this.slotsOf(ingressSeries(plan)), this.network.clock);
  }

  close(): void {
    this.routing.close();
  }

  private slotsOf(series: string): Slots {
    return slotsOf(this.deployment.counters, series, this.index);
  }
}
