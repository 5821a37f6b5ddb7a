import type { ListenerPlan, TargetPlan } from '../config/plan.js';
import { AddressRanges } from '../core/address.js';
import { Cache } from '../core/cache.js';
import type { Slots } from '../core/counters.js';
import { Flights } from '../core/flights.js';
import { Ingress } from '../core/ingress.js';
import { Pipeline } from '../core/pipeline.js';
import { linkTo } from '../upstream/links.js';
import { Target } from '../upstream/target.js';
import type { Network, UpstreamContext } from '../upstream/transport.js';
import { ingressSeries, slotsOf, targetSeries, WORKER_SERIES } from './counter-store.js';
import type { Deployment } from './messages.js';
import { Routing } from './routing.js';

/** A deployment that a worker has made ready. */
export interface Stage {
  /** Makes an ingress for a listener of the deployment, or brings one up to date. */
  ingressFor(listener: ListenerPlan, existing?: Ingress): Ingress;
  /** Puts the deployment's settings in force, and lets go of the targets that it lacks. */
  commit(): void;
}

/** One worker's way from query to answer. Its cache and what it knows of targets outlast a reload. */
export class Resolver {
  readonly pipeline: Pipeline;
  readonly flights: Flights;
  /** The worker's own counters. */
  readonly slots: Slots;
  /** Changed in place, so that everything that holds it sees a reload. */
  readonly settings: Deployment['plan']['limits'] & Deployment['plan']['cache'];
  private readonly upstream: UpstreamContext;
  private readonly targets = new Map<string, Target>();
  private epoch = 0;

  constructor(
    private readonly index: number,
    private readonly network: Network,
    { plan, counters }: Deployment,
  ) {
    this.slots = slotsOf(counters, WORKER_SERIES, index);
    this.settings = { ...plan.limits, ...plan.cache };
    const cache = new Cache(plan.cache.maxBytes, network.clock, this.slots);
    this.flights = new Flights(this.settings, cache, network.clock, this.slots);
    this.pipeline = new Pipeline(plan.seed, cache, this.flights);
    this.upstream = { ...network, slots: this.slots, limits: this.settings, sockets: 0 };
  }

  stage({ plan, counters }: Deployment): Stage {
    const slotsFor = (series: string): Slots => slotsOf(counters, series, this.index);
    const routing = new Routing(plan, ++this.epoch, this.upstream, (target) => this.targetFor(target, slotsFor));
    return {
      ingressFor: (listener, existing) => {
        const policy = { view: routing.views[listener.view], allow: new AddressRanges(listener.allow) };
        const slots = slotsFor(ingressSeries(listener));
        if (existing !== undefined) return Object.assign(existing, { policy, slots });
        return new Ingress(listener.protocol, policy, slots, this.network.clock);
      },
      commit: () => {
        Object.assign(this.settings, plan.limits, plan.cache);
        this.keepTargets(plan.targets);
      },
    };
  }

  /** Closes every target but these. */
  keepTargets(plans: readonly TargetPlan[]): void {
    const kept = new Set(plans.map(({ key }) => key));
    for (const [key, target] of this.targets) {
      if (kept.has(key)) continue;
      target.close();
      this.targets.delete(key);
    }
  }

  private targetFor(plan: TargetPlan, slotsFor: (series: string) => Slots): Target {
    let target = this.targets.get(plan.key);
    if (target === undefined) {
      const { upstream } = this;
      target = new Target(plan.label, linkTo(plan, undefined, upstream), slotsFor(targetSeries(plan)), upstream);
      this.targets.set(plan.key, target);
    }
    return target;
  }
}
