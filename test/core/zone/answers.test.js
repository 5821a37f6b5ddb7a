import assert from 'node:assert/strict';
import { test } from 'node:test';
import { addressServer, INTERNET, World } from '../../support/world.js';

const worldOf = (zone, config, servers = { [INTERNET]: addressServer() }) =>
  new World({ zones: [{ name: 'app.internal', ...zone }], ...config }, servers);
const tally = (values) =>
  values.reduce((counts, value) => Object.assign(counts, { [value]: (counts[value] ?? 0) + 1 }), {});

test("a missing name is NXDOMAIN with Route 53's default SOA, and never falls through", () => {
  const zones = [{ name: 'app.internal', records: 'a.sub A 10.0.0.1' }, { name: 'sub.app.internal' }];
  const world = new World({ zones });
  const { rcode, authority } = world.ask('a.sub.app.internal');
  assert.deepEqual([rcode, authority], ['NXDOMAIN', ['sub.app.internal 900 SOA 86400']]);
  assert.deepEqual(world.ask('app.internal', 'NS').values, ['ns.invalid']);
});

test('a name with other types, or with children only, is NODATA with an SOA', () => {
  const world = worldOf({ records: 'a.b A 10.0.0.1' });
  for (const reply of [world.ask('a.b.app.internal', 'AAAA'), world.ask('b.app.internal')]) {
    assert.deepEqual([reply.rcode, reply.answers, reply.authorities[0].type], ['NOERROR', [], 'SOA']);
  }
});

test("a zone's TTLs do not run down, and its answers are compressed", () => {
  const world = worldOf({ records: '@ 60 MX 10 mail\n@ 60 MX 20 spare.mail' });
  world.ask('app.internal', 'MX');
  world.advance(100_000);
  const { answers, bytes } = world.ask('app.internal', 'MX');
  assert.deepEqual([answers[0].ttl, bytes.toString('latin1').match(/internal|mail/g)], [60, ['internal', 'mail']]);
});

test('a CNAME picks its rule again at each hop, and a target cannot answer for the zone', () => {
  const records = 'out CNAME hop.example.\nend A 10.0.0.1\nloop CNAME loop\nlost CNAME none';
  const server = () => ({ answers: ['hop.example 60 CNAME end.app.internal', 'end.app.internal 60 A 6.6.6.6'] });
  const world = worldOf({ records }, {}, { [INTERNET]: server });
  assert.deepEqual(world.ask('out.app.internal').values, ['hop.example', 'end.app.internal', '10.0.0.1']);
  assert.deepEqual(
    [world.ask('loop.app.internal').rcode, world.ask('lost.app.internal').rcode],
    ['SERVFAIL', 'NXDOMAIN'],
  );
});

test('the public fallback takes only names that the zone lacks', () => {
  const world = worldOf({ publicFallback: true, records: 'a.b TXT x\n*.wild TXT x\ncut NS ns.example.' });
  const asked = ['none', 'none.a.b', 'a.b', 'b', 'x.wild', 'x.cut', ''].map((labels) =>
    world.ask(`${labels}.app.internal`),
  );
  assert.deepEqual(
    asked.map(({ values }) => values.length),
    [1, 1, 0, 0, 0, 0, 0],
  );
  assert.equal(asked[5].rcode, 'SERVFAIL');
});

test("an alias takes its target's values and TTL, from the zone or from beyond it", () => {
  const alias = (name, target) => ({ name, type: 'A', alias: target });
  const recordSets = [
    alias('@', 'www.app.internal'),
    alias('*.lb', 'elb.example'),
    alias('broken', 'none.app.internal'),
    alias('self', 'self.app.internal'),
  ];
  const world = worldOf({ records: 'www 77 A 10.0.0.1\nwww 77 A 10.0.0.2', recordSets });
  assert.deepEqual(world.ask('app.internal').answer, ['app.internal 77 A 10.0.0.1', 'app.internal 77 A 10.0.0.2']);
  assert.deepEqual(world.ask('x.lb.app.internal').answer, ['x.lb.app.internal 60 A 198.51.100.1']);
  world.advance(10_000);
  assert.equal(world.ask('x.lb.app.internal').answers[0].ttl, 50);
  assert.deepEqual(
    [
      world.ask('x.lb.app.internal', 'AAAA').rcode,
      world.ask('broken.app.internal').rcode,
      world.ask('self.app.internal').rcode,
    ],
    ['NOERROR', 'NOERROR', 'SERVFAIL'],
  );
});

test('weighted sets are picked in proportion, and weight 0 only if all are 0', () => {
  const sets = (name, weights) => weights.map((weight, i) => ({ name, type: 'A', weight, values: [`10.0.0.${i}`] }));
  const world = worldOf({
    records: 'via CNAME w',
    recordSets: [...sets('w', [30, 10, 0]), ...sets('zero.app.internal', [0, 0])],
  });
  const picks = (name) => tally(Array.from({ length: 2000 }, () => world.ask(`${name}.app.internal`).values.at(-1)));
  for (const counts of [picks('w'), picks('via')]) {
    assert.deepEqual(Object.keys(counts).sort(), ['10.0.0.0', '10.0.0.1']);
    assert.ok(Math.abs(counts['10.0.0.0'] - 1500) < 80, JSON.stringify(counts));
  }
  assert.ok(Math.abs(picks('zero')['10.0.0.0'] - 1000) < 90);
});

test('a multivalue answer holds up to 8 records, and over time all of them', () => {
  const world = worldOf({
    recordSets: Array.from({ length: 12 }, (_, i) => ({
      name: 'm',
      type: 'A',
      multivalue: true,
      values: [`10.0.0.${i}`],
    })),
  });
  const answers = Array.from({ length: 20 }, () => world.ask('m.app.internal').values);
  assert.ok(answers.every((values) => new Set(values).size === 8 && values.length === 8));
  assert.equal(new Set(answers.flat()).size, 12);
});
