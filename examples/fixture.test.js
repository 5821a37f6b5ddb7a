// resolvent as a fixture in your own tests: a private zone on a free port, with nothing behind it.
import assert from 'node:assert/strict';
import { Resolver } from 'node:dns/promises';
import { test } from 'node:test';
import { start } from 'resolvent';

const configWith = (records) => ({
  workers: 1,
  admin: false,
  endpoints: [{ ips: ['127.0.0.1'], ports: { do53: 0 } }],
  // An empty root zone makes every other name NXDOMAIN, so no query leaves the machine.
  zones: [{ name: 'app.internal', records }, { name: '.' }],
});

test('a client follows a failover', async (t) => {
  const dns = await start(configWith('db 0 A 10.0.0.5'));
  t.after(() => dns.close());
  const { address, port } = dns.addresses.find(({ protocol }) => protocol === 'udp');
  const resolver = new Resolver();
  resolver.setServers([`${address}:${port}`]);

  assert.deepEqual(await resolver.resolve4('db.app.internal'), ['10.0.0.5']);
  await dns.reload(configWith('db 0 A 10.0.0.6'));
  assert.deepEqual(await resolver.resolve4('db.app.internal'), ['10.0.0.6']);
  await assert.rejects(resolver.resolve4('example.com'), { code: 'ENOTFOUND' });
});
