import { namesPort, type FdbEntry } from '../../../forwarding/fdb-entry.ts';

/** An entry is known by its VID, kind and address. One in `put` replaces any such entry; none is in both lists. */
export interface FdbChange {
  readonly put: FdbEntry[];
  readonly remove: FdbEntry[];
}

interface Route {
  entry: FdbEntry;
  /** The last run that wanted the entry. */
  run: number;
  /** The caller's copy has lost a port, so the entry is news even if it is wanted as it was. */
  damaged: boolean;
}

/** The entries of one kind that the caller has been given, so that it is told only of differences. */
export class Rib {
  readonly #vlans = new Map<number, Map<FdbEntry['address'], Route>>();

  /** Notes that this run wants the entry. Returns whether that is news. */
  want(entry: FdbEntry, run: number): boolean {
    let routes = this.#vlans.get(entry.vid);
    if (!routes) this.#vlans.set(entry.vid, (routes = new Map()));
    const route = routes.get(entry.address);
    if (!route) {
      routes.set(entry.address, { entry, run, damaged: false });
      return true;
    }
    route.run = run;
    if (!route.damaged && forwardsAlike(route.entry, entry)) return false;
    route.entry = entry;
    route.damaged = false;
    return true;
  }

  portRemoved(name: string): void {
    for (const routes of this.#vlans.values())
      for (const route of routes.values()) route.damaged ||= namesPort(route.entry, name);
  }

  /** Forgets the entries that this run did not want, among those that it `covers`, each as it is yielded. */
  *sweep(run: number, covers?: (entry: FdbEntry) => boolean): Generator<FdbEntry, void> {
    for (const [vid, routes] of this.#vlans) {
      for (const route of routes.values()) {
        if (route.run === run || covers?.(route.entry) === false) continue;
        routes.delete(route.entry.address);
        yield route.entry;
      }
      if (routes.size === 0) this.#vlans.delete(vid);
    }
  }
}

function forwardsAlike(a: FdbEntry, b: FdbEntry): boolean {
  return (
    a.in === b.in &&
    a.local === b.local &&
    a.root === b.root &&
    a.baseVid === b.baseVid &&
    a.takenFrom?.join() === b.takenFrom?.join() &&
    a.out.length === b.out.length &&
    a.out.every((port, index) => port === b.out[index])
  );
}
