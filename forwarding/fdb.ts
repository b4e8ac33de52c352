import type { Frame } from '../codec/frame.ts';
import { ZERO_MAC } from '../codec/mac.ts';
import { AddressTable, splitMac } from './address-table.ts';
import type { Mirrored } from './mirror.ts';
import type { Port } from './port.ts';
import { namesPort, type FdbEntry, type FdbOwner, type FdbRow } from './rows.ts';

export const portsOf = (entry: FdbEntry): string => entry.row.out.join(', ') || 'no other bridge';

/** No row has the zero address, so it stands for a row that matches any. */
const ANY_ADDRESS = ZERO_MAC;

const keyOf = ({ vid, address }: FdbRow): string => `${vid} ${address}`;

/**
 * The backbone forwarding database. Nothing here is learned from frames. Each entry has an owner, which can neither
 * change another's entries nor have any on a VID that another has claimed.
 */
export class Fdb {
  private readonly entries = new AddressTable<FdbEntry>();
  /** The `spvid` rows again, by Base VID and root. */
  private readonly trees = new AddressTable<FdbEntry>();
  /** Most rows have a single port, and share that port's list. */
  private readonly lists = new WeakMap<Port, readonly Port[]>();
  private claims: ReadonlyMap<number, FdbOwner> = new Map();
  /** Rows on a VID that is no longer their owner's, which counts on them until it has caught up. */
  private readonly hidden = new Map<FdbOwner, Map<string, FdbRow>>();

  constructor(
    private readonly ports: ReadonlyMap<string, Port>,
    private readonly mirrored: Mirrored,
  ) {}

  get size(): number {
    return this.entries.size;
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
  put(owner: FdbOwner, row: FdbRow): void {
    if (this.mayUse(owner, row)) this.write(owner, row);
    else this.hide(owner, row);
  }

  remove(owner: FdbOwner, row: FdbRow): void {
    if (this.mayUse(owner, row)) this.erase(owner, row);
    else this.hidden.get(owner)?.delete(keyOf(row));
  }

  /** Makes these the owner's only rows. Those that stay are never missing. */
  replace(owner: FdbOwner, rows: readonly FdbRow[]): void {
    this.hidden.delete(owner);
    for (const row of rows) this.put(owner, row);
    if (owner.size === 0) return;
    const wanted = new Set(rows);
    for (const entry of this.entries.values())
      if (entry.owner === owner && !wanted.has(entry.row)) this.erase(owner, entry.row);
  }

  /** Says who owns each VID from now on. */
  assign(claims: ReadonlyMap<number, FdbOwner>): void {
    const isNews = [...claims].some(([vid, owner]) => this.claims.get(vid) !== owner);
    this.claims = claims;
    for (const { owner, row } of isNews ? this.entries.values() : []) {
      if (this.mayUse(owner, row)) continue;
      this.erase(owner, row);
      this.hide(owner, row);
    }
    for (const [owner, rows] of this.hidden)
      for (const [key, row] of rows) if (this.mayUse(owner, row) && rows.delete(key)) this.write(owner, row);
  }

  /** Takes a port that has left the bridge out of every entry. Only a row that is put anew reaches its successor. */
  portRemoved({ name }: Port): void {
    for (const { owner, row } of this.entries.values()) if (namesPort(row, name)) this.write(owner, row);
  }

  rows(): FdbRow[] {
    return this.entries.values().map((entry) => entry.row);
  }

  private mayUse(owner: FdbOwner, { vid }: FdbRow): boolean {
    return (this.claims.get(vid) ?? owner) === owner;
  }

  private hide(owner: FdbOwner, row: FdbRow): void {
    this.hidden.set(owner, (this.hidden.get(owner) ?? new Map()).set(keyOf(row), row));
  }

  private write(owner: FdbOwner, row: FdbRow): void {
    const { high, low } = splitMac(row.address ?? ANY_ADDRESS);
    const former = this.find(row.vid, high, low);
    if (former !== undefined) former.owner.size--;
    owner.size++;
    const root = row.kind === 'spvid' ? splitMac(row.root!) : undefined;
    const toward = row.toward && new Map([...row.toward].map(([vid, name]) => [vid, this.backbonePort(name)]));
    const entry = {
      row,
      owner,
      root,
      toward,
      in: row.in === null ? undefined : this.backbonePort(row.in),
      out: this.resolve(row.out),
    };
    if (root) this.forgetTree(row.vid);
    if (root) this.trees.set((row.baseVid! << 16) | root.high, root.low, entry);
    this.entries.set((row.vid << 16) | high, low, entry);
    this.mirrored.mirror?.putRow(entry);
  }

  private erase(owner: FdbOwner, row: FdbRow): void {
    const { high, low } = splitMac(row.address ?? ANY_ADDRESS);
    if (this.find(row.vid, high, low)?.owner !== owner) return;
    owner.size--;
    if (row.kind === 'spvid') this.forgetTree(row.vid);
    this.entries.delete((row.vid << 16) | high, low);
    this.mirrored.mirror?.removeRow(row);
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
