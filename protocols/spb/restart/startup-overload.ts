import type { Core } from '../../../bridge/core.ts';
import type { HandoverParts } from '../../../bridge/handover.ts';
import type { Timer } from '../../../bridge/timers.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { STARTUP } from './parts.ts';

/** Keeps transit away from a bridge that has just started (RFC 3277). A restart in place does not begin the time anew. */
export class StartupOverload {
  active = false;
  private readonly startedAt: Instant;
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    private readonly changed: (now: Instant) => void,
    now: Instant,
  ) {
    this.startedAt = now - (core.inherited.read(STARTUP)?.age ?? 0);
    this.timer = core.timers.create((at) => this.review(at));
    this.active = now < this.endsAt;
    if (this.active) core.report(now, 'info', 'startup-overload', 'This bridge has just started, and takes no transit');
  }

  /** A reload may move the end, but never begins it again. */
  review(now: Instant): void {
    if (!this.active) return;
    if (now < this.endsAt) return this.timer.set(this.endsAt);
    this.timer.cancel();
    this.active = false;
    this.core.report(now, 'info', 'startup-overload-ended', 'The time of overload-on-startup is over');
    this.changed(now);
  }

  handOver(now: Instant): HandoverParts {
    return STARTUP.of({ age: this.active ? now - this.startedAt : Number.MAX_SAFE_INTEGER });
  }

  private get endsAt(): Instant {
    return this.startedAt + (this.core.config.overloadOnStartup ?? 0);
  }
}
