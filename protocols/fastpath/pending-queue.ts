/** The pairs for which this bridge is asking, and their frames. */
import type { Pair } from '../../codec/fastpath/paths.ts';
import { Frame } from '../../codec/frame.ts';
import type { Side } from '../../forwarding/kernel-offload.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';

const MOST_ASKS = 1024;
const MOST_BYTES = 4 * 2 ** 20;

export interface PendingFrame {
  readonly frame: Frame;
  readonly priority: number;
  /** Where it came in. */
  readonly port: Port;
}

export interface Ask {
  readonly pair: Pair;
  /** The side of the source host. */
  readonly from: Side;
  /** The pair had a path before. */
  readonly isRepair: boolean;
  readonly since: Instant;
  readonly frames: PendingFrame[];
  sentAt: Instant;
  dueAt: Instant;
  /** Requests sent since there was last new cause for hope. */
  tries: number;
  /** Midway: a Reject has come from the side of the source, whose path no longer leads here. */
  isDisowned: boolean;
}

const keyOf = (pair: Pair): string => pair.sourceHost + pair.destinationHost;

export class PendingQueue {
  private readonly asks = new Map<string, Ask>();
  private bytes = 0;

  get size(): number {
    return this.asks.size;
  }

  get full(): boolean {
    return this.size >= MOST_ASKS;
  }

  all(): Ask[] {
    return [...this.asks.values()];
  }

  find(pair: Pair): Ask | undefined {
    return this.asks.get(keyOf(pair));
  }

  open(pair: Pair, from: Side, isRepair: boolean, now: Instant): Ask {
    const times = { since: now, sentAt: -Infinity, dueAt: now };
    const ask = { pair, from, isRepair, ...times, frames: [], tries: 0, isDisowned: false };
    this.asks.set(keyOf(pair), ask);
    return ask;
  }

  /** Keeps a copy of the frame. False if there is no room. */
  enqueue({ frames }: Ask, { frame, priority, port }: PendingFrame, limit: number): boolean {
    if (frames.length >= limit || this.bytes + frame.length > MOST_BYTES) return false;
    this.bytes += frame.length;
    frames.push({ frame: Frame.of(frame.view()), priority, port });
    return true;
  }

  takeFirst({ frames }: Ask): PendingFrame | undefined {
    const first = frames.shift();
    this.bytes -= first?.frame.length ?? 0;
    return first;
  }

  /** Ends the ask, and returns its frames. */
  close({ pair, frames }: Ask): PendingFrame[] {
    this.asks.delete(keyOf(pair));
    for (const { frame } of frames) this.bytes -= frame.length;
    return frames.splice(0);
  }
}
