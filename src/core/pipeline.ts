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
  /** Turned away by a quota or for lack of room. UDP only. */
  SHED: -2,
} as const;

const PROHIBITED = bareAnswer(Rcode.REFUSED, { code: Ede.PROHIBITED, text: '' });
const TOO_FAST = bareAnswer(Rcode.REFUSED, { code: Ede.PROHIBITED, text: 'this client is over its rate limit' });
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
    const { query } = this;
    const { ingress, address } = client;
    const { allow, quota, clientLimit, dnssec } = ingress.policy;
    ingress.slots[IngressSlot.QUERIES]++;
    if (!isQuery(buffer, start, length)) return this.drop(ingress, Drop.malformed, Outcome.IGNORED);
    const allowed = allow.includes(address);
    const hasty = clientLimit !== undefined && !clientLimit.admitsClient(address);
    // A UDP client that is turned away retries on its own. One on a stream would wait for ever, so it is told.
    if (hasty && ingress.datagram) return this.drop(ingress, Drop.client_rate, Outcome.SHED);
    if (allowed && quota !== undefined && !quota.admits(0)) return this.drop(ingress, Drop.quota, Outcome.SHED);
    const rcode = query.parse(buffer, start, length);
    if (!allowed || hasty) return this.reply(buffer, start, ingress, allowed ? TOO_FAST : PROHIBITED, 0);
    if (rcode !== Rcode.NOERROR) return this.reply(buffer, start, ingress, REJECTIONS[rcode], 0);
    if (!dnssec) query.ignoreDnssec();
    return this.resolve(buffer, start, client);
  }

  /** The firewall's verdict is part of each cached answer, so a hit pays nothing for it. */
  private resolve(buffer: Buffer, start: number, client: Client): number {
    const { query, cache, flights } = this;
    const { ingress } = client;
    const { view } = ingress.policy;
    const key = keyOf(view, query);
    const cached = cache.find(key, view, query);
    const ageSeconds = cached === undefined ? 0 : cache.ageSeconds(cached);
    if (cached !== undefined && ageSeconds < cached.ttl) {
      ingress.slots[IngressSlot.HITS]++;
      return this.answer(buffer, start, client, cached, ageSeconds, true);
    }

    ingress.slots[IngressSlot.MISSES]++;
    const flight = flights.board(key, view, query);
    if (flight === undefined) {
      return ingress.datagram
        ? this.drop(ingress, Drop.overload, Outcome.SHED)
        : this.reply(buffer, start, ingress, BUSY, 0);
    }
    if (flight.landed) return this.answer(buffer, start, client, flight.entry, 0, false);
    flights.wait(flight, buffer, start, query.terms, client);
    return Outcome.DEFERRED;
  }

  private answer(buffer: Buffer, start: number, client: Client, answer: Answer, age: number, hit: boolean): number {
    const length = this.reply(buffer, start, client.ingress, answer, age);
    const { log } = client.ingress.policy;
    if (log !== undefined && (!hit || log.logsHits || answer.verdict !== undefined)) {
      log.write(buffer, start, length, this.query.terms.questionEnd, answer, client);
    }
    return length;
  }

  private reply(buffer: Buffer, start: number, ingress: Ingress, answer: Answer, ageSeconds: number): number {
    ingress.countResponse(answer);
    this.maxAgeSeconds = answer.ttl - ageSeconds;
    this.writer.ageSeconds = ageSeconds;
    return this.writer.write(buffer, start, this.query.terms, answer, ingress);
  }

  private drop(ingress: Ingress, reason: number, outcome: number): number {
    ingress.countDrop(reason);
    return outcome;
  }
}
