/** The priority vectors of 802.1Q §13.10, and the roots that a boundary port names. */
import type { ConfigurationBpdu } from '../../codec/bpdu.ts';
import type { Mac } from '../../codec/mac.ts';

export type Vector = Pick<ConfigurationBpdu, 'root' | 'rootCost' | 'bridge' | 'portId'>;
export type TreeId = Vector['root'];

/** The same in every service, as one port may have many, and a site has one tree for all of them. */
export const FABRIC_ROOT: TreeId = { priority: 0, address: '02:53:42:00:00:00' };

/** From the best. A port is `apart` if it leads to no other member of its services, and `alone` if to no bridge at all. */
export const STANDINGS = ['joined', 'apart', 'alone'] as const;
export type Standing = (typeof STANDINGS)[number];

/**
 * A bridge that is cut off names itself. That is worse than the fabric, so a site with another uplink takes that, and
 * better than the site, so one without keeps its tree and the hosts on this bridge.
 */
export const rootFor = (standing: Standing, address: Mac): TreeId =>
  standing === 'joined' ? FABRIC_ROOT : { priority: STANDINGS.indexOf(standing), address };

export const WORST_PRIORITY = 0xffff;

/** Negative if the first is the better. */
export const compareIds = (a: TreeId, b: TreeId): number =>
  a.priority - b.priority || Number(a.address > b.address) - Number(a.address < b.address);

/** Negative if the first is the better. */
export const compareVectors = (a: Vector, b: Vector): number =>
  compareIds(a.root, b.root) || a.rootCost - b.rootCost || compareIds(a.bridge, b.bridge) || a.portId - b.portId;

/** A sender is the same whatever its priorities. */
export const haveOneSender = (a: Vector, b: Vector): boolean =>
  a.bridge.address === b.bridge.address && ((a.portId ^ b.portId) & 0xfff) === 0;

export const formatId = ({ priority, address }: TreeId): string =>
  `${priority.toString(16).padStart(4, '0')}.${address}`;
