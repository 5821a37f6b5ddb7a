import { randomFillSync } from 'node:crypto';

const pool = new Uint16Array(4096);
let left = 0;

/** 16 bits from the system's secure generator, fetched in bulk. */
export function secureRandom16(): number {
  if (left === 0) left = randomFillSync(pool).length;
  return pool[--left];
}
