import type { Answer } from './answer.js';
import { readU32, writeOctets, writeU16, writeU32 } from './bytes.js';
import { Flag, HEADER_BYTES, Header, MAX_MESSAGE_BYTES } from './constants.js';
import {
  OPT_BYTES,
  OPTION_HEADER_BYTES,
  Option,
  paddingBytes,
  writeOpt,
  writeOptionHeader,
  writePadding,
} from './edns.js';
import type { Terms } from './query.js';

/** RFC 8467 section 4.1. */
const RESPONSE_PADDING_BLOCK = 468;
const ERROR_CODE_BYTES = 2;

/** What a reply travels over. */
export interface Medium {
  readonly datagram: boolean;
  readonly encrypted: boolean;
}

/** The size of OPT with what must be in it. An error and padding are added only where there is room. */
function optBytes({ edns, cookie }: Terms): number {
  return edns ? OPT_BYTES + (cookie === undefined ? 0 : OPTION_HEADER_BYTES + cookie.length) : 0;
}

/** Writes a fresh OPT at `start`, after `sofar` bytes of the message. Returns where it ends. */
function writeEdns(
  buffer: Buffer,
  start: number,
  sofar: number,
  limit: number,
  terms: Terms,
  { rcode, error }: Answer,
  encrypted: boolean,
): number {
  const { cookie } = terms;
  const used = sofar + optBytes(terms);
  let errorBytes = error === undefined ? 0 : OPTION_HEADER_BYTES + ERROR_CODE_BYTES + error.text.length;
  if (used + errorBytes > limit) errorBytes = 0;
  const padding = encrypted && terms.padded ? paddingBytes(used + errorBytes, RESPONSE_PADDING_BLOCK, limit) : 0;
  let at = writeOpt(buffer, start, rcode, terms.dnssecOk, optBytes(terms) - OPT_BYTES + errorBytes + padding);
  if (cookie !== undefined) {
    at = writeOptionHeader(buffer, at, Option.COOKIE, cookie.length);
    buffer.set(cookie, at);
    at += cookie.length;
  }
  if (error !== undefined && errorBytes > 0) {
    at = writeOptionHeader(buffer, at, Option.EXTENDED_ERROR, errorBytes - OPTION_HEADER_BYTES);
    writeU16(buffer, at, error.code);
    at = writeOctets(buffer, at + ERROR_CODE_BYTES, error.text);
  }
  return padding > 0 ? writePadding(buffer, at, padding) : at;
}

/**
 * The one exit: turns the query at `start` into its reply, in place, and returns the reply's length. The buffer has
 * room from `start` for the longest reply that the medium takes.
 */
export class ReplyWriter {
  /** Seconds to take off every TTL of the next reply. */
  ageSeconds = 0;

  write(buffer: Buffer, start: number, terms: Terms, answer: Answer, medium: Medium): number {
    const limit = medium.datagram ? terms.udpBytes : MAX_MESSAGE_BYTES;
    const room = limit - terms.questionEnd - optBytes(terms);
    const first = start + terms.questionEnd;
    const { records, answerCount, authorityCount, ttlOffsets } = answer;
    const truncated = answer.essentialBytes > room || (answer.flags & Flag.TC) !== 0;
    let recordCount = 0;
    let at = first;
    if (records.length <= room) {
      recordCount = ttlOffsets.length;
      at = writeOctets(buffer, first, records);
    } else if (!truncated) {
      // Leaving out additional records is no truncation (RFC 2181 section 9).
      recordCount = answerCount + authorityCount;
      at = writeOctets(buffer, first, records.slice(0, answer.essentialBytes));
    }
    const { ageSeconds } = this;
    if (ageSeconds > 0) {
      for (let i = 0; i < recordCount; i++) {
        writeU32(buffer, first + ttlOffsets[i], readU32(buffer, first + ttlOffsets[i]) - ageSeconds);
      }
    }

    // AD goes only to a client that shows it knows the bit (RFC 6840 section 5.8).
    const shown = terms.dnssecOk || terms.flags & Flag.AD ? Flag.AA | Flag.AD : Flag.AA;
    const echoed = terms.flags & (Flag.OPCODE | Flag.RD | Flag.CD);
    const own = Flag.QR | Flag.RA | (truncated ? Flag.TC : 0) | (answer.rcode & Flag.RCODE);
    const additionalCount = truncated ? 0 : recordCount - answerCount - authorityCount;
    writeU16(buffer, start + Header.FLAGS, own | echoed | (answer.flags & shown));
    writeU16(buffer, start + Header.QDCOUNT, terms.questionEnd > HEADER_BYTES ? 1 : 0);
    writeU16(buffer, start + Header.ANCOUNT, truncated ? 0 : answerCount);
    writeU16(buffer, start + Header.NSCOUNT, truncated ? 0 : authorityCount);
    writeU16(buffer, start + Header.ARCOUNT, additionalCount + (terms.edns ? 1 : 0));
    return (terms.edns ? writeEdns(buffer, at, at - start, limit, terms, answer, medium.encrypted) : at) - start;
  }
}
