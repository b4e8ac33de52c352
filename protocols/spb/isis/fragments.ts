/** Turns what a bridge has to say into the bodies of its LSP fragments. */
import { isDeepStrictEqual } from 'node:util';
import {
  Etrees,
  HEADER_LENGTH,
  JumboServices,
  MIGRATION_STAGES,
  MtCapability,
  Neighbors,
  ServiceMigrations,
  SpbmServiceId,
  SpbvAddresses,
  tlvsSize,
  withExtensions,
  type NeighborEntry,
  type Tlv,
} from '../../../codec/isis/index.ts';
import { BROADCAST, type Mac } from '../../../codec/mac.ts';
import { onceEach } from '../../../forwarding/unchanged.ts';
import {
  type EctData,
  type EtreeAdvert,
  type GroupMembership,
  type Membership,
  type MigrationAdvert,
} from '../paths/network.ts';
import type { LayoutState } from '../restart/parts.ts';
import {
  bridgeEntry,
  header,
  HEADER_ROOM,
  loneTlvs,
  opaqueTlv,
  routerEntry,
  segmentEntry,
  type OwnAdvert,
} from './own-tlvs.ts';

export const MAX_FRAGMENTS = 256;
/** Short of the 1492 that every system must take, to leave room for authentication. */
const ROOM = 1400 - HEADER_LENGTH.lsp;
/** A neighbor's entry without its sub-TLVs, and with a TLV header in case it shares none. */
const LINK_OVERHEAD = 13;
const ISID_SIZE = 4;
const ISIDS_PER_TLV = 60;
const ISID_TLV_OVERHEAD = 14;
/** An entry is 7 bytes, and 35 share headers of 7. */
const MIGRATION_SIZE = 8;
const ETREE_SIZE = 7;
const ETREES_PER_TLV = 35;
const ETREE_TLV_OVERHEAD = 7;
/** They fit one fragment. */
const MOST_DEMANDS = 175;
/** With its headers. */
const LAG_SIZE = 30;
const GROUP_SIZE = 7;
const GROUPS_PER_TLV = 35;
const GROUP_TLV_OVERHEAD = 8;

const keyOfMembership = onceEach(({ vid, isid }: Membership) => `${vid}/${isid}`);

class Fragment {
  neighbors: NeighborEntry[] = [];
  opaque: Tlv[] = [];
  readonly services = new Map<number, Membership[]>();
  serviceTlvs: Tlv[] = [];
  private etrees: EtreeAdvert[] = [];
  /** What `serviceTlvs` was made from. */
  private encoded: unknown;
  private serviceBytes = 0;
  private topologyBytes = 0;
  private readonly groups = new Map<number, GroupMembership[]>();
  private groupBytes = 0;

  constructor(private readonly room: number) {}

  addNeighbor(entry: NeighborEntry): boolean {
    const size = neighborSize(entry);
    if (this.free < size) return false;
    this.neighbors.push(entry);
    this.topologyBytes += size;
    return true;
  }

  addOpaque(tlv: Tlv): boolean {
    const size = tlvsSize([tlv]);
    if (this.free < size) return false;
    this.opaque.push(tlv);
    this.topologyBytes += size;
    return true;
  }

  clearTopology(): void {
    this.neighbors = [];
    this.opaque = [];
    this.topologyBytes = 0;
  }

  /** A leaf I-SID shares its fragment with its E-Tree: alone, it would pass for a service of its own. */
  addService(service: Membership, etree: EtreeAdvert | undefined): boolean {
    const list = this.services.get(service.vid) ?? [];
    const opensEtrees = this.services.size === 0 || (etree && (this.etrees.length + 1) % ETREES_PER_TLV === 0);
    const size =
      ISID_SIZE +
      (list.length % ISIDS_PER_TLV === 0 ? ISID_TLV_OVERHEAD : 0) +
      (etree ? ETREE_SIZE : 0) +
      (opensEtrees ? ETREE_TLV_OVERHEAD : 0);
    if (this.free < size) return false;
    if (etree) this.etrees.push(etree);
    this.services.set(service.vid, list);
    list.push(service);
    this.serviceBytes += size;
    return true;
  }

  addGroup(group: GroupMembership): boolean {
    const list = this.groups.get(group.spvid) ?? [];
    const size = GROUP_SIZE + (list.length % GROUPS_PER_TLV === 0 ? GROUP_TLV_OVERHEAD : 0);
    if (this.free < size) return false;
    this.groups.set(group.spvid, list);
    list.push(group);
    this.groupBytes += size;
    return true;
  }

  clearGroups(): void {
    this.groups.clear();
    this.groupBytes = 0;
  }

  get groupTlvs(): Tlv[] {
    const subTlvs = [...this.groups].flatMap(([spvid, addresses]) =>
      SpbvAddresses.split({ serviceRequirement: 0, spvid, addresses }),
    );
    return subTlvs.length > 0 ? MtCapability.split({ overload: false, mtId: 0, subTlvs }) : [];
  }

