import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RateLimit } from '../../dist/core/quota.js';
import { query } from '../support/messages.js';
import { addressServer, INTERNET, World } from '../support/world.js';

const LOCALHOST = query('localhost');
const two = ['127.0.0.1', '127.0.0.2'];

/** Offers `perMs` queries each millisecond for two seconds, and returns how many a second were answered. */
function answeredRate(world, perMs, options) {
  let answered = 0;
  for (let ms = 0; ms < 2000; ms++) {
    for (let i = 0; i < perMs; i++) if (world.send(LOCALHOST, options).reply?.rcode === 'NOERROR') answered++;
    world.advance(1);
  }
  return answered / 2;
}

function assertNear(actual, expected) {
  assert.ok(Math.abs(actual / expected - 1) <= 0.03, `${actual} is not within 3% of ${expected}`);
}

test('workers whose clocks lag one another share one rate, also as the counter wraps', () => {
  for (const startMs of [0, 2 ** 31 / 10 - 2500, 2 ** 32 / 10 - 2500, 1e12]) {
    const cells = new Int32Array(1);
    const clocks = [0, 3, 20].map((lagMs) => ({ lagMs, nowMs: 0 }));
    const limits = clocks.map((clock) => new RateLimit({ perSecond: 10_000, burstMs: 50 }, cells, clock, 0));
    let admitted = 0;
    for (let ms = 20; ms < 5020; ms++) {
      for (const clock of clocks) clock.nowMs = startMs + ms - clock.lagMs;
      for (let i = 0; i < 30; i++) if (limits[i % 3].admits(0)) admitted++;
    }
    assertNear(admitted / 5, 10_000);
  }
});

test('profile aws gives each IP 10,000 UDP queries a second, or 1,500 with connection tracking', () => {
  assertNear(answeredRate(new World({ profile: 'aws', endpoints: [{ ips: two }] }), 12), 10_000);
  const tracked = new World({ profile: 'aws', endpoints: [{ ips: two, connectionTracking: true }] });
  assertNear(answeredRate(tracked, 3), 1500);
  assert.equal(answeredRate(tracked, 3, { protocol: 'tcp' }), 3000);
});

test('nothing is lost below the quota, and clients that are refused do not use it up', () => {
  const world = new World({ endpoints: [{ ips: ['127.0.0.1'], qpsPerIp: 1000 }] });
  for (let i = 0; i < 500; i++) world.send(LOCALHOST, { client: '203.0.113.1' });
  assert.equal(answeredRate(world, 1), 1000);
});

test('the "+2" resolver takes 1,024 packets a second from each client', () => {
  const world = new World({
    profile: 'aws',
    endpoints: [],
    vpcs: [{ id: 'a', cidrs: ['10.0.0.0/16'], resolver: '127.0.0.2' }],
  });
  assert.equal(world.deployment.plan.listeners[0].ip, '10.0.0.2');
  assertNear(answeredRate(world, 3, { client: '10.0.0.7' }), 1024);
  const others = [8, 9, 10].map((n) => world.send(LOCALHOST, { client: `10.0.0.${n}` }).reply);
  assert.ok(others.filter(Boolean).length >= 2);
});

test('a client over its own limit is dropped on UDP and refused on a stream, and an IPv6 client is its /64', () => {
  const world = new World({ endpoints: [{ ips: ['127.0.0.1'], clientQps: 10 }] });
  const replies = Array.from({ length: 12 }, (_, i) => world.send(LOCALHOST, { client: `fd00::${i + 1}` }).reply);
  assert.equal(replies.filter(Boolean).length, 10);
  assert.equal(world.ask('localhost', 'A', { client: 'fd00::99', protocol: 'tcp' }).rcode, 'REFUSED');
});

test("an outbound IP's quota loses queries, which are then sent again", () => {
  const endpoints = [{ ips: ['127.0.0.1'] }, { id: 'out', direction: 'outbound', qpsPerIp: 100, ips: ['127.0.0.20'] }];
  const world = new World(
    { endpoints, rules: [{ domain: 'example', endpoint: 'out', targets: [INTERNET] }] },
    { [INTERNET]: addressServer() },
  );
  const pending = Array.from({ length: 12 }, (_, i) => world.send(query(`n${i}.example`)));
  assert.equal(world.sent.length, 5);
  world.advance(2000);
  assert.ok(pending.every(({ reply }) => reply.rcode === 'NOERROR'));
});
