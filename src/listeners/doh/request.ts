export const Method = { OTHER: 0, GET: 1, POST: 2, HEAD: 3 } as const;

/** The most that a request's headers may take, counted as HTTP/2 counts them (RFC 9113 section 6.5.2). */
export const MAX_HEADER_BYTES = 16 * 1024;

const QUESTION_MARK = 0x3f;
const AMPERSAND = 0x26;
const SEMICOLON = 0x3b;
const EQUALS = 0x3d;
const SPACE = 0x20;
const LOWER_CASE = 0x20;
const ESCAPED_EQUALS = Buffer.from('%3D');
const ESCAPED_EQUALS_LOWER = Buffer.from('%3d');

export const BASE64URL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';
const SEXTETS = Int8Array.from({ length: 256 }, (_, byte) => BASE64URL.indexOf(String.fromCharCode(byte)));

export const NOT_FOUND = -1;

/** The parts of an HTTP request that DoH needs, as ranges of one buffer. Reading them makes no strings. */
export class DohRequest {
  bytes: Buffer = Buffer.alloc(0);
  method: number = Method.OTHER;
  /** Whether the body passed the limit, in which case none of it is here. */
  oversized = false;
  /** The parts follow one another: target, Content-Type, X-Forwarded-For, body. */
  targetStart = 0;
  typeStart = 0;
  forwardedStart = 0;
  bodyStart = 0;
  bodyEnd = 0;

  private holds(at: number, end: number, text: Buffer): boolean {
    const { bytes } = this;
    if (at + text.length > end) return false;
    for (let i = 0; i < text.length; i++) if (bytes[at + i] !== text[i]) return false;
    return true;
  }

  hasPath(path: Buffer): boolean {
    const end = this.targetStart + path.length;
    if (!this.holds(this.targetStart, this.typeStart, path)) return false;
    return end === this.typeStart || this.bytes[end] === QUESTION_MARK;
  }

  /** Media types ignore case, and may have parameters. */
  hasContentType(type: Buffer): boolean {
    const { bytes, typeStart } = this;
    const end = typeStart + type.length;
    if (end > this.forwardedStart || (end < this.forwardedStart && bytes[end] !== SEMICOLON && bytes[end] !== SPACE))
      return false;
    for (let i = 0; i < type.length; i++) if ((bytes[typeStart + i] | LOWER_CASE) !== type[i]) return false;
    return true;
  }

  /** Where the value starts of the first parameter that opens with `prefix`, such as "dns=". */
  findParameter(prefix: Buffer): number {
    const { bytes, typeStart: targetEnd } = this;
    let separator = QUESTION_MARK;
    for (let at = this.targetStart; at < targetEnd; at++) {
      if (bytes[at] !== separator) continue;
      if (this.holds(at + 1, targetEnd, prefix)) return at + 1 + prefix.length;
      separator = AMPERSAND;
    }
    return NOT_FOUND;
  }

  /** Decodes the parameter value at `start`. Returns its length, or NOT_FOUND if it is not base64url. */
  decodeParameter(start: number, output: Buffer, outputStart: number): number {
    const { bytes, typeStart: targetEnd } = this;
    let to = outputStart;
    let bits = 0;
    let bitCount = 0;
    let at = start;
    // Four characters at a time, then the rest one by one. A bad character's -1 makes the group negative.
    for (; at + 4 <= targetEnd; at += 4, to += 3) {
      const high = (SEXTETS[bytes[at]] << 18) | (SEXTETS[bytes[at + 1]] << 12);
      const group = high | (SEXTETS[bytes[at + 2]] << 6) | SEXTETS[bytes[at + 3]];
      if (group < 0) break;
      output[to] = group >> 16;
      output[to + 1] = group >> 8;
      output[to + 2] = group;
    }
    for (; at < targetEnd; at++) {
      const sextet = SEXTETS[bytes[at]];
      if (sextet < 0) break;
      bits = ((bits << 6) | sextet) & 0xffff;
      bitCount += 6;
      if (bitCount >= 8) {
        bitCount -= 8;
        output[to++] = bits >> bitCount;
      }
    }
    // RFC 8484 leaves the padding out, but people who use base64(1) do not.
    for (let pads = bitCount >> 1; pads > 0 && at < targetEnd; pads--) {
      if (bytes[at] === EQUALS) at++;
      else if (this.holds(at, targetEnd, ESCAPED_EQUALS) || this.holds(at, targetEnd, ESCAPED_EQUALS_LOWER)) at += 3;
    }
    const whole = (at === targetEnd || bytes[at] === AMPERSAND) && bitCount < 6;
    return whole ? to - outputStart : NOT_FOUND;
  }
}
