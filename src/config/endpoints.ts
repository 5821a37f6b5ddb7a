import { formatSocketAddress, isIpv6, isWildcard } from '../core/address.js';
import type { Protocol } from '../core/ingress.js';
import { type Credentials, readCredentials } from '../tls/credentials.js';
import { fipsObjection } from '../tls/profiles.js';
import type { Compilation } from './context.js';
import { isEncrypted, type ListenerPlan, socketKey } from './plan.js';
import { formatKey, type KeyPath } from './problems.js';
import { type Config, DEFAULT_PORTS, type EndpointConfig } from './schema.js';

type PortName = keyof typeof DEFAULT_PORTS;

const SOCKETS: Readonly<Record<EndpointConfig['protocols'][number], readonly (readonly [Protocol, PortName])[]>> = {
  Do53: [
    ['udp', 'do53'],
    ['tcp', 'do53'],
  ],
  DoH: [['doh', 'doh']],
  'DoH-FIPS': [['doh', 'doh']],
  DoT: [['dot', 'dot']],
};

interface Placed {
  readonly listener: ListenerPlan;
  readonly key: KeyPath;
}

export function endpointId(endpoint: EndpointConfig, index: number): string {
  return endpoint.id ?? `${endpoint.direction}-${index + 1}`;
}

function credentialsOf(tls: Config['tls'], key: KeyPath, compilation: Compilation): Credentials | undefined {
  return (
    tls && compilation.attempt(key, () => readCredentials(compilation.input(tls.cert), compilation.input(tls.key)))
  );
}

function listenersOf(endpoint: EndpointConfig, index: number, credentials: Credentials | undefined): Placed[] {
  const protocols = new Set(endpoint.protocols.length > 0 ? endpoint.protocols : (['Do53'] as const));
  if (protocols.has('DoH-FIPS')) protocols.delete('DoH');
  return endpoint.ips.flatMap(({ ip, bind = ip, ports }, ipIndex) =>
    [...protocols]
      .flatMap((name) => SOCKETS[name])
      .map(([protocol, portName]) => ({
        key: ['endpoints', index, 'ips', ipIndex],
        listener: {
          endpoint: endpointId(endpoint, index),
          ip,
          protocol,
          binding: {
            ip: bind,
            port: ports?.[portName] ?? endpoint.ports?.[portName] ?? DEFAULT_PORTS[portName],
            ipv6Only: false,
          },
          view: 0,
          allow: endpoint.allow,
          fips: protocol === 'doh' && protocols.has('DoH-FIPS'),
          credentials: isEncrypted(protocol) ? credentials : undefined,
        },
      })),
  );
}

function checkOverlaps(placed: readonly Placed[], { report }: Compilation): void {
  const owners = new Map(placed.toReversed().map(({ listener, key }) => [socketKey(listener), { listener, key }]));
  const reported = new Set<string>();
  for (const { listener, key } of placed) {
    const { binding, protocol } = listener;
    const everywhere = { ...binding, ip: isIpv6(binding.ip) ? '::' : '0.0.0.0' };
    const other = [binding, everywhere]
      .map((candidate) => owners.get(socketKey({ protocol, binding: candidate })))
      .find((owner) => owner !== undefined && owner.listener !== listener);
    if (other === undefined || binding.port === 0 || reported.has(formatKey(key))) continue;
    reported.add(formatKey(key));
    const by = `${other.listener.protocol} on ${formatKey(other.key)}`;
    report.error(key, `${formatSocketAddress(binding)} is taken by ${by}. Give one of them another address or port`);
  }
}

function checkFips(
  { protocols }: EndpointConfig,
  key: KeyPath,
  credentials: Credentials | undefined,
  { report }: Compilation,
): void {
  if (!protocols.includes('DoH-FIPS')) return;
  if (protocols.includes('DoH')) report.error(key, 'DoH and DoH-FIPS cannot be combined. Keep one');
  const objection = credentials && fipsObjection(credentials);
  if (objection !== undefined) report.error(key, `${credentials?.file}: ${objection}`);
}

function checkNames(endpoints: readonly EndpointConfig[], { report }: Compilation): void {
  const ids = new Set<string>();
  endpoints.forEach((endpoint, index) => {
    const id = endpointId(endpoint, index);
    if (ids.has(id)) report.error(['endpoints', index, 'id'], `"${id}" names another endpoint too. Rename one`);
    ids.add(id);
    endpoint.ips.forEach(({ ip, bind }, ipIndex) => {
      if (bind !== undefined && isWildcard(ip)) {
        report.error(['endpoints', index, 'ips', ipIndex], `${ip} cannot be simulated. Put it in "bind"`);
      }
    });
  });
}

export function compileListeners(config: Config, compilation: Compilation): ListenerPlan[] {
  const shared = credentialsOf(config.tls, ['tls'], compilation);
  const placed = config.endpoints.flatMap((endpoint, index) => {
    const credentials = endpoint.tls ? credentialsOf(endpoint.tls, ['endpoints', index, 'tls'], compilation) : shared;
    checkFips(endpoint, ['endpoints', index, 'protocols'], credentials, compilation);
    return listenersOf(endpoint, index, credentials);
  });
  checkNames(config.endpoints, compilation);
  checkOverlaps(placed, compilation);
  // "::" serves IPv4 too, unless an IPv4 address has a listener of its own on that port.
  const ipv4Ports = new Set(
    placed.map(({ listener }) => listener.binding).flatMap((b) => (isIpv6(b.ip) ? [] : b.port)),
  );
  return placed.map(({ listener }) => {
    const { binding } = listener;
    return { ...listener, binding: { ...binding, ipv6Only: binding.ip === '::' && ipv4Ports.has(binding.port) } };
  });
}
