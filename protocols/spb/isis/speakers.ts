import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';

const MOST_SPEAKERS = 8;

export const thirdSpeaker = (port: string, speakers: readonly string[]): string =>
  `${port} has a third speaker: ${speakers.toSorted().slice(0, MOST_SPEAKERS).join(' and ')} send hellos there, ` +
  'and only one can be our neighbor. Give each pair of bridges a link of its own, ' +
  'or set "lan: true" on every port of the segment.';

/**
 * Notices that more than one other system sends hellos on a link. A neighbor that has been replaced is never heard
 * again, so it takes a system that speaks both before and after another.
 */
export class Speakers {
  /** When each one's holding time ends. The last to speak comes last. */
  private readonly heard = new Map<Mac, Instant>();
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    private readonly port: Port,
  ) {
    this.timer = core.timers.create((now) => this.expire(now));
  }

  get problem(): string | undefined {
    if (!this.port.crowded) return undefined;
    return thirdSpeaker(this.port.name, [...this.heard.keys()]);
  }

  hear(systemId: Mac, holdingTime: Duration, now: Instant): void {
    const { heard, port } = this;
    const isBack = heard.has(systemId) && [...heard.keys()].at(-1) !== systemId;
    if (!heard.delete(systemId) && heard.size >= MOST_SPEAKERS) heard.delete([...heard.keys()][0]);
    heard.set(systemId, now + holdingTime);
    this.timer.set(Math.min(...heard.values()));
    if (!isBack || port.crowded) return;
    port.crowded = true;
    this.core.report(now, 'warn', 'third-speaker', this.problem!, port.name);
  }

  clear(): void {
    this.heard.clear();
    this.timer.cancel();
    this.port.crowded = false;
  }

  private expire(now: Instant): void {
    const { heard, port } = this;
    for (const [systemId, until] of heard) if (until <= now) heard.delete(systemId);
    if (heard.size > 0) this.timer.set(Math.min(...heard.values()));
    if (heard.size > 1 || !port.crowded) return;
    port.crowded = false;
    this.core.report(now, 'info', 'third-speaker-gone', `${port.name} no longer has a third speaker`, port.name);
  }
}
