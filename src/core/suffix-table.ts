import { Labels } from './wire/labels.js';
import { FOLD, type Name } from './wire/name.js';

export const NO_MATCH = -1;

/** A compiled table. Its arrays are in shared memory, so every worker reads the one copy. */
export interface SuffixTableData {
  /** Open addressing, at most half full: pairs of a hash and an entry number plus one. */
  readonly slots: Int32Array;
  /** Entry `i`'s name is `names[starts[i]]` up to `starts[i + 1]`. */
  readonly starts: Int32Array;
  readonly names: Uint8Array;
  /** Bit `n` is set if some name has `n` labels, modulo 32. Other suffixes need no probe. */
  readonly depths: number;
}

/** Compiles distinct folded names. A match gives the index in `names`. */
export function compileSuffixTable(names: readonly Name[], seed: number): SuffixTableData {
  const capacity = 2 ** Math.ceil(Math.log2(2 * names.length + 1));
  const slots = new Int32Array(new SharedArrayBuffer(8 * capacity));
  const starts = new Int32Array(new SharedArrayBuffer(4 * (names.length + 1)));
  const bytes = Buffer.from(new SharedArrayBuffer(names.reduce((sum, name) => sum + name.length, 0)));
  const labels = new Labels(seed);
  let depths = 0;
  names.forEach((name, entry) => {
    starts[entry + 1] = starts[entry] + bytes.write(name, starts[entry], 'latin1');
    labels.scan(bytes, starts[entry], starts[entry + 1]);
    depths |= 1 << labels.count;
    let slot = labels.hashes[0] & (capacity - 1);
    while (slots[2 * slot + 1] !== 0) slot = (slot + 1) & (capacity - 1);
    slots[2 * slot] = labels.hashes[0];
    slots[2 * slot + 1] = entry + 1;
  });
  return { slots, starts, names: new Uint8Array(bytes.buffer), depths };
}

function spells(table: SuffixTableData, entry: number, labels: Labels, label: number): boolean {
  const { names } = table;
  const { buffer } = labels;
  const start = table.starts[entry];
  const length = labels.bytes - labels.offsets[label];
  if (table.starts[entry + 1] - start !== length) return false;
  const at = labels.start + labels.offsets[label];
  for (let i = 0; i < length; i++) if (names[start + i] !== FOLD[buffer[at + i]]) return false;
  return true;
}

/** The entry for exactly the suffix that starts at `label`. `labels` must have the table's seed. */
export function findSuffix(table: SuffixTableData, labels: Labels, label: number): number {
  if ((table.depths & (1 << (labels.count - label))) === 0) return NO_MATCH;
  const { slots } = table;
  const mask = (slots.length >> 1) - 1;
  const hash = labels.hashes[label];
  for (let slot = hash & mask; slots[2 * slot + 1] !== 0; slot = (slot + 1) & mask) {
    if (slots[2 * slot] === hash && spells(table, slots[2 * slot + 1] - 1, labels, label)) {
      return slots[2 * slot + 1] - 1;
    }
  }
  return NO_MATCH;
}
