import { CLASS_IN, MAX_TTL, parseType, Type } from '../wire/constants.js';
import { foldName, type Name, SyntaxFault } from '../wire/name.js';
import type { ResourceRecord } from '../wire/records.js';
import { parsePeriod, parseZoneName, show } from './fields.js';
import { parseRdata } from './rdata.js';
import { type Statement, statementsOf } from './tokens.js';

/** For a file that gives no TTL at all: what Route 53's console offers. */
export const DEFAULT_TTL = 300;

/** Where a zone file's content goes. `record` and `include` may throw `SyntaxFault`, which is put at their line. */
export interface ZoneSink {
  record(record: ResourceRecord): void;
  include(path: string, origin: Name, ttl: number | undefined): void;
  /** Returns whether to read on. */
  fault(line: number, message: string): boolean;
}

/** The types that a zone can hold: all but those that exist only in messages (RFC 6895 section 3.1). */
export function parseDataType(word: string): number {
  const type = /^\d/.test(word) ? undefined : parseType(word);
  if (type === undefined) {
    throw new SyntaxFault(`${show(word)} is not a known record type. Check it, or write TYPEnnn \\# LENGTH HEX`);
  }
  if (type === 0 || type === Type.OPT || (type >= 128 && type <= 255))
    throw new SyntaxFault(`a zone cannot hold ${word}`);
  return type;
}

class Parser {
  private owner: Name | undefined;
  private lastTtl = DEFAULT_TTL;

  constructor(
    private origin: Name,
    /** From $TTL. */
    private ttl: number | undefined,
    private readonly sink: ZoneSink,
  ) {}

  take({ words, indented, fault }: Statement): void {
    if (fault !== undefined) throw fault;
    if (words[0].startsWith('$')) {
      this.directive(words[0].toUpperCase(), words.slice(1));
      return;
    }
    if (!indented) this.owner = foldName(parseZoneName(words[0], this.origin));
    if (this.owner === undefined) throw new SyntaxFault('the first record has no name. Remove the blank before it');
    this.record(this.owner, words, indented ? 0 : 1);
  }

  private directive(directive: string, words: readonly string[]): void {
    const most = directive === '$INCLUDE' ? 2 : 1;
    if (!['$ORIGIN', '$TTL', '$INCLUDE'].includes(directive)) {
      throw new SyntaxFault(`${show(directive)} is not supported. Use $ORIGIN, $TTL and $INCLUDE`);
    }
    if (words.length === 0 || words.length > most)
      throw new SyntaxFault(`${directive} takes ${most === 1 ? 'one value' : 'a file, and perhaps an origin'}`);
    if (directive === '$ORIGIN') this.origin = parseZoneName(words[0], this.origin);
    else if (directive === '$TTL') this.ttl = parsePeriod(words[0], MAX_TTL);
    else this.sink.include(words[0].replace(/^"(.*)"$/, '$1'), parseZoneName(words[1] ?? '@', this.origin), this.ttl);
  }

  /** TTL and class are both optional, and come in either order. */
  private record(name: Name, words: readonly string[], first: number): void {
    let at = first;
    let ttl: number | undefined;
    for (; at < words.length && at < first + 2; at++) {
      const word = words[at];
      if (ttl === undefined && /^-?\d/.test(word)) ttl = this.lastTtl = parsePeriod(word, MAX_TTL);
      else if (!/^(IN|CH|HS|CS|CLASS\d+)$/i.test(word)) break;
      else if (!/^(IN|CLASS1)$/i.test(word)) throw new SyntaxFault(`a private zone holds class IN only, not ${word}`);
    }
    if (at === words.length) throw new SyntaxFault('this record has no type. Write it like: www 300 A 10.0.0.1');
    const type = parseDataType(words[at]);
    const rdata = parseRdata(type, words.slice(at + 1), this.origin);
    this.sink.record({ name, type, rclass: CLASS_IN, ttl: ttl ?? this.ttl ?? this.lastTtl, rdata });
  }
}

/** Reads a master file (RFC 1035 section 5, RFC 2308 section 4, RFC 3597 section 5). */
export function parseZone(text: string, origin: Name, ttl: number | undefined, sink: ZoneSink): void {
  const parser = new Parser(origin, ttl, sink);
  for (const statement of statementsOf(text)) {
    try {
      parser.take(statement);
    } catch (error) {
      if (!(error instanceof SyntaxFault)) throw error;
      if (!sink.fault(statement.line, error.message)) return;
    }
  }
}
