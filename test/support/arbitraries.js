// Generators for property tests. FUZZ_RUNS and FUZZ_SEED turn the short seeded run into a long one.
import fc from 'fast-check';
import { query } from './messages.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 1500);
const SEED = Number(process.env.FUZZ_SEED ?? 53);

/** The last argument is the property. */
export function check(...args) {
  fc.assert(fc.property(...args), { seed: SEED, numRuns: RUNS });
}

const label = fc.oneof(fc.constantFrom('a', 'example', 'www'), fc.stringMatching(/^[a-zA-Z0-9_-]{1,40}$/));
export const name = fc.array(label, { minLength: 1, maxLength: 5 }).map((labels) => labels.join('.'));

const option = fc.record({ code: fc.integer({ min: 20, max: 65535 }), data: fc.uint8Array().map(Buffer.from) });
const edns = fc.record({
  udpPayloadSize: fc.integer({ min: 1, max: 65535 }),
  options: fc.array(option, { maxLength: 3 }),
});

export const validQuery = fc
  .tuple(
    name,
    fc.constantFrom('A', 'AAAA', 'MX', 'TXT', 'SRV', 'PTR', 'ANY', 'UNKNOWN_65'),
    fc.record({
      id: fc.nat(65535),
      flags: fc.nat(0x7ff),
      edns: fc.option(edns, { nil: undefined }),
      dnssecOk: fc.boolean(),
    }),
  )
  .map((parts) => query(...parts));

const u16 = fc.nat(65535);
const text = fc.stringMatching(/^[a-z]{0,8}$/);
const rdata = {
  A: fc.ipV4(),
  AAAA: fc.constantFrom('::1', '2001:db8::53'),
  CNAME: name,
  NS: name,
  PTR: name,
  DNAME: name,
  MX: fc.record({ preference: u16, exchange: name }),
  SRV: fc.record({ priority: u16, weight: u16, port: u16, target: name }),
  SOA: fc.record({ mname: name, rname: name, serial: u16, minimum: u16 }),
  NAPTR: fc.record({ order: u16, preference: u16, flags: text, services: text, regexp: text, replacement: name }),
  TXT: fc.array(text, { minLength: 1 }),
  UNKNOWN_65: fc.uint8Array().map(Buffer.from),
};

export const anyRecord = fc.oneof(
  ...Object.entries(rdata).map(([type, data]) => fc.record({ name, type: fc.constant(type), ttl: fc.nat(), data })),
);

/** Valid bytes with a few of them changed, perhaps cut short. */
export function mutationOf(valid, likelyBytes = [0, 1, 12, 41, 63, 64, 0xc0, 255]) {
  const edit = fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...likelyBytes)));
  return fc
    .tuple(valid, fc.array(edit, { maxLength: 4 }), fc.option(fc.nat(), { freq: 2 }))
    .map(([bytes, edits, cut]) => {
      const copy = Buffer.from(bytes);
      for (const [at, byte] of edits) copy[at % copy.length] = byte;
      return cut === null ? copy : copy.subarray(0, cut % (copy.length + 1));
    });
}

/** The bytes in the middle of a buffer that throws when anything around them is read. */
export function fenced(bytes) {
  const start = 20;
  const backing = Buffer.concat([Buffer.alloc(start), bytes, Buffer.alloc(300)]);
  const require = (from, to) => {
    if (from < start || to > start + bytes.length)
      throw new Error(`read ${from - start} to ${to - start} of ${bytes.length}`);
  };
  const slice = (encoding, from, to) => {
    require(from, to);
    return backing.toString(encoding, from, to);
  };
  const get = (_target, key) => {
    if (key === 'toString') return slice;
    require(Number(key), Number(key) + 1);
    return backing[key];
  };
  return { buffer: new Proxy({}, { get }), start };
}

/** Values for a test that is slow for each one: this share of the usual number. */
export function sample(arbitrary, share) {
  return fc.sample(arbitrary, { seed: SEED, numRuns: Math.ceil(RUNS * share) });
}
