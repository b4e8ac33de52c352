import { isDeepStrictEqual } from 'node:util';
import type { Fdb } from '../../forwarding/fdb.ts';
import type { FdbOwner, FdbEntry } from '../../forwarding/fdb-entry.ts';

/** The FDB entries of Fastpath's trees, one for each VID of the pool that names a tree. */
export class TreeEntries implements FdbOwner {
  size = 0;
  private readonly byVid = new Map<number, FdbEntry>();

  constructor(private readonly fdb: Fdb) {}

  /** Sets or removes a tree's entry, and returns whether that changed anything. */
  set(vid: number, entry: FdbEntry | undefined): boolean {
    const former = this.byVid.get(vid);
    if (isDeepStrictEqual(entry, former)) return false;
    if (entry === undefined) {
      this.byVid.delete(vid);
      this.fdb.remove(this, former!);
    } else {
      this.byVid.set(vid, entry);
      this.fdb.put(this, entry);
    }
    if (former === undefined || (former.root === entry?.root && former.baseVid === entry?.baseVid)) return true;
    // A root that changes its VID has two trees for a moment, and `treeOf` must find the one that is left.
    for (const other of this.byVid.values())
      if (other.root === former.root && other.baseVid === former.baseVid) this.fdb.put(this, other);
    return true;
  }
}
