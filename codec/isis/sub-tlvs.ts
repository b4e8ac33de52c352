/** The sub-TLVs of SPB (RFC 6329 §13-16), by parent. */
import { Mcid } from '../mcid.ts';
import {
  counted,
  flag,
  macAddress,
  octets,
  optional,
  paddedFlag,
  repeated,
  struct,
  text,
  uint,
  type ValueOf,
} from '../schema.ts';
import { TlvSpace } from './tlv.ts';

/** In TLV 143 of a hello. The MT ID and the sub-TLV's own header take 4 of the parent's 255 bytes. */
export const portSubTlvs = new TlvSpace<'port'>(251);
/** In TLV 144 of an LSP. */
export const bridgeSubTlvs = new TlvSpace<'bridge'>(251);
/** In a neighbor's entry in TLV 22 or 222. */
export const linkSubTlvs = new TlvSpace<'link'>(242);

const ect = uint(32);
const membership = { transmit: flag, receive: paddedFlag({ reservedAfter: 6 }) };

/** §13.1: the region. The auxiliary MCID lets it be changed one bridge at a time. */
export const SpbMcid = portSubTlvs.declare(4, 'SPB-MCID', { mcid: Mcid, auxiliaryMcid: Mcid });
export type SpbMcid = ValueOf<typeof SpbMcid>;

/** §13.2: the sender's digest of the topology, for the agreement protocol. */
export const SpbDigest = portSubTlvs.declare(5, 'SPB-Digest', {
  valid: paddedFlag({ reservedBefore: 3 }),
  agreementNumber: uint(2),
  discardedNumber: uint(2),
  digest: text('hex'),
});
export type SpbDigest = ValueOf<typeof SpbDigest>;

/** §13.3: the algorithm of each Base VID. The type is 6, as the text and §18 say; the figure misprints it. */
export const SpbBaseVids = portSubTlvs.declare(6, 'SPB-B-VID', {
  vlans: repeated(struct({ ect, baseVid: uint(12), inUse: flag, spbm: paddedFlag({ reservedAfter: 2 }) })),
});
export type SpbBaseVids = ValueOf<typeof SpbBaseVids>;

/** §14.1: the bridge itself. There is one per topology, in fragment 0, so its list must not be split. */
export const SpbInstance = bridgeSubTlvs.declare(1, 'SPB-Inst', {
  cistRoot: struct({ priority: uint(16), address: macAddress }),
  cistExternalCost: uint(32),
  priority: uint(16),
  autoSourceId: paddedFlag({ reservedBefore: 11 }),
  sourceId: uint(20),
  vlans: counted(
    struct({
      inUse: flag,
      spbm: flag,
      autoSpvid: paddedFlag({ reservedAfter: 5 }),
      ect,
      baseVid: uint(12),
      spvid: uint(12),
    }),
  ),
});
export type SpbInstance = ValueOf<typeof SpbInstance>;

/** §14.1.1: what an ECT algorithm needs to know of a bridge. */
export const SpbInstanceOpaque = bridgeSubTlvs.declare(2, 'SPB-I-OALG', { ect, data: octets() });
export type SpbInstanceOpaque = ValueOf<typeof SpbInstanceOpaque>;

/** §16.1: the services reachable at one backbone MAC address. */
export const SpbmServiceId = bridgeSubTlvs.declare(3, 'SPBM-SI', {
  bMac: macAddress,
  baseVid: uint(12, { reservedBefore: 4 }),
  services: repeated(struct({ ...membership, isid: uint(24) })),
});
export type SpbmServiceId = ValueOf<typeof SpbmServiceId>;

/** §16.2: the group addresses that an SPBV bridge sends to or wants. */
export const SpbvAddresses = bridgeSubTlvs.declare(4, 'SPBV-ADDR', {
  serviceRequirement: uint(2, { reservedBefore: 2 }),
  spvid: uint(12),
  addresses: repeated(struct({ ...membership, address: macAddress })),
});
export type SpbvAddresses = ValueOf<typeof SpbvAddresses>;

/** RFC 5307 §1.1: the numbers that the two ends give a link, which tell parallel links apart. */
export const LinkIdentifiers = linkSubTlvs.declare(4, 'Link identifiers', { local: uint(32), remote: uint(32) });
export type LinkIdentifiers = ValueOf<typeof LinkIdentifiers>;

/** §15.1. Bridges exist that count two ports and name one, so the count never sizes anything. */
export const SpbMetric = linkSubTlvs.declare(29, 'SPB-Metric', {
  metric: uint(24),
  portCount: uint(8),
  portId: uint(16),
  furtherPortIds: optional(octets()),
});
export type SpbMetric = ValueOf<typeof SpbMetric>;

/** §15.1.1: what an ECT algorithm needs to know of a link. */
export const SpbAdjacencyOpaque = linkSubTlvs.declare(30, 'SPB-A-OALG', { ect, data: octets() });
export type SpbAdjacencyOpaque = ValueOf<typeof SpbAdjacencyOpaque>;
