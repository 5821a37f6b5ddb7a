import { type Cache, keyOf } from './cache.js';
import { Drop, IngressSlot } from './counters.js';
import { type Flights, OVERLOADED } from './flights.js';
import type { Client, Ingress } from './ingress.js';
import { type Answer, bareAnswer } from './wire/answer.js';
import { Ede, Rcode } from './wire/constants.js';
import { isQuery, Query } from './wire/query.js';
import { ReplyWriter } from './wire/reply.js';

/** What `serve` returns when it has written no reply. */
export const Outcome = {
  /** `client.defer` was called, and its responder will get the reply. */
  DEFERRED: 0,
  /** Not a query. */
  IGNORED: -1,
  /** Turned away for lack of room. */
  SHED: -2,
} as const;

const PROHIBITED = bareAnswer(Rcode.REFUSED, { code: Ede.PROHIBITED, text: '' });
const BUSY = bareAnswer(OVERLOADED.rcode, OVERLOADED.error);
const REJECTIONS: Readonly<Record<number, Answer>> = {
  [Rcode.FORMERR]: bareAnswer(Rcode.FORMERR),
  [Rcode.BADVERS]: bareAnswer(Rcode.BADVERS),
  [Rcode.NOTIMP]: bareAnswer(Rcode.NOTIMP, { code: Ede.NOT_SUPPORTED, text: '' }),
  [Rcode.REFUSED]: bareAnswer(Rcode.REFUSED, { code: Ede.NOT_SUPPORTED, text: '' }),
};

/** The query's way, the same for every transport. */
export class Pipeline {
  /** How long the reply that `serve` last wrote may be reused. */
  maxAgeSeconds = 0;
  private readonly query: Query;
  private readonly writer = new ReplyWriter();

  constructor(
    seed: number,
    private readonly cache: Cache,
    private readonly flights: Flights,
  ) {
    this.query = new Query(seed);
  }

  /**
   * Serves the message at `start`. Returns the length of a reply written over it, or an `Outcome`. The buffer has
   * room from `start` for the longest reply that the client's transport takes.
   */
  serve(buffer: Buffer, start: number, length: number, client: Client): number {
    const { query, cache, flights } = this;
    const { ingress } = client;
    const { view, allow } = ingress.policy;
    ingress.slots[IngressSlot.QUERIES]++;
    if (!isQuery(buffer, start, length)) return this.drop(ingress, Drop.malformed, Outcome.IGNORED);
    const verdict = query.parse(buffer, start, length);
    if (!allow.includes(client.address)) return this.reply(buffer, start, ingress, PROHIBITED, 0);
    if (verdict !== Rcode.NOERROR) return this.reply(buffer, start, ingress, REJECTIONS[verdict], 0);

    const key = keyOf(view, query);
    const cached = cache.find(key, view, query);
    if (cached !== undefined) {
      const ageSeconds = cache.ageSeconds(cached);
      if (ageSeconds < cached.ttl) {
        ingress.slots[IngressSlot.HITS]++;
        return this.reply(buffer, start, ingress, cached, ageSeconds);
      }
    }

    ingress.slots[IngressSlot.MISSES]++;
    const flight = flights.board(key, view, query);
    if (flight === undefined) {
      // A UDP client retries on its own. One on a stream would wait for ever.
      if (ingress.datagram) return this.drop(ingress, Drop.overload, Outcome.SHED);
      return this.reply(buffer, start, ingress, BUSY, 0);
    }
    if (flight.landed) return this.reply(buffer, start, ingress, flight.entry, 0);
    flights.wait(flight, buffer, start, query.terms, client);
    return Outcome.DEFERRED;
  }

  private reply(buffer: Buffer, start: number, ingress: Ingress, answer: Answer, ageSeconds: number): number {
    ingress.countResponse(answer.rcode);
    this.maxAgeSeconds = answer.ttl - ageSeconds;
    this.writer.ageSeconds = ageSeconds;
    return this.writer.write(buffer, start, this.query.terms, answer, ingress);
  }

  private drop(ingress: Ingress, reason: number, outcome: number): number {
    ingress.countDrop(reason);
    return outcome;
  }
}
