import { doubled, type Duration, type Instant } from '../forwarding/time.ts';

/** How long a timer that has thrown rests. It is well within the shortest holding time. */
const RETRY_AFTER_FAULT: Duration = 100;

/** A deadline, with what to do when it comes. It reads no clock: the bridge's owner says what time it is. */
export class Timer {
  at: Instant = Infinity;

  constructor(
    private readonly timers: Timers,
    readonly fire: (now: Instant) => void,
  ) {}

  get pending(): boolean {
    return this.at !== Infinity;
  }

  set(at: Instant): void {
    this.at = at;
    this.timers.changed(this);
  }

  /** Brings the deadline forward, but never puts it back. */
  setNoLaterThan(at: Instant): void {
    if (at < this.at) this.set(at);
  }

  cancel(): void {
    this.set(Infinity);
  }
}

/** All the timers of one bridge. There are a few per port, so a scan serves. */
export class Timers {
  private readonly pending = new Set<Timer>();
  private earliest: Instant | undefined;
  /** The timer that is firing, until it is set or cancelled. */
  private firing: Timer | undefined;

  create(fire: (now: Instant) => void): Timer {
    return new Timer(this, fire);
  }

  get wakeAt(): Instant {
    if (this.earliest === undefined) {
      this.earliest = Infinity;
      for (const timer of this.pending) this.earliest = Math.min(this.earliest, timer.at);
    }
    return this.earliest;
  }

  /**
   * Fires the timers that are due, and those that they make due: an LSP is issued and flooded in one call. None fires
   * twice, so a timer that sets itself for `now` lets the owner serve its ports first. If some throw, the others fire all
   * the same, and then the first error is thrown.
   */
  run(now: Instant): void {
    const fired = new Set<Timer>();
    const errors: unknown[] = [];
    while (this.wakeAt <= now) {
      const due = [...this.pending].filter((timer) => timer.at <= now && !fired.has(timer));
      if (due.length === 0) break;
      for (const timer of due) {
        if (timer.at > now) continue;
        fired.add(timer);
        this.fire(timer, now, errors);
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  changed(timer: Timer): void {
    if (timer.pending) this.pending.add(timer);
    else this.pending.delete(timer);
    if (timer === this.firing) this.firing = undefined;
    this.earliest = undefined;
  }

  /** A periodic timer sets itself again as its last step, so one that throws before that is tried again. */
  private fire(timer: Timer, now: Instant, errors: unknown[]): void {
    timer.cancel();
    this.firing = timer;
    try {
      timer.fire(now);
    } catch (error) {
      errors.push(error);
      if (this.firing === timer || timer.at < now + RETRY_AFTER_FAULT) timer.set(now + RETRY_AFTER_FAULT);
    }
  }
}

export interface BackoffSettings {
  /** How many runs may follow each other with no wait, as one failure causes a few changes. */
  readonly burst: number;
  readonly first: Duration;
  readonly longest: Duration;
}

/** Runs an action at once when things are quiet, and at doubling intervals while requests keep coming. */
export class Backoff {
  private readonly timer: Timer;
  private runs = 0;
  private lastRun: Instant = -Infinity;

  constructor(
    timers: Timers,
    private readonly settings: BackoffSettings,
    action: (now: Instant) => void,
  ) {
    this.timer = timers.create((now) => {
      this.runs++;
      this.lastRun = now;
      action(now);
    });
  }

  get pending(): boolean {
    return this.timer.pending;
  }

  request(now: Instant): void {
    if (this.pending) return;
    if (now - this.lastRun > this.wait + this.settings.longest) this.runs = 0;
    this.timer.set(Math.max(now, this.lastRun + this.wait));
  }

  cancel(): void {
    this.timer.cancel();
  }

  private get wait(): Duration {
    const { burst, first, longest } = this.settings;
    return this.runs < burst ? 0 : doubled(first, this.runs - burst, longest);
  }
}
