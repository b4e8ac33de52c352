/** One direction of an impaired link: a queue before a wire of limited rate, and then the wire. It reads no clock. */
import type { Instant } from '../../../forwarding/time.ts';
import { longestWait, timeToSend, UNIMPAIRED, type Impairment } from '../../impairment.ts';

/** Data may take half. */
export const BYTES_PER_LINE = 64 << 20;
/** What it costs to hold a frame, beyond its bytes. */
const OVERHEAD = 256;

/** The bytes that all lines together may yet hold. */
export interface Room {
  bytes: number;
}

interface Held {
  readonly frame: Buffer;
  due: Instant;
  next?: Held;
}

export class Line {
  private impairment = UNIMPAIRED;
  private first: Held | undefined;
  private last: Held | undefined;
  private bytes = 0;
  private busyUntil: Instant = 0;

  constructor(
    private readonly room: Room,
    private readonly random: () => number,
  ) {}

  get wakeAt(): Instant | undefined {
    return this.first?.due;
  }

  /** Frames that are under way are hurried if need be, or the old figures would hold up those that follow. */
  set(impairment: Impairment, now: Instant): void {
    const { delay, jitter, rate } = impairment;
    if (rate !== this.impairment.rate) this.busyUntil = now;
    const latest = Math.max(now, this.busyUntil) + delay + jitter;
    for (let held = this.first; held; held = held.next) held.due = Math.min(held.due, latest);
    this.impairment = impairment;
  }

  /** Keeps a copy, unless the frame is lost or finds no room. */
  accept(frame: Buffer, isControl: boolean, now: Instant): void {
    const { delay, jitter, loss, rate } = this.impairment;
    const cost = frame.length + OVERHEAD;
    if (this.bytes + cost > BYTES_PER_LINE / (isControl ? 1 : 2) || cost > this.room.bytes) return;
    let sentAt = now;
    if (rate > 0) {
      if (this.busyUntil - now > longestWait(rate, isControl)) return;
      sentAt = this.busyUntil = Math.max(now, this.busyUntil) + timeToSend(frame.length, rate);
    }
    if (this.random() < loss) return;
    // A slice of Node's shared pool would keep the whole of the pool alive.
    const held: Held = { frame: Buffer.allocUnsafeSlow(frame.length), due: sentAt + delay + jitter * this.random() };
    frame.copy(held.frame);
    if (this.last) this.last.next = held;
    else this.first = held;
    this.last = held;
    this.bytes += cost;
    this.room.bytes -= cost;
  }

  /** The next frame, if it is due. One that is due earlier waits behind it. */
  take(now: Instant): Buffer | undefined {
    if (this.first === undefined || this.first.due > now) return undefined;
    const { frame, next } = this.first;
    this.first = next;
    if (next === undefined) this.last = undefined;
    this.bytes -= frame.length + OVERHEAD;
    this.room.bytes += frame.length + OVERHEAD;
    return frame;
  }
}