  clearServices(): void {
    this.services.clear();
    this.etrees = [];
    this.serviceBytes = 0;
  }

  encodeServices(tellsEtrees: boolean): void {
    const content = [tellsEtrees, this.etrees, ...this.services.values()];
    if (isDeepStrictEqual(content, this.encoded)) return;
    this.encoded = content;
    const subTlvs = [...this.services].flatMap(([baseVid, services]) =>
      SpbmServiceId.split({ bMac: services[0].bMac, baseVid, services }),
    );
    this.serviceTlvs = MtCapability.split({ overload: false, mtId: 0, subTlvs });
    if (!tellsEtrees || subTlvs.length === 0) return;
    const { etrees } = this;
    this.serviceTlvs.push(...withExtensions(etrees.length > 0 ? Etrees.split({ etrees }) : [Etrees.of({ etrees })]));
  }

  /** Takes as many as fit from the list. They need no home: a move that seems to be missing only delays the others. */
  takeMigrations(waiting: MigrationAdvert[]): Tlv[] {
    const taken = waiting.splice(0, Math.max(0, Math.floor(this.free / MIGRATION_SIZE) - 1));
    const moves = taken.map((migration) => ({ ...migration, stage: MIGRATION_STAGES.indexOf(migration.stage) }));
    return moves.length === 0 ? [] : withExtensions(ServiceMigrations.split({ moves }));
  }

  private get free(): number {
    return this.room - this.serviceBytes - this.groupBytes - this.topologyBytes;
  }
}

/** Items that have no place in `homes` come last. */
function inOrderOf<Item>(
  homes: ReadonlyMap<string, unknown>,
  items: readonly Item[],
  keyOf: (item: Item) => string,
): Item[] {
  const places = new Map([...homes.keys()].map((key, place) => [key, place]));
  const placed = items.map((item) => ({ item, place: places.get(keyOf(item)) ?? places.size }));
  return placed.sort((a, b) => a.place - b.place).map(({ item }) => item);
}

/**
 * Each link and service stays in the fragment where it was first put. Fragments travel apart, so an item that moved
 * from one to another could be missing for a moment, and its traffic lost, because of a change to some other item.
 */
export class FragmentLayout {
  private readonly fragments = [new Fragment(ROOM - HEADER_ROOM)];
  private linkHomes = new Map<string, Fragment>();
  private opaqueHomes = new Map<string, Fragment>();
  private serviceHomes = new Map<string, Fragment>();
  private groupHomes = new Map<string, Fragment>();
  private services: readonly Membership[] = [];
  /** After a restart, when a fragment that listed its items in another order would be news to every bridge. */
  private keepsOrder = false;

  handOver(): LayoutState {
    const places = new Map(this.fragments.map((fragment, index) => [fragment, index]));
    const list = (homes: Map<string, Fragment>): [string, number][] =>
      [...homes].map(([key, home]) => [key, places.get(home)!]);
    return {
      fragments: this.fragments.length,
      links: list(this.linkHomes),
      opaque: list(this.opaqueHomes),
      services: list(this.serviceHomes),
      groups: list(this.groupHomes),
    };
  }

  takeOver({ fragments, links, opaque, services, groups }: LayoutState): void {
    while (this.fragments.length < Math.min(fragments, MAX_FRAGMENTS)) this.fragments.push(new Fragment(ROOM));
    const homes = (list: [string, number][]): Map<string, Fragment> =>
      new Map(list.filter(([, at]) => at < this.fragments.length).map(([key, at]) => [key, this.fragments[at]]));
    this.linkHomes = homes(links);
    this.opaqueHomes = homes(opaque);
    this.serviceHomes = homes(services);
    this.groupHomes = homes(groups);
    this.keepsOrder = true;
  }

