import { readCount, word } from '../../../forwarding/kernel/layouts.ts';
import { difference } from '../../../forwarding/unchanged.ts';
import type { BpfMap } from './libbpf.ts';

interface Slot {
  readonly index: number;
  /** The kernel's counts when we last read them. */
  counts: number[];
}

/** Gives ports or services their places in the kernel's arrays, and reads what is counted there. */
export class Slots<Owner extends object, Counter extends string> {
  private readonly slots = new Map<Owner, Slot>();
  private readonly owners = new Map<number, Owner>();
  private readonly perCpu: Buffer;
  private last = 0;

  constructor(
    private readonly size: number,
    private readonly counters: readonly Counter[],
    private readonly map: BpfMap,
    cpus: number,
  ) {
    this.perCpu = Buffer.alloc(cpus * 8 * counters.length);
  }

  /** 0 for none. */
  of(owner: Owner | undefined): number {
    return (owner && this.slots.get(owner)?.index) ?? 0;
  }

  ownerOf(index: number): Owner | undefined {
    return this.owners.get(index);
  }

  /** Owners that stay keep their slots. A freed slot is the last to be used again, as a waiting frame may still name it. */
  assign(owners: Iterable<Owner>): void {
    const { gone, added } = difference([...this.slots.keys()], [...owners]);
    for (const owner of added) {
      const slot = this.take();
      if (slot === undefined) break;
      this.slots.set(owner, slot);
      this.owners.set(slot.index, owner);
    }
    for (const owner of gone) {
      this.owners.delete(this.of(owner));
      this.slots.delete(owner);
    }
  }

  /** Tells of each counter that has grown since the last call. */
  collect(
    grown: (owner: Owner, counter: Counter, by: number) => void,
    owners: Iterable<Owner> = this.slots.keys(),
  ): void {
    for (const owner of owners) {
      const slot = this.slots.get(owner);
      if (slot === undefined) continue;
      const counts = this.read(slot.index);
      for (const [index, counter] of this.counters.entries())
        if (counts[index] > slot.counts[index]) grown(owner, counter, counts[index] - slot.counts[index]);
      slot.counts = counts;
    }
  }

  private take(): Slot | undefined {
    if (this.owners.size + 1 === this.size) return undefined;
    while (this.last === 0 || this.owners.has(this.last)) this.last = (this.last + 1) % this.size;
    return { index: this.last, counts: this.read(this.last) };
  }

  private read(index: number): number[] {
    this.map.get(word(index), this.perCpu);
    return this.counters.map((_, counter) => {
      let sum = 0;
      for (let at = 8 * counter; at < this.perCpu.length; at += 8 * this.counters.length)
        sum += readCount(this.perCpu, at);
      return sum;
    });
  }
}
