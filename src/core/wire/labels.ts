import { readOctets, writeOctets } from './bytes.js';
import { MAX_LABEL_BYTES, MAX_LABELS, MAX_NAME_BYTES } from './constants.js';
import { FOLD, foldName, type Name } from './name.js';

export const NOT_A_NAME = -1;

/** 2^32 divided by the golden ratio. */
const MULTIPLIER = 0x9e3779b1 | 0;

export function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value, MULTIPLIER);
  return product ^ (product >>> 15);
}

/** A view of one uncompressed name where it lies in a packet. Each `scan` replaces the last, and copies nothing. */
export class Labels {
  count = 0;
  /** Where label `i` starts, from the name's start. Entry `count` is the root. */
  readonly offsets = new Uint8Array(MAX_LABELS + 1);
  /** The case-folded hash of the suffix that starts at label `i`. */
  readonly hashes = new Int32Array(MAX_LABELS + 1);
  bytes = 0;
  buffer: Buffer;
  start = 0;
  private readonly own = Buffer.alloc(MAX_NAME_BYTES);

  /** A secret `seed` keeps clients from choosing names that collide. */
  constructor(private readonly seed: number) {
    this.buffer = this.own;
  }

  /** Returns the offset after the name, or NOT_A_NAME. Reads nothing at or past `end`. */
  scan(buffer: Buffer, start: number, end: number): number {
    const { offsets, hashes, seed } = this;
    const limit = Math.min(end, start + MAX_NAME_BYTES);
    let count = 0;
    let at = start;
    if (at >= limit) return NOT_A_NAME;
    for (let length = buffer[at]; length !== 0; length = buffer[at]) {
      const next = at + length + 1;
      if (length > MAX_LABEL_BYTES || next >= limit) return NOT_A_NAME;
      offsets[count] = at - start;
      let hash = seed;
      while (at < next) hash = mix(hash, FOLD[buffer[at++]]);
      hashes[count++] = hash;
    }
    offsets[count] = at - start;
    hashes[count] = seed;
    for (let i = count - 1; i >= 0; i--) hashes[i] = mix(Math.imul(hashes[i + 1], MULTIPLIER), hashes[i]);
    this.buffer = buffer;
    this.start = start;
    this.count = count;
    this.bytes = at + 1 - start;
    return at + 1;
  }

  /** Scans a name that is in no packet. */
  load(name: Name): this {
    this.scan(this.own, 0, writeOctets(this.own, 0, name));
    return this;
  }

  /** Whether this is the folded name that `octets` starts with. No name is the start of a longer one. */
  opens(octets: string): boolean {
    const { buffer, start, bytes } = this;
    if (octets.length < bytes) return false;
    for (let i = 0; i < bytes; i++) if (FOLD[buffer[start + i]] !== octets.charCodeAt(i)) return false;
    return true;
  }

  toName(): Name {
    return foldName(readOctets(this.buffer, this.start, this.start + this.bytes));
  }
}
