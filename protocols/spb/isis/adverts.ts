/** Reads the database as path computation wants it: one advert per bridge. */
import {
  Etrees,
  extensionsIn,
  find,
  findAll,
  fragmentOf,
  Hostname,
  JumboServices,
  LagReport,
  LagsMark,
  LinkIdentifiers,
  lspTlvs,
  MIGRATION_STAGES,
  MtCapability,
  Neighbors,
  PathEntry,
  pseudonodeOf,
  RoutedPath,
  EntriesInstalled,
  S2isMark,
  S2isMembersMark,
  SegmentsMark,
  ServiceMigrations,
  SilenceMark,
  SpbAdjacencyOpaque,
  SpbInstance,
  SpbInstanceOpaque,
  SpbMetric,
  SpbmServiceId,
  SpbvAddresses,
  systemIdOf,
  type LspId,
} from '../../../codec/isis/index.ts';
import { isGroupMac, type Mac } from '../../../codec/mac.ts';
import { Pseudonodes, segmentsIn } from '../lan/pseudonodes.ts';
import type { BridgeAdvert, EctData, LinkAdvert, Membership, Network } from '../paths/network.ts';
import { finish, WorkMeter, type Sliced } from '../paths/work.ts';
import { sameContent, type StoredLsp } from './database.ts';

/** Most adverts have none of these, and a large database should not pay for an empty list in each. */
type RareList =
  | 'ectData'
  | 'bareAddresses'
  | 'groups'
  | 'wantsAllGroups'
  | 'etrees'
  | 'demands'
  | 'routes'
  | 'held'
  | 'segments'
  | 'lags';

const unlessEmpty = <Lists extends Record<string, readonly unknown[]>>(lists: Lists): Partial<Lists> =>
  Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0)) as Partial<Lists>;

/** What one fragment says. It is a whole advert if it holds SPB-Inst. */
export type FragmentAdvert = BridgeAdvert | Pick<BridgeAdvert, 'name' | 'links' | 'services' | 'moves' | RareList>;

export type FragmentReader = (lsp: StoredLsp) => FragmentAdvert;

/** RFC 6329 §16.2: a value of the SR field. */
const FORWARD_ALL_GROUPS = 1;

const ectDataOf = (found: readonly SpbInstanceOpaque[]): EctData[] =>
  found.map(({ ect, data }) => ({ ect, data: data.toString('hex') }));

export const nameIn = (lsp: { bytes: Buffer }): string | undefined => find(lspTlvs(lsp), Hostname)?.name;

