import type { Core } from '../../bridge/core.ts';
import type { BridgeEvent } from '../../bridge/host.ts';
import type { Timer } from '../../bridge/timers.ts';
import { TokenBucket, type Rate } from '../../forwarding/token-bucket.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';

const EVENTS: Rate = { perSecond: 1 / 60, burst: 8 };

/** One port's events. Anyone on the link can cause them, so after a few the rest are summed up once a minute. */
export class News {
  private readonly bucket = new TokenBucket();
  private readonly timer: Timer;
  private untold = 0;

  constructor(
    private readonly core: Core,
    private readonly port: Port,
  ) {
    this.timer = core.timers.create((now) => this.sumUp(now));
  }

  tell(now: Instant, level: BridgeEvent['level'], kind: string, message: () => string): void {
    if (this.untold === 0 && this.bucket.take(EVENTS, now))
      return this.core.report(now, level, kind, message(), this.port.name);
    if (this.untold++ === 0) this.timer.set(this.bucket.readyAt(EVENTS));
  }

  stop(): void {
    this.timer.cancel();
  }

  private sumUp(now: Instant): void {
    this.bucket.take(EVENTS, now);
    const message = `LLDP neighbors came, went or were refused ${this.untold} more times. "spbd show lldp" lists those that remain.`;
    this.core.report(now, 'warn', 'lldp-churn', message, this.port.name);
    this.untold = 0;
  }
}
