/**
 * What a database means for one bridge's use of VLANs. A Full IS briefs itself, and each S2IS that it adopts, so both
 * roles move their services by the same rules.
 */
import { createHash } from 'node:crypto';
import { ZERO_MAC, type Mac } from '../../../codec/mac.ts';
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import type { BridgeAdvert, MigrationAdvert, Network, VlanAdvert } from '../paths/network.ts';
import { oddMembers } from '../paths/odd-members.ts';
import { membersByIsid } from '../paths/receivers.ts';
import { sendingVid } from './migrations.ts';

const tlv = (kind: MigrationTlv['kind'], fields: Partial<MigrationTlv>): MigrationTlv => ({
  kind,
  isid: 0,
  vid: 0,
  bridge: ZERO_MAC,
  value: 0,
  ...fields,
});

/** One bridge's part in one I-SID. */
interface Member {
  readonly systemId: Mac;
  vids: readonly number[];
  /** Those on which it has a tree. With none, it may be sending on any. */
  treeVids: readonly number[];
  readonly migration: MigrationAdvert | undefined;
}

/** What holds a move up, or else the step that it may take. */
type Verdict = Pick<MigrationTlv, 'kind'> & Partial<MigrationTlv>;

const useKey = ({ vid, ect }: Pick<VlanAdvert, 'vid' | 'ect'>): number => vid * 2 ** 32 + ect;
const vlanOf = ({ vlans }: BridgeAdvert, vid: number): VlanAdvert | undefined => vlans.find((each) => each.vid === vid);
const isConcerned = ({ vids }: Member, { from, to }: MigrationAdvert): boolean =>
  vids.includes(from) || vids.includes(to);
const bySystemId = (a: { systemId: Mac }, b: { systemId: Mac }): number => (a.systemId < b.systemId ? -1 : 1);

function remembered<Key, Value>(known: Map<Key, Value>, key: Key, find: () => Value): Value {
  if (!known.has(key)) known.set(key, find());
  return known.get(key)!;
}

/** Answers for one snapshot of the network. Little is worked out before it is asked for. */
export class MigrationStatus {
  readonly hasMigrations: boolean;
  private readonly used = new Set<number>();
  private readonly members = new Map<number, Member[]>();
  private readonly migrationsOf = new Map<BridgeAdvert, Map<number, MigrationAdvert>>();
  private readonly dissents = new Map<number, Verdict | undefined>();
  private readonly mismatchTlvs = new Map<Mac, MigrationTlv[]>();
  private readonly oddMemberTlvs = new Map<Mac, MigrationTlv[]>();
  private nearby: BridgeAdvert[] | undefined;
  private knownDigest: number | undefined;

  /** `departed` holds the last word of bridges that have lately gone, and may only be restarting. */
  constructor(
    private readonly network: Network,
    private readonly departed: Network,
    private readonly inReach: (systemId: Mac) => boolean,
  ) {
    this.hasMigrations = [...network.values()].some(({ moves }) => moves?.length);
    for (const { vlans } of network.values()) for (const vlan of vlans) if (vlan.inUse) this.used.add(useKey(vlan));
  }

  seesInUse(vlan: Pick<VlanAdvert, 'vid' | 'ect'>): boolean {
    return this.used.has(useKey(vlan));
  }

  /** All that an S2IS cannot see for itself. */
  forS2is(systemId: Mac): MigrationTlv[] {
    const { vlans = [], services = [] } = this.network.get(systemId) ?? {};
    return [
      ...vlans.filter((vlan) => this.seesInUse(vlan)).map(({ vid, ect }) => tlv('in-use', { vid, value: ect })),
      ...(services.length > 0 ? this.steps(systemId) : []),
      ...this.mismatches(systemId),
      ...this.oddMembers(systemId),
    ];
  }

  /** A verdict on each of the bridge's moves, and the digest to announce once it has this network's entries. */
  steps(systemId: Mac): MigrationTlv[] {
    const advert = this.network.get(systemId);
    if (!this.hasMigrations || advert === undefined) return [];
    const verdicts = (advert.moves ?? []).map((migration) => {
      const { kind, ...fields } = this.judge(advert, migration);
      return tlv(kind, { isid: migration.isid, vid: migration.to, ...fields });
    });
    return this.digest === 0 ? verdicts : [tlv('installed', { value: this.digest }), ...verdicts];
  }

  /** For each of the bridge's I-SIDs, the first member in reach with which frames cannot be exchanged. */
  mismatches(systemId: Mac): MigrationTlv[] {
    return remembered(this.mismatchTlvs, systemId, () => {
      const advert = this.network.get(systemId);
      const isids = new Set(advert?.services.map(({ isid }) => isid));
      return [...isids].flatMap((isid) => this.mismatchIn(advert!, isid) ?? []);
    });
  }

  oddMembers(systemId: Mac): MigrationTlv[] {
    return remembered(this.oddMemberTlvs, systemId, () => oddMembers(this.network, systemId, this.inReach));
  }

