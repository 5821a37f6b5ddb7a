import assert from 'node:assert/strict';
import { test } from 'node:test';
import packet from 'dns-packet';
import { INTERNET, World } from '../support/world.js';

const records = 'four 600 A 10.0.0.1\nboth A 10.0.0.2\nboth AAAA 2001:db8::2\nalias CNAME four\ntext TXT x';
const endpoints = [
  { id: 'on', dns64: true, ips: ['127.0.0.1'] },
  { id: 'off', ips: ['127.0.0.2'] },
];
const server = ({ name, qtype }) =>
  qtype === 'A' ? { answers: [`${name} 600 A 198.51.100.1`] } : { authorities: ['example 900 SOA 45'] };
const world = new World(
  { endpoints, vpcs: [{ id: 'a', cidrs: ['10.0.0.0/16'] }], zones: [{ name: 'app.internal', records }] },
  { [INTERNET]: server },
);
const ask = (name, options) => world.ask(name, 'AAAA', { endpoint: 'on', ...options });

test('AAAA is made only where there is none, and only on its endpoint', () => {
  assert.deepEqual(ask('four.app.internal').values, ['64:ff9b::a00:1']);
  assert.deepEqual(ask('four.app.internal', { endpoint: 'off' }).values, []);
  assert.deepEqual(ask('both.app.internal').values, ['2001:db8::2']);
  assert.deepEqual(ask('alias.app.internal').values, ['four.app.internal', '64:ff9b::a00:1']);
  assert.deepEqual([ask('text.app.internal').authorities[0].type, ask('none.app.internal').rcode], ['SOA', 'NXDOMAIN']);
});

test('it lives no longer than the absence of a real one', () => {
  assert.deepEqual(ask('a.example').answer, ['a.example 45 AAAA 64:ff9b::c633:6401']);
});

test('a client that validates for itself gets none', () => {
  assert.deepEqual(ask('a.example', { dnssecOk: true, flags: packet.CHECKING_DISABLED }).values, []);
});

test('its PTR is that of the IPv4 address', () => {
  const name = `5.0.0.0.0.0.a.0.${'0.'.repeat(16)}b.9.f.f.4.6.0.0.ip6.arpa`;
  assert.deepEqual(world.ask(name, 'PTR').values, ['5.0.0.10.in-addr.arpa', 'ip-10-0-0-5.ec2.internal']);
});
