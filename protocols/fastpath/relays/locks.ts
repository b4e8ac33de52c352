import type { Frame } from '../../../codec/frame.ts';
import { AddressTable, type SplitMac } from '../../../forwarding/address-table.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';

/** The port by which the first copy of a host's broadcast came. It is also the way back to that host. */
export interface Lock extends SplitMac {
  port: Port;
  /** Of the latest broadcast that was accepted. Late copies keep no lock alive. */
  seenAt: Instant;
}

/** A lock outlives its port: if it went with the link, a copy that is still on another way would be a duplicate. */
export class LockTable {
  lifetime: Duration = 0;
  limit = 0;
  private readonly locks: AddressTable<Lock>;

  constructor(seed: number) {
    this.locks = new AddressTable(seed);
  }

  get size(): number {
    return this.locks.size;
  }

  all(now: Instant): Lock[] {
    return this.locks.values().filter((lock) => this.holds(lock, now));
  }

  /** The lock of the address at that offset in the frame. */
  find(frame: Frame, offset: number, now: Instant): Lock | undefined {
    const lock = this.locks.get(frame.u16(offset), frame.i32(offset + 2));
    return lock !== undefined && this.holds(lock, now) ? lock : undefined;
  }

  hasRoomFor(frame: Frame): boolean {
    return this.size < this.limit || this.locks.get(frame.u16(6), frame.i32(8)) !== undefined;
  }

  /** Locks the frame's source, or refreshes its lock. */
  take(frame: Frame, port: Port, now: Instant): void {
    const high = frame.u16(6);
    const low = frame.i32(8);
    const lock = this.locks.get(high, low);
    if (lock === undefined) return this.locks.set(high, low, { high, low, port, seenAt: now });
    lock.port = port;
    lock.seenAt = now;
  }

  /** From before a restart. */
  restore(lock: Lock): void {
    if (this.size < this.limit) this.locks.set(lock.high, lock.low, lock);
  }

  expire(now: Instant): void {
    for (const lock of this.locks.values()) if (!this.holds(lock, now)) this.locks.delete(lock.high, lock.low);
  }

  private holds(lock: Lock, now: Instant): boolean {
    return now < lock.seenAt + this.lifetime;
  }
}
