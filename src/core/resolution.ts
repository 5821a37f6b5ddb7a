import { CHAIN_TOO_LONG, Chain, isPlainAnswer, MAX_CNAME_HOPS } from './chain.js';
import { needsSynthesis, synthesise } from './dns64.js';
import { blockResult, type FirewallRule } from './firewall.js';
import { fixedSource, type Receiver, type Source, type View } from './view.js';
import type { Name } from './wire/name.js';
import type { Question, Result } from './wire/records.js';

/** Aliases, DNS64 and the addresses of delegated servers, for one client's question. */
const MAX_SUBQUERIES = 64;

/** Follows one question through rules and CNAMEs to its whole answer. */
abstract class Resolution implements Receiver {
  abstract readonly deadlineMs: number;
  protected abstract readonly root: ClientResolution;
  protected abstract readonly depth: number;
  protected chain: Chain | undefined = undefined;
  protected source!: Source;

  constructor(
    readonly view: View,
    readonly question: Question,
  ) {}

  protected ask(question: Question, source: Source): void {
    this.source = source;
    const { root } = this;
    root.ages ||= !source.local;
    if (source.local || root.grounded === undefined) source.lookup(question, this);
    else this.receive(root.grounded);
  }

  receive(result: Result): void {
    const { question, view } = this;
    if (this.chain === undefined && isPlainAnswer(result, question)) {
      this.finish(result);
      return;
    }
    this.chain ??= new Chain(question, view);
    const { chain } = this;
    const known = chain.names.length;
    const whole = chain.absorb(result, this.source);
    const reached = chain.names.slice(known);
    this.root.dependOn(reached.concat(whole?.additionals.map(({ name }) => name) ?? []));
    if (this.intercepts(reached)) return;
    if (whole !== undefined) this.finish(whole);
    else this.ask({ ...question, name: chain.name }, view.sourceOf(chain.name));
  }

  subquery(question: Question, done: (result: Result) => void): void {
    const { root } = this;
    if (this.depth >= MAX_CNAME_HOPS || ++root.subqueries > MAX_SUBQUERIES) {
      done(CHAIN_TOO_LONG);
      return;
    }
    root.dependOn([question.name]);
    new Subquery(root, this.depth + 1, question, done).ask(question, this.view.sourceOf(question.name));
  }

  vary(): void {
    this.root.varies = true;
  }

  loopQuestion(): Question | undefined {
    return this.root.joined ? this.view.loopMarker.questionFor(this.chain?.name ?? this.question.name) : undefined;
  }

  /** Is shown the names that CNAMEs have led to. Returns true if it has taken the answer over. */
  protected abstract intercepts(names: readonly Name[]): boolean;

  protected abstract finish(result: Result): void;
}

class Subquery extends Resolution {
  readonly deadlineMs: number;

  constructor(
    protected readonly root: ClientResolution,
    protected readonly depth: number,
    question: Question,
    protected readonly finish: (result: Result) => void,
  ) {
    super(root.view, question);
    this.deadlineMs = root.deadlineMs;
  }

  protected intercepts(): boolean {
    return false;
  }
}

/** A client's question: the firewall comes before it and at each CNAME, and DNS64 after it. */
export abstract class ClientResolution extends Resolution {
  protected readonly root = this;
  protected readonly depth = 0;
  /** Whether any of the answer came from elsewhere, so that its TTLs run down. */
  ages = false;
  varies = false;
  subqueries = 0;
  /** If set, this is the result of asking anything but local data. */
  grounded: Result | undefined = undefined;
  /** The names besides the question's whose rules the answer depends on. */
  otherNames: Set<Name> | undefined = undefined;
  /** The firewall rule that decided, if any. */
  verdict: FirewallRule | undefined = undefined;
  /** Those of the question's own source and firewall rule. */
  signature = '';
  private inspecting = true;

  /** Whether more than one client waits. A query that comes round a forwarding loop joins its own flight. */
  abstract get joined(): boolean;

  protected abstract land(result: Result): void;

  start(): void {
    const { view, question } = this;
    const source = view.sourceOf(question.name);
    const rule = view.firewall.match(question.name, question.qtype);
    this.signature = rule === undefined ? source.signature : source.signature + rule.signature;
    if (!this.obey(rule)) this.ask(question, source);
  }

  dependOn(names: readonly Name[]): void {
    for (const name of names) {
      if (name === this.question.name) continue;
      this.otherNames ??= new Set();
      this.otherNames.add(name);
    }
  }

  protected intercepts(names: readonly Name[]): boolean {
    return names.some((name) => this.inspecting && this.obey(this.view.firewall.match(name, this.question.qtype)));
  }

  /** Returns whether the rule blocks. */
  private obey(rule: FirewallRule | undefined): boolean {
    if (rule === undefined) return false;
    if (rule.action !== 'allow') this.verdict = rule;
    if (rule.trustRedirection || rule.action === 'block') this.inspecting = false;
    if (rule.action !== 'block') return false;
    this.chain = undefined;
    this.ask(this.question, fixedSource(blockResult(rule, this.question.name)));
    return true;
  }

  protected finish(result: Result): void {
    const withheld = this.verdict?.action === 'block' && this.verdict.override === undefined;
    if (this.view.data.dns64 && !withheld && needsSynthesis(this.question, result)) {
      synthesise(this.question, result, this, (synthetic) => this.land(synthetic));
    } else this.land(result);
  }
}
