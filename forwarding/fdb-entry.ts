import type { Mac } from '../codec/mac.ts';
import type { SplitMac } from './address-table.ts';
import type { Port } from './port.ts';

/** One entry of the backbone forwarding database. Control planes produce entries; relays only read them. */
export interface FdbEntry {
  readonly vid: number;
  readonly kind: 'unicast' | 'multicast' | 'spvid';
  readonly address: Mac | null;
  /** The port that leads to a tree's root. Null at the root, and in unicast entries. */
  readonly in: string | null;
  /** Backbone ports, sorted by name. */
  readonly out: readonly string[];
  /** Of an `spvid` entry that waits for agreement: the ports of `out` that floods may take. Known unicast takes any. */
  readonly floods?: readonly string[];
  /** The ports on shared segments from which this bridge is the way to the address, or to the tree's root. */
  readonly takenFrom?: readonly string[];
  /** Whether frames are delivered to this bridge. */
  readonly local: boolean;
  /** Where `vid` names a source tree: the VLAN that the tree belongs to, and the bridge at its root. */
  readonly baseVid?: number;
  readonly root?: Mac;
  /** Of a Fastpath tree: the port of `out` that leads to each edge bridge, by the VID of that bridge's own tree. */
  readonly toward?: ReadonlyMap<number, string>;
}

export const namesPort = (entry: FdbEntry, name: string): boolean =>
  entry.in === name || entry.out.includes(name) || entry.takenFrom?.includes(name) === true;

/** Every bridge on a segment may hear a frame, and only one is to pass it on. */
export const isTakenFrom = ({ takenFrom }: ResolvedEntry, port: Port): boolean =>
  !port.lan || takenFrom?.includes(port) === true;

/** An entry with its port names resolved, ready for the frame path. */
export interface ResolvedEntry {
  readonly entry: FdbEntry;
  readonly owner: FdbOwner;
  readonly in: Port | undefined;
  readonly out: readonly Port[];
  readonly floods: readonly Port[];
  readonly takenFrom: readonly Port[] | undefined;
  /** Of an `spvid` entry. */
  readonly root: SplitMac | undefined;
  readonly toward: ReadonlyMap<number, Port | undefined> | undefined;
}

/** A control plane, as the FDB knows it. */
export interface FdbOwner {
  /** How many of its entries are in use. */
  size: number;
}

/** By VID, then unicast before multicast, then by address. */
export function compareEntries(a: FdbEntry, b: FdbEntry): number {
  const order = (x: string, y: string): number => (x < y ? -1 : x > y ? 1 : 0);
  return a.vid - b.vid || order(b.kind, a.kind) || order(a.address ?? '', b.address ?? '');
}
