import type { MessagePort } from 'node:worker_threads';
import type { Plan } from '../config/plan.js';
import type { CounterStore } from './counter-store.js';
import type { EngineName } from './engine.js';

/** Everything that a worker needs to serve one configuration. */
export interface Deployment {
  /** With its ports chosen and its certificates in place. */
  readonly plan: Plan;
  readonly counters: CounterStore;
  /** The one worker that listens on each address. Absent where they all do. */
  readonly owners: ReadonlyMap<string, number> | undefined;
}

/** What a worker's one long task starts with. */
export interface Assignment {
  readonly index: number;
  readonly engine: EngineName;
  readonly port: MessagePort;
}

export type Command = { readonly kind: 'deploy'; readonly deployment: Deployment } | { readonly kind: 'close' };

/** A worker sends one when it is up, and then one for each command, in order. */
export interface Acknowledgement {
  /** A sentence for the user. */
  readonly error?: string;
}
