import { connect } from 'node:net';
import type { Plan, SourcePlan, TargetPlan } from '../config/plan.js';
import { BuiltinZone, localhostNames } from '../core/builtin.js';
import type { Slots } from '../core/counters.js';
import { fixedSource, type Source, View } from '../core/view.js';
import { Ede, Rcode } from '../core/wire/constants.js';
import { failure } from '../core/wire/records.js';
import { Forwarder } from '../upstream/forwarder.js';
import { type Link, Target } from '../upstream/target.js';
import { streamTransport } from '../upstream/tcp.js';
import type { UpstreamContext } from '../upstream/transport.js';
import { UdpTransport } from '../upstream/udp.js';
import { targetSeries } from './counter-store.js';

function linkTo(target: TargetPlan, context: UpstreamContext): Link {
  const tcp = streamTransport(() => connect({ host: target.ip, port: target.port }), false, context);
  if (target.transport === 'tcp') return { first: tcp, fallback: undefined };
  return { first: new UdpTransport(target, undefined, context), fallback: tcp };
}

/** A plan's views in one worker. Sources and targets are made when a query first needs them. */
export class Routing {
  readonly views: readonly View[];
  private readonly sources: (Source | undefined)[];
  private readonly targets = new Map<number, Target>();

  constructor(
    private readonly plan: Plan,
    private readonly context: UpstreamContext,
    private readonly slotsOf: (series: string) => Slots,
  ) {
    this.sources = new Array(plan.sources.length).fill(undefined);
    this.views = plan.views.map((data) => new View(data, plan.seed, (number) => this.sourceAt(number)));
  }

  close(): void {
    for (const target of this.targets.values()) target.close();
  }

  private sourceAt(number: number): Source {
    this.sources[number] ??= this.createSource(this.plan.sources[number]);
    return this.sources[number];
  }

  private createSource(source: SourcePlan): Source {
    switch (source.kind) {
      case 'forward':
        return new Forwarder(
          source.targets.map((number) => this.targetAt(number)),
          this.context,
        );
      case 'builtin':
        return new BuiltinZone(source.apex, localhostNames);
      case 'failure':
        return fixedSource(failure(Rcode.SERVFAIL, Ede.OTHER, source.reason));
    }
  }

  private targetAt(number: number): Target {
    let target = this.targets.get(number);
    if (target === undefined) {
      const plan = this.plan.targets[number];
      target = new Target(plan.label, linkTo(plan, this.context), this.slotsOf(targetSeries(plan)), this.context.clock);
      this.targets.set(number, target);
    }
    return target;
  }
}
