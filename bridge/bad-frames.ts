import { DROP_REASONS, type DropReason } from '../forwarding/drops.ts';
import type { DropWatch, Port } from '../forwarding/port.ts';
import { seconds, type Instant } from '../forwarding/time.ts';
import type { Core } from './core.ts';
import type { Timer } from './timers.ts';

const INTERVAL = seconds(60);

/** The drops that are the fault of the frame itself, whatever the state of the network. */
const BAD: ReadonlySet<DropReason> = new Set(['runt', 'malformed', 'bad-source', 'bad-pdu', 'bad-offload']);

interface Tally {
  readonly timer: Timer;
  readonly untold: Map<DropReason, number>;
  quietUntil: Instant;
}

/** Logs a port's first bad frame at once, and then sums up the rest once a minute, however fast they come. */
export class BadFrames implements DropWatch {
  private readonly tallies = new WeakMap<Port, Tally>();

  constructor(private readonly core: Core) {}

  dropped(port: Port, reason: DropReason, frames: number): void {
    if (frames === 0 || !BAD.has(reason)) return;
    const { timer, untold, quietUntil } = this.tallies.get(port) ?? this.open(port);
    untold.set(reason, (untold.get(reason) ?? 0) + frames);
    timer.setNoLaterThan(quietUntil);
  }

  private open(port: Port): Tally {
    const timer = this.core.timers.create((now) => this.tell(port, tally, now));
    const tally: Tally = { timer, untold: new Map(), quietUntil: 0 };
    this.tallies.set(port, tally);
    return tally;
  }

  private tell(port: Port, tally: Tally, now: Instant): void {
    const counts = [...tally.untold].map(([reason, frames]) => `${frames} ${reason} (${DROP_REASONS[reason]})`);
    const message = `Dropped bad frames: ${counts.join(', ')}. "spbd capture ${port.name}" shows who sends them.`;
    this.core.report(now, 'warn', 'bad-frames', message, port.name);
    tally.untold.clear();
    tally.quietUntil = now + INTERVAL;
  }
}
