import { isIP } from 'node:net';
import type { ListenerPlan, Plan, TargetPlan } from '../config/plan.js';
import { Cache } from '../core/cache.js';
import type { Slots } from '../core/counters.js';
import { type FlightSettings, Flights } from '../core/flights.js';
import { Ingress } from '../core/ingress.js';
import { Pipeline } from '../core/pipeline.js';
import { Forwarder } from '../upstream/forwarder.js';
import { linkTo } from '../upstream/links.js';
import { Target } from '../upstream/target.js';
import type { Network, UpstreamContext } from '../upstream/transport.js';
import { ingressSeries, slotsOf, targetSeries, WORKER_SERIES } from './counter-store.js';
import type { Deployment } from './messages.js';
import { Policies } from './policies.js';
import { Routing } from './routing.js';

function settingsOf({ limits, cache, dnssec, minimalAny }: Plan): Plan['limits'] & FlightSettings {
  return { ...limits, ...cache, dnssec, minimalAny };
}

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
  readonly settings: ReturnType<typeof settingsOf>;
  private readonly upstream: UpstreamContext;
  private readonly targets = new Map<string, Target>();
  private epoch = 0;

  constructor(
    private readonly index: number,
    private readonly network: Network,
    { plan, counters }: Deployment,
  ) {
    this.slots = slotsOf(counters, WORKER_SERIES, index);
    this.settings = settingsOf(plan);
    const cache = new Cache(plan.cache.maxBytes, network.clock, this.slots);
    this.flights = new Flights(this.settings, cache, network.clock, network.alarms, this.slots);
    this.pipeline = new Pipeline(plan.seed, cache, this.flights);
    this.upstream = { ...network, slots: this.slots, limits: this.settings, sockets: 0 };
  }

  stage(deployment: Deployment): Stage {
    const { plan, counters } = deployment;
    const slotsFor = (series: string): Slots => slotsOf(counters, series, this.index);
    const policies = new Policies(deployment, this.index, this.network.clock);
    const outbound = plan.outbound.map((endpoint) => policies.outbound(endpoint));
    const routing = new Routing(plan, ++this.epoch, {
      random: this.network.random,
      forwarder: (source) => {
        const plans = source.targets.map((number) => plan.targets[number]);
        const signature = JSON.stringify([
          plans.map(({ key }) => key).sort(),
          plan.outbound[source.outbound ?? -1]?.ips,
        ]);
        const targets = plans.map((target) => this.targetFor(target, slotsFor));
        return new Forwarder(signature, targets, outbound[source.outbound ?? -1], plan.blindChoice, this.upstream);
      },
    });
    return {
      ingressFor: (listener, existing) => {
        const policy = policies.inbound(listener, routing.views[listener.view]);
        const slots = slotsFor(ingressSeries(listener));
        if (existing !== undefined) return Object.assign(existing, { policy, slots });
        return new Ingress(listener.protocol, policy, slots, this.network.clock);
      },
      commit: () => {
        Object.assign(this.settings, settingsOf(plan));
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
      target = new Target(
        plan.label,
        isIP(plan.via.host),
        (sourceIp) => linkTo(plan, sourceIp, upstream),
        slotsFor(targetSeries(plan)),
        upstream,
      );
      this.targets.set(plan.key, target);
    }
    return target;
  }
}
