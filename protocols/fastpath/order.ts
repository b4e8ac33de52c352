/**
 * Puts the bridges in one order, for Up/Down: by root, then hops to it, then BridgeID.
 *
 * Any order at all prevents loops; the election only makes one in which every bridge can reach every other. What must
 * never happen is that a link carries frames while an end is mistaken about its slope. So a bridge that changes its rank
 * closes all its ports, and opens each when the neighbor has echoed the token that came with the new rank.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../bridge/core.ts';
import { RESTART_WARNINGS } from '../../bridge/handover.ts';
import type { Timer } from '../../bridge/timers.ts';
import type { AnnouncedVlans, OrderHello, Standing } from '../../codec/fastpath/order.ts';
import type { Mac } from '../../codec/mac.ts';
import { compareBridgeIds } from '../../forwarding/bridge-id.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { compareStandings, nextBallot, type Ballot } from './election.ts';
import type { OrderState } from './handover-shapes.ts';
import { vlanMismatch } from './neighbors.ts';
import type { Slopes } from './relays/loop-prevention.ts';

/** A bid becomes the rank once it has stood this long. Most bridges end an election where they began, undisturbed. */
const SETTLING = 20;
/** A hello that should open a link is repeated this soon, at first. */
const FIRST_RETRY = 20;

export interface OrderOwner {
  send(port: Port, hello: OrderHello): void;
  /** The port has opened or closed, or its slope has changed. */
  slopeChanged(port: Port, now: Instant): void;
}

/** One backbone port, and the bridge at its other end. */
export interface OrderLink {
  readonly port: Port;
  readonly helloTimer: Timer;
  readonly holdTimer: Timer;
  /** The neighbor's latest hello. */
  heard: OrderHello | undefined;
  /** What is amiss between the two ends, though the link may be in use. */
  problem: string | undefined;
  /** The name of the last neighbor with which the link worked both ways. */
  known: string | undefined;
  since: Instant;
  token: number;
  retry: number;
}