  /** The TLVs of each fragment. An empty list is a fragment that is no longer needed. There may be too many. */
  layOut(advert: OwnAdvert): Tlv[][] {
    for (const fragment of this.fragments) fragment.clearTopology();
    this.linkHomes = this.place(
      [
        ...advert.links.map((link) => bridgeEntry(link)),
        ...advert.routers.map((link) => routerEntry(link)),
        ...(advert.segments ?? []).map(segmentEntry),
      ],
      this.linkHomes,
      ({ key }) => key,
      (fragment, { entry }) => fragment.addNeighbor(entry),
    );
    this.opaqueHomes = this.place(
      loneTlvs(advert),
      this.opaqueHomes,
      ({ key }) => key,
      (fragment, { tlv }) => fragment.addOpaque(tlv),
    );
    if (advert.services !== this.services) {
      this.services = advert.services;
      for (const fragment of this.fragments) fragment.clearServices();
      const etrees = new Map(advert.etrees?.map((etree) => [etree.leafIsid, etree]));
      this.serviceHomes = this.place(advert.services, this.serviceHomes, keyOfMembership, (fragment, service) =>
        fragment.addService(service, etrees.get(service.isid)),
      );
      for (const fragment of this.fragments) fragment.encodeServices(advert.etrees !== undefined);
    }
    for (const fragment of this.fragments) fragment.clearGroups();
    this.groupHomes = this.place(
      advert.groups ?? [],
      this.groupHomes,
      ({ spvid, address }) => `${spvid}/${address}`,
      (fragment, group) => fragment.addGroup(group),
    );
    const moves = [...(advert.moves ?? [])];
    const migrationTlvs = this.fragments.map((fragment) => fragment.takeMigrations(moves));
    while (moves.length > 0) {
      this.fragments.push(new Fragment(ROOM));
      migrationTlvs.push(this.fragments.at(-1)!.takeMigrations(moves));
    }
    const bodies = this.fragments.map(({ neighbors, opaque, serviceTlvs, groupTlvs }, index) => [
      ...(index === 0 ? header(advert) : []),
      ...Neighbors.split({ neighbors }),
      ...serviceTlvs,
      ...groupTlvs,
      ...opaque,
      ...migrationTlvs[index],
    ]);
    // They serve diagnosis alone, so they take a fragment that nothing else needs.
    const demands = advert.demands?.slice(0, MOST_DEMANDS) ?? [];
    const spare = demands.length > 0 && bodies.length < MAX_FRAGMENTS;
    return [...bodies, spare ? withExtensions(JumboServices.split({ demands })) : []];
  }

  private place<Item>(
    items: readonly Item[],
    formerHomes: ReadonlyMap<string, Fragment>,
    keyOf: (item: Item) => string,
    add: (fragment: Fragment, item: Item) => boolean,
  ): Map<string, Fragment> {
    const homes = new Map<string, Fragment>();
    const homeless = (this.keepsOrder ? inOrderOf(formerHomes, items, keyOf) : items).filter((item) => {
      const home = formerHomes.get(keyOf(item));
      return !(home !== undefined && add(home, item) && homes.set(keyOf(item), home));
    });
    let index = 0;
    for (const item of homeless) {
      while (!add((this.fragments[index] ??= new Fragment(ROOM)), item)) index++;
      homes.set(keyOf(item), this.fragments[index]);
    }
    return homes;
  }
}

/** How much of each thing a bridge may come to announce. */
export interface Inventory {
  /** What each backbone port says to ECT algorithms. */
  readonly links: readonly (readonly EctData[])[];
  readonly ectData: readonly EctData[];
  readonly vlans: number;
  readonly memberships: number;
  readonly moves: number;
  readonly groups: number;
  readonly lags?: number;
  readonly bareAddresses?: number;
}

/** An upper bound, found without laying anything out. */
export function mostFragments(inventory: Inventory): number {
  const { links, ectData, vlans, memberships, moves, groups, lags = 0, bareAddresses = 0 } = inventory;
  const link = { neighbor: BROADCAST, metric: 1, localId: 0, remoteId: 0 };
  const sizes = links.map((each) => neighborSize(bridgeEntry({ ...link, ectData: each }).entry));
  const bytes =
    HEADER_ROOM +
    sizes.reduce((sum, size) => sum + size, 0) +
    // Twice, as each may leave a gap of its own size.
    2 * tlvsSize(ectData.map(opaqueTlv)) +
    memberships * (ISID_SIZE + ISID_TLV_OVERHEAD / ISIDS_PER_TLV) +
    groups * (GROUP_SIZE + GROUP_TLV_OVERHEAD / GROUPS_PER_TLV) +
    lags * LAG_SIZE +
    bareAddresses * ISID_TLV_OVERHEAD +
    moves * MIGRATION_SIZE;
  // In every fragment, each VLAN may begin a list, and the end may be too short for the next item.
  const waste = vlans * ISID_TLV_OVERHEAD + Math.max(lags > 0 ? LAG_SIZE : ISID_SIZE + ISID_TLV_OVERHEAD, ...sizes);
  return Math.ceil(bytes / (ROOM - waste));
}

const neighborSize = ({ subTlvs }: NeighborEntry): number => LINK_OVERHEAD + tlvsSize(subTlvs);

/** RFC 1142 §7.3.8: the fragments of a pseudonode's LSP, which lists the systems on its segment at no cost. */
export function pseudonodeFragments(systems: readonly Mac[]): Tlv[][] {
  const entries = systems.map((systemId) => ({ systemId, pseudonode: 0, metric: 0, subTlvs: [] }));
  const each = Math.floor(ROOM / LINK_OVERHEAD);
  return Array.from({ length: Math.ceil(entries.length / each) }, (_, fragment) =>
    Neighbors.split({ neighbors: entries.slice(fragment * each, (fragment + 1) * each) }),
  );
}
