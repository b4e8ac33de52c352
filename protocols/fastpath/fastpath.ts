import { isDeepStrictEqual } from 'node:util';
import type { Config, VlanConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import type { HandoverParts } from '../../bridge/handover.ts';
import type { Outage } from '../../bridge/outage.ts';
import { problemsFrom, type Problem } from '../../bridge/problem.ts';
import type { Disposal, FlushFilter, Protocol } from '../../bridge/protocol.ts';
import { neighborProblem } from '../../bridge/problems.ts';
import type { NeighborRow } from '../../bridge/tables/shapes.ts';
import { secondsLeft, wholeSeconds } from '../../bridge/tables/time.ts';
import { readable } from '../../codec/errors.ts';
import { orderCodec, type OrderHello } from '../../codec/fastpath/order.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import type { VlanClaim } from '../../forwarding/forwarder.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { Backbone } from './backbone.ts';
import { flushPaths } from './flush.ts';
import { handOverFastpath, takeOverFastpath } from './handover.ts';
import { HostPaths } from './host-paths.ts';
import { LOOPED_BACK, vlanMismatch } from './neighbors.ts';
import type { Order } from './order.ts';
import { foreseeOutages } from './outages.ts';
import { FASTPATH_PROBLEMS } from './problems.ts';
import { Trees } from './trees.ts';
import { Unheeded } from './unheeded.ts';

/** Fastpath in one bridge: the order among its neighbors, and the two modes that rest on it. */
export class Fastpath implements Protocol {
  readonly backbone: Backbone;
  readonly hostPaths: HostPaths;
  readonly trees: Trees;
  /** Control frames. */
  received = 0;
  /** Bridges whose hellos the order has no place for. */
  private readonly strangers = new Unheeded();

  constructor(readonly core: Core) {
    this.backbone = new Backbone(core, (port, now) => {
      this.hostPaths.slopeChanged(now);
      this.trees.slopeChanged(port, now);
    });
    this.trees = new Trees(core, this.backbone);
    this.hostPaths = new HostPaths(core, this.backbone);
  }

  get order(): Order {
    return this.backbone.order;
  }

  get settled(): boolean {
    return this.order.settled && this.hostPaths.settled && this.trees.settled;
  }

  outagesOf(next: Config): Outage[] {
    const joined = [...this.order.links.keys()].flatMap((port) => (this.hasNeighborOn(port) ? port.name : []));
    return foreseeOutages(this.core.config, next, joined);
  }

  prepare(): void {
    this.hostPaths.prepare();
  }

  claim({ vid, mode }: VlanConfig): VlanClaim | undefined {
    const owner = this.trees.entries;
    if (mode === 'fastpath-trees')
      return { owner, relay: this.trees.relay, framing: 'trees', encapsulator: () => this.trees.relay };
    const relay = this.hostPaths.relayOf(vid);
    return relay && { owner, relay, framing: 'bare', encapsulator: () => relay };
  }

  configure(now: Instant): void {
    this.strangers.clear();
    this.backbone.configure(now);
    this.hostPaths.configure(now);
    this.trees.configure(now);
  }

  linkChanged(port: Port, now: Instant): void {
    this.order.linkChanged(port, now);
  }

  flush(filter: FlushFilter, now: Instant): number {
    return this.hostPaths.finders.reduce((count, { relay }) => count + flushPaths(relay, filter, now), 0);
  }

  clearAdjacency(port: Port, systemId: Mac, now: Instant): void {
    this.order.clear(port, systemId, now);
  }

  stop(now: Instant): void {
    this.order.stop(now);
  }

  handOver(now: Instant, hold: Duration): HandoverParts {
    return handOverFastpath(this, now, hold);
  }

  takeOver(now: Instant): void {
    if (!takeOverFastpath(this, now)) return;
    this.configure(now);
    for (const { relay } of this.hostPaths.finders) relay.offloadAll(now);
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    if (!this.core.authenticator.admitsOwnFrame(port, frame, now)) return 'consumed';
    this.received++;
    const isKnown = readable(() => {
      const hello = orderCodec.decode(frame);
      if (hello !== undefined) this.receiveHello(port, hello, now);
      else if (!this.hasNeighborOn(port)) port.countDrop('no-adjacency');
      else return this.hostPaths.receive(port, frame, now) || this.trees.receiver.receive(port, frame, now);
      return true;
    });
    if (!isKnown) port.countDrop('bad-pdu');
    return 'consumed';
  }

  problems(now: Instant): Problem[] {
    return [
      ...problemsFrom(FASTPATH_PROBLEMS['fastpath-full'], this.hostPaths.problems()),
      ...problemsFrom(FASTPATH_PROBLEMS['tree-vid-unavailable'], this.trees.problems()),
      ...this.trees.receiver.refused.problems(now),
      ...this.strangers.problems(now),
      ...this.lostNeighbors(now),
    ];
  }

  nameOf(systemId: Mac): string | undefined {
    return this.trees.nameOf(systemId);
  }

  hasNeighborOn(port: Port): boolean {
    return this.order.twoWay[port.id] === true;
  }

  neighborOn(port: Port, now: Instant): NeighborRow | undefined {
    const link = this.order.links.get(port);
    if (link?.heard === undefined) return undefined;
    return {
      port: port.name,
      systemId: link.heard.systemId,
      name: link.heard.name,
      state: this.hasNeighborOn(port) ? 'up' : 'initializing',
      problem: link.problem ?? null,
      since: wholeSeconds(now - link.since),
      holdTime: secondsLeft(link.holdTimer, now),
      protocols: ['fastpath'],
    };
  }

  /** Unless IS-IS has met the neighbor too, and tells of this. */
  private lostNeighbors(now: Instant): Problem[] {
    return [...this.order.links.values()].flatMap(({ port, heard, known }) => {
      if (this.hasNeighborOn(port) || known === undefined) return [];
      if (this.core.peers.neighborsOn(port, now).some(({ protocols }) => protocols.includes('isis'))) return [];
      const silence = heard === undefined ? 'its Fastpath hellos have stopped' : 'it does not hear our Fastpath hellos';
      const cause = `${port.up ? silence : (port.blocked ?? 'the link is down')}: check the cable and that bridge, or remove the port`;
      return neighborProblem(known, port.name, cause, port);
    });
  }

  private receiveHello(port: Port, hello: OrderHello, now: Instant): void {
    if (!isDeepStrictEqual(hello.vids, this.order.links.get(port)?.heard?.vids)) this.hostPaths.turnsChanged();
    this.order.receive(port, hello, now);
    const isOurs = hello.systemId === this.core.config.systemId;
    const cause = isOurs ? LOOPED_BACK : this.order.links.has(port) ? undefined : vlanMismatch({ vids: [] }, hello);
    if (cause !== undefined)
      this.strangers.hear(port, neighborProblem(hello.name, port.name, cause), now + hello.holdingTime);
  }
}
