import { isDeepStrictEqual } from 'node:util';
import type { Fdb } from '../../forwarding/fdb.ts';
import type { FdbOwner, FdbRow } from '../../forwarding/rows.ts';

/** The FDB entries of Fastpath's trees, one for each VID of the pool that names a tree. */
export class TreeEntries implements FdbOwner {
  size = 0;
  private readonly rows = new Map<number, FdbRow>();

  constructor(private readonly fdb: Fdb) {}

  /** Sets or removes a tree's row, and returns whether that changed anything. */
  set(vid: number, row: FdbRow | undefined): boolean {
    const former = this.rows.get(vid);
    if (isDeepStrictEqual(row, former)) return false;
    if (row === undefined) {
      this.rows.delete(vid);
      this.fdb.remove(this, former!);
    } else {
      this.rows.set(vid, row);
      this.fdb.put(this, row);
    }
    if (former === undefined || (former.root === row?.root && former.baseVid === row?.baseVid)) return true;
    // A root that changes its VID has two trees for a moment, and `treeOf` must find the one that is left.
    for (const other of this.rows.values())
      if (other.root === former.root && other.baseVid === former.baseVid) this.fdb.put(this, other);
    return true;
  }
}
