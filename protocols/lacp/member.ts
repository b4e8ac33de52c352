/** LACP on one link (IEEE 802.1AX §6.4). We are always active, and always ask for the short timeout. */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { encodeLacp, LacpState, type LacpPdu, type Party } from '../../codec/lacp.ts';
import { ZERO_MAC } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';

const FAST = seconds(1);
const SLOW = seconds(30);
export const TIMEOUT = 3 * FAST;
const PDUS = { perSecond: 3, burst: 3 };
const MARKERS = { perSecond: 5, burst: 5 };

const NOBODY: Party = { systemPriority: 0, system: ZERO_MAC, key: 0, portPriority: 0, port: 0, state: 0 };
const ALWAYS = LacpState.active | LacpState.fast | LacpState.aggregates;

export type Identity = Omit<Party, 'state'>;

const isSamePort = (one: Identity, other: Identity): boolean =>
  one.system === other.system &&
  one.systemPriority === other.systemPriority &&
  one.key === other.key &&
  one.port === other.port &&
  one.portPriority === other.portPriority;

/** The last LACPDU from the other end. */
export interface Heard {
  readonly actor: Party;
  readonly partner: Party;
  readonly at: Instant;
}

export class Member {
  heard: Heard | undefined;
  /** The LAG wants this link. */
  sync = false;
  sent = 0;
  received = 0;
  /** Since when it has had carrier. */
  upSince: Instant = Infinity;
  private expired = false;
  private told: { readonly actor: Party; readonly partner: Party; readonly at: Instant } | undefined;
  private owesPdu = false;
  private readonly timer: Timer;
  private readonly pdus = new TokenBucket();
  private readonly markers = new TokenBucket();

  constructor(
    private readonly core: Core,
    readonly port: Port,
    /** From 1, and its own among the LAG's members on this bridge. */
    public number: number,
    private readonly identity: (member: Member) => Identity,
    changed: (now: Instant) => void,
  ) {
    this.timer = core.timers.create(changed);
  }

  /** The other end, while it speaks and shows that it hears this very port. */
  get partner(): Party | undefined {
    const { heard } = this;
    return heard && !this.expired && isSamePort(heard.partner, this.identity(this)) ? heard.actor : undefined;
  }

  get isSilent(): boolean {
    return this.heard === undefined || this.expired;
  }

  get collecting(): boolean {
    return this.sync && ((this.partner?.state ?? 0) & LacpState.sync) !== 0;
  }

  get distributing(): boolean {
    return this.collecting && (this.partner!.state & LacpState.collecting) !== 0;
  }

  get actor(): Party {
    const state =
      ALWAYS |
      (this.sync ? LacpState.sync : 0) |
      (this.collecting ? LacpState.collecting : 0) |
      (this.distributing ? LacpState.distributing : 0) |
      (this.heard === undefined ? LacpState.defaulted : 0) |
      (this.expired ? LacpState.expired : 0);
    return { ...this.identity(this), state };
  }

  /** Returns whether the LAG must look at its members again. */
  receive(pdu: LacpPdu, now: Instant): boolean {
    this.received++;
    if (pdu.type === 'marker' && this.markers.take(MARKERS, now)) this.send({ ...pdu, type: 'marker-response' });
    if (pdu.type !== 'lacpdu') return false;
    const { actor, heard, expired } = this;
    this.heard = { actor: pdu.actor, partner: pdu.partner, at: now };
    const followed = ALWAYS | LacpState.sync;
    const isStale = !isSamePort(pdu.partner, actor) || ((pdu.partner.state ^ actor.state) & followed) !== 0;
    const isNews =
      isStale !== this.owesPdu ||
      expired ||
      !heard ||
      !isSame(heard.actor, pdu.actor) ||
      !isSamePort(heard.partner, pdu.partner);
    this.owesPdu = isStale;
    return isNews;
  }

  /** Brings what was heard up to the time and the carrier. */
  age(now: Instant): void {
    const { hasCarrier } = this.port;
    this.upSince = hasCarrier ? Math.min(this.upSince, now) : Infinity;
    if (!hasCarrier) this.told = undefined;
    if (!hasCarrier || now >= (this.heard?.at ?? 0) + 2 * TIMEOUT) this.heard = undefined;
    this.expired = this.heard !== undefined && now >= this.heard.at + TIMEOUT;
  }

  /** Sends what is due, and sets the timer. Leaving Sync waits for no rate limit: the site loses frames until it hears. */
  speak(now: Instant): void {
    if (!this.port.hasCarrier) return this.timer.cancel();
    const { actor, told, heard } = this;
    const partner = heard?.actor ?? NOBODY;
    const period = this.isSilent || partner.state & LacpState.fast ? FAST : SLOW;
    const isNews = this.owesPdu || !told || !isSame(told.actor, actor) || !isSamePort(told.partner, partner);
    const leavesSync = ((told?.actor.state ?? 0) & ~actor.state & LacpState.sync) !== 0;
    const isDue = isNews || now >= told.at + period;
    const sends = isDue && (this.pdus.take(PDUS, now) || leavesSync);
    if (sends) this.tell(now);
    const expiry = heard === undefined ? Infinity : heard.at + (this.expired ? 2 : 1) * TIMEOUT;
    this.timer.set(Math.min(expiry, isDue && !sends ? this.pdus.readyAt(PDUS) : this.told!.at + period));
  }

  tell(now: Instant): void {
    if (!this.port.hasCarrier) return;
    const heard = this.heard?.actor ?? NOBODY;
    const partner = this.partner ?? { ...heard, state: heard.state & ~LacpState.sync };
    this.told = { actor: this.actor, partner, at: now };
    this.owesPdu = false;
    this.send({ type: 'lacpdu', ...this.told });
  }

  /** Tells the other end to stop using the link. */
  close(now: Instant): void {
    this.sync = false;
    this.tell(now);
    this.timer.cancel();
  }

  private send(pdu: LacpPdu): void {
    this.sent++;
    this.core.send(this.port, encodeLacp(pdu, this.port.link!.mac));
  }
}

const isSame = (one: Party, other: Party): boolean => isSamePort(one, other) && one.state === other.state;
