import type { Frame } from '../codec/frame.ts';
import { ZERO_MAC } from '../codec/mac.ts';
import { AddressTable, splitMac } from './address-table.ts';
import type { OffloadHolder } from './kernel-offload.ts';
import type { Port } from './port.ts';
import { namesPort, type ResolvedEntry, type FdbOwner, type FdbEntry } from './fdb-entry.ts';

export const portsOf = (resolved: ResolvedEntry): string => resolved.entry.out.join(', ') || 'no other bridge';

/** No entry has the zero address, so it stands for an entry that matches any. */
const ANY_ADDRESS = ZERO_MAC;

const keyOf = ({ vid, address }: FdbEntry): string => `${vid} ${address}`;

/**
 * The backbone forwarding database. Nothing here is learned from frames. Each entry has an owner, which can neither
 * change another's entries nor have any on a VID that another has claimed.
 */
export class Fdb {
  private readonly table = new AddressTable<ResolvedEntry>();
  /** The `spvid` entries again, by Base VID and root. */
  private readonly trees = new AddressTable<ResolvedEntry>();
  /** Most entries have a single port, and share that port's list. */
  private readonly lists = new WeakMap<Port, readonly Port[]>();
  private claims: ReadonlyMap<number, FdbOwner> = new Map();
  /** Entries on a VID that is no longer their owner's, which counts on them until it has caught up. */
  private readonly hidden = new Map<FdbOwner, Map<string, FdbEntry>>();

  constructor(
    private readonly ports: ReadonlyMap<string, Port>,
    private readonly offloaded: OffloadHolder,
  ) {}

  get size(): number {
    return this.table.size;
  }

  find(vid: number, high: number, low: number): ResolvedEntry | undefined {
    return this.table.get((vid << 16) | high, low);
  }

  /** The entry for the address at `offset` in the frame. */
  findAt(vid: number, frame: Frame, offset: number): ResolvedEntry | undefined {
    return this.find(vid, frame.u16(offset), frame.i32(offset + 2));
  }

  /** The `spvid` entry of a bridge's tree. */
  treeOf(baseVid: number, rootHigh: number, rootLow: number): ResolvedEntry | undefined {
    return this.trees.get((baseVid << 16) | rootHigh, rootLow);
  }

  /** Adds the entry, or replaces the one with the same VID and address. */
  put(owner: FdbOwner, entry: FdbEntry): void {
    if (this.mayUse(owner, entry)) this.write(owner, entry);
    else this.hide(owner, entry);
  }

  remove(owner: FdbOwner, entry: FdbEntry): void {
    if (this.mayUse(owner, entry)) this.erase(owner, entry);
    else this.hidden.get(owner)?.delete(keyOf(entry));
  }

  /** Makes these the owner's only entries. Those that stay are never missing. */
  replace(owner: FdbOwner, entries: readonly FdbEntry[]): void {
    this.hidden.delete(owner);
    for (const entry of entries) this.put(owner, entry);
    if (owner.size === 0) return;
    const wanted = new Set(entries);
    for (const resolved of this.table.values())
      if (resolved.owner === owner && !wanted.has(resolved.entry)) this.erase(owner, resolved.entry);
  }

  /** Says who owns each VID from now on. */
  assign(claims: ReadonlyMap<number, FdbOwner>): void {
    const isNews = [...claims].some(([vid, owner]) => this.claims.get(vid) !== owner);
    this.claims = claims;
    for (const { owner, entry } of isNews ? this.table.values() : []) {
      if (this.mayUse(owner, entry)) continue;
      this.erase(owner, entry);
      this.hide(owner, entry);
    }
    for (const [owner, entries] of this.hidden)
      for (const [key, entry] of entries)
        if (this.mayUse(owner, entry) && entries.delete(key)) this.write(owner, entry);
  }

  /** Takes a port that has left the bridge out of every entry. Only an entry that is put anew reaches its successor. */
  portRemoved({ name }: Port): void {
    for (const { owner, entry } of this.table.values()) if (namesPort(entry, name)) this.write(owner, entry);
  }

  entries(): FdbEntry[] {
    return this.table.values().map((resolved) => resolved.entry);
  }

  entriesOf(owner: FdbOwner): FdbEntry[] {
    return this.table.values().flatMap((resolved) => (resolved.owner === owner ? resolved.entry : []));
  }

  private mayUse(owner: FdbOwner, { vid }: FdbEntry): boolean {
    return (this.claims.get(vid) ?? owner) === owner;
  }

  private hide(owner: FdbOwner, entry: FdbEntry): void {
    this.hidden.set(owner, (this.hidden.get(owner) ?? new Map()).set(keyOf(entry), entry));
  }

  private write(owner: FdbOwner, entry: FdbEntry): void {
    const { high, low } = splitMac(entry.address ?? ANY_ADDRESS);
    const former = this.find(entry.vid, high, low);
    if (former !== undefined) former.owner.size--;
    owner.size++;
    const root = entry.kind === 'spvid' ? splitMac(entry.root!) : undefined;
    const toward = entry.toward && new Map([...entry.toward].map(([vid, name]) => [vid, this.backbonePort(name)]));
    const out = this.resolve(entry.out);
    const resolved = {
      entry,
      owner,
      root,
      toward,
      in: entry.in === null ? undefined : this.backbonePort(entry.in),
      out,
      floods: entry.floods ? this.resolve(entry.floods) : out,
      takenFrom: entry.takenFrom && this.resolve(entry.takenFrom),
    };
    if (root) this.forgetTree(entry.vid);
    if (root) this.trees.set((entry.baseVid! << 16) | root.high, root.low, resolved);
    this.table.set((entry.vid << 16) | high, low, resolved);
    this.offloaded.offload?.putEntry(resolved);
  }

  private erase(owner: FdbOwner, entry: FdbEntry): void {
    const { high, low } = splitMac(entry.address ?? ANY_ADDRESS);
    if (this.find(entry.vid, high, low)?.owner !== owner) return;
    owner.size--;
    if (entry.kind === 'spvid') this.forgetTree(entry.vid);
    this.table.delete((entry.vid << 16) | high, low);
    this.offloaded.offload?.removeEntry(entry);
  }

  /** Its root may have another VID by now. */
  private forgetTree(vid: number): void {
    const resolved = this.find(vid, 0, 0);
    if (resolved?.root === undefined) return;
    const key = (resolved.entry.baseVid! << 16) | resolved.root.high;
    if (this.trees.get(key, resolved.root.low) === resolved) this.trees.delete(key, resolved.root.low);
  }

  /** An entry may be older than the configuration, and an encapsulated frame must never leave by a customer port. */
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
