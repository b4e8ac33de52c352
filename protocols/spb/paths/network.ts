import type { Demand } from '../../../bridge/mtu.ts';
import type { LagReport } from '../../../codec/isis/extensions.ts';
import type { LanId } from '../../../codec/isis/identifiers.ts';
import type { Mac } from '../../../codec/mac.ts';

/** A 32-bit OUI and index, such as 0x0080c201. */
export type EctId = number;

/** RFC 6329 §15.1: not a cost, but the mark of a link that SPB must not use. */
export const METRIC_UNUSABLE = 0xffffff;

/** RFC 6329 §14.1.1, §15.1.1: what a bridge says to one algorithm, of itself or of a link. */
export interface EctData {
  readonly ect: EctId;
  /** In hexadecimal. */
  readonly data: string;
}

export function sameEctData(one: readonly EctData[] = [], other: readonly EctData[] = []): boolean {
  return (
    one.length === other.length && one.every(({ ect, data }, at) => ect === other[at].ect && data === other[at].data)
  );
}

/** One end's account of one link. Parallel links have an entry each. */
export interface LinkAdvert {
  readonly neighbor: Mac;
  readonly metric: number;
  /** The extended circuit ID at this end. Other vendors' bridges give only a port identifier, which stands here. */
  readonly localId: number;
  /** The neighbor's extended circuit ID, which pairs the ends of parallel links. Other vendors may leave it out. */
  readonly remoteId: number | undefined;
  readonly ectData?: readonly EctData[];
}

/** A bridge's port on a shared segment. */
export interface SegmentAdvert {
  /** The name of the segment's pseudonode. */
  readonly lanId: LanId;
  /** Counts both for frames that enter the segment here, and for those that leave it. */
  readonly metric: number;
  readonly localId: number;
}

export interface Membership {
  readonly vid: number;
  readonly isid: number;
  /** Usually the bridge's system ID; other vendors may place a service at another of their addresses. */
  readonly bMac: Mac;
  readonly transmit: boolean;
  readonly receive: boolean;
}

export interface EtreeAdvert {
  readonly isid: number;
  readonly leafIsid: number;
  readonly isolateRoots: boolean;
}

/** How far one bridge has got in moving an I-SID to another B-VID. */
export interface MigrationAdvert {
  readonly isid: number;
  readonly from: number;
  readonly to: number;
  readonly stage: 'waiting' | 'receiving' | 'sending';
}

export interface VlanAdvert {
  readonly vid: number;
  readonly ect: EctId;
  readonly mode: 'spbm' | 'spbv';
  /** The bridge has services on this VLAN. */
  readonly inUse: boolean;
  /** In SPBV: its SPVID, 0 while it is yet to allocate one. Undefined for a bridge that only carries the VLAN. */
  readonly tree?: { readonly spvid: number; readonly automatic: boolean };
}

/** A group address of an SPBV bridge. The SPVID is the bridge's own, and so names the Base VID. */
export interface GroupMembership {
  readonly spvid: number;
  readonly address: Mac;
  readonly transmit: boolean;
  readonly receive: boolean;
}

/** A routed PBB-TE path, as one of its ends names it. Each hop is a bridge's name or system ID. */
export interface RouteAdvert {
  readonly isid: number;
  readonly vid: number;
  readonly hops: readonly string[];
}

/** An entry that a bridge has derived from such paths. */
export interface HeldEntry {
  readonly vid: number;
  readonly address: Mac;
  readonly circuitId: number;
  /** A typed row leads another way. */
  readonly overridden: boolean;
}

/** All that one bridge's LSPs say, in the terms of path computation. Never changed: a new version is a new object. */
export interface BridgeAdvert {
  readonly systemId: Mac;
  readonly name: string | undefined;
  readonly priority: number;
  /** SPSourceID; 0 while the bridge has none. */
  readonly sourceId: number;
  /** False when an operator chose the SPSourceID, so that the bridge will not pick another. */
  readonly sourceIdAutomatic: boolean;
  /** Paths may begin or end here, but not pass through. */
  readonly overloaded: boolean;
  /** It holds no database, and needs a Full IS to adopt it. Paths take no notice. */
  readonly s2is: boolean;
  readonly vlans: readonly VlanAdvert[];
  readonly links: readonly LinkAdvert[];
  /** In a network: those whose pseudonodes list the bridge in turn. */
  readonly segments?: readonly SegmentAdvert[];
  /** It has seen a segment in the network, and its paths cross segments. */
  readonly followsSegments?: boolean;
  readonly services: readonly Membership[];
  /** Undefined for a bridge that does not say which of its I-SIDs form E-Trees. Paths take no notice. */
  readonly etrees?: readonly EtreeAdvert[];
  /** Where it announces neither T nor R, it wants no floods. Another vendor's bridge may want them all the same. */
  readonly meansSilence?: boolean;
  /** It leads SPBV trees to the S2ISs that are members. */
  readonly servesS2is?: boolean;
  /** Its services with jumbo customers. Paths take no notice. */
  readonly demands?: readonly Demand[];
  /** Shortest paths take no notice of these two. */
  readonly routes?: readonly RouteAdvert[];
  readonly held?: readonly HeldEntry[];
  /** Paths take no notice of these two. */
  readonly lags?: readonly LagReport[];
  readonly knowsLags?: boolean;
  /** B-MACs that it announces with no I-SID: those of its LAGs, or another vendor's. */
  readonly bareAddresses?: readonly Pick<Membership, 'vid' | 'bMac'>[];
  readonly groups?: readonly GroupMembership[];
  /** Its SPVIDs under which it asks for every group, as only other vendors do. */
  readonly wantsAllGroups?: readonly number[];
  readonly ectData?: readonly EctData[];
  /** Paths take no notice of these two. */
  readonly moves?: readonly MigrationAdvert[];
  /** The digest of the moves for which it holds rows. */
  readonly installed?: number;
}

/** The network as one database describes it, by system ID. */
export type Network = ReadonlyMap<Mac, BridgeAdvert>;
