import { readU16, writeOctets, writeU16 } from './bytes.js';
import { Field, Flag, HEADER_BYTES, Header, QUESTION_FIXED_BYTES } from './constants.js';
import { OPT_BYTES, paddingBytes, writeOpt, writePadding } from './edns.js';
import { FOLD } from './name.js';
import type { Question } from './records.js';

/** RFC 8467 section 4.1. */
const QUERY_PADDING_BLOCK = 128;
/** A header, the longest question, OPT and a padding option come to 286 bytes: three blocks. */
export const MAX_REQUEST_BYTES = 3 * QUERY_PADDING_BLOCK;

/** A question as it is put to one server. */
export interface Request {
  readonly question: Question;
  readonly edns: boolean;
  readonly recursionDesired: boolean;
}

/** Writes a query that holds nothing of any client's but the question. Returns its length. */
export function writeRequest(buffer: Buffer, start: number, id: number, request: Request, padded: boolean): number {
  const { question } = request;
  // AD in a query asks a validating server to say whether it validated (RFC 6840 section 5.7).
  const flags = (request.recursionDesired ? Flag.RD | Flag.AD : 0) | (question.checkingDisabled ? Flag.CD : 0);
  writeU16(buffer, start + Header.ID, id);
  writeU16(buffer, start + Header.FLAGS, flags);
  writeU16(buffer, start + Header.QDCOUNT, 1);
  writeU16(buffer, start + Header.ANCOUNT, 0);
  writeU16(buffer, start + Header.NSCOUNT, 0);
  writeU16(buffer, start + Header.ARCOUNT, request.edns ? 1 : 0);
  let at = writeOctets(buffer, start + HEADER_BYTES, question.name);
  writeU16(buffer, at + Field.TYPE, question.qtype);
  writeU16(buffer, at + Field.CLASS, question.qclass);
  at += QUESTION_FIXED_BYTES;
  if (!request.edns) return at - start;
  const padding = padded ? paddingBytes(at - start + OPT_BYTES, QUERY_PADDING_BLOCK, MAX_REQUEST_BYTES) : 0;
  at = writeOpt(buffer, at, 0, question.dnssecOk, padding);
  return (padded ? writePadding(buffer, at, padding) : at) - start;
}

/** Whether a message is a response to `question`. The caller has matched its source and ID. */
export function respondsTo(buffer: Buffer, start: number, length: number, question: Question): boolean {
  const { name } = question;
  if (length < HEADER_BYTES + name.length + QUESTION_FIXED_BYTES) return false;
  if ((readU16(buffer, start + Header.FLAGS) & (Flag.QR | Flag.OPCODE)) !== Flag.QR) return false;
  if (readU16(buffer, start + Header.QDCOUNT) !== 1) return false;
  const at = start + HEADER_BYTES;
  for (let i = 0; i < name.length; i++) if (FOLD[buffer[at + i]] !== name.charCodeAt(i)) return false;
  const fields = at + name.length;
  return (
    readU16(buffer, fields + Field.TYPE) === question.qtype && readU16(buffer, fields + Field.CLASS) === question.qclass
  );
}
