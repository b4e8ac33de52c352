/**
 * One bridge's half of a LAG that has an id. The twins speak through their LSPs alone.
 *
 * At most one is designated: it delivers floods, or with active-standby is the active one. A twin becomes ready under
 * a new serial, and may be designated only once the other has echoed that, is not designated, and is not ready or is
 * the higher. So each knows of the other before either acts, and a failover needs one LSP and no answer.
 */
import type { KnownBridge } from '../../bridge/directory.ts';
import type { LagReport } from '../../codec/isis/index.ts';
import type { Party } from '../../codec/lacp.ts';
import { ZERO_MAC, type Mac } from '../../codec/mac.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';

/** For a twin to appear in the database of a bridge that has just joined the fabric. */
const JOIN_WAIT = seconds(3);
const SIDES = [1, 2];

export interface Twin {
  readonly bridge: KnownBridge;
  readonly report: LagReport;
  readonly inReach: boolean;
}

export type Difference = 'mode' | 'services' | 'partner';

/** What the rest of the bridge knows. */
export interface Facts {
  readonly services: number;
  readonly partner: Party | undefined;
  readonly hasNeighbor: boolean;
}

export interface PairingState {
  side: number;
  serial: number;
  ready: boolean;
  designated: boolean;
  /** Its source address has had time to reach the other bridges. */
  admitted: boolean;
  /** The twin has a link to some third bridge, and so can serve the site without us. Unknown at the start. */
  twinGoesOn: boolean;
  /** The serial of a twin that went out of reach. Its old LSP may be in reach again before its new one comes. */
  staleSerial: number;
}

export class Pairing {
  state: PairingState;
  /** The other bridges in the database that have the id, lowest first. */
  others: readonly Twin[] = [];
  twin: Twin | undefined;
  isolated = false;
  /** How the twin's LAG differs, and whether we stay out for it. */
  difference: Difference | undefined;
  yields = false;
  private joinedAt: Instant = Infinity;

  constructor(
    readonly id: number,
    readonly standby: boolean,
    private readonly self: Mac,
    private readonly random: () => number,
  ) {
    const unknown = { side: 0, ready: false, designated: false, admitted: false, twinGoesOn: true, staleSerial: 0 };
    this.state = { ...unknown, serial: this.newSerial() };
  }

  /** When `admit` may decide otherwise with no news. */
  get wakeAt(): Instant {
    return this.state.admitted ? Infinity : this.joinedAt + JOIN_WAIT;
  }

  /** In reach, and lower than us. */
  private get hasLowerTwin(): boolean {
    return this.twin !== undefined && this.twin.bridge.systemId < this.self;
  }

  private get isEchoed(): boolean {
    return this.twin?.report.echo === this.state.serial;
  }

  /** Returns whether the bridge may serve the site at all. */
  admit(facts: Facts, hasBackbone: boolean, now: Instant): boolean {
    const { state } = this;
    this.findTwin();
    if (facts.hasNeighbor && (state.admitted || this.others.length > 0))
      state.twinGoesOn = this.others.some(({ bridge }) => this.leadsElsewhere(bridge));
    this.isolated = hasBackbone && !facts.hasNeighbor && state.twinGoesOn;
    this.joinedAt = this.isolated ? Infinity : Math.min(this.joinedAt, now);
    const hasWaited = now >= this.joinedAt + JOIN_WAIT || !hasBackbone;
    if (this.twin !== undefined || hasWaited) this.chooseSide();
    if (this.isolated || state.side === 0) this.withdraw();
    else state.admitted ||= this.twin === undefined ? hasWaited : this.isEchoed;
    this.compare(facts);
    return state.admitted && !this.yields;
  }

  setReady(ready: boolean): void {
    const { state, twin } = this;
    if (ready && !state.ready) state.serial = this.newSerial();
    state.ready = ready;
    if (!ready || twin === undefined) state.designated = ready;
    else if (twin.report.designated) state.designated &&= !this.hasLowerTwin;
    else state.designated ||= this.isEchoed && !(twin.report.ready && this.hasLowerTwin);
  }

  report({ services, partner }: Facts): LagReport {
    const { side, serial, ready, designated } = this.state;
    const echo = (this.twin ?? this.others.find(({ inReach }) => inReach))?.report.serial ?? 0;
    const site = { partner: partner?.system ?? ZERO_MAC, partnerKey: partner?.key ?? 0 };
    return { id: this.id, standby: this.standby, ready, designated, side, serial, echo, services, ...site };
  }

  private findTwin(): void {
    const { state, twin: former } = this;
    const present = this.others.filter(
      ({ inReach, report }) => inReach && (report.serial !== state.staleSerial || report.echo === state.serial),
    );
    this.twin = present.find(({ report }) => report.side !== 0 && report.side !== state.side) ?? present.at(0);
    if (this.twin !== undefined) state.staleSerial = 0;
    if (this.twin !== undefined || former === undefined) return;
    state.staleSerial = former.report.serial;
    state.serial = this.newSerial();
  }

  /** Of two that have one side, as after a partition, the lower keeps it. */
  private chooseSide(): void {
    const { state } = this;
    const isHeld = (side: number, by: (other: Twin) => boolean): boolean =>
      this.others.some((other) => other.report.side === side && by(other));
    if (state.side !== 0 && !isHeld(state.side, ({ inReach, bridge }) => inReach && bridge.systemId < this.self))
      return;
    const free = (this.hasLowerTwin ? SIDES.toReversed() : SIDES).filter(
      (side) => !isHeld(side, ({ inReach }) => inReach),
    );
    state.side = free.find((side) => !isHeld(side, () => true)) ?? free.at(0) ?? 0;
    this.withdraw();
  }

  private withdraw(): void {
    if (this.state.admitted) this.state.serial = this.newSerial();
    this.state.admitted = false;
  }

  /** The one that is designated goes on, so that a wrong cable on the other takes nothing down. Failing that, the lower. */
  private compare({ services, partner }: Facts): void {
    const theirs = this.twin?.report;
    const isCabled = theirs !== undefined && theirs.partner !== ZERO_MAC;
    this.difference = theirs && settingThatDiffers({ standby: this.standby, services }, theirs);
    if (isCabled && partner && (partner.system !== theirs.partner || partner.key !== theirs.partnerKey))
      this.difference ??= 'partner';
    this.yields =
      this.difference !== undefined &&
      isCabled &&
      (theirs.designated === this.state.designated ? this.hasLowerTwin : theirs.designated);
  }

  private leadsElsewhere({ links, segments = [] }: KnownBridge): boolean {
    return segments.length > 0 || links.some(({ neighbor }) => neighbor !== this.self);
  }

  private newSerial(): number {
    return 1 + Math.floor(this.random() * (2 ** 32 - 1));
  }
}

type Settings = Pick<LagReport, 'standby' | 'services'>;

export const settingThatDiffers = (ours: Settings, theirs: Settings): Difference | undefined =>
  ours.standby !== theirs.standby ? 'mode' : ours.services !== theirs.services ? 'services' : undefined;
