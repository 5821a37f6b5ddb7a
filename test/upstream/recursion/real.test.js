// A hierarchy of NSD servers on loopback, with Unbound as the judge.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { streamClient } from '../../support/clients.js';
import { startNsd, startUnbound, zoneText } from '../../support/daemons.js';
import { fileWith } from '../../support/files.js';
import { inOwnNetwork, needsNamespaces, rerunInOwnNetwork } from '../../support/programs.js';
import { eachEngine, startProxy } from '../../support/proxy.js';

const ip = (n) => `127.0.4.${n}`;
const BULK = Array.from({ length: 12 }, (_, i) => `bulk TXT ${String(i).padEnd(200, 'x')}`).join('\n');
const SERVERS = {
  1: {
    '.': `@ NS a.root.\na.root. A ${ip(1)}\ncom NS a.nic.com.\na.nic.com. A ${ip(2)}\nnet NS a.nic.net.\na.nic.net. A ${ip(3)}`,
  },
  2: {
    'com.': `@ NS a.nic\na.nic A ${ip(2)}\nshop NS ns.shop\nns.shop A ${ip(4)}\nshop DS 1 13 2 ${'ab'.repeat(32)}\nglueless NS dns.host.net.
half NS ns.shop\nhalf NS dns.host.net.\nlame NS ns.shop\ncycle NS ns.cycle.net.`,
  },
  3: { 'net.': `@ NS a.nic\na.nic A ${ip(3)}\nhost NS ns.host\nns.host A ${ip(5)}\ncycle NS ns.cycle.com.` },
  4: {
    'shop.com.': `@ NS ns\nns A ${ip(4)}\nwww A 10.0.0.1\nwww AAAA 2001:db8::1\n@ MX 10 www\ncdn CNAME edge.host.net.\ngone CNAME none.host.net.\nnear CNAME www.eu
old DNAME host.net.\n*.wild A 10.0.0.2\na.b.c.d TXT deep\neu NS ns.eu\nns.eu A ${ip(5)}\nloop CNAME loop.host.net.\nsame NS ns\n${BULK}`,
    'same.shop.com.': '@ NS ns.shop.com.\nwww A 10.0.0.7',
  },
  5: {
    'host.net.': `@ NS ns\nns A ${ip(5)}\ndns A ${ip(5)}\nedge CNAME pop1\npop1 A 10.0.0.3\nloop CNAME loop.shop.com.`,
    'glueless.com.': '@ NS dns.host.net.\nwww A 10.0.0.4',
    'half.com.': '@ NS dns.host.net.\nwww A 10.0.0.5',
    'eu.shop.com.': `@ NS ns\nns A ${ip(5)}\nwww A 10.0.0.6`,
  },
};

const NAMES = [
  ...[
    'www',
    'cdn',
    'gone',
    'near',
    'edge.old',
    'none.old',
    'x.y.wild',
    'a.b.c.d',
    'b.c.d',
    'z.c.d',
    'www.eu',
    'none.eu',
    'www.same',
    'bulk',
    'none',
    'loop',
  ].map((labels) => `${labels}.shop.com`),
  ...[
    'shop.com',
    'eu.shop.com',
    'www.glueless.com',
    'www.half.com',
    'www.lame.com',
    'www.cycle.com',
    'none.com',
    'a.b.nowhere',
    'com',
    '.',
  ],
];

// Unbound asks name servers on port 53 and no other. In a namespace that port is free, and no real root can be reached.
if (!inOwnNetwork()) {
  test('recursion agrees with Unbound, in a network namespace', needsNamespaces('nsd', 'unbound'), () =>
    rerunInOwnNetwork(import.meta.url),
  );
} else {
  eachEngine('recursion', (engine) => {
    test('agrees with Unbound on rcode and answers', async (t) => {
      for (const [n, zones] of Object.entries(SERVERS)) {
        await startNsd(
          t,
          [ip(n)],
          53,
          Object.fromEntries(Object.entries(zones).map(([origin, text]) => [origin, zoneText(origin, text)])),
        );
      }
      const hints = fileWith(`. 3600 NS a.root.\na.root. 3600 A ${ip(1)}\n`, 'root.hints');
      await startUnbound(t, ` interface: ${ip(9)}\n root-hints: ${hints}`);
      const { client, metric } = await startProxy(
        t,
        { internet: { recursive: { hints, allow: ['127.0.4.0/24'] } } },
        engine,
      );
      const [ours, theirs] = [await client('tcp'), await streamClient(t, { address: ip(9), port: 53 })];
      const gist = ({ rcode, answers, authorities }) => ({
        rcode,
        answers:
          rcode === 'SERVFAIL' ? [] : answers.map(({ name, type, data }) => JSON.stringify([name, type, data])).sort(),
        soa: authorities.find(({ type }) => type === 'SOA')?.name,
      });
      const rcodes = new Set();
      for (const type of ['A', 'AAAA', 'TXT', 'MX', 'SOA', 'CNAME', 'DS']) {
        for (const name of NAMES) {
          const expected = gist(await theirs.ask(name, type));
          assert.deepEqual(gist(await ours.ask(name, type)), expected, `${name} ${type}`);
          rcodes.add(expected.rcode);
        }
      }
      assert.deepEqual([...rcodes].sort(), ['NOERROR', 'NXDOMAIN', 'SERVFAIL']);
      assert.ok((await metric('recursion_queries_total')) > NAMES.length);
    });
  });
}