function readFragment(lsp: StoredLsp): FragmentAdvert {
  const tlvs = lspTlvs(lsp);
  const extensions = extensionsIn(tlvs);
  const name = find(tlvs, Hostname)?.name;
  const neighbors = findAll(tlvs, Neighbors).flatMap((tlv) => tlv.neighbors);
  const links = neighbors.flatMap(({ systemId, pseudonode, subTlvs }): LinkAdvert[] => {
    // RFC 6329 §15.1: without an SPB metric, the link is there for other protocols only.
    const spb = find(subTlvs, SpbMetric);
    if (spb === undefined || pseudonode !== 0) return [];
    const ids = find(subTlvs, LinkIdentifiers);
    const ectData = ectDataOf(findAll(subTlvs, SpbAdjacencyOpaque));
    return [
      {
        neighbor: systemId,
        metric: spb.metric,
        localId: ids?.local ?? spb.portId,
        // RFC 5307 §1.1: 0 stands for an identifier that is not known.
        remoteId: ids?.remote || undefined,
        ...(ectData.length > 0 && { ectData }),
      },
    ];
  });
  const capabilities = findAll(tlvs, MtCapability).filter((tlv) => tlv.mtId === 0);
  const subTlvs = capabilities.flatMap((tlv) => tlv.subTlvs);
  const addresses = findAll(subTlvs, SpbmServiceId).filter(({ bMac }) => !isGroupMac(bMac));
  const services = addresses.flatMap(({ bMac, baseVid, services }) =>
    services.map(({ isid, transmit, receive }): Membership => ({ vid: baseVid, isid, bMac, transmit, receive })),
  );
  const moves = findAll(extensions, ServiceMigrations)
    .flatMap((tlv) => tlv.moves)
    .map((migration) => ({ ...migration, stage: MIGRATION_STAGES.at(migration.stage) ?? 'waiting' }));
  const spbv = findAll(subTlvs, SpbvAddresses);
  const etrees = findAll(extensions, Etrees);
  const lists = unlessEmpty({
    segments: segmentsIn(neighbors),
    demands: findAll(extensions, JumboServices).flatMap((tlv) => tlv.demands),
    routes: findAll(extensions, RoutedPath),
    lags: findAll(extensions, LagReport),
    held: findAll(extensions, PathEntry),
    ectData: ectDataOf(findAll(subTlvs, SpbInstanceOpaque)),
    bareAddresses: addresses.flatMap(({ bMac, baseVid, services }) =>
      services.length > 0 ? [] : { vid: baseVid, bMac },
    ),
    groups: spbv.flatMap(({ spvid, addresses }) => addresses.map((group) => ({ ...group, spvid }))),
    wantsAllGroups: spbv.flatMap(({ spvid, serviceRequirement }) =>
      serviceRequirement === FORWARD_ALL_GROUPS ? spvid : [],
    ),
  });
  const rare = etrees.length > 0 ? { ...lists, etrees: etrees.flatMap((tlv) => tlv.etrees) } : lists;
  const instance = find(subTlvs, SpbInstance);
  if (instance === undefined) return { ...rare, name, links, services, moves };
  return {
    systemId: systemIdOf(lsp.lspId),
    name,
    priority: instance.priority,
    sourceId: instance.sourceId,
    sourceIdAutomatic: instance.autoSourceId,
    overloaded: lsp.overload || capabilities.some((tlv) => tlv.overload),
    s2is: find(extensions, S2isMark)?.s2is ?? false,
    vlans: instance.vlans.map(({ baseVid, ect, spbm, inUse, spvid, autoSpvid }) => ({
      vid: baseVid,
      ect,
      mode: spbm ? 'spbm' : 'spbv',
      inUse,
      ...((spvid > 0 || autoSpvid) && { tree: { spvid, automatic: autoSpvid } }),
    })),
    links,
    services,
    moves,
    installed: find(extensions, EntriesInstalled)?.digest,
    ...(find(extensions, S2isMembersMark)?.served && { servesS2is: true }),
    ...(find(extensions, SilenceMark)?.meant && { meansSilence: true }),
    ...(find(extensions, SegmentsMark)?.follows && { followsSegments: true }),
    ...(find(extensions, LagsMark)?.known && { knowsLags: true }),
    ...rare,
  };
}

/** What it costs to read one byte of an LSP, in the units of `Effort`. */
const EFFORT_PER_BYTE = 400;

/** Follows the database. An LSP is read when it is next needed, so a burst of versions is read once. */
export class Adverts {
  /** Indexed by fragment number, with gaps. */
  private readonly fragments = new Map<Mac, (FragmentAdvert | undefined)[]>();
  private readonly unread = new Map<LspId, StoredLsp | undefined>();
  /** The bridges of which some fragment has been read since the last snapshot. */
  private readonly changed = new Set<Mac>();
  private readonly pseudonodes = new Pseudonodes();
  private bridges = new Map<Mac, BridgeAdvert>();

  constructor(private readonly read: FragmentReader = readFragment) {}

  lspChanged(lspId: LspId, lsp: StoredLsp | undefined): void {
    if (pseudonodeOf(lspId) === 0) this.unread.set(lspId, lsp);
    else for (const id of this.pseudonodes.read(lspId, lsp)) if (this.fragments.has(id)) this.changed.add(id);
  }

