/** What one protocol knows of the other bridges, for every protocol and table to read. */
import type { LagReport } from '../codec/isis/index.ts';
import type { Mac } from '../codec/mac.ts';
import type { Instant } from '../forwarding/time.ts';

export interface KnownBridge {
  readonly systemId: Mac;
  readonly name: string | undefined;
  /** SPSourceID; 0 while it has none. */
  readonly sourceId: number;
  readonly vlans: readonly { readonly vid: number; readonly mode: string; readonly inUse: boolean }[];
  readonly services: readonly {
    readonly vid: number;
    readonly isid: number;
    readonly bMac: Mac;
    readonly transmit: boolean;
    readonly receive: boolean;
  }[];
  readonly s2is: boolean;
  readonly links: readonly { readonly neighbor: Mac }[];
  readonly segments?: readonly unknown[];
  readonly lags?: readonly LagReport[];
  /** It takes the B-MACs of a LAG for one place. A Full IS says so once the database holds a LAG. */
  readonly knowsLags?: boolean;
}

/** What a bridge says of a LAG that has an id. */
export interface LagAnnouncement {
  readonly report: LagReport;
  /** Its further B-MACs. */
  readonly addresses: readonly { readonly vid: number; readonly bMac: Mac }[];
}

/** How a bridge with no database learns, for a while, which others are in reach. */
export interface RollCall {
  /** Why it cannot. */
  readonly refusal: string | undefined;
  call(now: Instant, until: Instant): void;
  /** All, or those that should answer in an SPBV VLAN. Undefined while no list has come. */
  listed(baseVid?: number): Mac[] | undefined;
}

export interface Directory {
  /** By system ID, this one included. A snapshot. */
  readonly bridges: ReadonlyMap<Mac, KnownBridge>;
  /** False on a bridge that holds no database, and so knows only itself. */
  readonly complete: boolean;
  /** Bridges that are not among `bridges`, but whose names may be known: the ends of an S2IS's chain. */
  readonly acquaintances?: readonly Mac[];
  readonly rollCall?: RollCall;
  /** True on an S2IS that no Full IS has adopted. */
  readonly adrift?: boolean;
  /** True of a service of ours whose routed paths are all broken. */
  isStranded?(isid: number): boolean;
  reaches(systemId: Mac): boolean;
  /** The B-VID on which a bridge sends an I-SID's frames now. */
  sendingVid(systemId: Mac, isid: number): number | undefined;
}

export const NO_DIRECTORY: Directory = {
  bridges: new Map(),
  complete: false,
  reaches: () => false,
  sendingVid: () => undefined,
};
