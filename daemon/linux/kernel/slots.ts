import { readCount, TRAFFIC_FIELDS, word } from '../../../forwarding/kernel/layouts.ts';
import type { Traffic } from '../../../forwarding/port.ts';
import type { BpfMap } from './libbpf.ts';

const TRAFFIC_BYTES = 8 * TRAFFIC_FIELDS.length;

interface Slot {
  readonly index: number;
  /** The kernel's counts when we last read them. */
  counts: number[];
}

/** Gives ports or services their places in the kernel's arrays, and adds what is counted there to their traffic. */
export class Slots<Owner extends { readonly traffic: Traffic }> {
  private slots = new Map<Owner, Slot>();
  private readonly perCpu: Buffer;
  private last = 0;

  constructor(
    private readonly size: number,
    private readonly traffic: BpfMap,
    cpus: number,
  ) {
    this.perCpu = Buffer.alloc(cpus * TRAFFIC_BYTES);
  }

  /** 0 for none. */
  of(owner: Owner | undefined): number {
    return (owner && this.slots.get(owner)?.index) ?? 0;
  }

  /**
   * Owners that stay keep their slots. A freed slot is the last to be used again, as a stale entry may still name it.
   */
  assign(owners: Iterable<Owner>): void {
    const former = this.slots;
    const taken = new Set([0, ...[...former.values()].map(({ index }) => index)]);
    this.slots = new Map();
    for (const owner of owners) {
      const slot = former.get(owner) ?? this.take(taken);
      if (slot !== undefined) this.slots.set(owner, slot);
    }
  }

  /** `counted` is told of the frames that the kernel took from each owner. */
  collect(counted?: (owner: Owner, frames: number) => void): void {
    for (const [owner, slot] of this.slots) {
      const counts = this.read(slot.index);
      TRAFFIC_FIELDS.forEach((field, index) => (owner.traffic[field] += counts[index] - slot.counts[index]));
      counted?.(owner, counts[0] - slot.counts[0]);
      slot.counts = counts;
    }
  }

  private take(taken: Set<number>): Slot | undefined {
    if (taken.size === this.size) return undefined;
    while (taken.has(this.last)) this.last = (this.last + 1) % this.size;
    taken.add(this.last);
    return { index: this.last, counts: this.read(this.last) };
  }

  private read(index: number): number[] {
    this.traffic.get(word(index), this.perCpu);
    return TRAFFIC_FIELDS.map((_, field) => {
      let sum = 0;
      for (let at = 8 * field; at < this.perCpu.length; at += TRAFFIC_BYTES) sum += readCount(this.perCpu, at);
      return sum;
    });
  }
}