  /** A snapshot, which later changes leave alone. */
  get network(): Network {
    this.catchUp();
    return this.bridges;
  }

  /** Routers have names too. */
  nameOf(systemId: Mac): string | undefined {
    this.catchUp();
    return this.fragments.get(systemId)?.find((fragment) => fragment?.name !== undefined)?.name;
  }

  /** Like `network`, with pauses. It may leave out what arrives meanwhile, or a flood could keep it from ending. */
  *snapshot(): Sliced<Network> {
    const work = new WorkMeter();
    let left = this.unread.size;
    for (const [lspId, lsp] of this.unread) {
      if (left-- === 0) break;
      const systemId = systemIdOf(lspId);
      const fragments = this.fragments.get(systemId) ?? [undefined];
      fragments[fragmentOf(lspId)] = lsp && this.read(lsp);
      this.fragments.set(systemId, fragments);
      this.changed.add(systemId);
      this.unread.delete(lspId);
      if (!work.spend((lsp?.bytes.length ?? 0) * EFFORT_PER_BYTE)) continue;
      work.reset();
      yield;
    }
    if (this.changed.size > 0) this.publish();
    return this.bridges;
  }

  private catchUp(): void {
    if (this.unread.size > 0 || this.changed.size > 0) finish(this.snapshot());
  }

  private publish(): void {
    this.bridges = new Map(this.bridges);
    for (const systemId of this.changed) {
      const fragments = this.fragments.get(systemId)!;
      const live = fragments.filter((fragment) => fragment !== undefined);
      if (live.length === 0) this.fragments.delete(systemId);
      // RFC 1142 §7.2.5: without fragment 0, the others count for nothing.
      const [first] = fragments;
      if (first === undefined || !('systemId' in first) || isGroupMac(systemId)) this.bridges.delete(systemId);
      else this.bridges.set(first.systemId, this.pseudonodes.confirm(live.length === 1 ? first : merge(first, live)));
    }
    this.changed.clear();
  }
}

function merge(first: BridgeAdvert, fragments: readonly FragmentAdvert[]): BridgeAdvert {
  return {
    ...first,
    name: fragments.find((fragment) => fragment.name !== undefined)?.name,
    ectData: fragments.flatMap((fragment) => fragment.ectData ?? []),
    links: fragments.flatMap((fragment) => fragment.links),
    segments: fragments.some(({ segments }) => segments)
      ? fragments.flatMap(({ segments = [] }) => segments)
      : undefined,
    services: fragments.flatMap((fragment) => fragment.services),
    moves: fragments.flatMap((fragment) => fragment.moves ?? []),
    etrees: fragments.some(({ etrees }) => etrees) ? fragments.flatMap(({ etrees = [] }) => etrees) : undefined,
    demands: fragments.flatMap((fragment) => fragment.demands ?? []),
    routes: fragments.flatMap((fragment) => fragment.routes ?? []),
    lags: fragments.flatMap((fragment) => fragment.lags ?? []),
    held: fragments.flatMap((fragment) => fragment.held ?? []),
    groups: fragments.flatMap((fragment) => fragment.groups ?? []),
    bareAddresses: fragments.flatMap((fragment) => fragment.bareAddresses ?? []),
    wantsAllGroups: fragments.flatMap((fragment) => fragment.wantsAllGroups ?? []),
  };
}

/** Every bridge reads every LSP. Sharing the latest readings spares a large network most of that time and memory. */
export function sharedReader(): FragmentReader {
  const readings = new Map<LspId, { lsp: StoredLsp; advert: FragmentAdvert }[]>();
  return (lsp) => {
    const recent = readings.get(lsp.lspId) ?? [];
    const known = recent.find((reading) => sameContent(reading.lsp, lsp));
    if (known !== undefined) return known.advert;
    const advert = readFragment(lsp);
    readings.set(lsp.lspId, [{ lsp, advert }, ...recent.slice(0, 3)]);
    return advert;
  };
}
