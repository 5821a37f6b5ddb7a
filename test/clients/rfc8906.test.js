// The probes of RFC 8906 section 8, with dig, in their form for a recursive server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needs, run } from '../support/programs.js';
import { eachEngine, startWithMock } from '../support/proxy.js';

const V1 = '+edns=1 +noednsneg';
const PLAIN = { status: 'NOERROR', flags: 'qr aa rd ra', answers: '1', edns: undefined };
const EDNS = { ...PLAIN, edns: 'version: 0, flags:; udp: 1232' };
const WITH_DO = 'version: 0, flags: do; udp: 1232';
const BADVERS = { ...EDNS, status: 'BADVERS', flags: 'qr rd ra', answers: '0' };

const PROBES = [
  ['8.1.1', '+noedns soa', PLAIN],
  ['8.1.2', '+noedns type1000', { ...PLAIN, answers: '0' }],
  ['8.1.3.1', '+noedns +cd soa', { ...PLAIN, flags: 'qr aa rd ra cd' }],
  ['8.1.3.2', '+noedns +ad soa', PLAIN],
  ['8.1.3.3', '+noedns +zflag soa', PLAIN],
  ['8.1.3.4', '+noedns +norec soa', { ...PLAIN, flags: 'qr aa ra' }],
  ['8.1.4', '+noedns +opcode=15 +norec +header-only', { ...PLAIN, status: 'NOTIMP', flags: 'qr ra', answers: '0' }],
  ['8.1.5', '+noedns +tcp soa', PLAIN],
  ['8.2.1', '+edns=0 soa', EDNS],
  ['8.2.2', `${V1} soa`, BADVERS],
  ['8.2.3', '+ednsopt=100 soa', EDNS],
  ['8.2.4', '+ednsflags=0x40 soa', EDNS],
  ['8.2.5', `${V1} +ednsflags=0x40 soa`, BADVERS],
  ['8.2.6', `${V1} +ednsopt=100 soa`, BADVERS],
  ['8.2.7', '+dnssec +bufsize=512 +ignore txt', { ...EDNS, flags: 'qr aa tc rd ra', answers: '0', edns: WITH_DO }],
  ['8.2.8', '+dnssec soa', { ...EDNS, edns: WITH_DO }],
  ['8.2.9', `${V1} +dnssec soa`, { ...BADVERS, edns: WITH_DO }],
  ['8.2.10', '+cookie +nsid +expire +subnet=0.0.0.0/0 soa', EDNS],
];

eachEngine('RFC 8906', (engine) => {
  test('every probe gets the reply that the RFC expects', needs('dig'), async (t) => {
    const records = ['a', 'b', 'c'].map((letter) => `@ TXT ${letter.repeat(250)}`);
    const { at } = await startWithMock(t, { zones: [{ name: 'zone.example', records }] }, engine);
    for (const [section, options, expected] of PROBES) {
      const { stdout } = await run('dig', [
        '@127.0.0.1',
        '-p',
        String(at('udp').port),
        '+nocookie',
        '+noad',
        'zone.example',
        ...options.split(' '),
      ]);
      const [status, flags, answers, edns] = [
        /status: (\w+)/,
        /;; flags: ([^;]*)/,
        /ANSWER: (\d+)/,
        /; EDNS: (.*)/,
      ].map((pattern) => pattern.exec(stdout)?.[1]);
      assert.deepEqual({ status, flags, answers, edns }, expected, `section ${section}`);
      assert.doesNotMatch(stdout, /MBZ|OPT=100|malformed|\(bad\)/, `section ${section}`);
    }
  });
});
