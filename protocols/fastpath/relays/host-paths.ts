/** Mode `fastpath`: a host's broadcast races over every link, and the answer confirms the way that won. */
import { EtherType, popTag, PRIORITY_MASK, pushTag } from '../../../codec/ethernet.ts';
import type { Frame } from '../../../codec/frame.ts';
import { readMac, type Mac } from '../../../codec/mac.ts';
import { splitMacAt } from '../../../forwarding/address-table.ts';
import type { Relay } from '../../../forwarding/backbone/relay.ts';
import type { ForwardingContext } from '../../../forwarding/context.ts';
import type { DropReason } from '../../../forwarding/drops.ts';
import { whyUnwanted } from '../../../forwarding/edge/link-local.ts';
import {
  hasStationSource,
  type Attachment,
  type Encapsulator,
  type IsidMembership,
  type PathKeeper,
} from '../../../forwarding/edge/service.ts';
import { keyOfVid } from '../../../forwarding/edge/service-id.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import type { Side } from '../../../forwarding/kernel-offload.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';
import type { HostPathsVlanConfig } from '../config.ts';
import { LockTable } from './locks.ts';
import type { LoopPrevention } from './loop-prevention.ts';
import { PathTable, type Path } from './path-table.ts';

/** What the relay needs of the control plane. Frames are untagged, and only live ones are held or rejected. */
export interface PathControl extends LoopPrevention {
  readonly ports: readonly Port[];
  /** The frame has no way on. It waits for one, or is dropped. */
  hold(from: Side, frame: Frame, priority: number, context: ForwardingContext): void;
  /** Tells the source's bridge that the way by which the frame came is no good. */
  reject(from: Port, frame: Frame, context: ForwardingContext): void;
}

export class HostPathCounters {
  /** Broadcasts discarded because their source was locked to another port. */
  lateCopies = 0;
  /** Unicast frames discarded because their pair's path comes in by another port. */
  wrongPort = 0;
  /** Copies of broadcasts that were not sent, because of the turn. */
  prohibitedTurns = 0;
  /** Paths that hosts' own frames confirmed. */
  confirmed = 0;
  /** Path Requests that began here, and those of them that carried a frame to the edges. */
  requests = 0;
  searches = 0;
  /** Paths that this bridge asked for and got, and those of them that replaced a broken one. */
  found = 0;
  repairs = 0;
  /** Paths that it asked for in vain. */
  unanswered = 0;
  /** Path Rejects that began here, and those that made this bridge ask anew. */
  rejectsSent = 0;
  rejectsReceived = 0;
}

const DESTINATION = 0;
const SOURCE = 6;
/** How long frames may still be on their way along a path that has been replaced. */
const OVERTAKEN: Duration = 250;

const macAt = (frame: Frame, offset: number): Mac => readMac(frame.bytes, frame.start + offset);
const sideName = (side: Side): string => side?.name ?? 'our customer ports';

/** One VLAN. Its service knows only the hosts on our own ports; the others are known by locks and paths. */
export class HostPathRelay implements Relay, Encapsulator, PathKeeper {
  readonly kind = 'paths';
  readonly keeper = this;
  readonly locks: LockTable;
  readonly paths: PathTable;
  readonly counters = new HostPathCounters();
  private readonly memberships: ReadonlyMap<number, IsidMembership>;

  constructor(
    readonly vid: number,
    { edge, seed, offload }: Forwarder,
    private readonly control: PathControl,
  ) {
    this.memberships = edge.memberships;
    this.locks = new LockTable(seed);
    this.paths = new PathTable(vid, seed, offload);
  }

  /** Undefined on a bridge that only carries the VLAN. */
  get membership(): IsidMembership | undefined {
    return this.memberships.get(keyOfVid(this.vid));
  }

  configure(spec: HostPathsVlanConfig): void {
    this.locks.lifetime = spec.lockTime;
    this.locks.limit = spec.lockLimit;
    this.paths.lifetime = spec.pathTime;
    this.paths.holdDown = spec.repairTime;
    this.paths.limit = spec.pathLimit;
    this.paths.takeBack();
  }

