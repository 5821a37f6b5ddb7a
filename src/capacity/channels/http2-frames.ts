import { readU32, writeU32 } from '../../core/wire/bytes.js';

/** As much of RFC 9113 and RFC 7541 as a client needs that sends only GETs and lets neither side index a header. */
export const PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
export const FRAME_HEADER_BYTES = 9;
export const FrameType = {
  DATA: 0,
  HEADERS: 1,
  RST_STREAM: 3,
  SETTINGS: 4,
  PING: 6,
  GOAWAY: 7,
  WINDOW_UPDATE: 8,
} as const;
export const FrameFlag = { END_STREAM: 1, ACK: 1, END_HEADERS: 4, PADDED: 8, PRIORITY: 32 } as const;
export const Setting = {
  HEADER_TABLE_SIZE: 1,
  ENABLE_PUSH: 2,
  MAX_CONCURRENT_STREAMS: 3,
  INITIAL_WINDOW_SIZE: 4,
} as const;
export const SETTING_BYTES = 6;

/** Indexes into HPACK's static table. */
export const Static = { AUTHORITY: 1, METHOD_GET: 2, PATH: 4, SCHEME_HTTPS: 7, STATUS_200: 8, ACCEPT: 19 } as const;
export const INDEXED = 0x80;
/** "Dynamic table size update" to 0. */
export const NO_TABLE = 0x20;

export function writeFrameHeader(
  buffer: Buffer,
  at: number,
  length: number,
  type: number,
  flags: number,
  stream: number,
): void {
  writeU32(buffer, at, (length << 8) | type);
  buffer[at + 4] = flags;
  writeU32(buffer, at + 5, stream);
}

export function controlFrame(type: number, flags: number, payload: Buffer = Buffer.alloc(0)): Buffer {
  const frame = Buffer.concat([Buffer.alloc(FRAME_HEADER_BYTES), payload]);
  writeFrameHeader(frame, 0, payload.length, type, flags, 0);
  return frame;
}

export function settingsFrame(settings: readonly (readonly [number, number])[]): Buffer {
  const payload = Buffer.alloc(SETTING_BYTES * settings.length);
  settings.forEach(([id, value], i) => {
    payload.writeUInt32BE(value, payload.writeUInt16BE(id, SETTING_BYTES * i));
  });
  return controlFrame(FrameType.SETTINGS, 0, payload);
}

export function windowUpdateFrame(bytes: number): Buffer {
  const payload = Buffer.alloc(4);
  payload.writeUInt32BE(bytes);
  return controlFrame(FrameType.WINDOW_UPDATE, 0, payload);
}

/** An HPACK integer in the low `bits` of a byte whose other bits are clear. Returns where it ends. */
export function writeInteger(buffer: Buffer, start: number, bits: number, value: number): number {
  const most = (1 << bits) - 1;
  let at = start;
  buffer[at++] = Math.min(value, most);
  for (let rest = value - most; rest >= 0; rest = rest < 128 ? -1 : rest >> 7)
    buffer[at++] = rest < 128 ? rest : (rest & 127) | 128;
  return at;
}

/** A header with a name from the static table, not to be indexed. */
export function literalField(name: number, value: string): Buffer {
  const buffer = Buffer.alloc(value.length + 8);
  const at = writeInteger(buffer, writeInteger(buffer, 0, 4, name), 7, value.length);
  return buffer.subarray(0, at + buffer.write(value, at, 'latin1'));
}

/** "200" behind its length, as it is and in Huffman code. */
const LITERAL_200 = 0x03323030;
const HUFFMAN_200 = 0x821001;

/** Whether a header block starts with status 200, in any of the ways to write that without a dynamic table. */
export function startsWithOk(buffer: Buffer, start: number): boolean {
  let at = start;
  while (buffer[at] === NO_TABLE) at++;
  if (buffer[at] === (INDEXED | Static.STATUS_200)) return true;
  // The name is an index or, where that is 0, a string.
  const value = readU32(buffer, at + 1 + ((buffer[at] & 15) === 0 ? 1 + (buffer[at + 1] & 127) : 0));
  return buffer[at] < INDEXED && (value === LITERAL_200 || value >>> 8 === HUFFMAN_200);
}
