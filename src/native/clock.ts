import type { Clock } from '../core/time.js';
import type { Addon } from './addon.js';

/** A clock that allocates nothing when it is read. It starts at zero. */
export class NativeClock implements Clock {
  nowMs = 0;
  private readonly reading = new Float64Array(new ArrayBuffer(8));
  private readonly originMs: number;

  constructor(private readonly addon: Addon) {
    addon.attachClock(Buffer.from(this.reading.buffer));
    addon.tick();
    this.originMs = this.reading[0];
  }

  tick(): void {
    this.addon.tick();
    this.nowMs = this.reading[0] - this.originMs;
  }
}
