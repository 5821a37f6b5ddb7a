import type { LookupAddress } from 'node:dns';
import { Resolver } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP, type LookupFunction } from 'node:net';

const HOSTS_FILE = '/etc/hosts';
const LEAST_TTL_MS = 5000;
const MOST_TTL_MS = 300_000;

interface Found {
  readonly addresses: LookupAddress[];
  readonly ttlMs: number;
}

async function fromHostsFile(host: string): Promise<string[]> {
  if (host === 'localhost' || host.endsWith('.localhost')) return ['127.0.0.1', '::1'];
  const text = await readFile(HOSTS_FILE, 'utf8').catch(() => '');
  const lines = text.split('\n').map((line) => line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/));
  return lines.filter(([ip, ...names]) => isIP(ip) !== 0 && names.includes(host)).map(([ip]) => ip);
}

async function find(host: string, servers: readonly string[]): Promise<Found> {
  let records = (await fromHostsFile(host)).map((address) => ({ address, ttl: 0 }));
  if (records.length === 0 && servers.length > 0) {
    const resolver = new Resolver({ timeout: 400, tries: 2 });
    resolver.setServers(servers);
    const both = [resolver.resolve4(host, { ttl: true }), resolver.resolve6(host, { ttl: true })];
    records = (await Promise.allSettled(both)).flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  }
  if (records.length === 0) throw new Error(`no address was found for ${host}: check "bootstrap"`);
  const ttlMs = Math.max(LEAST_TTL_MS, Math.min(MOST_TTL_MS, ...records.map(({ ttl }) => 1000 * ttl)));
  return { addresses: records.map(({ address }) => ({ address, family: isIP(address) })), ttlMs };
}

/**
 * Finds a target's addresses in the hosts file or by asking `servers` directly. The system's own look-up is no use:
 * it may lead back to this proxy. If a later search fails, the last addresses stay in use.
 */
export function bootstrapLookup(host: string, servers: readonly string[]): LookupFunction {
  let known: LookupAddress[] | undefined;
  let expiresMs = 0;
  let search: Promise<LookupAddress[]> | undefined;
  const refresh = async (): Promise<LookupAddress[]> => {
    try {
      const { addresses, ttlMs } = await find(host, servers);
      known = addresses;
      expiresMs = performance.now() + ttlMs;
    } catch (error) {
      if (known === undefined) throw error;
      expiresMs = performance.now() + LEAST_TTL_MS;
    } finally {
      search = undefined;
    }
    return known;
  };
  return (_host, { all, family }, done) => {
    if (performance.now() >= expiresMs) search ??= refresh();
    (search ?? Promise.resolve(known as LookupAddress[])).then(
      (addresses) => {
        const fitting = addresses.filter((entry) => !family || entry.family === family);
        if (fitting.length === 0) done(new Error(`${host} has no IPv${family} address`), '');
        else if (all) done(null, fitting);
        else done(null, fitting[0].address, fitting[0].family);
      },
      (error) => done(error, ''),
    );
  };
}
