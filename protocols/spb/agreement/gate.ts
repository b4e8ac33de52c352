import type { Fdb } from '../../../forwarding/fdb.ts';
import { namesPort, type FdbEntry, type FdbOwner } from '../../../forwarding/fdb-entry.ts';
import type { Sliced } from '../paths/work.ts';
import type { Depths } from './depths.ts';

/** About 2 ms of work. */
const PER_SLICE = { writes: 500, looks: 10_000 };
const MOST_LISTS = 1024;
const NONE: readonly string[] = [];

interface Row {
  /** As it was computed. */
  entry: FdbEntry;
  /** Undefined while agreement is off. */
  depth: number | undefined;
  /** Its ports that wait for a match. */
  held: readonly string[];
}

export type RowState = [vid: number, address: string | null, depth: number | null, held: string[]];

/**
 * Stands between the computation and the FDB for the entries of trees. A port stays in a tree while its direction and our
 * depth stay as they were. Otherwise it is held back until `admits` says that it may join.
 */
export class Gate {
  /** Those of the view that entries now come from. */
  depths: Depths | undefined;
  private readonly vlans = new Map<number, Map<FdbEntry['address'], Row>>();
  private readonly waiting = new Set<Row>();
  private readonly lists = new Map<string, readonly string[]>();

  constructor(
    private readonly fdb: Fdb,
    private readonly owner: FdbOwner,
    private readonly admits: (port: string) => boolean,
  ) {}

  /** By port, how many entries wait for it. */
  heldByPort(): Map<string, number> {
    const counts = new Map<string, number>();
    for (const { held } of this.waiting) for (const port of held) counts.set(port, (counts.get(port) ?? 0) + 1);
    return counts;
  }

  get isHolding(): boolean {
    return this.waiting.size > 0;
  }

  put(entry: FdbEntry): void {
    const rows = this.rowsOf(entry.vid);
    // A group's frames come in by its SPVID's entry, so its own must turn in the same step.
    for (const { entry: group } of entry.kind === 'spvid' ? rows.values() : [])
      if (group.kind === 'multicast' && group.in !== entry.in) this.put({ ...group, in: entry.in });
    const former = rows.get(entry.address);
    const depth = this.depths?.(entry);
    const row = { entry, depth, held: this.heldOf(entry, depth, former) };
    if (former) this.waiting.delete(former);
    rows.set(entry.address, row);
    this.write(row);
  }

  remove(entry: FdbEntry): void {
    const rows = this.vlans.get(entry.vid);
    const row = rows?.get(entry.address);
    if (row) this.waiting.delete(row);
    rows?.delete(entry.address);
    if (rows?.size === 0) this.vlans.delete(entry.vid);
    this.fdb.remove(this.owner, entry);
  }

  /** The computation says nothing of an entry that stays the same while our depth in its tree changes. */
  *measure(): Sliced<void> {
    let share = 0;
    for (const rows of this.vlans.values()) {
      for (const row of rows.values()) {
        const depth = this.depths?.(row.entry);
        share += 1 / (depth === row.depth ? PER_SLICE.looks : PER_SLICE.writes);
        if (depth !== row.depth) this.judge(row, depth);
        if (share < 1) continue;
        share = 0;
        yield;
      }
    }
  }

  /** Lets in the ports that are admitted by now. Returns false if some are left for another slice. */
  release(): boolean {
    let writes = 0;
    for (const row of this.waiting) {
      if (!row.held.some(this.admits)) continue;
      if (++writes > PER_SLICE.writes) return false;
      this.judge(row, row.depth);
    }
    return true;
  }

  /** The FDB has let go of it already. Another port may take the name, and only a new entry may lead there. */
  portRemoved(name: string): void {
    for (const rows of this.vlans.values()) {
      for (const row of rows.values()) {
        const { entry } = row;
        if (!namesPort(entry, name)) continue;
        if (entry.in === name) rows.delete(entry.address);
        row.entry = { ...entry, out: entry.out.filter((port) => port !== name) };
        row.held = entry.in === name ? NONE : row.held.filter((port) => port !== name);
        if (row.held.length === 0) this.waiting.delete(row);
      }
    }
  }

  handOver(): RowState[] {
    return [...this.vlans].flatMap(([vid, rows]) =>
      [...rows].map(([address, { depth, held }]): RowState => [vid, address, depth ?? null, [...held]]),
    );
  }

  /** `entries` are in the FDB already. The next computation gives again any that lacks ports for being held. */
  takeOver(entries: readonly FdbEntry[], states: readonly RowState[]): void {
    for (const entry of entries)
      if (entry.kind !== 'unicast') this.rowsOf(entry.vid).set(entry.address, { entry, depth: undefined, held: NONE });
    for (const [vid, address, depth, held] of states) {
      const row = this.vlans.get(vid)?.get(address);
      if (row === undefined) continue;
      row.depth = depth ?? undefined;
      if (held.length === 0) continue;
      row.held = held;
      this.write(row);
    }
  }

  private rowsOf(vid: number): Map<FdbEntry['address'], Row> {
    if (!this.vlans.has(vid)) this.vlans.set(vid, new Map());
    return this.vlans.get(vid)!;
  }

  private judge(row: Row, depth: number | undefined): void {
    const held = this.heldOf(row.entry, depth, row);
    const isNews = held.length > 0 || row.held.length > 0;
    row.depth = depth;
    row.held = held;
    if (isNews) this.write(row);
  }

  private heldOf(entry: FdbEntry, depth: number | undefined, former: Row | undefined): readonly string[] {
    const level = former !== undefined && (former.depth ?? depth) === depth ? former : undefined;
    const waits = (port: string, staysPut: boolean | undefined): boolean =>
      !(staysPut === true && !level!.held.includes(port)) && !this.admits(port);
    const held = entry.out.filter((port) => waits(port, level?.entry.out.includes(port)));
    if (entry.in !== null && waits(entry.in, level?.entry.in === entry.in)) held.push(entry.in);
    return this.shared(held);
  }

  /** Half a million rows may wait for the same port, and a list of its own would be the largest part of each. */
  private shared(ports: readonly string[]): readonly string[] {
    if (ports.length === 0) return NONE;
    if (this.lists.size >= MOST_LISTS) this.lists.clear();
    const key = ports.join(' ');
    if (!this.lists.has(key)) this.lists.set(key, [...ports]);
    return this.lists.get(key)!;
  }

  /** Delivery to our own customers closes no cycle, so an entry whose way in is held only passes nothing on. */
  private write(row: Row): void {
    const { entry, held } = row;
    if (held.length === 0) {
      this.waiting.delete(row);
      return this.fdb.put(this.owner, entry);
    }
    this.waiting.add(row);
    const isCutOff = entry.in !== null && held.includes(entry.in);
    const open = isCutOff ? NONE : this.shared(entry.out.filter((port) => !held.includes(port)));
    if (open.length === entry.out.length) this.fdb.put(this.owner, entry);
    else this.fdb.put(this.owner, entry.kind === 'spvid' ? { ...entry, floods: open } : { ...entry, out: open });
  }
}
