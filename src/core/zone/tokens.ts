import { SyntaxFault } from '../wire/name.js';

/** One record or directive. */
export interface Statement {
  /** Where it starts, from 1. */
  readonly line: number;
  /** Whether it starts with a blank, and so has the owner of the record before it. */
  readonly indented: boolean;
  /** With their quotes and escapes. */
  readonly words: readonly string[];
  /** Set if it could not be cut into words. */
  readonly fault?: SyntaxFault;
}

const SPECIAL = /["();\\]/;
const BLANKS = /[ \t\f\u00a0]+/;

/** Adds a line's words. Returns how many parentheses are open after it. */
function scanLine(text: string, words: string[], openBefore: number): number {
  let open = openBefore;
  let start = -1;
  let quoted = false;
  const endWord = (at: number): void => {
    if (start >= 0) words.push(text.slice(start, at));
    start = -1;
  };
  let at = 0;
  for (; at < text.length && (quoted || text[at] !== ';'); at++) {
    const char = text[at];
    if (char === '"' && quoted) {
      quoted = false;
      endWord(at + 1);
    } else if (!quoted && (char === '(' || char === ')' || BLANKS.test(char))) {
      endWord(at);
      open += char === '(' ? 1 : char === ')' ? -1 : 0;
      if (open < 0) throw new SyntaxFault('this ")" closes nothing. Remove it');
    } else {
      if (start < 0) start = at;
      if (char === '\\') at++;
      quoted ||= char === '"';
    }
  }
  if (quoted) throw new SyntaxFault('a quoted string does not end on its line. Add the closing quote');
  endWord(at);
  return open;
}

/** Cuts a zone file into statements (RFC 1035 section 5.1). Lines end with LF. */
export function* statementsOf(text: string): Generator<Statement> {
  let current = { line: 0, indented: false, words: [] as string[] };
  let open = 0;
  for (let at = 0, line = 1; at < text.length; line++) {
    const found = text.indexOf('\n', at);
    const row = text.slice(at, found < 0 ? text.length : found);
    at += row.length + 1;
    if (open === 0) current = { line, indented: BLANKS.test(row.charAt(0)), words: [] };
    try {
      if (open === 0 && !SPECIAL.test(row)) current.words = row.split(BLANKS).filter(Boolean);
      else open = scanLine(row, current.words, open);
      if (open === 0 && current.words.length > 0) yield current;
    } catch (error) {
      if (!(error instanceof SyntaxFault)) throw error;
      open = 0;
      yield { ...current, line, fault: error };
    }
  }
  if (open > 0) yield { ...current, fault: new SyntaxFault('this "(" is never closed. Add the ")"') };
}

/** The words of one record's data. Throws `SyntaxFault`. */
export function wordsOf(text: string): readonly string[] {
  const [statement] = statementsOf(text.replaceAll('\n', ' '));
  if (statement?.fault !== undefined) throw statement.fault;
  return statement?.words ?? [];
}
