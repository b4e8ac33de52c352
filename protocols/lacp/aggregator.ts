/** One LAG on one bridge: which members are used, and what forwarding and the other bridges are told. */
import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../bridge/core.ts';
import type { LagAnnouncement } from '../../bridge/directory.ts';
import { firstFree } from '../../bridge/first-free.ts';
import { LacpState, type Party } from '../../codec/lacp.ts';
import { lagAddress, LagUse } from '../../codec/lag-address.ts';
import type { Mac } from '../../codec/mac.ts';
import { splitMac } from '../../forwarding/address-table.ts';
import type { Lag } from '../../forwarding/edge/lag.ts';
import { vidsOf } from '../../forwarding/edge/membership.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Member, TIMEOUT, type Identity } from './member.ts';
import { Pairing, type Facts } from './pairing.ts';
import type { Strangers } from './strangers.ts';

const PRIORITY = 0x8000;

const isSameSystem = (one: Party, other: Party): boolean =>
  one.system === other.system && one.systemPriority === other.systemPriority && one.key === other.key;

export class Aggregator {
  readonly members = new Map<Port, Member>();
  readonly pairing: Pairing | undefined;
  /** The system that the LAG leads to, as one of its ports tells. */
  partner: Party | undefined;
  /** A digest. */
  services = 0;
  strangers: Strangers = { unaware: [], cutOff: [] };
  announcement: LagAnnouncement | undefined;
  /** How often it has come up or gone down. */
  changes = 0;
  /** It has just got carrier or joined the fabric, and is not yet in use. */
  negotiating = false;
  /** The member whose partner that is. */
  private lead: Member | undefined;

  constructor(
    private readonly core: Core,
    readonly lag: Lag,
    /** The LACP key, for a LAG with no id. */
    public key: number,
    private readonly changed: (now: Instant) => void,
  ) {
    const { id, mode } = lag.spec;
    if (id !== undefined)
      this.pairing = new Pairing(id, mode === 'active-standby', core.config.systemId, () => core.host.random());
  }

  /** Follows the configuration. */
  setMembers(now: Instant): void {
    for (const [port] of this.members) if (port.lag !== this.lag || port.removed) this.remove(port, now);
    for (const name of this.lag.spec.interfaces) {
      const port = this.core.ports.get(name)!;
      if (this.members.has(port)) continue;
      const number = firstFree([...this.members.values()].map((each) => each.number));
      this.members.set(port, new Member(this.core, port, number, (each) => this.identityOf(each), this.changed));
      this.core.blocks.set(port, this, 'LACP has not agreed', now);
    }
  }

  remove(port: Port, now: Instant): void {
    this.members.get(port)?.close(now);
    if (this.members.delete(port) && port.lag !== this.lag) this.core.blocks.clear(port, this, now);
  }

  /** Whether the member leads to the LAG's system. A link that cannot aggregate serves only alone. */
  selects(member: Member): boolean {
    const [theirs, ours] = [member.partner, this.partner];
    if (theirs === undefined || ours === undefined) return false;
    return (
      member === this.lead || (isSameSystem(theirs, ours) && (theirs.state & ours.state & LacpState.aggregates) !== 0)
    );
  }

  /** A cable between two ports of one LAG. */
  isLooped({ heard }: Member): boolean {
    return heard?.actor.system === this.system && heard.actor.key === (this.pairing?.id ?? this.key);
  }

  review(hasNeighbor: boolean, now: Instant): void {
    const { pairing } = this;
    const members = [...this.members.values()];
    for (const member of members) member.age(now);
    this.choosePartner(members);
    const facts: Facts = { services: this.services, partner: this.partner, hasNeighbor };
    const serves = pairing?.admit(facts, this.core.config.ports.length > 0, now) ?? true;
    // A new side gives the members new numbers, which the partner has yet to hear.
    this.choosePartner(members);
    if (pairing?.standby) pairing.setReady(serves && this.partner !== undefined);
    const isActive = pairing?.standby ? pairing.state.designated : serves;
    for (const member of members) member.sync = isActive && this.selects(member);
    const distributing = members.filter((member) => member.distributing).map(({ port }) => port);
    if (pairing?.standby === false) pairing.setReady(distributing.length > 0);
    this.forwardBy(distributing, now);
    for (const member of members) {
      if (member.collecting) this.core.blocks.clear(member.port, this, now);
      else this.core.blocks.set(member.port, this, 'LACP has not agreed', now);
      member.speak(now);
    }
    const awaits = (member: Member): boolean =>
      member.port.hasCarrier && now < member.upSince + TIMEOUT && !member.distributing;
    this.negotiating =
      members.some(awaits) || (pairing !== undefined && pairing.wakeAt > now && pairing.wakeAt < Infinity);
    this.announcement = pairing && { report: pairing.report(facts), addresses: this.addresses(pairing) };
  }

