import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { CompleteMap } from './maps.ts';

interface Tail {
  readonly id: string;
  /** The keys of its cells follow each other. */
  readonly first: number;
  readonly length: number;
  users: number;
}

/**
 * Lists of ports, attachments or bridges, for floods. A list's first item lies in whatever has the list, and its tail
 * in the map of cells. A tail never changes, so a flood under way meets each item once, and equal tails are one.
 */
export class Lists {
  private readonly tails = new Map<string, Tail>();
  private readonly held = new Map<string, Tail>();
  /** Those with no user, which a flood may still be walking. */
  private unused = new Set<Tail>();
  private unusedBefore = new Set<Tail>();
  private nextKey = 1;

  constructor(private readonly cells: CompleteMap) {}

  /** Makes this the holder's list, in place of any other, and returns its first cell. */
  hold(holder: string, [head = layout.NOWHERE, ...rest]: readonly Buffer[]): Buffer {
    const tail = rest.length > 0 ? this.tailOf(rest) : undefined;
    if (tail) tail.users++;
    this.release(holder);
    if (tail) this.held.set(holder, tail);
    return layout.cell(head, tail?.first ?? 0);
  }

  release(holder: string): void {
    const tail = this.held.get(holder);
    if (tail === undefined) return;
    this.held.delete(holder);
    if (--tail.users > 0) return;
    this.unused.add(tail);
    this.unusedBefore.delete(tail);
  }

  /** Deletes the tails that have had no user since before the last call. */
  sweep(): void {
    for (const { id, first, length, users } of this.unusedBefore) {
      if (users > 0) continue;
      this.tails.delete(id);
      for (let key = first; key < first + length; key++) this.cells.delete(layout.word(key));
    }
    this.unusedBefore = this.unused;
    this.unused = new Set();
  }

  private tailOf(items: readonly Buffer[]): Tail {
    const id = Buffer.concat(items).toString('latin1');
    const known = this.tails.get(id);
    if (known !== undefined) return known;
    if (this.nextKey + items.length >= 2 ** 32) this.nextKey = 1;
    const tail = { id, first: this.nextKey, length: items.length, users: 0 };
    for (const [index, item] of items.entries()) {
      const key = this.nextKey++;
      this.cells.set(layout.word(key), layout.cell(item, index < items.length - 1 ? key + 1 : 0));
    }
    this.tails.set(id, tail);
    return tail;
  }
}
