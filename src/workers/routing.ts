import type { Plan, SourcePlan, TargetPlan } from '../config/plan.js';
import { BuiltinZone, localhostNames } from '../core/builtin.js';
import { fixedSource, type Source, View } from '../core/view.js';
import { Ede, Rcode } from '../core/wire/constants.js';
import { failure } from '../core/wire/records.js';
import { Forwarder } from '../upstream/forwarder.js';
import type { Target } from '../upstream/target.js';
import type { UpstreamContext } from '../upstream/transport.js';

/** A plan's views in one worker. Sources are made when a query first needs them. */
export class Routing {
  readonly views: readonly View[];
  private readonly sources: (Source | undefined)[];

  constructor(
    private readonly plan: Plan,
    epoch: number,
    private readonly context: UpstreamContext,
    private readonly targetFor: (plan: TargetPlan) => Target,
  ) {
    this.sources = new Array(plan.sources.length).fill(undefined);
    this.views = plan.views.map((data) => new View(data, plan.seed, epoch, (number) => this.sourceAt(number)));
  }

  private sourceAt(number: number): Source {
    this.sources[number] ??= this.createSource(this.plan.sources[number]);
    return this.sources[number];
  }

  private createSource(source: SourcePlan): Source {
    switch (source.kind) {
      case 'forward': {
        const plans = source.targets.map((number) => this.plan.targets[number]);
        const signature = plans
          .map(({ key }) => key)
          .sort()
          .join();
        return new Forwarder(signature, plans.map(this.targetFor), this.context);
      }
      case 'builtin':
        return new BuiltinZone(source.apex, localhostNames);
      case 'failure':
        return fixedSource(failure(Rcode.SERVFAIL, Ede.OTHER, source.reason));
    }
  }
}
