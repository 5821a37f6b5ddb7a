import { readU16 } from '../../core/wire/bytes.js';
import { CLASS_IN, Flag, Header, parseType, Type } from '../../core/wire/constants.js';
import { decodeResponse } from '../../core/wire/decode.js';
import { formatName, parseName, SyntaxFault } from '../../core/wire/name.js';
import type { Question, ResourceRecord, Result } from '../../core/wire/records.js';
import { formatRdata } from '../../core/zone/rdata.js';

/** Reads `name`, `type`, `do` and `cd`. Returns the question, or what is wrong with it. */
export function parseJsonQuestion(target: string): Question | string {
  const parameters = new URLSearchParams(target.slice(target.indexOf('?')));
  const isSet = (flag: string): boolean => /^(1|true)$/i.test(parameters.get(flag) ?? '');
  const qtype = parameters.get('type') ? parseType(parameters.get('type') as string) : Type.A;
  if (qtype === undefined) return 'The type parameter is not a record type or its number';
  try {
    const name = parseName(parameters.get('name') ?? '');
    return { name, qtype, qclass: CLASS_IN, dnssecOk: isSet('do'), checkingDisabled: isSet('cd') };
  } catch (error) {
    if (error instanceof SyntaxFault) return 'The name parameter is not a domain name';
    throw error;
  }
}

function section(records: readonly ResourceRecord[]): object[] | undefined {
  if (records.length === 0) return undefined;
  return records.map(({ name, type, ttl, rdata }) => ({
    name: formatName(name),
    type,
    TTL: ttl,
    data: formatRdata(type, rdata),
  }));
}

/** Our own reply to `question`, in the JSON form that public resolvers serve. It is all ASCII. */
export function replyAsJson(buffer: Buffer, start: number, length: number, question: Question): string {
  const { rcode, answers, authorities, additionals, error } = decodeResponse(buffer, start, length, question) as Result;
  const flags = readU16(buffer, start + Header.FLAGS);
  const bits = Object.fromEntries(
    (['TC', 'RD', 'RA', 'AD', 'CD'] as const).map((bit) => [bit, (flags & Flag[bit]) !== 0]),
  );
  return `${JSON.stringify({
    Status: rcode,
    ...bits,
    Question: [{ name: formatName(question.name), type: question.qtype }],
    Answer: section(answers),
    Authority: section(authorities),
    Additional: section(additionals),
    Comment: error && `EDE(${error.code})${error.text && `: ${error.text}`}`,
  })}\n`;
}
