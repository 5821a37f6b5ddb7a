import type { Addon } from './addon.js';

const HTTP2_BATCH = 128;
export const HTTP2_SLAB_BYTES = 256 * 1024;

/** Word offsets in the table, as in http2.c. The first five describe the session that was last used. */
export const State = { MORE_REQUESTS: 0, MORE_OUTPUT: 1, FINISHED: 2, RESETS: 3, HELD_BYTES: 4 } as const;

/** A request's parts lie one after another in the request slab, each starting where the entry says. */
export const RequestEntry = {
  FIRST: 5,
  STREAM: 0,
  METHOD: 1,
  OVERSIZED: 2,
  TARGET: 3,
  CONTENT_TYPE: 4,
  FORWARDED_FOR: 5,
  BODY: 6,
  END: 7,
  WORDS: 8,
} as const;

export const ResponseEntry = {
  FIRST: RequestEntry.FIRST + HTTP2_BATCH * RequestEntry.WORDS,
  STREAM: 0,
  STATUS: 1,
  MEDIA_TYPE: 2,
  MAX_AGE: 3,
  BODY_START: 4,
  BODY_LENGTH: 5,
  WORDS: 6,
} as const;

/** The memory through which all HTTP/2 sessions of a thread pass their batches, one session at a time. */
export class Http2Slabs {
  readonly table = new Int32Array(ResponseEntry.FIRST + HTTP2_BATCH * ResponseEntry.WORDS);
  readonly requests = Buffer.allocUnsafeSlow(HTTP2_SLAB_BYTES);
  readonly responses = Buffer.allocUnsafeSlow(HTTP2_SLAB_BYTES);
  readonly output = Buffer.allocUnsafeSlow(HTTP2_SLAB_BYTES);

  constructor(
    readonly addon: Addon,
    mediaTypes: readonly string[],
  ) {
    addon.attachHttp2(Buffer.from(this.table.buffer), this.requests, this.responses, this.output, mediaTypes);
  }
}
