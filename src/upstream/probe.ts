import { Alarm } from '../core/time.js';
import type { Question, Result } from '../core/wire/records.js';
import type { Target } from './target.js';
import type { Carrier, Exchange, UpstreamContext } from './transport.js';

const PROBE_TIMEOUT_MS = 2000;

/**
 * A request made to learn about a target. It follows from a client's question, so an idle proxy sends none, but no
 * client waits for it.
 */
export class Probe extends Alarm implements Exchange {
  id = 0;
  carrier: Carrier | undefined = undefined;
  readonly recursionDesired = true;
  readonly edns: boolean;
  readonly sentMs: number;
  private onReply: ((result: Result) => void) | undefined;

  constructor(
    private readonly target: Target,
    readonly question: Question,
    private readonly context: UpstreamContext,
  ) {
    super();
    this.edns = target.takesEdns;
    this.sentMs = context.clock.nowMs;
  }

  start(onReply?: (result: Result) => void): void {
    this.onReply = onReply;
    this.target.asked();
    if (this.target.link.first.ask(this) === undefined) this.context.alarms.set(this, PROBE_TIMEOUT_MS);
  }

  replied(result: Result): void {
    this.context.alarms.clear(this);
    this.target.replied(this.sentMs);
    this.onReply?.(result);
  }

  failed(reason: string, transient: boolean): void {
    this.context.alarms.clear(this);
    if (!transient) this.target.missed(this.sentMs, reason);
  }

  ring(): void {
    this.target.timedOut();
    this.target.missed(this.sentMs);
    this.carrier?.overdue(this);
    this.carrier?.withdraw(this);
  }
}
