import { countLimit, Limit } from '../core/counters.js';
import { OVERLOADED } from '../core/flights.js';
import type { Receiver, Source } from '../core/view.js';
import type { Question } from '../core/wire/records.js';
import type { Outbound } from './egress.js';
import { Inquiry } from './inquiry.js';
import type { Panel } from './panel.js';
import type { Target } from './target.js';
import type { UpstreamContext } from './transport.js';

/** A rule's targets, as a source of answers. */
export class Forwarder implements Source, Panel {
  readonly local = false;
  readonly recursionDesired = true;
  inFlight = 0;

  constructor(
    readonly signature: string,
    readonly targets: readonly Target[],
    readonly outbound: Outbound | undefined,
    readonly choice: Panel['choice'],
    readonly context: UpstreamContext,
  ) {}

  lookup(question: Question, receiver: Receiver): void {
    // A rule whose targets are dead must not take the room that other rules need.
    if (this.inFlight >= this.context.limits.inFlightPerRule) {
      countLimit(this.context.slots, Limit.inFlightPerRule);
      receiver.receive(OVERLOADED);
      return;
    }
    new Inquiry(this, question, receiver).start();
  }
}
