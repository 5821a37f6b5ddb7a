import type { ListenerPlan } from '../config/plan.js';
import { AddressRanges } from '../core/address.js';
import { Cache } from '../core/cache.js';
import type { Slots } from '../core/counters.js';
import { Flights } from '../core/flights.js';
import { Ingress } from '../core/ingress.js';
import { Pipeline } from '../core/pipeline.js';
import { ALARM_RESOLUTION_MS, Alarms, type Clock } from '../core/time.js';
import { Connections } from '../listeners/connections.js';
import type { Listener, ListenerContext } from '../listeners/listener.js';
import { secureRandom16 } from '../upstream/random.js';
import { bindError } from './bind-error.js';
import { ingressSeries, slotsOf, WORKER_SERIES } from './counter-store.js';
import type { Engine } from './engine.js';
import type { Deployment } from './messages.js';
import { Routing } from './routing.js';
import { StreamListener } from './stream-listener.js';

/** Alarms driven by a timer that runs only while one is set. */
export function runningAlarms(clock: Clock): Alarms {
  let timer: NodeJS.Timeout | undefined;
  const turn = (): void => {
    clock.tick();
    alarms.ringDue();
    if (alarms.pending > 0) return;
    clearInterval(timer);
    timer = undefined;
  };
  const alarms = new Alarms(clock, () => {
    timer ??= setInterval(turn, ALARM_RESOLUTION_MS).unref();
  });
  return alarms;
}

/** Everything that one worker runs: its listeners, its cache and its ways to targets. */
export class Service {
  private readonly context: ListenerContext;
  private readonly connections: Connections;
  private readonly routing: Routing;
  private readonly listeners: Listener[] = [];

  constructor(
    private readonly index: number,
    private readonly engine: Engine,
    private readonly deployment: Deployment,
  ) {
    const { plan } = deployment;
    const { limits } = plan;
    const { clock, dial } = engine;
    const slots = this.slotsOf(WORKER_SERIES);
    const cache = new Cache(plan.cache.maxBytes, clock, slots);
    const flights = new Flights({ ...plan.cache, ...limits }, cache, clock, slots);
    this.context = { pipeline: new Pipeline(plan.seed, cache, flights), clock, slots, limits };
    this.connections = new Connections(this.context);
    const upstream = { clock, alarms: runningAlarms(clock), slots, limits, dial, random: secureRandom16, sockets: 0 };
    this.routing = new Routing(plan, upstream, (series) => this.slotsOf(series));
  }

  async listen(): Promise<void> {
    const { plan, owners } = this.deployment;
    for (const listener of plan.listeners) {
      if (owners !== undefined && owners.get(listener.binding.ip) !== this.index) continue;
      try {
        this.listeners.push(await this.open(listener));
      } catch (error) {
        throw bindError(error, listener.protocol, listener.binding);
      }
    }
  }

  close(): void {
    for (const listener of this.listeners) listener.close();
    this.connections.close();
    this.routing.close();
  }

  private slotsOf(series: string): Slots {
    return slotsOf(this.deployment.counters, series, this.index);
  }

  private open(plan: ListenerPlan): Promise<Listener> {
    const { engine } = this;
    const policy = { view: this.routing.views[plan.view], allow: new AddressRanges(plan.allow) };
    const ingress = new Ingress(plan.protocol, policy, this.slotsOf(ingressSeries(plan)), engine.clock);
    if (plan.protocol === 'udp') return engine.listenUdp(plan.binding, ingress, this.context);
    return new StreamListener(plan, ingress, this.connections, engine).listen();
  }
}
