import type { Mac } from '../codec/mac.ts';
import type { SplitMac } from './address-table.ts';
import type { Port } from './port.ts';

/** One row of the backbone forwarding database. Control planes produce rows; relays only read them. */
export interface FdbRow {
  readonly vid: number;
  readonly kind: 'unicast' | 'multicast' | 'spvid';
  readonly address: Mac | null;
  /** The port that leads to a tree's root. Null at the root, and in unicast rows. */
  readonly in: string | null;
  /** Backbone ports, sorted by name. */
  readonly out: readonly string[];
  /** Whether frames are delivered to this bridge. */
  readonly local: boolean;
  /** Where `vid` names a source tree: the VLAN that the tree belongs to, and the bridge at its root. */
  readonly baseVid?: number;
  readonly root?: Mac;
  /** Of a Fastpath tree: the port of `out` that leads to each edge bridge, by the VID of that bridge's own tree. */
  readonly toward?: ReadonlyMap<number, string>;
}

export const namesPort = (row: FdbRow, name: string): boolean => row.in === name || row.out.includes(name);

/** A row with its port names resolved, ready for the frame path. */
export interface FdbEntry {
  readonly row: FdbRow;
  readonly owner: FdbOwner;
  readonly in: Port | undefined;
  readonly out: readonly Port[];
  /** Of an `spvid` row. */
  readonly root: SplitMac | undefined;
  readonly toward: ReadonlyMap<number, Port | undefined> | undefined;
}

/** A control plane, as the FDB knows it. */
export interface FdbOwner {
  /** How many of its rows are in use. */
  size: number;
}

/** By VID, then unicast before multicast, then by address. */
export function compareRows(a: FdbRow, b: FdbRow): number {
  const order = (x: string, y: string): number => (x < y ? -1 : x > y ? 1 : 0);
  return a.vid - b.vid || order(b.kind, a.kind) || order(a.address ?? '', b.address ?? '');
}
