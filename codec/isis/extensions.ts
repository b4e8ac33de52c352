/** What spbd says in IS-IS beyond the standards. Other systems skip it, and flood it untouched. */
import { macBytes, parseMac, readMac } from '../mac.ts';
import {
  flag,
  macAddress,
  mapped,
  octets,
  paddedFlag,
  repeated,
  sized,
  struct,
  uint,
  type ValueOf,
} from '../schema.ts';
import { findAll, TlvSpace, type Tlv } from './tlv.ts';
import { pduTlvs } from './tlvs.ts';

/** Locally administered, so it is nobody's assignment. Its last two bytes spell "SB". */
const SPBD_OUI = 0x025342;

export const extensionSubTlvs = new TlvSpace<'extension'>(250);

/** The type that IANA keeps for experiments. The OUI says whose the rest is. */
export const Experimental = pduTlvs.declare(250, 'Experimental', { oui: uint(24), subTlvs: extensionSubTlvs.list });

export const withExtensions = (subTlvs: readonly Tlv<'extension'>[]): Tlv[] =>
  Experimental.split({ oui: SPBD_OUI, subTlvs });

export const extensionsIn = (tlvs: readonly Tlv[]): Tlv<'extension'>[] =>
  findAll(tlvs, Experimental).flatMap(({ oui, subTlvs }) => (oui === SPBD_OUI ? subTlvs : []));

/** As a count of hops: there is no such bridge. */
export const OUT_OF_REACH = 255;

/** In a hello: what lies in the sender's direction, the sender included. Hops are counted from the sender. */
export const ChainReport = extensionSubTlvs.declare(1, 'Chain', {
  /** The nearest bridge that is a Full IS now. */
  full: struct({ hops: uint(8), systemId: macAddress }),
  /** Who ought to be one: a bridge that has no choice is `firm`; failing that, the lowest BridgeID of the `auto`. */
  leader: struct({ hops: uint(8), firm: paddedFlag({ reservedAfter: 7 }), priority: uint(16), systemId: macAddress }),
});
export type ChainReport = ValueOf<typeof ChainReport>;

/** In LSP fragment 0: the bridge is an S2IS. */
export const S2isMark = extensionSubTlvs.declare(2, 'S2IS', { s2is: paddedFlag({ reservedAfter: 7 }) });

export const MIGRATION_STAGES = ['waiting', 'receiving', 'sending'] as const;

/** In any LSP fragment: I-SIDs that are moving to another B-VID. `stage` is a place in MIGRATION_STAGES. */
export const ServiceMigrations = extensionSubTlvs.declare(3, 'Moves', {
  moves: repeated(struct({ isid: uint(24), from: uint(12), to: uint(12), stage: uint(8) })),
});

/** In LSP fragment 0: the bridge holds the rows for the moves that have this digest. */
export const EntriesInstalled = extensionSubTlvs.declare(4, 'Installed', { digest: uint(32) });

/** Beside the leaf I-SIDs of any LSP fragment. Even an empty list says that the bridge announces its E-Trees. */
export const Etrees = extensionSubTlvs.declare(5, 'E-Trees', {
  etrees: repeated(struct({ isid: uint(24), leafIsid: uint(24), isolateRoots: paddedFlag({ reservedAfter: 7 }) })),
});

/** In LSP fragment 0: the bridge wants no floods of the I-SIDs that it announces with neither T nor R. */
export const SilenceMark = extensionSubTlvs.declare(9, 'Silence', { meant: paddedFlag({ reservedAfter: 7 }) });

/** In LSP fragment 0, with an SPBV VLAN: the bridge leads trees and groups to the S2ISs that are members. */
export const S2isMembersMark = extensionSubTlvs.declare(14, 'S2IS members', {
  served: paddedFlag({ reservedAfter: 7 }),
});

/** In LSP fragment 0, once the database holds a shared segment: the bridge's paths run through pseudonodes. */
export const SegmentsMark = extensionSubTlvs.declare(16, 'Segments', { follows: paddedFlag({ reservedAfter: 7 }) });

/** In any LSP fragment: what a bridge tells its twin of a LAG. docs/protocols/lacp.md has the rules. */
export const LagReport = extensionSubTlvs.declare(17, 'LAG', {
  id: uint(16),
  standby: flag,
  /** It could deliver floods, or be the active bridge. */
  ready: flag,
  /** It does. */
  designated: paddedFlag({ reservedAfter: 3 }),
  /** 1 or 2; 0 while it has none. */
  side: uint(2),
  serial: uint(32),
  /** The twin's serial. */
  echo: uint(32),
  /** A digest. */
  services: uint(32),
  /** The LACP system at the other end of its members, or zero. */
  partner: macAddress,
  partnerKey: uint(16),
});
export type LagReport = ValueOf<typeof LagReport>;

/** In LSP fragment 0: the bridge takes the B-MACs of a LAG for one place. */
export const LagsMark = extensionSubTlvs.declare(18, 'LAGs', { known: paddedFlag({ reservedAfter: 7 }) });

/** In any LSP fragment: services whose customer ports take more than 1500 bytes. The I-SID is 0 in SPBV. */
export const JumboServices = extensionSubTlvs.declare(6, 'Jumbo services', {
  demands: repeated(struct({ isid: uint(24), vid: uint(12, { reservedBefore: 4 }), mtu: uint(16) })),
});

/** A bridge's name, or a zero byte and its system ID. */
const hops = repeated(
  mapped(
    sized(octets()),
    (bytes) => (bytes.length === 7 && bytes[0] === 0 ? readMac(bytes, 1) : bytes.toString()),
    (hop: string) => (parseMac(hop) === hop ? Buffer.from([0, ...macBytes(hop)]) : Buffer.from(hop)),
  ),
);

export const MOST_HOP_BYTES = 245;
export const hopsSize = (all: readonly string[]): number =>
  all.reduce((sum, hop) => sum + (parseMac(hop) === hop ? 8 : 1 + Buffer.byteLength(hop)), 0);

/** In any LSP fragment: a routed PBB-TE path that ends at this bridge. */
export const RoutedPath = extensionSubTlvs.declare(11, 'Path', {
  isid: uint(24),
  vid: uint(12, { reservedBefore: 4 }),
  hops,
});

/** In any LSP fragment: the bridge has derived this entry from a path, and holds it unless a typed row overrides it. */
export const PathEntry = extensionSubTlvs.declare(12, 'Path entry', {
  overridden: paddedFlag({ reservedAfter: 3 }),
  vid: uint(12),
  address: macAddress,
  circuitId: uint(32),
});

/**
 * In a hello: the sender takes part in the agreement protocol, with spbd's digest. SPB-Digest's numbers have two bits,
 * too few to tell a late hello from a new one, so here they are in full. One that `asks` has no match yet.
 */
export const AgreementMark = extensionSubTlvs.declare(10, 'Agreement', {
  number: uint(32),
  echo: uint(32),
  asks: paddedFlag({ reservedAfter: 7 }),
});
export type AgreementMark = ValueOf<typeof AgreementMark>;
