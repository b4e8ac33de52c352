import type { Instant } from './time.ts';

export interface Rate {
  readonly perSecond: number;
  /** How many may pass at once after a rest. At least 1. */
  readonly burst: number;
}

/** The level is in thousandths of a token, so that whole milliseconds fill it with no rounding. */
const TOKEN = 1000;

/** A rate limiter that starts full. The rate comes with each call, as a reload may change it. */
export class TokenBucket {
  private level = TOKEN;
  private filledAt: Instant = -Infinity;

  /** From this instant on, `take` succeeds. */
  readyAt({ perSecond }: Rate): Instant {
    return this.level >= TOKEN ? -Infinity : this.filledAt + (TOKEN - this.level) / perSecond;
  }

  take(rate: Rate, now: Instant): boolean {
    // Judged by the time and not by the level, or rounding could refuse a timer that was set for `readyAt`.
    if (now < this.readyAt(rate)) return false;
    this.level = Math.min(rate.burst * TOKEN, this.level + (now - this.filledAt) * rate.perSecond) - TOKEN;
    this.filledAt = now;
    return true;
  }
}
