/**
 * Decides, link by link, whether the kernel datapath may send frames that are yet to be segmented. Each end of a veth
 * offers what its kernel says of both ends. The link takes superframes for as long as the two offers mirror each other.
 */
import { isDeepStrictEqual } from 'node:util';
import type { BackbonePortConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import type { HandoverParts } from '../../bridge/handover.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { PortRow } from '../../bridge/tables/shapes.ts';
import type { Timer } from '../../bridge/timers.ts';
import { readable } from '../../codec/errors.ts';
import type { Frame } from '../../codec/frame.ts';
import { OFFER_ADDRESS, superframesCodec, type Offer } from '../../codec/superframes.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { TAKING } from './handover.ts';
import { flawInProof, type Veth } from './proof.ts';

const REFRESH = seconds(1);
const HOLDING_TIME = seconds(3);
/** A neighbor that never answers is asked ever more rarely, and then left in peace. One that starts later speaks first. */
const SLOWEST_ASKING = seconds(4);
/** Bounds the frames, and the questions to the kernel, that a neighbor can cause. */
const LEAST_GAP: Duration = 20;

export interface SuperframesHost {
  /** Or why the port is no veth that can be vouched for. Asks the kernel, so it is not for every frame. */
  vethOf(port: Port): Veth | string;
  /** Whether the kernel datapath is at work on the port. */
  forwardsInKernel(port: Port): boolean;
  /** `takes` has a new answer, which must be in force when this returns. */
  decided(port: Port): void;
}

declare module '../../bridge/host.ts' {
  interface BridgeHost {
    readonly superframes?: SuperframesHost;
  }
}

interface Decision {
  readonly on: boolean;
  readonly reason: string;
}

interface Link {
  readonly port: Port;
  readonly timer: Timer;
  config: BackbonePortConfig;
  /** Undefined: the kernel is to be asked again. */
  veth?: Veth | string;
  heard?: Offer;
  /** From before a restart. It stands for `heard` when the port is first given its link. */
  inherited?: Offer;
  heardUntil: Instant;
  sent?: Offer;
  sendAt: Instant;
  askEvery: Duration;
  reviewedAt: Instant;
  decision: Decision;
}

const off = (reason: string): Decision => ({ on: false, reason });
const isAllowed = ({ superframes, shared, lan }: BackbonePortConfig): boolean => superframes ?? !(shared || lan);
const saysTheSame = (one: Offer, other: Offer | undefined): boolean =>
  isDeepStrictEqual({ ...one, asks: other?.asks }, other);

/** Only while both ends are willing need offers be repeated, and lapse. A refusal can safely stand. */
const isLeased = ({ config, heard }: Link, able: boolean): boolean =>
  able && isAllowed(config) && heard !== undefined && heard.able && heard.allowed;

function decide({ port, config, veth, heard }: Link, able: boolean): Decision {
  if (config.superframes === false) return off('configured');
  if (!able) return off('the kernel datapath is not at work on this port');
  if (config.superframes) return { on: true, reason: 'configured' };
  if (config.shared || config.lan) return off('the port is on a shared segment');
  if (!port.up || veth === undefined) return off('the link is down');
  if (typeof veth === 'string') return off(veth);
  if (heard === undefined) return off('no neighbor offers them');
  const flaw = flawInProof(veth, heard);
  if (flaw !== undefined) return off(flaw);
  if (!heard.allowed) return off("the neighbor's configuration forbids them");
  if (!heard.able) return off("the kernel datapath is not at work on the neighbor's port");
  return { on: true, reason: 'one veth joins two kernel datapaths' };
}

export class Superframes implements Protocol {
  private readonly links = new Map<Port, Link>();

  constructor(readonly core: Core) {}

  takes(port: Port): boolean {
    return this.links.get(port)?.decision.on ?? false;
  }

  configure(now: Instant): void {
    if (this.core.host.superframes === undefined) return;
    for (const config of this.core.config.ports) {
      const port = this.core.ports.get(config.interface)!;
      const link = this.links.get(port) ?? this.open(port, config);
      link.config = config;
      // The keys may have changed, so that a neighbor who could not hear us now can.
      this.askAfresh(link, now);
      link.timer.set(now);
    }
  }

  /** The host may have new answers about the port. */
  portChanged(port: Port, now: Instant): void {
    const link = this.links.get(port);
    if (link === undefined) return;
    link.veth = undefined;
    link.timer.set(now);
  }

  linkChanged(port: Port, now: Instant): void {
    const link = this.links.get(port);
    if (link === undefined) return;
    link.veth = link.sent = undefined;
    link.heard = link.inherited;
    link.heardUntil = now + HOLDING_TIME;
    this.askAfresh(link, now);
    this.review(link, now);
  }

  portRemoved(port: Port): void {
    const link = this.links.get(port);
    if (link === undefined) return;
    if (link.sent?.able && link.heard) this.send(link, { ...link.sent, asks: false, able: false });
    link.timer.cancel();
    this.links.delete(port);
  }

  stop(): void {
    for (const port of this.links.keys()) this.portRemoved(port);
  }

  /** Renews each offer, so that it stands for as long as it can while the successor starts. */
  handOver(): HandoverParts {
    const taking = [...this.links.values()].filter(({ decision }) => decision.on);
    for (const link of taking) if (link.sent) this.send(link, link.sent);
    return TAKING.of(taking.map(({ port, heard }) => ({ port: port.name, heard })));
  }

  takeOver(): void {
    for (const { port: name, heard } of this.core.inherited.read(TAKING) ?? []) {
      const port = this.core.ports.get(name);
      const link = port && this.links.get(port);
      if (link === undefined) continue;
      link.inherited = heard;
      link.decision = { on: true, reason: 'as before the restart' };
    }
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    if (!this.core.authenticator.admitsQuietly(port, frame)) return 'consumed';
    const offer = readable(() => superframesCodec.decode(frame));
    if (offer === undefined) {
      port.countDrop('bad-pdu');
      return 'consumed';
    }
    const link = this.links.get(port);
    if (link === undefined) return 'consumed';
    // The far end's address can change with no event at this one.
    const isNews = !saysTheSame(offer, link.heard);
    if (isNews) link.veth = undefined;
    if (offer.asks || isNews) link.sendAt = now;
    link.heard = offer;
    link.heardUntil = now + HOLDING_TIME;
    link.timer.setNoLaterThan(Math.max(now, link.reviewedAt + LEAST_GAP));
    return 'consumed';
  }

  describePort(port: Port): Partial<PortRow> {
    const decision = this.links.get(port)?.decision;
    return decision ? { superframes: decision.on, superframesReason: decision.reason } : {};
  }

  private open(port: Port, config: BackbonePortConfig): Link {
    const timer = this.core.timers.create((now) => this.review(link, now));
    const times = { heardUntil: 0, sendAt: 0, askEvery: REFRESH, reviewedAt: -Infinity };
    const link: Link = { port, config, timer, decision: off('the link is down'), ...times };
    this.links.set(port, link);
    return link;
  }

  private askAfresh(link: Link, now: Instant): void {
    link.sendAt = now;
    link.askEvery = REFRESH;
  }

  private review(link: Link, now: Instant): void {
    const host = this.core.host.superframes!;
    const { port, decision: former } = link;
    link.reviewedAt = now;
    link.inherited = undefined;
    const able = host.forwardsInKernel(port);
    if (isLeased(link, able) && now >= link.heardUntil) {
      link.heard = undefined;
      this.askAfresh(link, now);
    }
    if (port.up) link.veth ??= host.vethOf(port);
    link.decision = decide(link, able);
    if (link.decision.on !== former.on) {
      host.decided(port);
      const message = `Superframes are ${link.decision.on ? 'on' : 'off'} at ${port.name}: ${link.decision.reason}`;
      this.core.report(now, 'info', 'superframes', message, port.name);
    }
    if (port.up && typeof link.veth === 'object') this.offer(link, link.veth, able, now);
    else link.sendAt = Infinity;
    const next = Math.min(link.sendAt, isLeased(link, able) ? link.heardUntil : Infinity);
    if (next < Infinity) link.timer.set(next);
  }

  private offer(link: Link, { bootId, namespace, near, far }: Veth, able: boolean, now: Instant): void {
    const [asks, allowed] = [link.heard === undefined, isAllowed(link.config)];
    const offer: Offer = { type: 'superframes-offer', asks, allowed, able, bootId, namespace, near, far };
    if (now < link.sendAt && saysTheSame(offer, link.sent)) return;
    this.send(link, offer);
    if (asks) {
      link.sendAt = allowed && able && link.askEvery <= SLOWEST_ASKING ? now + link.askEvery : Infinity;
      link.askEvery *= 2;
    } else {
      link.sendAt = isLeased(link, able) ? now + REFRESH : Infinity;
    }
  }

  private send(link: Link, offer: Offer): void {
    link.sent = offer;
    const frame = superframesCodec.encode(offer, OFFER_ADDRESS, offer.near.mac);
    this.core.send(link.port, this.core.authenticator.signOwnFrame(frame));
  }
}
