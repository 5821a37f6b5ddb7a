import type { ListenerPlan, Plan, TargetPlan } from '../config/plan.js';
import { Drop, IngressSlot, type Slots, TargetSlot, WorkerSlot } from '../core/counters.js';

/** Slots in a cache line. Each worker's share starts on a line of its own, so that cores do not fight over one. */
const LINE_SLOTS = 8;

/** The counters of every series: one block of shared memory for each, with a share for each worker. */
export interface CounterStore {
  readonly workers: number;
  readonly blocks: ReadonlyMap<string, SharedArrayBuffer>;
}

export const WORKER_SERIES = 'worker';

export function ingressSeries({ endpoint, ip, protocol }: ListenerPlan): string {
  return `ingress ${protocol} ${ip} ${endpoint}`;
}

export function targetSeries({ label }: TargetPlan): string {
  return `target ${label}`;
}

/** Counters for a plan. A series that `previous` has too goes on counting. */
export function allocateCounters(plan: Plan, workers: number, previous?: CounterStore): CounterStore {
  const blocks = new Map<string, SharedArrayBuffer>();
  const add = (series: string, slots: number): void => {
    const bytes = workers * Math.ceil(slots / LINE_SLOTS) * LINE_SLOTS * Float64Array.BYTES_PER_ELEMENT;
    blocks.set(series, previous?.blocks.get(series) ?? new SharedArrayBuffer(bytes));
  };
  add(WORKER_SERIES, WorkerSlot.COUNT);
  for (const listener of plan.listeners) add(ingressSeries(listener), IngressSlot.COUNT);
  for (const target of plan.targets) add(targetSeries(target), TargetSlot.COUNT);
  return { workers, blocks };
}

export function slotsOf({ workers, blocks }: CounterStore, series: string, worker: number): Slots {
  const block = blocks.get(series) as SharedArrayBuffer;
  const bytes = block.byteLength / workers;
  return new Float64Array(block, worker * bytes, bytes / Float64Array.BYTES_PER_ELEMENT);
}

/** A series summed over the workers. */
export function totalsOf(store: CounterStore, series: string): Slots {
  const totals = slotsOf(store, series, 0).slice();
  for (let worker = 1; worker < store.workers; worker++) {
    slotsOf(store, series, worker).forEach((value, slot) => {
      totals[slot] += value;
    });
  }
  return totals;
}

/** Closes the books of a worker that has gone: its gauges fall to zero, and its unanswered queries are drops. */
export function writeOffWorker({ plan, counters }: { plan: Plan; counters: CounterStore }, worker: number): void {
  const sum = (slots: Slots, from: number, to: number): number => slots.subarray(from, to).reduce((a, b) => a + b, 0);
  slotsOf(counters, WORKER_SERIES, worker).fill(0, 0, WorkerSlot.HEARTBEATS);
  for (const target of plan.targets) slotsOf(counters, targetSeries(target), worker)[TargetSlot.DOWN] = 0;
  for (const listener of plan.listeners) {
    const slots = slotsOf(counters, ingressSeries(listener), worker);
    const drops = sum(slots, IngressSlot.DROPS, IngressSlot.HTTP_REJECTIONS);
    const responses = sum(slots, IngressSlot.RESPONSES, IngressSlot.DURATIONS);
    slots[IngressSlot.DROPS + Drop.worker_lost] += slots[IngressSlot.QUERIES] - drops - responses;
  }
}
