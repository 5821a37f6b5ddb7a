import { LoopMarker } from './loop.js';
import { findLongestSuffix, type SuffixTableData } from './suffix-table.js';
import { Labels } from './wire/labels.js';
import type { Name } from './wire/name.js';
import type { Question, Result } from './wire/records.js';

export interface Receiver {
  /** When the client must have its answer, by the worker's clock. */
  readonly deadlineMs: number;
  /** A question that would reveal a forwarding loop, if there is a sign of one. */
  loopQuestion(): Question | undefined;
  receive(result: Result): void;
}

/** Where a rule sends its names: a set of targets, or data held here. */
export interface Source {
  /** Whether the data is held here, so that its TTLs do not run down. */
  readonly local: boolean;
  /** The same after a reload only if the source would give the same answers. */
  readonly signature: string;
  /** Calls `receiver.receive` exactly once, perhaps before it returns. */
  lookup(question: Question, receiver: Receiver): void;
}

export interface ViewData {
  /** Tells this view's cache entries from those of other views. */
  readonly key: number;
  readonly loopLabel: string;
  /** Has an entry for the root. */
  readonly table: SuffixTableData;
  /** The number of the source for each entry of the table. */
  readonly sources: Int32Array;
}

/** How one VPC sees the name space. */
export class View {
  readonly key: number;
  readonly loopMarker: LoopMarker;
  private readonly labels: Labels;

  constructor(
    private readonly data: ViewData,
    seed: number,
    /** Counts the worker's reloads. */
    readonly epoch: number,
    private readonly sourceAt: (number: number) => Source,
  ) {
    this.key = data.key;
    this.loopMarker = new LoopMarker(data.loopLabel);
    this.labels = new Labels(seed);
  }

  /** The source of the most specific rule that covers `name`. */
  sourceOf(name: Name): Source {
    if (this.loopMarker.marks(name)) return this.loopMarker;
    return this.sourceAt(this.data.sources[findLongestSuffix(this.data.table, this.labels.load(name))]);
  }
}

/** A source that says the same to every question. */
export function fixedSource(result: Result): Source {
  return { local: true, signature: JSON.stringify(result), lookup: (_question, receiver) => receiver.receive(result) };
}
