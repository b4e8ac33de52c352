/** The TLVs and neighbor entries of our own LSP, before they are laid out in fragments. */
import {
  AreaAddresses,
  Hostname,
  LagReport,
  LagsMark,
  LinkIdentifiers,
  MtCapability,
  Nlpid,
  PathEntry,
  Protocols,
  RoutedPath,
  EntriesInstalled,
  S2isMark,
  S2isMembersMark,
  pseudonodeOf,
  SegmentsMark,
  SilenceMark,
  SpbAdjacencyOpaque,
  SpbInstance,
  SpbInstanceOpaque,
  SpbMetric,
  SpbmServiceId,
  systemIdOf,
  tlvsSize,
  withExtensions,
  type Area,
  type NeighborEntry,
  type Tlv,
} from '../../../codec/isis/index.ts';
import { type Mac } from '../../../codec/mac.ts';
import {
  METRIC_UNUSABLE,
  type BridgeAdvert,
  type EctData,
  type LinkAdvert,
  type SegmentAdvert,
} from '../paths/network.ts';

/** Fragment 0 keeps this much for its header, so that a longer name or another VLAN displaces nothing. */
export const HEADER_ROOM = 480;

/** Our own advert. `routers` are neighbors that do not speak SPB. */
export interface OwnAdvert extends BridgeAdvert {
  readonly area: Area;
  readonly routers: readonly LinkAdvert[];
  /** By number, for each segment whose designated IS we are: the systems on it. */
  readonly pseudonodes?: ReadonlyMap<number, readonly Mac[]>;
}

export function header(advert: OwnAdvert): Tlv[] {
  const instance = SpbInstance.of({
    cistRoot: { priority: advert.priority, address: advert.systemId },
    cistExternalCost: 0,
    priority: advert.priority,
    autoSourceId: advert.sourceIdAutomatic,
    sourceId: advert.sourceId,
    vlans: advert.vlans.map(({ vid, ect, mode, inUse, tree }) => ({
      inUse,
      spbm: mode === 'spbm',
      autoSpvid: tree?.automatic ?? false,
      ect,
      baseVid: vid,
      spvid: tree?.spvid ?? 0,
    })),
  });
  const tlvs = [
    AreaAddresses.of({ areas: [advert.area] }),
    // Never IPv4, even when a port's hellos offer it: a router computes no route through a system that lacks it.
    Protocols.of({ nlpids: [Nlpid.spb] }),
    ...(advert.name ? [Hostname.of({ name: advert.name })] : []),
    MtCapability.of({ overload: advert.overloaded, mtId: 0, subTlvs: [instance] }),
    ...withExtensions([
      ...(advert.s2is ? [S2isMark.of({ s2is: true })] : []),
      ...(advert.servesS2is ? [S2isMembersMark.of({ served: true })] : []),
      ...(advert.meansSilence ? [SilenceMark.of({ meant: true })] : []),
      ...(advert.followsSegments ? [SegmentsMark.of({ follows: true })] : []),
      ...(advert.knowsLags ? [LagsMark.of({ known: true })] : []),
      ...(advert.installed ? [EntriesInstalled.of({ digest: advert.installed })] : []),
    ]),
  ];
  if (tlvsSize(tlvs) > HEADER_ROOM) throw new RangeError('The header of LSP fragment 0 has outgrown its room.');
  return tlvs;
}

export interface KeyedEntry {
  readonly key: string;
  readonly entry: NeighborEntry;
}

const opaqueOf = ({ ect, data }: EctData): SpbInstanceOpaque => ({ ect, data: Buffer.from(data, 'hex') });

export const opaqueTlv = (entry: EctData): Tlv =>
  MtCapability.of({ overload: false, mtId: 0, subTlvs: [SpbInstanceOpaque.of(opaqueOf(entry))] });

/** The items that have a TLV each. */
export const loneTlvs = ({
  ectData = [],
  routes = [],
  held = [],
  lags = [],
  bareAddresses = [],
}: OwnAdvert): { key: string; tlv: Tlv }[] => [
  ...ectData.map((entry) => ({ key: `${entry.ect}`, tlv: opaqueTlv(entry) })),
  ...routes.map((route) => ({ key: `${route.vid}/${route.isid}`, tlv: withExtensions([RoutedPath.of(route)])[0] })),
  ...lags.map((lag) => ({ key: `lag ${lag.id}`, tlv: withExtensions([LagReport.of(lag)])[0] })),
  ...bareAddresses.map(({ vid, bMac }) => ({
    key: `address ${vid}/${bMac}`,
    tlv: MtCapability.of({
      overload: false,
      mtId: 0,
      subTlvs: [SpbmServiceId.of({ bMac, baseVid: vid, services: [] })],
    }),
  })),
  ...held.map((entry) => ({ key: `${entry.vid}/${entry.address}`, tlv: withExtensions([PathEntry.of(entry)])[0] })),
];

export function bridgeEntry({ neighbor, metric, localId, remoteId = 0, ectData = [] }: LinkAdvert): KeyedEntry {
  const subTlvs = [
    SpbMetric.of({ metric, portCount: 1, portId: localId }),
    LinkIdentifiers.of({ local: localId, remote: remoteId }),
    ...ectData.map((entry) => SpbAdjacencyOpaque.of(opaqueOf(entry))),
  ];
  return { key: `${localId}`, entry: { systemId: neighbor, pseudonode: 0, metric, subTlvs } };
}

/** RFC 5305 §3: the top metric lists a link and keeps it out of IP routing. */
export function routerEntry({ neighbor, localId }: LinkAdvert): KeyedEntry {
  return { key: `${localId}`, entry: { systemId: neighbor, pseudonode: 0, metric: METRIC_UNUSABLE, subTlvs: [] } };
}

export function segmentEntry({ lanId, metric, localId }: SegmentAdvert): KeyedEntry {
  const subTlvs = metric < METRIC_UNUSABLE ? [SpbMetric.of({ metric, portCount: 1, portId: localId })] : [];
  return {
    key: `${localId}`,
    entry: { systemId: systemIdOf(lanId), pseudonode: pseudonodeOf(lanId), metric, subTlvs },
  };
}
