/** The four 64-bit words of the state, each as its low and then its high half. */
const v = new Int32Array(8);
const [V0, V1, V2, V3] = [0, 2, 4, 6];
/** "somepseudorandomlygeneratedbytes". */
const INITIAL = Int32Array.of(
  0x70736575,
  0x736f6d65,
  0x6e646f6d,
  0x646f7261,
  0x6e657261,
  0x6c796765,
  0x79746573,
  0x74656462,
);

/** a += b; b = rotate(b, bits) ^ a. */
function step(a: number, b: number, bits: number): void {
  const low = v[b];
  const high = v[b + 1];
  const sum = (v[a] + low) | 0;
  const carry = ((v[a] & low) | ((v[a] | low) & ~sum)) >>> 31;
  v[a] = sum;
  v[a + 1] = (v[a + 1] + high + carry) | 0;
  v[b] = ((low << bits) | (high >>> (32 - bits))) ^ sum;
  v[b + 1] = ((high << bits) | (low >>> (32 - bits))) ^ v[a + 1];
}

function swapHalves(word: number): void {
  const low = v[word];
  v[word] = v[word + 1];
  v[word + 1] = low;
}

function rounds(count: number): void {
  for (let i = 0; i < count; i++) {
    step(V0, V1, 13);
    swapHalves(V0);
    step(V2, V3, 16);
    step(V0, V3, 21);
    step(V2, V1, 17);
    swapHalves(V2);
  }
}

/**
 * SipHash-2-4, which is here because a hit may need it and node:crypto would allocate. `message` is zero from `length`
 * to the end of the next whole 8 bytes. The hash is written to `output` at `at`.
 */
export function sipHash(key: DataView, message: DataView, length: number, output: DataView, at: number): void {
  for (let i = 0; i < 8; i++) v[i] = INITIAL[i] ^ key.getInt32(4 * (i & 3), true);
  for (let from = 0; from <= length; from += 8) {
    const low = message.getInt32(from, true);
    const high = message.getInt32(from + 4, true) | (from + 8 > length ? length << 24 : 0);
    v[V3] ^= low;
    v[V3 + 1] ^= high;
    rounds(2);
    v[V0] ^= low;
    v[V0 + 1] ^= high;
  }
  v[V2] ^= 0xff;
  rounds(4);
  for (let i = 0; i < 2; i++) output.setInt32(at + 4 * i, v[V0 + i] ^ v[V1 + i] ^ v[V2 + i] ^ v[V3 + i], true);
}
