import type { Mac } from '../codec/mac.ts';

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
