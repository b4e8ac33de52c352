import type { Frame } from '../codec/frame.ts';
import { ZERO_MAC } from '../codec/mac.ts';
import { AddressTable, splitMac, type SplitMac } from './address-table.ts';
import type { Mirrored } from './mirror.ts';
import type { Port } from './port.ts';
import { namesPort, type FdbRow } from './rows.ts';

/** A row with its port names resolved, ready for the frame path. */
export interface FdbEntry {
  readonly row: FdbRow;
  readonly in: Port | undefined;
  readonly out: readonly Port[];
  /** Of an `spvid` row. */
  readonly root: SplitMac | undefined;
  readonly toward: ReadonlyMap<number, Port | undefined> | undefined;
}

export const portsOf = (entry: FdbEntry): string => entry.row.out.join(', ') || 'no other bridge';

/** No row has the zero address, so it stands for a row that matches any. */
const ANY_ADDRESS = ZERO_MAC;

const keyOf = ({ vid, address }: FdbRow): string => `${vid} ${address}`;

/**
 * The backbone forwarding database. Nothing here is learnt from frames. `put`, `remove` and `replace` are for computed
 * rows, and never touch a static VLAN or a Fastpath tree.
 */
export class Fdb {
  private readonly entries = new AddressTable<FdbEntry>();
  /** The `spvid` rows again, by Base VID and root. */
  private readonly trees = new AddressTable<FdbEntry>();
  /** Most rows have a single port, and share that port's list. */
  private readonly lists = new WeakMap<Port, readonly Port[]>();
  private staticVids: ReadonlySet<number> = new Set();
  private staticSize = 0;
  /** The rows of Fastpath's trees, by VID. */
  private readonly grown = new Map<number, FdbRow>();
  /** Computed rows on a VID that is no longer theirs. The control plane counts on them until it has caught up. */
  private readonly hidden = new Map<string, FdbRow>();

  constructor(
    private readonly ports: ReadonlyMap<string, Port>,
    private readonly owner: Mirrored,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  get computedSize(): number {
    return this.entries.size - this.staticSize - this.grown.size;
  }

  isStatic(vid: number): boolean {
    return this.staticVids.has(vid);
  }

  find(vid: number, high: number, low: number): FdbEntry | undefined {
    return this.entries.get((vid << 16) | high, low);
  }

  /** The entry for the address at `offset` in the frame. */
  findAt(vid: number, frame: Frame, offset: number): FdbEntry | undefined {
    return this.find(vid, frame.u16(offset), frame.i32(offset + 2));
  }

  /** The `spvid` row of a bridge's tree. */
  treeOf(baseVid: number, rootHigh: number, rootLow: number): FdbEntry | undefined {
    return this.trees.get((baseVid << 16) | rootHigh, rootLow);
  }

  /** Adds the row, or replaces the one with the same VID and address. */
  put(row: FdbRow): void {
    if (this.isTaken(row)) this.hidden.set(keyOf(row), row);
    else this.write(row);
  }

  remove(row: FdbRow): void {
    if (this.isTaken(row)) this.hidden.delete(keyOf(row));
    else this.erase(row);
  }

  grownRow(vid: number): FdbRow | undefined {
    return this.grown.get(vid);
  }

  /** Sets or removes the row of a Fastpath tree. */
  setGrown(vid: number, row: FdbRow | undefined): void {
    const former = this.grown.get(vid);
    if (row === undefined) this.grown.delete(vid);
    else this.grown.set(vid, row);
    if (row !== undefined) this.write(row);
    // A reload may have made the VID a static VLAN already.
    else if (former !== undefined && this.find(vid, 0, 0)?.row === former) this.erase(former);
    if (former === undefined || (former.root === row?.root && former.baseVid === row?.baseVid)) return;
    // A root that changes its VID has two trees for a moment, and `treeOf` must find the one that is left.
    for (const other of this.grown.values())
      if (other.root === former.root && other.baseVid === former.baseVid) this.write(other);
  }

  /** Makes these the static VLANs, and these their only rows. Those that stay are never missing. */
  setStatic(vids: ReadonlySet<number>, rows: readonly FdbRow[]): void {
    if (vids.size === 0 && this.staticVids.size === 0) return;
    const wanted = new Set(rows.map(keyOf));
    for (const row of this.rows()) {
      if (!this.isStatic(row.vid) && !vids.has(row.vid)) continue;
      if (!this.isTaken(row)) this.hidden.set(keyOf(row), row);
      if (!wanted.has(keyOf(row))) this.erase(row);
    }
    this.staticVids = vids;
    this.staticSize = rows.length;
    for (const row of rows) this.write(row);
    for (const [key, row] of this.hidden) if (!this.isTaken(row) && this.hidden.delete(key)) this.write(row);
  }

  /** Takes a port that has left the bridge out of every entry. Only a row that is put anew reaches its successor. */
  portRemoved({ name }: Port): void {
    for (const row of this.rows()) if (namesPort(row, name)) this.write(row);
  }

  /** Makes these the only computed rows. Those that stay are never missing. */
  replace(rows: readonly FdbRow[]): void {
    const wanted = new Set(rows);
    this.hidden.clear();
    for (const row of rows) this.put(row);
    for (const row of this.rows()) if (!wanted.has(row) && !this.isTaken(row)) this.erase(row);
  }

  /** For a mirror that is new. */
  mirrorAll(): void {
    for (const entry of this.entries.values()) this.owner.mirror?.putRow(entry);
  }

  rows(): FdbRow[] {
    return this.entries.values().map((entry) => entry.row);
  }

  private isTaken({ vid, address }: FdbRow): boolean {
    return this.isStatic(vid) || (address === null && this.grown.has(vid));
  }

  private write(row: FdbRow): void {
    const { high, low } = splitMac(row.address ?? ANY_ADDRESS);
    const root = row.kind === 'spvid' ? splitMac(row.root!) : undefined;
    const toward = row.toward && new Map([...row.toward].map(([vid, name]) => [vid, this.backbonePort(name)]));
    const entry = {
      row,
      root,
      toward,
      in: row.in === null ? undefined : this.backbonePort(row.in),
      out: this.resolve(row.out),
    };
    if (root) this.forgetTree(row.vid);
    if (root) this.trees.set((row.baseVid! << 16) | root.high, root.low, entry);
    this.entries.set((row.vid << 16) | high, low, entry);
    this.owner.mirror?.putRow(entry);
  }

  private erase(row: FdbRow): void {
    const { high, low } = splitMac(row.address ?? ANY_ADDRESS);
    if (row.kind === 'spvid') this.forgetTree(row.vid);
    this.entries.delete((row.vid << 16) | high, low);
    this.owner.mirror?.removeRow(row);
  }

  /** Its root may have another VID by now. */
  private forgetTree(vid: number): void {
    const entry = this.find(vid, 0, 0);
    if (entry?.root === undefined) return;
    const key = (entry.row.baseVid! << 16) | entry.root.high;
    if (this.trees.get(key, entry.root.low) === entry) this.trees.delete(key, entry.root.low);
  }

  /** A row may be older than the configuration, and an encapsulated frame must never leave by a customer port. */
  private backbonePort(name: string): Port | undefined {
    const port = this.ports.get(name);
    return port?.kind === 'backbone' ? port : undefined;
  }

  private resolve(names: readonly string[]): readonly Port[] {
    const ports = names.map((name) => this.backbonePort(name)).filter((port) => port !== undefined);
    if (ports.length !== 1) return ports;
    if (!this.lists.has(ports[0])) this.lists.set(ports[0], [ports[0]]);
    return this.lists.get(ports[0]) ?? ports;
  }
}
