import { formatSocketAddress, isWildcard } from '../core/address.js';
import { CLASS_IN, Type } from '../core/wire/constants.js';
import { parseName } from '../core/wire/name.js';
import { MAX_REQUEST_BYTES, writeRequest } from '../core/wire/request.js';
import type { BoundAddress, Server } from '../server.js';
import { VERSION } from '../version.js';
import { count, shellWord, table } from './format.js';

function reachable({ address, port }: BoundAddress): { ip: string; port: number } {
  return { ip: !isWildcard(address) ? address : address === '::' ? '::1' : '127.0.0.1', port };
}

function dnsParameter(name: string): string {
  const question = { name: parseName(name), qtype: Type.A, qclass: CLASS_IN, dnssecOk: false, checkingDisabled: false };
  const buffer = Buffer.alloc(MAX_REQUEST_BYTES);
  const length = writeRequest(buffer, 0, 0, { question, edns: false, recursionDesired: true }, false);
  return buffer.toString('base64url', 0, length);
}

function commands(server: Server, name: string): string[] {
  const [udp, doh] = ['udp', 'doh'].map((wanted) => server.addresses.find(({ protocol }) => protocol === wanted));
  const trust = server.caFile === undefined ? '' : ` --cacert ${shellWord(server.caFile)}`;
  const url = doh && `https://${formatSocketAddress(reachable(doh))}/dns-query?dns=${dnsParameter(name)}`;
  return [
    udp && `dig @${reachable(udp).ip} -p ${udp.port} ${name}`,
    url && `curl -s${trust} '${url}' | od -c`,
    server.admin && `curl -s http://${formatSocketAddress(server.admin)}/metrics`,
  ].filter((line) => line !== undefined);
}

/** What runs where, and commands to try it with. */
export function banner(server: Server, name: string): string {
  const rows = server.addresses.map(({ endpoint, ip, protocol, address, port }) => [
    endpoint,
    protocol,
    formatSocketAddress({ ip: address, port }),
    ip === address ? '' : `as ${ip}`,
  ]);
  if (server.admin) rows.push(['admin', 'http', formatSocketAddress(server.admin)]);
  return [
    `resolvent ${VERSION} is ready: ${server.engine} engine, ${count(server.workers, 'worker')}.`,
    ...(server.engineNote === undefined ? [] : [server.engineNote]),
    '',
    table(rows, '  '),
    '',
    'Try it:',
    ...commands(server, name).map((line) => `  ${line}`),
    '',
  ].join('\n');
}
