/**
 * Finds and mends the paths of one `fastpath` VLAN. A Path Request races over the permitted turns as a broadcast does,
 * and the destination's bridge sends a Path Reply back along the way that won.
 *
 * A bridge midway asks once, and then sends a Path Reject towards the source. The source's bridge, which no turn binds,
 * asks until the repair time is up. Any disagreement between bridges ends in a Reject, and so in one fresh path.
 *
 * A repair from midway trusts the old path between the source and the bridge that asks, which the other side's repair
 * may be replacing. So whoever turns away from a neighbor for such a repair tells it by a Reject. That dies at the cut,
 * or, if the far side has mended its part too, reaches an end before a frame has to be lost to show the fault.
 */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { TokenBucket, type Rate } from '../../forwarding/token-bucket.ts';
import { ETHERNET_HEADER } from '../../codec/ethernet.ts';
import {
  BYTES_PER_PART,
  MOST_SEARCH_PARTS,
  type Pair,
  type PathMessage,
  type PathReply,
  type PathRequest,
  type PathSearch,
} from '../../codec/fastpath/paths.ts';
import { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { splitMac } from '../../forwarding/address-table.ts';
import { LiveContext, type ForwardingContext } from '../../forwarding/context.ts';
import type { Side } from '../../forwarding/kernel-offload.ts';
import type { Port } from '../../forwarding/port.ts';
import { doubled, type Duration, type Instant } from '../../forwarding/time.ts';
import type { HostPathsVlanConfig } from './config.ts';
import { PendingQueue, type Ask } from './pending-queue.ts';
import type { HostPathRelay, PathControl } from './relays/host-paths.ts';
import type { Path } from './relays/path-table.ts';
import { isSuperseded, RequestCache, type CachedRequest } from './request-cache.ts';

/** The bounds of the first wait for a reply, which is twice the round trip that replies have lately taken. */
const LEAST_PATIENCE: Duration = 10;
const MOST_PATIENCE: Duration = 250;
/** After so many requests in vain, no bridge knows the host. */
const TRIES_BEFORE_SEARCH = 2;
/** The frames that are already on their way need no Reject each. */
const REJECT_GAP: Duration = 2;

/** One VLAN's view of the backbone ports. */
export interface PathNetwork extends Omit<PathControl, 'hold' | 'reject'> {
  /** The order is not changing. */
  readonly settled: boolean;
  send(port: Port, message: PathMessage): void;
}

const reversed = (pair: Pair): Pair => ({
  vid: pair.vid,
  sourceHost: pair.destinationHost,
  destinationHost: pair.sourceHost,
});

export class PathFinder {
  readonly pending = new PendingQueue();
  private readonly requestCache = new RequestCache();
  private readonly requestBucket = new TokenBucket();
  private readonly rejectBucket = new TokenBucket();
  private readonly timer: Timer;
  private readonly context: LiveContext;
  private number: number;
  private roundTrip: Duration = 0;

  constructor(
    private readonly core: Core,
    readonly relay: HostPathRelay,
    private readonly network: PathNetwork,
    public config: HostPathsVlanConfig,
  ) {
    this.timer = core.timers.create((now) => this.serve(now));
    this.context = new LiveContext(core.host);
    this.number = Math.floor(core.host.random() * 2 ** 32);
  }

  hold(from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    const pair = this.pairOf(frame);
    const path = this.pathOf(pair, context.now);
    let ask = this.pending.find(pair);
    if (ask !== undefined && ask.from !== from && from === undefined) this.abandon(ask, context.now);
    if (ask?.from !== from) ask = undefined;
    // Midway, a path that has just broken is left to the source's bridge, whose new one we might otherwise undo.
    if (from === undefined || !(path?.broken || this.pending.find(pair)))
      ask ??= this.ask(pair, from, path !== undefined && !path.broken, context.now);
    if (ask === undefined) {
      context.drop(this.pending.full ? 'queue-full' : path === undefined ? 'table-full' : 'no-path');
      if (from !== undefined) this.sendReject(from, pair, context.now);
    } else if (!this.pending.enqueue(ask, { frame, priority, port: context.port }, this.config.queueLimit)) {
      context.drop('queue-full');
    }
  }

  reject(from: Port, frame: Frame, context: ForwardingContext): void {
    this.sendReject(from, this.pairOf(frame), context.now);
  }

  receive(port: Port, message: PathMessage, now: Instant): void {
    if (message.type === 'path-reject') return this.takeReject(port, message, now);
    if (!this.network.isOpen(port)) return port.countDrop('port-closed');
    if (message.type === 'path-reply') return this.takeReply(port, message, now);
    if (message.origin === this.self || this.requestCache.find(message)) return;
    if (this.requestCache.full) return port.countDrop('table-full');
    const cached = this.requestCache.add(message, port, now);
    if (message.type === 'path-request') this.takeRequest(cached, message, now);
    else this.takeSearch(port, message, now);
  }

  /** What was asked while a port was closed may have been lost. */
  slopeChanged(now: Instant): void {
    for (const ask of this.pending.all()) if (ask.from === undefined) this.hasten(ask, now);
  }

  expire(now: Instant): void {
    this.relay.locks.expire(now);
    this.relay.paths.expire(now);
    this.requestCache.expire(now - Math.max(this.config.lockTime, this.config.repairTime));
  }

  stop(): void {
    this.timer.cancel();
    for (const ask of this.pending.all()) for (const { port } of this.pending.close(ask)) port.countDrop('no-path');
  }

  private get self(): Mac {
    return this.core.config.systemId;
  }

  private get patience(): Duration {
    return Math.min(MOST_PATIENCE, Math.max(LEAST_PATIENCE, 2 * this.roundTrip));
  }

  private ask(pair: Pair, from: Side, isRepair: boolean, now: Instant): Ask | undefined {
    if (this.break(pair, now) === undefined || this.pending.full) return undefined;
    if (from !== undefined && !this.network.ports.some((port) => this.relay.leadsOn(from, port))) return undefined;
    const ask = this.pending.open(pair, from, isRepair, now);
    this.request(ask, now);
    return ask;
  }

  private serve(now: Instant): void {
    for (const ask of this.pending.all()) {
      if (this.pending.find(ask.pair) !== ask) continue;
      if (ask.dueAt > now) this.timer.setNoLaterThan(ask.dueAt);
      else if (this.isLocal(ask.pair.destinationHost)) this.release(ask, now);
      else if (ask.from !== undefined) this.abandon(ask, now);
      else if (now >= ask.since + this.config.repairTime) this.giveUp(ask, now);
      else this.request(ask, now);
    }
  }

  /** A burst is a quarter of a second's worth. */
  private get rate(): Rate {
    const { requestRate } = this.config;
    return { perSecond: requestRate, burst: Math.max(1, requestRate / 4) };
  }

  private request(ask: Ask, now: Instant): void {
    const { pair, from } = ask;
    let wait = this.patience;
    if (!this.requestCache.full && this.requestBucket.take(this.rate, now)) {
      const message = { type: 'path-request', ...this.numbered(pair), midway: from !== undefined } as const;
      this.requestCache.add(message, from, now);
      this.relay.counters.requests++;
      this.flood(from, message);
      if (!this.network.settled) ask.tries = 0;
      if (ask.tries >= TRIES_BEFORE_SEARCH) this.search(ask, now);
      wait = doubled(wait, ask.tries++);
      ask.sentAt = now;
    }
    ask.dueAt = Math.min(now + wait, ask.since + this.config.repairTime);
    this.timer.setNoLaterThan(ask.dueAt);
  }

  private hasten(ask: Ask, now: Instant): void {
    ask.tries = 0;
    ask.dueAt = Math.min(ask.dueAt, Math.max(now, ask.sentAt + this.patience));
    this.timer.setNoLaterThan(ask.dueAt);
  }

  /** A frame that came after the last request has had no search, and may be all that a silent host is sent. */
  private giveUp(ask: Ask, now: Instant): void {
    const isUnsought = ask.tries > TRIES_BEFORE_SEARCH && ask.frames.length > 0;
    if (isUnsought && this.requestBucket.take(this.rate, now)) this.search(ask, now);
    this.abandon(ask, now);
  }

  private abandon(ask: Ask, now: Instant): void {
    this.relay.counters.unanswered++;
    for (const { port } of this.pending.close(ask)) port.countDrop('no-path');
    if (ask.from !== undefined) this.sendReject(ask.from, ask.pair, now);
  }

  private release(ask: Ask, now: Instant): void {
    this.relay.counters.found++;
    if (ask.isRepair) this.relay.counters.repairs++;
    for (const { frame, priority, port } of this.pending.close(ask))
      this.relay.unicast(ask.from, frame, priority, this.contextOn(port, now));
  }

  private takeRequest(cached: CachedRequest, request: PathRequest, now: Instant): void {
    const { high, low } = splitMac(request.sourceHost);
    if (!request.midway || this.hasFallenSilent(request.sourceHost, now))
      this.relay.membership?.service.macs.forget(high, low);
    else if (this.isLocal(request.sourceHost)) return;
    // Even the bridge that answers passes it on, for the source's former bridge may lie beyond.
    this.flood(cached.from, request);
    const ours = this.pending.find(reversed(request));
    const isConflict = ours !== undefined && ours.from === undefined;
    if (isConflict && (request.midway || this.self < request.origin)) this.hasten(ours, now);
    else if (isConflict || this.isLocal(request.destinationHost)) this.confirm(cached, undefined, request, now);
  }

  private takeReply(port: Port, reply: PathReply, now: Instant): void {
    const cached = this.requestCache.find(reply);
    if (cached === undefined || cached.isAnswered || cached.from === port) return;
    if (reply.origin === this.self) {
      this.roundTrip = Math.max(now - cached.seenAt, 0.9 * this.roundTrip);
      if (cached.from !== undefined) return this.takeMidwayReply(cached, port, reply, now);
    }
    this.confirm(cached, port, reply, now);
  }

  private takeMidwayReply(cached: CachedRequest, port: Port, reply: PathReply, now: Instant): void {
    const ask = this.pending.find(reply);
    if (ask?.from === undefined || ask.from !== cached.from) return this.decline(port, reply, now);
    this.confirm(cached, port, reply, now);
    // The new way has served for the frames that waited.
    if (ask.isDisowned) this.takeReject(ask.from, reversed(reply), now);
  }

  /** The bridges that a reply has passed lead to us now, though we have given up or have another way. */
  private decline(port: Port, reply: Pair, now: Instant): void {
    if (this.sourceSideOf(reversed(reply), now) !== port) this.disown(port, reversed(reply));
  }

  /** Tells a neighbor on the source's side that the path by it leads nowhere. */
  private disown(port: Port, pair: Pair): void {
    this.relay.counters.rejectsSent++;
    this.network.send(port, { ...pair, type: 'path-reject' });
  }

  /** Takes the way by which a request came for the pair's path, and sends the reply on. */
  private confirm(cached: CachedRequest, to: Side, message: PathRequest | PathReply, now: Instant): void {
    const { from, origin } = cached;
    const former = this.pathOf(message, now)?.request;
    if (former !== undefined && isSuperseded(cached, former)) {
      if (cached.midway && to !== undefined) this.decline(to, message, now);
      return;
    }
    const left = cached.midway ? this.sourceSideOf(message, now) : undefined;
    if (left !== undefined && left !== from) this.disown(left, message);
    const source = { ...splitMac(message.sourceHost), side: from };
    const path = this.relay.paths.confirm(source, { ...splitMac(message.destinationHost), side: to }, now);
    if (path === undefined) return (to ?? from)?.countDrop('table-full');
    path.request = cached;
    cached.isAnswered = true;
    if (from !== undefined && origin !== this.self) this.network.send(from, { ...message, type: 'path-reply' });
    for (const pair of [message, reversed(message)]) {
      const ask = this.pending.find(pair);
      if (ask !== undefined) this.release(ask, now);
    }
  }

  private sendReject(port: Port, pair: Pair, now: Instant): void {
    const path = this.pathOf(pair, now);
    if (path !== undefined && now < path.rejectSentAt + REJECT_GAP) return;
    if (!this.rejectBucket.take(this.rate, now)) return;
    if (path !== undefined) path.rejectSentAt = now;
    this.relay.counters.rejectsSent++;
    this.network.send(port, { ...pair, type: 'path-reject' });
  }

  private takeReject(port: Port, pair: Pair, now: Instant): void {
    const ours = this.pending.find(reversed(pair));
    if (ours?.from === port) ours.isDisowned = true;
    const path = this.pathOf(pair, now);
    if (path === undefined || path.broken) return;
    const { high, low } = splitMac(pair.sourceHost);
    const source = path.endOf(high, low);
    // From any other port, it is about a path that has been replaced.
    if (path.opposite(source).side !== port) return;
    this.break(pair, now);
    if (source.side !== undefined) return this.network.send(source.side, { ...pair, type: 'path-reject' });
    this.relay.counters.rejectsReceived++;
    // A request would make the bridge to which the source has moved forget it.
    const isHere = this.isLocal(pair.sourceHost) && !this.hasFallenSilent(pair.sourceHost, now);
    if (isHere && !this.pending.find(pair)) this.ask(pair, undefined, true, now);
  }

  private search(ask: Ask, now: Instant): void {
    const { membership } = this.relay;
    const first = membership && this.pending.takeFirst(ask);
    if (membership === undefined || first === undefined) return;
    const { frame, priority, port } = first;
    const { service } = membership;
    const from = service.macs.find(splitMac(ask.pair.sourceHost))?.attachment;
    const except = from ?? service.attachments.find((attachment) => attachment.port === (port?.lag ?? port));
    service.floodLocally(membership, except, frame, priority, this.contextOn(port, now));
    const parts = Math.ceil(frame.length / BYTES_PER_PART);
    if (parts > MOST_SEARCH_PARTS) return port.countDrop('too-big');
    if (!membership.transmit) return;
    this.relay.counters.searches++;
    const head = { type: 'path-search', ...this.numbered(ask.pair), priority: priority >> 12, parts } as const;
    for (let part = 0; part < parts; part++) {
      const content = frame.view().toString('hex', part * BYTES_PER_PART, (part + 1) * BYTES_PER_PART);
      this.flood(undefined, { ...head, part, content });
    }
  }

  private takeSearch(port: Port, search: PathSearch, now: Instant): void {
    if (search.content.length > 2 * BYTES_PER_PART) return port.countDrop('bad-pdu');
    this.flood(port, search);
    const { membership } = this.relay;
    const content = membership && this.requestCache.assemble(search);
    if (membership === undefined || content === undefined) return;
    if (content.length < ETHERNET_HEADER) return port.countDrop('runt');
    const frame = Frame.of(content);
    const { service } = membership;
    const to = service.macs.destinationOf(frame)?.attachment;
    const context = this.contextOn(port, now);
    if (to !== undefined) service.deliverKnown(membership, to, frame, search.priority << 12, context);
    else if (membership.receive) service.floodLocally(membership, undefined, frame, search.priority << 12, context);
  }

  private flood(from: Side, message: PathRequest | PathSearch): void {
    for (const port of this.network.ports) if (this.relay.leadsOn(from, port)) this.network.send(port, message);
  }

  private numbered({ vid, sourceHost, destinationHost }: Pair): Omit<PathReply, 'type'> {
    this.number = (this.number + 1) >>> 0;
    return { vid, sourceHost, destinationHost, origin: this.self, number: this.number };
  }

  private isLocal(host: Mac): boolean {
    return this.relay.membership?.service.macs.find(splitMac(host))?.attachment !== undefined;
  }

  /** For so long that no frame on its way can have come in here. The sender of such a frame has moved. */
  private hasFallenSilent(host: Mac, now: Instant): boolean {
    const macs = this.relay.membership?.service.macs;
    const station = macs?.find(splitMac(host));
    return station !== undefined && macs!.refresh(station).seenAt + this.config.repairTime < now;
  }

  private pairOf({ bytes, start }: Frame): Pair {
    return { vid: this.relay.vid, sourceHost: readMac(bytes, start + 6), destinationHost: readMac(bytes, start) };
  }

  private pathOf(pair: Pair, now: Instant): Path | undefined {
    return this.relay.paths.between(splitMac(pair.sourceHost), splitMac(pair.destinationHost), now);
  }

  /** Undefined also if there is no sound path. */
  private sourceSideOf(pair: Pair, now: Instant): Side {
    const path = this.pathOf(pair, now);
    const { high, low } = splitMac(pair.sourceHost);
    return path?.broken === false ? path.endOf(high, low).side : undefined;
  }

  private break(pair: Pair, now: Instant): Path | undefined {
    return this.relay.paths.break(splitMac(pair.sourceHost), splitMac(pair.destinationHost), now);
  }

  private contextOn(port: Port, now: Instant): ForwardingContext {
    this.context.port = port;
    this.context.now = now;
    return this.context;
  }
}
