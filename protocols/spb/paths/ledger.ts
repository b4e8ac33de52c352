import { namesPort, type FdbRow } from '../../../forwarding/rows.ts';

/** A row is known by its VID, kind and address. One in `put` replaces any such row; none is in both lists. */
export interface RowChange {
  readonly put: FdbRow[];
  readonly remove: FdbRow[];
}

interface Entry {
  row: FdbRow;
  /** The last run that wanted the row. */
  run: number;
  /** The caller's copy has lost a port, so the row is news even if it is wanted as it was. */
  damaged: boolean;
}

/** The rows of one kind that the caller has been given, so that it is told only of differences. */
export class Ledger {
  readonly #vlans = new Map<number, Map<FdbRow['address'], Entry>>();

  /** Notes that this run wants the row. Returns whether that is news. */
  want(row: FdbRow, run: number): boolean {
    let entries = this.#vlans.get(row.vid);
    if (!entries) this.#vlans.set(row.vid, (entries = new Map()));
    const entry = entries.get(row.address);
    if (!entry) {
      entries.set(row.address, { row, run, damaged: false });
      return true;
    }
    entry.run = run;
    if (!entry.damaged && forwardsAlike(entry.row, row)) return false;
    entry.row = row;
    entry.damaged = false;
    return true;
  }

  portRemoved(name: string): void {
    for (const entries of this.#vlans.values())
      for (const entry of entries.values()) entry.damaged ||= namesPort(entry.row, name);
  }

  /** Forgets the rows that this run did not want, among those that it `covers`, each as it is yielded. */
  *sweep(run: number, covers?: (row: FdbRow) => boolean): Generator<FdbRow, void> {
    for (const [vid, entries] of this.#vlans) {
      for (const entry of entries.values()) {
        if (entry.run === run || covers?.(entry.row) === false) continue;
        entries.delete(entry.row.address);
        yield entry.row;
      }
      if (entries.size === 0) this.#vlans.delete(vid);
    }
  }
}

function forwardsAlike(a: FdbRow, b: FdbRow): boolean {
  return (
    a.in === b.in &&
    a.local === b.local &&
    a.root === b.root &&
    a.baseVid === b.baseVid &&
    a.out.length === b.out.length &&
    a.out.every((port, index) => port === b.out[index])
  );
}
