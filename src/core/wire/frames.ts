import { readU16, writeU16 } from './bytes.js';

export const LENGTH_BYTES = 2;
const EMPTY = Buffer.alloc(0);

/** A copy of a message, behind its length (RFC 1035 section 4.2.2). */
export function frame(message: Buffer, length: number): Buffer {
  const framed = Buffer.allocUnsafe(LENGTH_BYTES + length);
  writeU16(framed, 0, length);
  message.copy(framed, LENGTH_BYTES, 0, length);
  return framed;
}

/** Cuts a stream into messages, wherever its chunks happen to end. */
export class FrameReader {
  /** Where the message that `next` found lies. */
  buffer: Buffer = EMPTY;
  start = 0;
  length = 0;
  private chunk: Buffer = EMPTY;
  private at = 0;
  /** The first byte of a length whose second has not come. */
  private highByte = -1;
  /** A message that spans chunks, and how much of it has come. */
  private partial: Buffer | undefined = undefined;
  private filled = 0;

  get heldBytes(): number {
    return this.chunk.length + (this.partial?.length ?? 0);
  }

  push(chunk: Buffer): void {
    this.chunk = this.at < this.chunk.length ? Buffer.concat([this.chunk.subarray(this.at), chunk]) : chunk;
    this.at = 0;
  }

  /** Moves to the next whole message, if there is one. */
  next(): boolean {
    const { chunk } = this;
    if (this.partial === undefined) {
      const length = this.readLength();
      if (length < 0) return this.exhausted();
      if (this.at + length <= chunk.length) {
        this.at += length;
        return this.found(chunk, this.at - length, length);
      }
      this.partial = Buffer.allocUnsafeSlow(length);
      this.filled = 0;
    }
    const { partial } = this;
    const copied = chunk.copy(partial, this.filled, this.at);
    this.at += copied;
    this.filled += copied;
    if (this.filled < partial.length) return this.exhausted();
    this.partial = undefined;
    return this.found(partial, 0, partial.length);
  }

  private readLength(): number {
    const { chunk, highByte } = this;
    const left = chunk.length - this.at;
    if (left === 0) return -1;
    if (highByte >= 0) {
      this.highByte = -1;
      return (highByte << 8) | chunk[this.at++];
    }
    if (left === 1) {
      this.highByte = chunk[this.at++];
      return -1;
    }
    this.at += LENGTH_BYTES;
    return readU16(chunk, this.at - LENGTH_BYTES);
  }

  private found(buffer: Buffer, start: number, length: number): true {
    this.buffer = buffer;
    this.start = start;
    this.length = length;
    return true;
  }

  /** Lets go of the chunk, so that an idle connection holds none. */
  private exhausted(): false {
    this.chunk = this.buffer = EMPTY;
    this.at = 0;
    return false;
  }
}