export class Order implements Slopes {
  readonly twoWay: (boolean | undefined)[] = [];
  readonly leads: ('up' | 'down' | undefined)[] = [];
  readonly links = new Map<Port, OrderLink>();
  ballot: Ballot;
  rank: Standing;
  /** How often the rank has changed. */
  changes = 0;
  private priority: number;
  private vlans: AnnouncedVlans = { vids: [] };
  private sequence = 0;
  private run = 0;
  private readonly settleTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly owner: OrderOwner,
  ) {
    this.priority = core.config.priority;
    this.rank = this.alone;
    this.ballot = { epoch: 0, bid: this.rank };
    this.settleTimer = core.timers.create((now) => this.takeRank(this.ballot.bid, now));
  }

  /** No election is under way here, and every neighbor has agreed. */
  get settled(): boolean {
    const isAgreed = ({ heard, port }: OrderLink): boolean =>
      !this.twoWay[port.id] || (this.leads[port.id] !== undefined && isDeepStrictEqual(heard?.bid, heard?.rank));
    return !this.settleTimer.pending && [...this.links.values()].every(isAgreed);
  }

  /** `ports` are the backbone ports, and `vlans` the Fastpath VLANs. With none of those, nothing is sent. */
  configure(ports: readonly Port[], vlans: AnnouncedVlans, now: Instant): void {
    const wanted = new Set(vlans.vids.length > 0 ? ports : []);
    this.vlans = vlans;
    for (const link of this.links.values()) if (!wanted.has(link.port)) this.leave(link, now);
    for (const port of wanted) if (!this.links.has(port)) this.join(port, now);
    for (const link of this.links.values()) this.compareVids(link, now);
    if (this.priority !== this.core.config.priority) {
      this.priority = this.core.config.priority;
      this.closeAll(now);
    }
    this.vote(now);
    this.tellAll(now);
  }

  linkChanged(port: Port, now: Instant): void {
    const link = this.links.get(port);
    if (link === undefined) return;
    if (port.up) link.helloTimer.set(now);
    else this.forget(link, now);
  }

  receive(port: Port, hello: OrderHello, now: Instant): void {
    const link = this.links.get(port);
    if (link === undefined || !port.up) return port.countDrop('no-adjacency');
    const { heard } = link;
    // A cable between two of our own ports has no slope, and a link has room for one neighbor.
    if (hello.systemId === this.core.config.systemId || (heard && heard.systemId !== hello.systemId))
      return port.countDrop('no-adjacency');
    if (heard?.run === hello.run && hello.sequence <= heard.sequence) return;
    if (hello.holdingTime === 0) return this.forget(link, now);
    if (heard?.run !== hello.run) {
      // A hello from before its restart may still be on the way, and must not pass for an answer.
      if (heard !== undefined) this.forget(link, now);
      link.since = now;
    }
    link.heard = hello;
    link.holdTimer.set(now + hello.holdingTime);
    if (link.since === now || !isDeepStrictEqual([hello.vids, hello.settings], [heard?.vids, heard?.settings]))
      this.compareVids(link, now);
    if (hello.token !== heard?.token || hello.echo !== link.token)
      this.answerSoon(link, hello.token !== heard?.token, now);
    this.review(link, now);
    if (this.twoWay[port.id]) link.known = hello.name;
    this.vote(now);
  }

  /** Our next hello echoes nothing, so the neighbor starts again too. */
  clear(port: Port, systemId: Mac, now: Instant): void {
    const link = this.links.get(port);
    if (link?.heard?.systemId === systemId) this.forget(link, now);
  }

  stop(now: Instant): void {
    for (const link of this.links.values()) this.leave(link, now);
  }

  handOver(now: Instant, hold: Duration): OrderState {
    const { helloInterval, helloMultiplier } = this.core.config.isis;
    const holdingTime = Math.max(hold, helloInterval * helloMultiplier);
    const links = [...this.links.values()].map((link) => {
      const { port, token, since, known, heard } = link;
      for (let copy = 0; copy < RESTART_WARNINGS; copy++) this.owner.send(port, this.hello(link, holdingTime));
      return { port: port.name, token, age: now - since, known, twoWay: this.twoWay[port.id] === true, heard };
    });
    const { priority, run, sequence, ballot, rank } = this;
    return { priority, run, sequence, ballot, rank, links };
  }

  takeOver({ priority, run, sequence, ballot, rank, links }: OrderState, now: Instant): void {
    Object.assign(this, { priority, run, sequence, ballot, rank });
    if (compareStandings(ballot.bid, rank) !== 0) this.settleTimer.set(now + SETTLING);
    for (const { port, token, age, known, twoWay, heard } of links) {
      const link = this.links.get(this.core.ports.get(port)!)!;
      Object.assign(link, { token, known, heard, since: now - age });
      if (heard === undefined) continue;
      link.holdTimer.set(now + heard.holdingTime);
      this.twoWay[link.port.id] = twoWay;
      this.review(link, now);
    }
  }

  private get alone(): Standing {
    return { rootPriority: this.priority, root: this.core.config.systemId, hops: 0 };
  }

  private join(port: Port, now: Instant): void {
    const { timers } = this.core;
    this.run ||= this.newToken();
    const link: OrderLink = {
      port,
      helloTimer: timers.create((at) => this.sendHello(link, at)),
      holdTimer: timers.create((at) => this.forget(link, at)),
      heard: undefined,
      problem: undefined,
      known: undefined,
      since: now,
      token: this.newToken(),
      retry: FIRST_RETRY,
    };
    this.links.set(port, link);
  }

  private leave(link: OrderLink, now: Instant): void {
    if (link.port.up) this.owner.send(link.port, this.hello(link, 0));
    this.forget(link, now);
    link.helloTimer.cancel();
    this.links.delete(link.port);
  }

  private forget(link: OrderLink, now: Instant): void {
    const { port, heard } = link;
    if (heard !== undefined && this.twoWay[port.id])
      this.core.report(now, 'warn', 'fastpath-neighbor-down', `${heard.name} is gone`, port.name);
    link.heard = link.problem = undefined;
    link.since = now;
    link.holdTimer.cancel();
    this.renew(link, now);
    this.vote(now);
  }

  /** Closes the port until the neighbor has answered. */
  private renew(link: OrderLink, now: Instant): void {
    link.token = this.newToken();
    link.retry = FIRST_RETRY;
    link.helloTimer.set(now);
    this.review(link, now);
  }

  private answerSoon(link: OrderLink, isNews: boolean, now: Instant): void {
    link.helloTimer.setNoLaterThan(isNews ? now : now + link.retry);
  }

  private vote(now: Instant): void {
    const neighbors = [...this.links.values()].flatMap(({ heard, port }) =>
      heard && this.twoWay[port.id] ? heard : [],
    );
    const ballot = nextBallot(this.ballot, this.alone, neighbors);
    if (isDeepStrictEqual(ballot, this.ballot)) return;
    this.ballot = ballot;
    this.core.changedAt = now;
    this.settleTimer.set(now + SETTLING);
    this.tellAll(now);
  }

  private takeRank(rank: Standing, now: Instant): void {
    if (compareStandings(rank, this.rank) === 0) return;
    this.rank = rank;
    this.changes++;
    this.core.report(now, 'info', 'order-changed', `The root is ${rank.root}, at a distance of ${rank.hops}`);
    this.closeAll(now);
  }

  private closeAll(now: Instant): void {
    for (const link of this.links.values()) this.renew(link, now);
  }

  private tellAll(now: Instant): void {
    for (const link of this.links.values()) link.helloTimer.set(now);
  }

  private review({ port, heard, token }: OrderLink, now: Instant): void {
    const isAgreed = heard?.echo === token;
    const twoWay = isAgreed || (heard !== undefined && heard.echo !== 0 && this.twoWay[port.id] === true);
    const leads = heard === undefined || !isAgreed ? undefined : this.isAbove(heard) ? 'up' : 'down';
    if (twoWay === (this.twoWay[port.id] ?? false) && leads === this.leads[port.id]) return;
    if (heard !== undefined && twoWay && !this.twoWay[port.id])
      this.core.report(now, 'info', 'fastpath-neighbor-up', `${heard.name} is up`, port.name);
    this.twoWay[port.id] = twoWay;
    this.leads[port.id] = leads;
    this.core.changedAt = now;
    this.owner.slopeChanged(port, now);
  }

  private compareVids(link: OrderLink, now: Instant): void {
    const { heard, port, problem: former } = link;
    link.problem = heard && vlanMismatch(this.vlans, heard);
    if (heard !== undefined && link.problem !== undefined && link.problem !== former)
      this.core.report(now, 'warn', 'fastpath-mismatch', `${heard.name}: ${link.problem}`, port.name);
  }

  private isAbove(theirs: OrderHello): boolean {
    const ours = { priority: this.priority, systemId: this.core.config.systemId };
    return (compareStandings(theirs.rank, this.rank) || compareBridgeIds(theirs, ours)) < 0;
  }

  private sendHello(link: OrderLink, now: Instant): void {
    if (!link.port.up) return;
    const { helloInterval, helloMultiplier } = this.core.config.isis;
    this.owner.send(link.port, this.hello(link, helloInterval * helloMultiplier));
    const isAwaited = link.heard !== undefined && link.heard.echo !== link.token;
    link.helloTimer.set(now + this.core.jittered(isAwaited ? Math.min(link.retry, helloInterval) : helloInterval));
    link.retry = isAwaited ? Math.min(2 * link.retry, helloInterval) : FIRST_RETRY;
  }

  private hello({ token, heard }: OrderLink, holdingTime: number): OrderHello {
    const { priority, run, rank, vlans } = this;
    const { systemId, name } = this.core.config;
    const parameters = { priority, systemId, run, sequence: ++this.sequence, holdingTime, name, ...vlans };
    return { type: 'order-hello', ...parameters, ...this.ballot, rank, token, echo: heard?.token ?? 0 };
  }

  private newToken(): number {
    return 1 + Math.floor(this.core.host.random() * 0xffffffff);
  }
}
