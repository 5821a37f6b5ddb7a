import { createHash } from 'node:crypto';
import type { SocketAddress } from '../core/address.js';
import type { Protocol } from '../core/ingress.js';
import type { ViewData } from '../core/view.js';
import type { Name } from '../core/wire/name.js';
import type { Binding } from '../listeners/listener.js';
import type { Credentials } from '../tls/credentials.js';
import type { Config } from './schema.js';
import type { TargetSpec } from './target.js';

export interface TargetPlan extends TargetSpec {
  /** Its name in metrics and errors. */
  readonly label: string;
  /** Changes when anything else here does. */
  readonly key: string;
  /** The CAs themselves, in PEM. */
  readonly ca?: string;
  /** The servers that find the address of a host name. */
  readonly bootstrap: readonly string[];
}

export type SourcePlan =
  | { readonly kind: 'forward'; readonly targets: readonly number[] }
  | { readonly kind: 'builtin'; readonly apex: Name }
  | { readonly kind: 'failure'; readonly reason: string };

export interface ListenerPlan {
  readonly endpoint: string;
  /** The address that it is known by, which may be simulated. */
  readonly ip: string;
  readonly protocol: Protocol;
  readonly binding: Binding;
  /** An index into `Plan.views`. */
  readonly view: number;
  readonly allow: readonly string[];
  /** Absent on plain listeners and, until the server has made it, on those that use the local certificate. */
  readonly credentials?: Credentials;
  readonly fips: boolean;
}

/** A checked configuration, compiled into plain data that can be posted to workers. */
export interface Plan {
  /** Of every hash of a name. */
  readonly seed: number;
  readonly workers: number;
  readonly admin: (SocketAddress & { readonly required: boolean }) | undefined;
  readonly stateDir: string;
  readonly cache: Config['cache'];
  readonly limits: Config['limits'];
  readonly shutdown: Config['shutdown'];
  readonly udpSegmentation: boolean;
  readonly ticketRotationSeconds: number;
  readonly listeners: readonly ListenerPlan[];
  readonly views: readonly ViewData[];
  readonly sources: readonly SourcePlan[];
  readonly targets: readonly TargetPlan[];
}

/** Names the socket that a listener needs. Two listeners cannot share one. */
export function socketKey({ protocol, binding }: Pick<ListenerPlan, 'protocol' | 'binding'>): string {
  return `${protocol === 'udp' ? 'udp' : 'tcp'} ${binding.ip} ${binding.port}`;
}

export function isEncrypted(protocol: Protocol): boolean {
  return protocol === 'doh' || protocol === 'dot';
}

/** A short name for some plain data, by which a reload tells what has changed. */
export function digest(data: unknown): string {
  return createHash('sha256').update(JSON.stringify(data)).digest('base64url').slice(0, 22);
}