  receive(_vid: number, frame: Frame, context: ForwardingContext): void {
    const from = context.port;
    if (!this.control.isOpen(from)) return context.drop('port-closed');
    const priority = frame.u16(14) & PRIORITY_MASK;
    popTag(frame);
    if (!hasStationSource(frame)) return context.drop('bad-source');
    if ((frame.u8(DESTINATION) & 1) === 0) return this.unicast(from, frame, priority, context);

    const { membership } = this;
    if (!this.lock(frame, context)) return this.noteReturn(frame, context);
    if (membership?.service.admitUnlearned(frame, context) === false) return;
    const delivered =
      membership?.receive && membership.service.floodLocally(membership, undefined, frame, priority, context);
    if (!this.floodBackbone(from, frame, priority, context) && !delivered) context.drop(whyUnwanted(frame));
  }

  /** Locks hold on customer ports too, so a broadcast that a customer's loop brings back goes no further. */
  admits(from: Attachment, frame: Frame, context: ForwardingContext): boolean {
    if ((frame.u8(DESTINATION) & 1) === 0 || this.lock(frame, context)) return true;
    if (context.live && this.locks.find(frame, SOURCE, context.now))
      from.service.watch.stationMoved(from, frame, context.now);
    return false;
  }

  carry(from: Attachment, frame: Frame, priority: number, context: ForwardingContext): void {
    const path = this.paths.of(frame, context.now);
    if (context.live && path?.broken === false && path.endOf(frame.u16(SOURCE), frame.i32(SOURCE + 2)).side)
      from.service.watch.stationMoved(from, frame, context.now);
    this.unicast(undefined, frame, priority, context);
  }

  /** No station is learned behind another bridge. */
  sendTo(): boolean {
    return false;
  }

  flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    if (!membership.transmit)
      context.explain?.('this bridge floods nothing into the backbone: it has "transmit: false"');
    return membership.transmit && this.floodBackbone(undefined, frame, priority, context);
  }

  /** Takes an untagged frame, fresh or from the queue. */
  unicast(from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    if (frame.i32(2) === frame.i32(8) && frame.u16(0) === frame.u16(6)) return context.drop('same-port');
    const path = this.paths.of(frame, context.now);
    if (path === undefined) return this.confirm(from, frame, priority, context);
    if (!path.broken) return this.follow(path, from, frame, priority, context);
    context.explain?.('the path of this pair is being sought');
    if (this.isForUs(frame)) this.deliver(from, frame, priority, context);
    else this.hold(from, frame, priority, context);
  }

  /** Whether a frame may leave by `to`. */
  leadsOn(from: Side, to: Port): boolean {
    return this.control.isOpen(to) && this.control.permits(from, to);
  }

  /** Lets the kernel follow every path that is usable, and not only once its next frame has come through us. */
  offloadAll(now: Instant): void {
    for (const path of this.paths.all(now)) {
      for (const source of path.broken ? [] : [path.a, path.b]) {
        const [from, to] = [source.side, path.opposite(source).side];
        const isUsable =
          (from === undefined || this.control.isOpen(from)) && (to === undefined || this.leadsOn(from, to));
        if (isUsable) this.paths.handOver(path, source);
      }
    }
  }

  private lock(frame: Frame, context: ForwardingContext): boolean {
    // A site shares one host's flows among the members of its LAG.
    const port = context.port.lag ?? context.port;
    const lock = this.locks.find(frame, SOURCE, context.now);
    context.explain?.(
      `${macAt(frame, SOURCE)} ${lock ? `is locked to ${lock.port.name}` : `has no lock, and takes ${port.name}`}`,
    );
    const isLate = lock !== undefined && lock.port !== port;
    if (isLate && context.live) this.counters.lateCopies++;
    // With no lock, the later copies could not be told from this one.
    const refusal: DropReason | false = isLate ? 'late-copy' : !this.locks.hasRoomFor(frame) && 'table-full';
    if (refusal) context.drop(refusal);
    else if (context.live) this.locks.take(frame, port, context.now);
    return !refusal;
  }

  /**
   * A customer's loop that is faster than the backbone wins every race, so no address moves. Its only sign is that the
   * backbone brings late copies of what a customer port brought. A slow link can do that too, and probes tell which.
   */
  private noteReturn(frame: Frame, { live, now }: ForwardingContext): void {
    const service = this.membership?.service;
    if (!live || service === undefined || this.locks.find(frame, SOURCE, now)?.port.kind !== 'customer') return;
    const attachment = service.macs.find(splitMacAt(frame, SOURCE))?.attachment;
    if (attachment !== undefined) service.watch.stationMoved(attachment, frame, now);
  }

  private floodBackbone(from: Side, frame: Frame, priority: number, context: ForwardingContext): boolean {
    let isSent = false;
    pushTag(frame, EtherType.cTag, priority | this.vid);
    for (const port of this.control.ports) {
      if (port === from || !this.control.isOpen(port)) continue;
      if (this.control.permits(from, port)) {
        context.send(port, frame);
        isSent = true;
      } else if (context.live) this.counters.prohibitedTurns++;
      else context.explain?.(`${port.name} is left out: the turn from down to up is prohibited`);
    }
    if (!isSent) popTag(frame);
    return isSent;
  }

  private follow(path: Path, from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    const source = path.endOf(frame.u16(SOURCE), frame.i32(SOURCE + 2));
    const to = path.opposite(source).side;
    context.explain?.(`the confirmed path of this pair leads from ${sideName(source.side)} to ${sideName(to)}`);
    if (source.side === from) {
      if (context.live) path.usedAt = context.now;
      if (context.live && (to === undefined || this.leadsOn(from, to))) this.paths.handOver(path, source);
      return this.pass(from, to, frame, priority, context);
    }
    // A host that has moved here. The request tells its former bridge.
    if (from === undefined) return this.hold(from, frame, priority, context);
    const { replaced } = path;
    // From its last bridge a frame cannot loop, so one that the new path has overtaken need not be lost.
    if (replaced?.port === from && context.now < replaced.at + OVERTAKEN && to === undefined && this.isForUs(frame)) {
      context.explain?.(`the path has only just left ${from.name}, so the frame is still delivered`);
      this.deliver(from, frame, priority, context);
    } else {
      context.drop('wrong-port');
      if (context.live) this.counters.wrongPort++;
    }
    this.reject(from, frame, context);
  }

  /** The first frame of a pair goes back the way that its destination's broadcast came, and leaves a path behind it. */
  private confirm(from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    let to: Side;
    if (!this.isForUs(frame)) {
      const lock = this.locks.find(frame, DESTINATION, context.now);
      context.explain?.(
        `this pair has no path, and ${macAt(frame, DESTINATION)} ${lock ? `is locked to ${lock.port.name}` : 'has no lock'}`,
      );
      to = lock?.port.kind === 'backbone' ? lock.port : undefined;
      if (lock === undefined || (to ? !this.leadsOn(from, to) : !from))
        return this.hold(from, frame, priority, context);
    }
    if (from !== to)
      context.explain?.(`the frame confirms a two-way path between ${sideName(from)} and ${sideName(to)}`);
    if (from !== to && context.live) {
      const source = { ...splitMacAt(frame, SOURCE), side: from };
      const path = this.paths.confirm(source, { ...splitMacAt(frame, DESTINATION), side: to }, context.now);
      if (path === undefined) return context.drop('table-full');
      this.counters.confirmed++;
    }
    this.pass(from, to, frame, priority, context);
  }

  private pass(from: Side, to: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    if (from !== undefined && context.live)
      this.membership?.service.macs.forget(frame.u16(SOURCE), frame.i32(SOURCE + 2));
    if (to === undefined || this.isForUs(frame)) return this.deliver(from, frame, priority, context);
    if (!this.leadsOn(from, to)) {
      context.explain?.(this.control.isOpen(to) ? `the turn to ${to.name} is prohibited now` : `${to.name} is closed`);
      return this.hold(from, frame, priority, context);
    }
    pushTag(frame, EtherType.cTag, priority | this.vid);
    context.send(to, frame);
  }

  private isForUs(frame: Frame): boolean {
    return this.membership?.service.macs.destinationOf(frame)?.attachment !== undefined;
  }

  private deliver(from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    const { membership } = this;
    const to = membership?.service.lookUp(membership, frame, context)?.attachment;
    if (to !== undefined) return to.service.deliverKnown(membership!, to, frame, priority, context);
    // The host has aged out or left. If it is still here its answer will show that; if not, a request will find it.
    if (!membership?.service.floodLocally(membership, undefined, frame, priority, context))
      context.drop(whyUnwanted(frame));
    if (from !== undefined && membership?.service.macs.full !== true) this.reject(from, frame, context);
  }

  private hold(from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    if (context.live) return this.control.hold(from, frame, priority, context);
    const otherwise = from ? `a Path Reject goes back by ${from.name}` : 'one frame is shown at every edge';
    context.explain?.(`the frame is not flooded: it waits for a Path Request to be answered, or else ${otherwise}`);
    context.keep();
  }

  private reject(from: Port, frame: Frame, context: ForwardingContext): void {
    context.explain?.(`a Path Reject goes back by ${from.name}, and the source's bridge asks anew`);
    if (context.live) this.control.reject(from, frame, context);
  }
}
