import type { ListenerPlan } from '../config/plan.js';
import { ALARM_RESOLUTION_MS, Alarms, type Clock } from '../core/time.js';
import { Connections } from '../listeners/connections.js';
import type { Listener, ListenerContext } from '../listeners/listener.js';
import { secureRandom16 } from '../upstream/random.js';
import { bindError } from './bind-error.js';
import type { Engine } from './engine.js';
import type { Deployment } from './messages.js';
import { Resolver } from './resolver.js';
import { StreamListener } from './stream-listener.js';

/** Alarms driven by a timer that runs only while one is set. */
function runningAlarms(clock: Clock): Alarms {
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
  private readonly resolver: Resolver;
  private readonly listeners: Listener[] = [];

  constructor(
    private readonly index: number,
    private readonly engine: Engine,
    private readonly deployment: Deployment,
  ) {
    const { clock, dial } = engine;
    this.resolver = new Resolver(
      index,
      { clock, alarms: runningAlarms(clock), dial, random: secureRandom16 },
      deployment,
    );
    const { pipeline, slots } = this.resolver;
    this.context = { pipeline, clock, slots, limits: deployment.plan.limits };
    this.connections = new Connections(this.context);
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
    this.resolver.close();
  }

  private open(plan: ListenerPlan): Promise<Listener> {
    const { engine } = this;
    const ingress = this.resolver.ingressFor(plan);
    if (plan.protocol === 'udp') return engine.listenUdp(plan.binding, ingress, this.context);
    return new StreamListener(plan, ingress, this.connections, engine).listen();
  }
}