  get usableMembers(): number {
    const standsBy = this.pairing?.standby && this.pairing.state.ready && !this.pairing.state.designated;
    return [...this.members.values()].filter((member) => (standsBy ? this.selects(member) : member.distributing))
      .length;
  }

  get system(): Mac {
    return this.pairing ? lagAddress(this.pairing.id, LagUse.place) : this.core.config.systemId;
  }

  private identityOf({ number }: Member): Identity {
    const { system, pairing } = this;
    const port = ((pairing?.state.side ?? this.key) << 4) + number;
    return { systemPriority: PRIORITY, system, key: pairing?.id ?? this.key, portPriority: PRIORITY, port };
  }

  /** The system in use stays. Failing that, the twin's is taken, and then the first member's. */
  private choosePartner(members: readonly Member[]): void {
    const { partner: former } = this;
    const theirs = this.pairing?.twin?.report;
    const heard = members.filter((member) => member.partner !== undefined && !this.isLooped(member));
    this.lead =
      heard.find(({ sync, partner }) => sync && former && isSameSystem(partner!, former)) ??
      heard.find(({ partner }) => partner!.system === theirs?.partner && partner!.key === theirs.partnerKey) ??
      heard.at(0);
    this.partner = this.lead?.partner;
  }

  /** Undefined where the LAG's frames bear the system ID. */
  private get source(): Mac | undefined {
    const { pairing } = this;
    if (pairing === undefined || pairing.state.side === 0) return undefined;
    if (!pairing.standby) return lagAddress(pairing.id, LagUse.source + pairing.state.side);
    return this.strangers.cutOff.length > 0 ? undefined : lagAddress(pairing.id, LagUse.standby);
  }

  private addresses({ id, standby, state }: Pairing): LagAnnouncement['addresses'] {
    const { source, lag } = this;
    if (source === undefined || (standby && !state.designated)) return [];
    const all = !standby && lag.up ? [source, lagAddress(id, LagUse.open + state.side)] : [source];
    const vids = new Set<number>();
    for (const { service } of this.core.forwarder.edge.attachmentsOn(lag))
      for (const vid of vidsOf(service.memberships[0])) vids.add(vid);
    return [...vids].flatMap((vid) => all.map((bMac) => ({ vid, bMac })));
  }

  private forwardBy(members: readonly Port[], now: Instant): void {
    const { lag, core } = this;
    const source = this.source === undefined ? undefined : splitMac(this.source);
    const floods = this.pairing?.state.designated ?? true;
    const links = [...this.members.keys()].flatMap(({ link }) => link ?? []);
    const mtu = Math.min(...links.map((link) => link.mtu));
    const link = links.length > 0 ? { up: members.length > 0, mtu, mac: links[0].mac } : undefined;
    const isSame = members.length === lag.members.length && members.every((port, at) => port === lag.members[at]);
    if (isSame && isDeepStrictEqual([source, floods, link], [lag.source, lag.floods, lag.link])) return;
    const [wasUp, formerMtu] = [lag.up, lag.link?.mtu];
    Object.assign(lag, { members, source, floods, link });
    if (wasUp !== lag.up) {
      this.changes++;
      if (source !== undefined) core.forwarder.edge.followLag(lag);
      core.peers.linkChanged(lag, now);
    }
    core.forwarder.offload?.portsChanged();
    if (formerMtu !== link?.mtu) core.peers.mtuChanged(now);
    if (isSame) return;
    const names = members.map(({ name }) => name).join(', ');
    if (lag.up) core.report(now, 'info', 'lag-up', `The LAG ${lag.name} uses ${names}`, lag.name);
    else core.report(now, 'warn', 'lag-down', `The LAG ${lag.name} has no member in use on this bridge`, lag.name);
  }
}
