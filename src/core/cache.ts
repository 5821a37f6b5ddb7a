import { LRUCache } from 'lru-cache';
import { type Slots, WorkerSlot } from './counters.js';
import type { Clock } from './time.js';
import type { View } from './view.js';
import { Answer } from './wire/answer.js';
import { mix } from './wire/labels.js';
import { type Name, ROOT } from './wire/name.js';
import type { Query } from './wire/query.js';

/** What an entry costs besides its name, records and offsets: the object, three headers and lru-cache's tables. */
const ENTRY_OVERHEAD_BYTES = 352;
const OFFSET_BYTES = 8;
/** Each further name is a string, a place in a list and a link of the signature. */
const NAME_OVERHEAD_BYTES = 96;
const NO_NAMES: readonly Name[] = [];

/** A hash of VPC, name, type, class, DO and CD. It is a small integer, so looking it up allocates nothing. */
export function keyOf(view: View, query: Query): number {
  return mix(mix(mix(query.labels.hashes[0], query.qtype), query.variant), view.key);
}

/** An answer together with the question that it is for. */
export class Entry extends Answer {
  key = 0;
  viewKey = 0;
  name: Name = ROOT;
  qtype = 0;
  variant = 0;
  storedMs = 0;
  /** False for local data, which is as fresh at every hit as it was at the first. */
  ages = true;
  /** The epoch of the view in which it was last known to hold. */
  epoch = 0;
  /** The other names that the answer speaks of, and the signatures of the sources and firewall rules of `name` and of them. */
  otherNames: readonly Name[] = NO_NAMES;
  signature = '';

  /** Keys can collide, so every match is confirmed here. */
  isFor(view: View, query: Query): boolean {
    return (
      this.qtype === query.qtype &&
      this.variant === query.variant &&
      this.viewKey === view.key &&
      query.labels.opens(this.name)
    );
  }

  signatureIn(view: View): string {
    const of = (name: Name): string =>
      view.sourceOf(name).signature + (view.firewall.match(name, this.qtype)?.signature ?? '');
    return this.otherNames.reduce((sofar, name) => sofar + of(name), of(this.name));
  }

  /** Checks, once after each reload, that the answer would still come from the same sources. */
  holdsIn(view: View): boolean {
    if (this.epoch === view.epoch) return true;
    if (this.signature !== this.signatureIn(view)) return false;
    this.epoch = view.epoch;
    return true;
  }
}

export function entryFor(view: View, query: Query, key: number, name: Name): Entry {
  const entry = new Entry();
  entry.key = key;
  entry.viewKey = view.key;
  entry.epoch = view.epoch;
  entry.name = name;
  entry.qtype = query.qtype;
  entry.variant = query.variant;
  return entry;
}

function bytesOf(entry: Entry): number {
  const errorBytes = entry.error === undefined ? 0 : entry.error.text.length;
  const contentBytes = entry.name.length + entry.records.length + errorBytes;
  const nameBytes = entry.otherNames.reduce((sum, name) => sum + name.length + NAME_OVERHEAD_BYTES, 0);
  return ENTRY_OVERHEAD_BYTES + contentBytes + nameBytes + OFFSET_BYTES * entry.ttlOffsets.length;
}

export class Cache {
  private readonly entries: LRUCache<number, Entry>;

  constructor(
    private readonly maxBytes: number,
    private readonly clock: Clock,
    private readonly gauges: Slots,
  ) {
    this.entries = new LRUCache({
      // The size always binds first. A count as well makes lru-cache keep its links in typed arrays.
      max: Math.ceil(maxBytes / ENTRY_OVERHEAD_BYTES) + 1,
      maxSize: Math.max(maxBytes, 1),
      sizeCalculation: bytesOf,
    });
    this.updateGauges();
  }

  /** The entry for this question, expired or not. */
  find(key: number, view: View, query: Query): Entry | undefined {
    const entry = this.entries.get(key);
    return entry?.isFor(view, query) && entry.holdsIn(view) ? entry : undefined;
  }

  /** An entry is fresh while this is below its TTL. */
  ageSeconds(entry: Entry): number {
    return entry.ages ? ((this.clock.nowMs - entry.storedMs) / 1000) | 0 : 0;
  }

  /** Replaces whatever has the entry's key. An answer that must not be reused leaves nothing there. */
  store(entry: Entry): void {
    // Whole milliseconds fit in the object itself for the first 24 days, where a fraction would need a box.
    entry.storedMs = Math.floor(this.clock.nowMs);
    if (entry.ttl > 0 && this.maxBytes > 0) this.entries.set(entry.key, entry);
    else this.entries.delete(entry.key);
    this.updateGauges();
  }

  private updateGauges(): void {
    this.gauges[WorkerSlot.CACHE_ENTRIES] = this.entries.size;
    this.gauges[WorkerSlot.CACHE_BYTES] = this.entries.calculatedSize;
  }
}
