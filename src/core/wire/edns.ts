import { readU16, writeU16 } from './bytes.js';
import { EDNS_UDP_BYTES, Field, RECORD_FIXED_BYTES, Type } from './constants.js';

/** An OPT record with no options: the root name and the fixed fields. */
export const OPT_BYTES = 1 + RECORD_FIXED_BYTES;
/** An option's code and length. */
export const OPTION_HEADER_BYTES = 4;
export const DNSSEC_OK = 0x8000;

/** What OPT keeps in the class and TTL fields (RFC 6891 section 6.1.3), as offsets from the end of its name. */
export const OptField = { UDP_SIZE: 2, EXTENDED_RCODE: 4, VERSION: 5, FLAGS: 6 } as const;

export const Option = { COOKIE: 10, PADDING: 12, EXTENDED_ERROR: 15 } as const;

export const ABSENT = -1;
export const MALFORMED = -2;

/** The offset of the first option with this code, ABSENT, or MALFORMED if any option overruns `end`. */
export function findOption(buffer: Buffer, start: number, end: number, code: number): number {
  let found = ABSENT;
  let at = start;
  while (at + OPTION_HEADER_BYTES <= end) {
    if (found === ABSENT && readU16(buffer, at) === code) found = at;
    at += OPTION_HEADER_BYTES + readU16(buffer, at + 2);
  }
  return at === end ? found : MALFORMED;
}

/** Writes an OPT record up to its options, which take `optionBytes`. Returns where they go. */
export function writeOpt(buffer: Buffer, at: number, rcode: number, dnssecOk: boolean, optionBytes: number): number {
  buffer[at] = 0;
  const fields = at + 1;
  writeU16(buffer, fields + Field.TYPE, Type.OPT);
  writeU16(buffer, fields + OptField.UDP_SIZE, EDNS_UDP_BYTES);
  buffer[fields + OptField.EXTENDED_RCODE] = rcode >> 4;
  buffer[fields + OptField.VERSION] = 0;
  writeU16(buffer, fields + OptField.FLAGS, dnssecOk ? DNSSEC_OK : 0);
  writeU16(buffer, fields + Field.RDLENGTH, optionBytes);
  return at + OPT_BYTES;
}

export function writeOptionHeader(buffer: Buffer, at: number, code: number, dataBytes: number): number {
  writeU16(buffer, at, code);
  writeU16(buffer, at + 2, dataBytes);
  return at + OPTION_HEADER_BYTES;
}

/** The size of the padding option that brings a message to a multiple of `block`, or to `limit`. 0 if none fits. */
export function paddingBytes(messageBytes: number, block: number, limit: number): number {
  const least = messageBytes + OPTION_HEADER_BYTES;
  if (least > limit) return 0;
  return Math.min(least + ((block - (least % block)) % block), limit) - messageBytes;
}

export function writePadding(buffer: Buffer, at: number, optionBytes: number): number {
  const end = at + optionBytes;
  for (let i = writeOptionHeader(buffer, at, Option.PADDING, optionBytes - OPTION_HEADER_BYTES); i < end; i++) {
    buffer[i] = 0;
  }
  return end;
}
