import { type Octets, readOctets, writeOctets, writeU16, writeU32 } from './bytes.js';
import {
  Ede,
  Field,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_TTL,
  POINTER,
  QUESTION_FIXED_BYTES,
  Rcode,
  RECORD_FIXED_BYTES,
  Type,
} from './constants.js';
import { type Name, ROOT } from './name.js';
import { type ExtendedError, failure, RDATA_LAYOUTS, type ResourceRecord, type Result } from './records.js';

/** A pointer has 14 bits. */
const MAX_POINTER_TARGET = 0x3fff;

/** What the DNS Firewall made of a query. */
export interface Verdict {
  readonly action: 'allow' | 'alert' | 'block';
  readonly groupId: string;
  readonly listId: string;
}

/**
 * A result in wire format, ready to follow the question of any client that asks for the same name. Its compression
 * pointers hold for them all, since their questions differ at most in case.
 */
export class Answer {
  rcode = 0;
  /** AA, AD and TC, as header bits. */
  flags = 0;
  records: Octets = '';
  /** Where the additional section starts in `records`. */
  essentialBytes = 0;
  answerCount = 0;
  authorityCount = 0;
  /** Where each record's TTL lies in `records`. */
  ttlOffsets: readonly number[] = [];
  /** The least TTL, in seconds. 0 where the answer must not be reused. */
  ttl = 0;
  error: ExtendedError | undefined = undefined;
  /** Set where the firewall alerted or blocked. */
  verdict: Verdict | undefined = undefined;
}

class Writer {
  /** Twice a message, so that a record can be written first and found too long afterwards. */
  readonly buffer = Buffer.alloc(2 * (MAX_MESSAGE_BYTES + 1024));
  at = 0;
  first = 0;
  leastTtl = 0;
  ttlOffsets: number[] = [];
  private count = 0;
  private qname: Name = ROOT;
  /** Made on first need: most answers name nothing but the qname. */
  private suffixes: Map<Name, number> | undefined;

  open(qname: Name, recordCount: number): void {
    this.qname = qname;
    this.at = this.first = HEADER_BYTES + qname.length + QUESTION_FIXED_BYTES;
    this.suffixes = undefined;
    this.ttlOffsets = new Array(recordCount);
    this.count = 0;
    this.leastTtl = MAX_TTL;
  }

  get overflowed(): boolean {
    return this.at > MAX_MESSAGE_BYTES;
  }

  section(records: readonly ResourceRecord[], maxTtl: number): void {
    const { buffer } = this;
    for (let i = 0; i < records.length && !this.overflowed; i++) {
      const record = records[i];
      const ttl = Math.min(record.ttl, maxTtl);
      this.name(record.name);
      const fields = this.at;
      writeU16(buffer, fields + Field.TYPE, record.type);
      writeU16(buffer, fields + Field.CLASS, record.rclass);
      writeU32(buffer, fields + Field.TTL, ttl);
      this.ttlOffsets[this.count++] = fields + Field.TTL - this.first;
      this.leastTtl = Math.min(this.leastTtl, ttl);
      this.at += RECORD_FIXED_BYTES;
      this.rdata(record);
      writeU16(buffer, fields + Field.RDLENGTH, this.at - fields - RECORD_FIXED_BYTES);
    }
  }

  private rdata({ type, rdata }: ResourceRecord): void {
    const layout = type === Type.A || type === Type.AAAA ? undefined : RDATA_LAYOUTS.get(type);
    let from = 0;
    if (layout?.compressible) {
      from = layout.before;
      this.at = writeOctets(this.buffer, this.at, rdata.slice(0, from));
      for (let i = 0; i < layout.names; i++) {
        const start = from;
        while (rdata.charCodeAt(from) > 0) from += rdata.charCodeAt(from) + 1;
        this.name(rdata.slice(start, ++from));
      }
    }
    this.at = writeOctets(this.buffer, this.at, from === 0 ? rdata : rdata.slice(from));
  }

  private pointTo(target: number): void {
    writeU16(this.buffer, this.at, (POINTER << 8) | target);
    this.at += 2;
  }

  private name(name: Name): void {
    if (name === this.qname && name !== ROOT) {
      this.pointTo(HEADER_BYTES);
      return;
    }
    this.suffixes ??= this.suffixesOfQname();
    for (let from = 0; name.charCodeAt(from) > 0; ) {
      const suffix = name.slice(from);
      const target = this.suffixes.get(suffix);
      if (target !== undefined) {
        this.pointTo(target);
        return;
      }
      if (this.at <= MAX_POINTER_TARGET) this.suffixes.set(suffix, this.at);
      const next = from + name.charCodeAt(from) + 1;
      while (from < next) this.buffer[this.at++] = name.charCodeAt(from++);
    }
    this.buffer[this.at++] = 0;
  }

  private suffixesOfQname(): Map<Name, number> {
    const { qname } = this;
    const suffixes = new Map<Name, number>();
    for (let at = 0; qname.charCodeAt(at) > 0; at += qname.charCodeAt(at) + 1) {
      suffixes.set(qname.slice(at), HEADER_BYTES + at);
    }
    return suffixes;
  }
}

const writer = new Writer();
const TOO_LARGE = failure(Rcode.SERVFAIL, Ede.OTHER, 'the answer is larger than a DNS message');

/** Fills `answer` with the compressed result, no TTL above `maxTtl`. */
export function encodeAnswer<A extends Answer>(answer: A, qname: Name, result: Result, maxTtl: number): A {
  const { answers, authorities, additionals } = result;
  const recordCount = answers.length + authorities.length + additionals.length;
  writer.open(qname, recordCount);
  writer.section(answers, maxTtl);
  writer.section(authorities, maxTtl);
  if (writer.overflowed) return encodeAnswer(answer, qname, TOO_LARGE, maxTtl);
  answer.essentialBytes = writer.at - writer.first;
  writer.section(additionals, maxTtl);
  if (writer.overflowed) return encodeAnswer(answer, qname, { ...result, additionals: [] }, maxTtl);
  answer.rcode = result.rcode;
  answer.flags = result.flags;
  answer.records = readOctets(writer.buffer, writer.first, writer.at);
  answer.answerCount = answers.length;
  answer.authorityCount = authorities.length;
  answer.ttlOffsets = writer.ttlOffsets;
  answer.ttl = recordCount === 0 ? 0 : writer.leastTtl;
  answer.error = result.error;
  return answer;
}

/** An answer without records, which fits any question. */
export function bareAnswer(rcode: number, error?: ExtendedError): Answer {
  return Object.assign(new Answer(), { rcode, error });
}
