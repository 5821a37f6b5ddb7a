import { networkInterfaces } from 'node:os';
import { isIpv6, isWildcard } from '../core/address.js';
import type { Compilation } from './context.js';
import type { ListenerPlan, SourcePlan, TargetPlan } from './plan.js';
import type { KeyPath } from './problems.js';
import { formatTarget, type TargetSpec } from './target.js';

/** Numbers the sources and targets of a plan. A target that many rules name is one target. */
export class Sources {
  readonly sources: SourcePlan[] = [];
  readonly targets: TargetPlan[] = [];
  private readonly targetNumbers = new Map<string, number>();
  private readonly ownIps = new Set(
    Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.map(({ address }) => address)),
  );

  constructor(
    private readonly listeners: readonly ListenerPlan[],
    private readonly compilation: Compilation,
  ) {}

  add(source: SourcePlan): number {
    return this.sources.push(source) - 1;
  }

  /** Leaves out the targets that are this server itself. */
  addForward(specs: readonly TargetSpec[], key: KeyPath): number {
    const targets = new Set<number>();
    specs.forEach((spec, index) => {
      if (!this.listeners.some((listener) => this.reaches(spec, listener))) targets.add(this.numberOf(spec));
      else {
        const cause = `${formatTarget(spec)} is this server's own address, which makes a forwarding loop`;
        this.compilation.report.warn([...key, index], `${cause}. It is never asked: name another server`);
      }
    });
    if (targets.size > 0) return this.add({ kind: 'forward', targets: [...targets] });
    return this.add({ kind: 'failure', reason: 'every target is this server itself: a forwarding loop' });
  }

  private numberOf(spec: TargetSpec): number {
    const label = formatTarget(spec);
    if (!this.targetNumbers.has(label)) this.targetNumbers.set(label, this.targets.push({ ...spec, label }) - 1);
    return this.targetNumbers.get(label) as number;
  }

  private reaches({ ip, port, transport }: TargetSpec, { binding, protocol }: ListenerPlan): boolean {
    if (port !== binding.port || transport !== protocol) return false;
    if (!isWildcard(binding.ip)) return ip === binding.ip;
    const family = isIpv6(ip) ? isIpv6(binding.ip) : !binding.ipv6Only;
    return family && (ip.startsWith('127.') || this.ownIps.has(ip));
  }
}