  private mismatchIn(advert: BridgeAdvert, isid: number): MigrationTlv | undefined {
    const members = this.present(isid);
    const self = members.find(({ systemId }) => systemId === advert.systemId)!;
    const ours = self.migration === undefined ? self.vids : [self.migration.from, self.migration.to];
    for (const { systemId: bridge, vids } of members) {
      if (bridge === self.systemId || !this.inReach(bridge)) continue;
      const vid = vids.find((each) => ours.includes(each));
      // One that joins in mid-move has only one of the two VIDs.
      const isDeaf = self.migration !== undefined && !vids.includes(sendingVid(self.migration));
      if (vid === undefined || isDeaf) return tlv('other-vid', { isid, vid: vid ?? vids[0], bridge });
      const ect = vlanOf(this.network.get(bridge)!, vid)?.ect;
      if (ect !== undefined && ect !== vlanOf(advert, vid)?.ect)
        return tlv('other-ect', { isid, vid, bridge, value: ect });
    }
    return undefined;
  }

  private judge(advert: BridgeAdvert, migration: MigrationAdvert): Verdict {
    const others = [...this.present(migration.isid), ...this.membersIn(this.departed, migration.isid)].filter(
      (member) => member.systemId !== advert.systemId && isConcerned(member, migration),
    );
    const awaits = (kind: MigrationTlv['kind'], member: Member | undefined): Verdict | undefined =>
      member && { kind: this.inReach(member.systemId) ? kind : 'awaits-return', bridge: member.systemId };
    const dissent = migration.stage === 'sending' ? undefined : this.dissent(vlanOf(advert, migration.to));
    if (dissent !== undefined) return dissent;
    if (others.length === 0) return { kind: 'alone' };
    if (migration.stage === 'waiting') return { kind: 'may-receive' };
    if (migration.stage === 'receiving') {
      const absent = others.find(({ vids }) => !vids.includes(migration.to));
      return awaits('awaits-member', absent) ?? this.unprepared(others) ?? { kind: 'may-send' };
    }
    const opposed = others.find((member) => member.migration?.to === migration.from);
    const sender = others.find(
      ({ vids, treeVids, migration: theirs }) =>
        (treeVids.length > 0 ? treeVids : vids).includes(migration.from) && theirs?.stage !== 'sending',
    );
    return awaits('awaits-reversal', opposed) ?? awaits('awaits-sender', sender) ?? { kind: 'may-finish' };
  }

  /** Any bridge may come to lie on a path, so all must have the VLAN, under the same algorithm. */
  private dissent(vlan: VlanAdvert | undefined): Verdict | undefined {
    if (vlan === undefined) return { kind: 'awaits-vlan' };
    return remembered(this.dissents, useKey(vlan), () => {
      for (const advert of this.bridges) {
        const { systemId: bridge } = advert;
        const theirs = vlanOf(advert, vlan.vid);
        if (theirs?.mode !== vlan.mode) return { kind: 'awaits-vlan', bridge };
        if (theirs.ect !== vlan.ect) return { kind: 'awaits-ect', bridge, value: theirs.ect };
      }
      return undefined;
    });
  }

  /** An S2IS needs no entries for transit, so it counts only as a member. */
  private unprepared(members: readonly Member[]): Verdict | undefined {
    const isMember = (systemId: Mac): boolean => members.some((member) => member.systemId === systemId);
    const late = this.bridges.find(
      ({ systemId, s2is, installed, moves }) =>
        (this.digest === 0 || installed !== this.digest) && (!s2is || moves?.length || isMember(systemId)),
    );
    return late && { kind: 'awaits-rows', bridge: late.systemId, value: this.digest };
  }

  /**
   * Of the trees that members are ready to send on, or 0 if there are none. Bridges that announce the same digest have
   * built those trees from the same members.
   */
  private get digest(): number {
    if (this.knownDigest !== undefined) return this.knownDigest;
    const trees = new Map<string, string | undefined>();
    for (const advert of this.bridges) {
      for (const migration of advert.moves ?? []) {
        if (migration.stage !== 'receiving' || this.dissent(vlanOf(advert, migration.to))) continue;
        remembered(trees, `${migration.isid} ${migration.from} ${migration.to}`, () => {
          const members = this.present(migration.isid).filter((member) => isConcerned(member, migration));
          const isReady = members.every(({ vids }) => vids.includes(migration.to));
          return isReady ? members.map(({ systemId }) => systemId).join() : undefined;
        });
      }
    }
    const ready = [...trees].flatMap(([migration, members]) => (members ? `${migration} ${members}` : [])).sort();
    const hash = createHash('sha256').update(ready.join(';')).digest().readUInt32BE();
    return (this.knownDigest = ready.length === 0 ? 0 : hash || 1);
  }

  /** Those in reach, in an order that does not depend on when their LSPs came. */
  private get bridges(): BridgeAdvert[] {
    return (this.nearby ??= [...this.network.values()]
      .filter(({ systemId }) => this.inReach(systemId))
      .sort(bySystemId));
  }

  private present(isid: number): Member[] {
    return remembered(this.members, isid, () => this.membersIn(this.network, isid));
  }

  private membersIn(network: Network, isid: number): Member[] {
    const found = new Map<Mac, Member>();
    for (const [systemId, { vid, transmit }] of membersByIsid(network).get(isid) ?? []) {
      const advert = network.get(systemId)!;
      const moves = remembered(
        this.migrationsOf,
        advert,
        () => new Map(advert.moves?.map((migration) => [migration.isid, migration])),
      );
      const member = remembered(found, systemId, (): Member => ({
        systemId,
        vids: [],
        treeVids: [],
        migration: moves.get(isid),
      }));
      // `push` would make room for 17, in each of up to half a million members.
      member.vids = member.vids.concat(vid);
      if (transmit) member.treeVids = member.treeVids.concat(vid);
    }
    return [...found.values()].sort(bySystemId);
  }
}
