import assert from 'node:assert/strict';
import { test } from 'node:test';
import { errorsOf, problemsOf, warningsOf } from '../support/loading.js';

const ips = (...numbers) => numbers.map((n) => ({ ip: `10.0.0.${n}`, bind: `127.0.0.${n}` }));
const TARGET = '127.0.1.1';
const OTHER = '444455556666';

/** A valid hub and spoke, with some of its parts changed. */
function config(profile, { hub, spoke, inbound, outbound, rule, rules = [], ...rest } = {}) {
  return {
    profile,
    internet: { targets: [TARGET] },
    vpcs: [
      { id: 'hub', cidrs: ['10.0.0.0/16'], ...hub },
      { id: 'spoke', ...spoke },
    ],
    endpoints: [
      { id: 'in', vpc: 'hub', ips: ips(10, 11), ...inbound },
      { id: 'out', vpc: 'hub', direction: 'outbound', ips: ips(20, 21), ...outbound },
    ],
    rules: [{ domain: 'corp.example', endpoint: 'out', targets: [TARGET], ...rule }, ...rules],
    ...rest,
  };
}

const ALWAYS = [
  [{ inbound: { protocols: ['DoH', 'DoH-FIPS'] } }, /cannot be combined/],
  [{ outbound: { protocols: ['Do53', 'DoH-FIPS'] } }, /inbound endpoints only/],
  [{ hub: { tenancy: 'dedicated' } }, /dedicated tenancy/],
  [{ inbound: { account: OTHER } }, /only a VPC's owner/],
  [{ inbound: { vpc: 'hbu' } }, /no VPC "hbu"\. Did you mean "hub"/],
  [{ inbound: { vpc: undefined } }, /several VPCs/],
  [{ inbound: { ips: [...ips(10), { ip: '10.0.0.10', bind: '127.0.0.11' }] } }, /in this endpoint twice/],
  [{ spoke: { region: 'eu-west-1' }, rule: { vpcs: ['spoke'] } }, /bound to its Region/],
  [{ rule: { region: 'eu-west-1' } }, /"out" is in us-east-1/],
  [{ spoke: { account: OTHER }, rule: { vpcs: ['spoke'] } }, /"sharedWith"/],
  [{ rule: { account: OTHER } }, /"out" belongs to/],
  [{ rule: { endpoint: 'in' } }, /Name an outbound endpoint/],
  [
    { rules: [{ domain: 'Corp.Example.', type: 'system', vpcs: ['spoke'] }] },
    /is for corp\.example\. too, in the VPC spoke/,
  ],
  [{ zones: [{ name: 'a' }, { name: 'a', vpcs: ['hub'] }] }, /zones\[0\] is for a\. too/],
  [{ outbound: { protocols: ['DoH'] } }, /needs Do53, which "out" lacks/],
  [{ rule: { targets: ['::1'] } }, /no IPv6 address/],
  [{ rule: { targets: ['10.0.0.20'] } }, /simulated IP that takes no udp/],
  [{ rule: { vpcs: ['spoke'], targets: ['10.0.0.10:54'] } }, /simulated IP that takes no udp on port 54/],
  [{ hub: { account: 1234 } }, /12 digits in quotes/],
];
for (const [change, expected] of ALWAYS) {
  test(`both profiles refuse: ${expected.source}`, () => {
    for (const profile of ['aws', 'proxy']) assert.match(errorsOf(config(profile, change)).join('\n'), expected);
  });
}

const AWS_ONLY = [
  [{ inbound: { ips: ips(10) } }, /at least two IPs/],
  [{ outbound: { ips: ips(20, 21).map((ip) => ({ ...ip, az: 'a' })) } }, /two Availability Zones/],
  [{ inbound: { protocols: ['DoT'] } }, /no DoT/],
  [{ hub: { cidrs: ['10.9.0.0/16'] } }, /outside hub/],
  [{ rule: { endpoint: undefined } }, /needs an outbound endpoint/],
  [{ rule: { targets: [1, 2, 3, 4, 5, 6, 7].map((n) => `127.0.1.${n}`) } }, /6 targets a rule/],
  [{ rule: { targets: [{ ip: TARGET, protocol: 'DoH' }] } }, /needs DoH, which "out" lacks/],
  [
    { outbound: { protocols: ['DoH'] }, rule: { targets: ['https://dns.example/dns-query'] } },
    /targets are IP addresses/,
  ],
  [{ rule: { targets: ['10.0.0.10'] } }, /forwarding loop\. Take hub out/],
];
for (const [change, expected] of AWS_ONLY) {
  test(`only profile aws refuses: ${expected.source}`, () => {
    assert.match(errorsOf(config('aws', change)).join('\n'), expected);
    assert.deepEqual(problemsOf(config('proxy', change)).errors, []);
  });
}

test('every combination of protocols that Amazon lists is taken, and an inbound endpoint of another VPC is a fine target', () => {
  const inbound = [[], ['Do53'], ['DoH'], ['DoH-FIPS'], ['Do53', 'DoH'], ['Do53', 'DoH-FIPS']].map((protocols) => ({
    inbound: { protocols },
  }));
  const doh = { targets: [{ ip: TARGET, protocol: 'DoH' }] };
  const others = [
    { outbound: { protocols: ['Do53', 'DoH'] } },
    { outbound: { protocols: ['DoH'] }, rule: doh },
    { rule: { vpcs: ['spoke'], targets: ['10.0.0.10'] } },
  ];
  for (const change of [...inbound, ...others]) assert.deepEqual(warningsOf(config('aws', change)), []);
});

const spokeEndpoint = { id: 'far', vpc: 'spoke', ips: [{ ip: '10.1.0.10', bind: '127.0.0.30' }] };
const WARNINGS = [
  [{ zones: [{ name: 'corp.example' }] }, /zones\[0\]: the zone corp\.example\. is hidden in hub by rules\[0\]/],
  [{ rule: { domain: '10.in-addr.arpa' } }, /loses to the autodefined 0\.10\.in-addr\.arpa\./],
  [{ rule: { domain: '.' } }, /system rule for amazonaws\.com/],
  [{ rule: { domain: 'com' } }, /system rule for amazonaws\.com/],
  [{ rule: { targets: ['10.0.0.10'] } }, /own address in hub/],
  [{ rule: { targets: [TARGET, `tls://${TARGET}`] } }, /plain text/],
  [{ rule: { endpoint: undefined, region: 'eu-west-1' } }, /no VPC is in this rule's Region/],
  [{ hub: { resolver: '127.0.0.2' }, rule: { vpcs: ['spoke'], targets: ['10.0.0.2'] } }, /"\+2" resolver/],
  [{ hub: { enableDnsHostnames: false }, zones: [{ name: 'a', vpcs: ['hub'] }] }, /needs enableDnsHostnames/],
  [{ profile: 'aws', inbound: { ips: ips(10, 11, 12, 13, 14, 15, 16) } }, /6 IPs an endpoint/],
  [
    {
      profile: 'aws',
      rules: Array.from({ length: 1000 }, (_, i) => ({ domain: `d${i}`, type: 'system', vpcs: ['hub'] })),
    },
    /1000 rules/,
  ],
];
for (const [change, expected] of WARNINGS) {
  test(`warns: ${expected.source}`, () => {
    const warnings = warningsOf(config('proxy', change));
    assert.equal(warnings.length, 1, warnings.join('\n'));
    assert.match(warnings[0], expected);
  });
}

test('a loop through two VPCs is found', () => {
  const base = config('proxy', {
    rule: { vpcs: ['hub'], targets: ['10.1.0.10'] },
    rules: [{ domain: 'example', vpcs: ['spoke'], targets: ['10.0.0.10'] }],
  });
  assert.match(
    warningsOf({ ...base, endpoints: [...base.endpoints, spokeEndpoint] }).join(),
    /corp\.example\. goes round a forwarding loop: hub -> spoke -> hub/,
  );
});

test('the remedies end the warnings', () => {
  const remedied = [
    { rule: { domain: '.' }, rules: [{ domain: 'amazonaws.com', type: 'system' }] },
    { rule: { domain: '10.in-addr.arpa' }, hub: { autodefinedReverse: false } },
    { rule: { domain: '10.in-addr.arpa' }, rules: [{ domain: '0.10.in-addr.arpa', targets: [TARGET] }] },
    { rule: { vpcs: ['spoke'] }, zones: [{ name: 'corp.example', vpcs: ['hub'] }] },
  ];
  for (const change of remedied) assert.deepEqual(warningsOf(config('proxy', change)), []);
});
