import { DROP_REASONS, type DropReason } from '../forwarding/drops.ts';
import type { DropWatch, Port } from '../forwarding/port.ts';
import { seconds, type Instant } from '../forwarding/time.ts';
import type { Core } from './core.ts';
import type { BridgeEvent } from './host.ts';
import type { Timer } from './timers.ts';

const INTERVAL = seconds(60);

interface Topic {
  readonly level: BridgeEvent['level'];
  readonly kind: string;
  message(counts: ReadonlyMap<DropReason, number>): string;
}

const BAD_FRAMES: Topic = {
  level: 'warn',
  kind: 'bad-frames',
  message(counts) {
    const parts = [...counts].map(([reason, frames]) => `${frames} ${reason} (${DROP_REASONS[reason]})`);
    return `Dropped bad frames: ${parts.join(', ')}.`;
  },
};

const FLOOD_LIMIT: Topic = {
  level: 'warn',
  kind: 'flood-limit',
  message: (counts) => `Dropped floods over the port's flood-limit: ${counts.get('flood-limit')}.`,
};

/** The drops that are the sender's fault, whatever the state of the network. */
const TOPICS: ReadonlyMap<DropReason, Topic> = new Map([
  ['runt', BAD_FRAMES],
  ['malformed', BAD_FRAMES],
  ['bad-source', BAD_FRAMES],
  ['bad-pdu', BAD_FRAMES],
  ['bad-offload', BAD_FRAMES],
  ['flood-limit', FLOOD_LIMIT],
]);

interface Tally {
  readonly timer: Timer;
  readonly untold: Map<DropReason, number>;
  quietUntil: Instant;
}

/** Logs a port's first drop of each topic at once, and then sums up the rest once a minute, however fast they come. */
export class DropEvents implements DropWatch {
  private readonly tallies = new WeakMap<Port, Map<Topic, Tally>>();

  constructor(
    private readonly core: Core,
    private readonly next: DropWatch,
  ) {}

  dropped(port: Port, reason: DropReason, frames: number): void {
    this.next.dropped(port, reason, frames);
    const topic = TOPICS.get(reason);
    if (frames === 0 || topic === undefined) return;
    const { timer, untold, quietUntil } = this.tallies.get(port)?.get(topic) ?? this.open(port, topic);
    untold.set(reason, (untold.get(reason) ?? 0) + frames);
    timer.setNoLaterThan(quietUntil);
  }

  private open(port: Port, topic: Topic): Tally {
    const timer = this.core.timers.create((now) => this.tell(port, topic, tally, now));
    const tally: Tally = { timer, untold: new Map(), quietUntil: 0 };
    this.tallies.set(port, (this.tallies.get(port) ?? new Map<Topic, Tally>()).set(topic, tally));
    return tally;
  }

  private tell(port: Port, topic: Topic, tally: Tally, now: Instant): void {
    const message = `${topic.message(tally.untold)} "spbd capture ${port.name}" shows who sends them.`;
    this.core.report(now, topic.level, topic.kind, message, port.name);
    tally.untold.clear();
    tally.quietUntil = now + INTERVAL;
  }
}
