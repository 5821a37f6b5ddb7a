import { type Cache, type Entry, entryFor } from './cache.js';
import { CHAIN_TOO_LONG } from './chain.js';
import { countLimit, Drop, Limit, type Slots, WorkerSlot } from './counters.js';
import type { Client, Ingress, Responder } from './ingress.js';
import type { Sender } from './query-log.js';
import { ClientResolution } from './resolution.js';
import type { Clock } from './time.js';
import type { View } from './view.js';
import { encodeAnswer } from './wire/answer.js';
import { type Octets, readOctets, writeOctets } from './wire/bytes.js';
import { Ede, Flag, MAX_MESSAGE_BYTES, MAX_TTL, Rcode, Type } from './wire/constants.js';
import type { Query, Terms } from './wire/query.js';
import { failure, hasType, isConclusive, type Question, type Result } from './wire/records.js';
import { ReplyWriter } from './wire/reply.js';

/** Stub resolvers give up after 5 s. This leaves a client its SERVFAIL within 4 s even on a busy worker. */
export const RESOLUTION_TIMEOUT_MS = 3700;

/** The result of a question that was turned away for lack of room. */
export const OVERLOADED = failure(Rcode.SERVFAIL, Ede.OTHER, 'too many queries are in flight');

export interface FlightSettings {
  /** Queries that may wait for answers at one time. */
  readonly inFlight: number;
  /** Queries that may wait for the same answer. */
  readonly waiters: number;
  readonly maxTtl: number;
  readonly maxNegativeTtl: number;
  /** False where AD is never set. */
  readonly dnssec: boolean;
}

/** A client whose answer is on its way. */
class Waiter {
  next: Waiter | undefined = undefined;

  constructor(
    readonly responder: Responder,
    readonly ingress: Ingress,
    /** The client's own header and question. */
    readonly head: Octets,
    readonly terms: Terms,
    readonly receivedMs: number,
    /** Kept only for the query log. */
    readonly sender: Sender | undefined,
  ) {}
}

/** One question being resolved, for every client that asks it meanwhile. */
export class Flight extends ClientResolution {
  landed = false;
  waiterCount = 0;
  firstWaiter: Waiter | undefined = undefined;
  lastWaiter: Waiter | undefined = undefined;

  constructor(
    private readonly flights: Flights,
    view: View,
    question: Question,
    /** Holds the answer once the flight has landed. */
    readonly entry: Entry,
    readonly deadlineMs: number,
  ) {
    super(view, question);
  }

  get joined(): boolean {
    return this.waiterCount > 1;
  }

  protected land(result: Result): void {
    this.flights.land(this, result);
  }
}

/** The misses of one worker: starts their resolution, joins the duplicates, stores and delivers the answers. */
export class Flights {
  /** Clients waiting, over all flights. */
  waiting = 0;
  private readonly byKey = new Map<number, Flight>();
  private readonly writer = new ReplyWriter();
  private readonly scratch = Buffer.alloc(MAX_MESSAGE_BYTES);

  constructor(
    private readonly settings: FlightSettings,
    private readonly cache: Cache,
    private readonly clock: Clock,
    private readonly slots: Slots,
  ) {}

  /** The flight that answers `query`, which may have landed already. Undefined if there is no room to wait. */
  board(key: number, view: View, query: Query): Flight | undefined {
    const current = this.byKey.get(key);
    if (current?.entry.epoch === view.epoch && current.entry.isFor(view, query)) {
      if (current.waiterCount >= this.settings.waiters) return this.shed(Limit.waiters);
      return this.waiting < this.settings.inFlight ? current : this.shed(Limit.inFlight);
    }
    const question = query.toQuestion();
    if (this.waiting >= this.settings.inFlight && !view.sourceOf(question.name).local) return this.shed(Limit.inFlight);
    const entry = entryFor(view, query, key, question.name);
    const flight = new Flight(this, view, question, entry, this.clock.nowMs + RESOLUTION_TIMEOUT_MS);
    flight.start();
    if (flight.landed) return entry.error === OVERLOADED.error ? undefined : flight;
    this.byKey.set(key, flight);
    return flight;
  }

  /** Makes the client of the query at `start` wait for a flight that has not landed. */
  wait(flight: Flight, buffer: Buffer, start: number, terms: Terms, client: Client): void {
    const head = readOctets(buffer, start, start + terms.questionEnd);
    const sender = client.ingress.policy.log && { address: client.address.slice(), port: client.port };
    const waiter = new Waiter(client.defer(), client.ingress, head, terms.copy(), this.clock.nowMs, sender);
    if (flight.lastWaiter === undefined) flight.firstWaiter = waiter;
    else flight.lastWaiter.next = waiter;
    flight.lastWaiter = waiter;
    flight.waiterCount++;
    this.slots[WorkerSlot.IN_FLIGHT] = ++this.waiting;
  }

  /** Turns a flight's result into its cache entry. */
  private fill({ entry, view, ages, varies, verdict, otherNames, signature }: Flight, result: Result): void {
    const { maxTtl, maxNegativeTtl, dnssec } = this.settings;
    const negative = entry.qtype === Type.ANY ? result.answers.length === 0 : !hasType(result.answers, entry.qtype);
    const cap = negative ? Math.min(maxTtl, maxNegativeTtl) : maxTtl;
    encodeAnswer(entry, entry.name, result, ages ? cap : MAX_TTL);
    // Without an SOA, nothing says how long an absence holds (RFC 2308 section 5).
    if (varies || (negative && !hasType(result.authorities, Type.SOA))) entry.ttl = 0;
    if (!dnssec) entry.flags &= ~Flag.AD;
    entry.ages = ages;
    entry.verdict = verdict;
    if (otherNames !== undefined) entry.otherNames = [...otherNames];
    entry.signature = otherNames === undefined ? signature : entry.signatureIn(view);
  }

  land(flight: Flight, result: Result): void {
    const { entry } = flight;
    this.fill(flight, result);
    if (result.error === CHAIN_TOO_LONG.error) countLimit(this.slots, Limit.cnameChain);
    if (isConclusive(entry.rcode)) this.cache.store(entry);
    flight.landed = true;
    if (this.byKey.get(entry.key) === flight) this.byKey.delete(entry.key);
    this.waiting -= flight.waiterCount;
    this.slots[WorkerSlot.IN_FLIGHT] = this.waiting;
    for (let waiter = flight.firstWaiter; waiter !== undefined; waiter = waiter.next) this.deliver(entry, waiter);
  }

  private deliver(entry: Entry, { responder, ingress, head, terms, receivedMs, sender }: Waiter): void {
    if (!responder.settle()) {
      ingress.countDrop(Drop.abandoned);
      return;
    }
    writeOctets(this.scratch, 0, head);
    const length = this.writer.write(this.scratch, 0, terms, entry, ingress);
    ingress.countLateResponse(entry, receivedMs);
    if (sender !== undefined) ingress.policy.log?.write(this.scratch, 0, length, terms.questionEnd, entry, sender);
    responder.respond(this.scratch, length, entry.ttl);
  }

  private shed(limit: number): undefined {
    countLimit(this.slots, limit);
    return undefined;
  }
}
