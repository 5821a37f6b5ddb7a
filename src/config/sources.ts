import { isIP } from 'node:net';
import { formatSocketAddress, isIpv6, isWildcard } from '../core/address.js';
import { readCertificates } from '../tls/credentials.js';
import type { Compilation } from './context.js';
import { ownIps, systemResolvers } from './machine.js';
import { digest, type ListenerPlan, type SourcePlan, type TargetPlan } from './plan.js';
import type { KeyPath } from './problems.js';
import type { Config } from './schema.js';
import { formatTarget, isEncryptedTarget, type TargetSpec } from './target.js';

const PROTOCOLS = { udp: 'udp', tcp: 'tcp', tls: 'dot', https: 'doh' } as const;

/** Numbers the sources and targets of a plan. A target that many rules name is one target. */
export class Sources {
  readonly sources: SourcePlan[] = [];
  readonly targets: TargetPlan[] = [];
  private readonly targetNumbers = new Map<string, number>();
  private readonly ownIps = new Set(ownIps());

  constructor(
    private readonly config: Config,
    private readonly listeners: readonly ListenerPlan[],
    private readonly compilation: Compilation,
  ) {}

  add(source: SourcePlan): number {
    return this.sources.push(source) - 1;
  }

  /** Leaves out the targets that are this server itself. */
  addForward(specs: readonly TargetSpec[], key: KeyPath): number {
    const { report } = this.compilation;
    const targets = new Set<number>();
    specs.forEach((spec, index) => {
      if (!this.isOwn(spec)) targets.add(this.numberOf(spec, [...key, index]));
      else {
        const cause = `${formatTarget(spec)} is this server's own address, which makes a forwarding loop`;
        report.warn([...key, index], `${cause}. It is never asked: name another server`);
      }
    });
    if (specs.some(isEncryptedTarget) && !specs.every(isEncryptedTarget)) {
      report.warn(key, 'any of these targets may be asked, so some queries leave in plain text. Keep one kind');
    }
    if (targets.size > 0) return this.add({ kind: 'forward', targets: [...targets] });
    return this.add({ kind: 'failure', reason: 'every target is this server itself: a forwarding loop' });
  }

  private numberOf(spec: TargetSpec, key: KeyPath): number {
    const identity = JSON.stringify([formatTarget(spec), spec.path, spec.ca]);
    if (!this.targetNumbers.has(identity))
      this.targetNumbers.set(identity, this.targets.push(this.plan(spec, key)) - 1);
    return this.targetNumbers.get(identity) as number;
  }

  private plan(spec: TargetSpec, key: KeyPath): TargetPlan {
    const { compilation } = this;
    const { ca: file, ...rest } = spec;
    const ca = file && compilation.attempt([...key, 'ca'], () => readCertificates(compilation.input(file)).join(''));
    const plan = { ...rest, ca, label: formatTarget(spec), bootstrap: isIP(spec.host) === 0 ? this.bootstrap() : [] };
    return { ...plan, key: digest(plan) };
  }

  /** The servers that find a target's address. They never include this one, which would need the target to answer. */
  private bootstrap(): string[] {
    const usable = (specs: readonly TargetSpec[] = []): TargetSpec[] =>
      specs.filter((spec) => spec.transport === 'udp' && !this.isOwn(spec));
    const { bootstrap, internet } = this.config;
    const servers = bootstrap ?? (usable(internet.targets).length > 0 ? internet.targets : systemResolvers());
    return usable(servers).map(({ host, port }) => formatSocketAddress({ ip: host, port }));
  }

  private isOwn({ host, port, transport }: TargetSpec): boolean {
    return this.listeners.some(({ binding, protocol }) => {
      if (port !== binding.port || PROTOCOLS[transport] !== protocol) return false;
      if (!isWildcard(binding.ip)) return host === binding.ip;
      const family = isIpv6(host) ? isIpv6(binding.ip) : !binding.ipv6Only;
      return family && (/^127(\.\d+){3}$/.test(host) || this.ownIps.has(host));
    });
  }
}
