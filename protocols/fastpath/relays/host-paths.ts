/** Mode `fastpath`: a host's broadcast races over every link, and the answer confirms the way that won. */
import { EtherType, popTag, PRIORITY_MASK, pushTag } from '../../../codec/ethernet.ts';
import type { Frame } from '../../../codec/frame.ts';
import { readMac, type Mac } from '../../../codec/mac.ts';
import { splitMacAt } from '../../../forwarding/address-table.ts';
import type { Relay } from '../../../forwarding/backbone/relay.ts';
import type { DropReason } from '../../../forwarding/drops.ts';
import {
  hasStationSource,
  type Attachment,
  type Channel,
  type PathKeeper,
  type Uplink,
} from '../../../forwarding/edge/service.ts';
import { keyOfVid } from '../../../forwarding/edge/service-id.ts';
import type { Fate } from '../../../forwarding/fate.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { HostPathsVlanConfig } from '../config.ts';
import { LockTable } from './locks.ts';
import type { LoopPrevention } from './loop-prevention.ts';
import { PathTable, type Path, type Side } from './path-table.ts';

/** What the relay needs of the control plane. Frames are untagged, and only live ones are held or rejected. */
export interface PathControl extends LoopPrevention {
  readonly ports: readonly Port[];
  /** The frame has no way on. It waits for one, or is dropped. */
  hold(from: Side, frame: Frame, priority: number, fate: Fate): void;
  /** Tells the source's bridge that the way by which the frame came is no good. */
  reject(from: Port, frame: Frame, fate: Fate): void;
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

const macAt = (frame: Frame, offset: number): Mac => readMac(frame.bytes, frame.start + offset);
const sideName = (side: Side): string => side?.name ?? 'our customer ports';

/** One VLAN. Its service knows only the hosts on our own ports; the others are known by locks and paths. */
export class HostPathRelay implements Relay, Uplink, PathKeeper {
  readonly keeper = this;
  readonly locks: LockTable;
  readonly paths: PathTable;
  readonly counters = new HostPathCounters();

  constructor(
    readonly vid: number,
    private readonly channels: ReadonlyMap<number, Channel>,
    private readonly control: PathControl,
    seed: number,
  ) {
    this.locks = new LockTable(seed);
    this.paths = new PathTable(seed);
  }

  /** Undefined on a bridge that only carries the VLAN. */
  get channel(): Channel | undefined {
    return this.channels.get(keyOfVid(this.vid));
  }

  configure(spec: HostPathsVlanConfig): void {
    this.locks.lifetime = spec.lockTime;
    this.locks.limit = spec.lockLimit;
    this.paths.lifetime = spec.pathTime;
    this.paths.holdDown = spec.repairTime;
    this.paths.limit = spec.pathLimit;
  }

  receive(_vid: number, frame: Frame, fate: Fate): void {
    const from = fate.port;
    if (!this.control.isOpen(from)) return fate.drop('port-closed');
    const priority = frame.u16(14) & PRIORITY_MASK;
    popTag(frame);
    if (!hasStationSource(frame)) return fate.drop('bad-source');
    if ((frame.u8(DESTINATION) & 1) === 0) return this.unicast(from, frame, priority, fate);

    const { channel } = this;
    if (!this.lock(frame, fate) || channel?.service.admitUnlearnt(frame, fate) === false) return;
    const delivered = channel?.receive && channel.service.floodLocally(channel, undefined, frame, priority, fate);
    if (!this.floodBackbone(from, frame, priority, fate) && !delivered) fate.drop('no-receiver');
  }

  /** Locks hold on customer ports too, so a broadcast that a customer's loop brings back goes no further. */
  admits(from: Attachment, frame: Frame, fate: Fate): boolean {
    if ((frame.u8(DESTINATION) & 1) === 0 || this.lock(frame, fate)) return true;
    if (fate.live && this.locks.find(frame, SOURCE, fate.now)) from.service.watch.stationMoved(from, frame, fate.now);
    return false;
  }

  carry(from: Attachment, frame: Frame, priority: number, fate: Fate): void {
    const path = this.paths.of(frame, fate.now);
    if (fate.live && path?.broken === false && path.endOf(frame.u16(SOURCE), frame.i32(SOURCE + 2)).side)
      from.service.watch.stationMoved(from, frame, fate.now);
    this.unicast(undefined, frame, priority, fate);
  }

  /** No station is learnt behind another bridge. */
  sendTo(): boolean {
    return false;
  }

  flood(channel: Channel, frame: Frame, priority: number, fate: Fate): boolean {
    if (!channel.transmit) fate.explain?.('this bridge floods nothing into the backbone: it has "transmit: false"');
    return channel.transmit && this.floodBackbone(undefined, frame, priority, fate);
  }

  /** Takes an untagged frame, fresh or from the queue. */
  unicast(from: Side, frame: Frame, priority: number, fate: Fate): void {
    if (frame.i32(2) === frame.i32(8) && frame.u16(0) === frame.u16(6)) return fate.drop('same-port');
    const path = this.paths.of(frame, fate.now);
    if (path === undefined) return this.confirm(from, frame, priority, fate);
    if (!path.broken) return this.follow(path, from, frame, priority, fate);
    fate.explain?.('the path of this pair is being sought');
    if (this.isForUs(frame)) this.deliver(from, frame, priority, fate);
    else this.hold(from, frame, priority, fate);
  }

  /** Whether a frame may leave by `to`. */
  leadsOn(from: Side, to: Port): boolean {
    return this.control.isOpen(to) && this.control.permits(from, to);
  }

  private lock(frame: Frame, fate: Fate): boolean {
    const lock = this.locks.find(frame, SOURCE, fate.now);
    fate.explain?.(
      `${macAt(frame, SOURCE)} ${lock ? `is locked to ${lock.port.name}` : `has no lock, and takes ${fate.port.name}`}`,
    );
    const isLate = lock !== undefined && lock.port !== fate.port;
    if (isLate && fate.live) this.counters.lateCopies++;
    // With no lock, the later copies could not be told from this one.
    const refusal: DropReason | false = isLate ? 'late-copy' : !this.locks.hasRoomFor(frame) && 'table-full';
    if (refusal) fate.drop(refusal);
    else if (fate.live) this.locks.take(frame, fate.port, fate.now);
    return !refusal;
  }

  private floodBackbone(from: Side, frame: Frame, priority: number, fate: Fate): boolean {
    let isSent = false;
    pushTag(frame, EtherType.cTag, priority | this.vid);
    for (const port of this.control.ports) {
      if (port === from || !this.control.isOpen(port)) continue;
      if (this.control.permits(from, port)) {
        fate.send(port, frame);
        isSent = true;
      } else if (fate.live) this.counters.prohibitedTurns++;
      else fate.explain?.(`${port.name} is left out: the turn from down to up is prohibited`);
    }
    if (!isSent) popTag(frame);
    return isSent;
  }

  private follow(path: Path, from: Side, frame: Frame, priority: number, fate: Fate): void {
    const source = path.endOf(frame.u16(SOURCE), frame.i32(SOURCE + 2));
    const to = path.opposite(source).side;
    fate.explain?.(`the confirmed path of this pair leads from ${sideName(source.side)} to ${sideName(to)}`);
    if (source.side === from) {
      if (fate.live) path.usedAt = fate.now;
      return this.pass(from, to, frame, priority, fate);
    }
    // A host that has moved here. The request tells its former bridge.
    if (from === undefined) return this.hold(from, frame, priority, fate);
    fate.drop('wrong-port');
    if (fate.live) this.counters.wrongPort++;
    this.reject(from, frame, fate);
  }

  /** The first frame of a pair goes back the way that its destination's broadcast came, and leaves a path behind it. */
  private confirm(from: Side, frame: Frame, priority: number, fate: Fate): void {
    let to: Side;
    if (!this.isForUs(frame)) {
      const lock = this.locks.find(frame, DESTINATION, fate.now);
      fate.explain?.(
        `this pair has no path, and ${macAt(frame, DESTINATION)} ${lock ? `is locked to ${lock.port.name}` : 'has no lock'}`,
      );
      to = lock?.port.kind === 'backbone' ? lock.port : undefined;
      if (lock === undefined || (to ? !this.leadsOn(from, to) : !from)) return this.hold(from, frame, priority, fate);
    }
    if (from !== to) fate.explain?.(`the frame confirms a two-way path between ${sideName(from)} and ${sideName(to)}`);
    if (from !== to && fate.live) {
      const source = { ...splitMacAt(frame, SOURCE), side: from };
      const path = this.paths.confirm(source, { ...splitMacAt(frame, DESTINATION), side: to }, fate.now);
      if (path === undefined) return fate.drop('table-full');
      this.counters.confirmed++;
    }
    this.pass(from, to, frame, priority, fate);
  }

  private pass(from: Side, to: Side, frame: Frame, priority: number, fate: Fate): void {
    if (from !== undefined && fate.live) this.channel?.service.macs.forget(frame.u16(SOURCE), frame.i32(SOURCE + 2));
    if (to === undefined || this.isForUs(frame)) return this.deliver(from, frame, priority, fate);
    if (!this.leadsOn(from, to)) {
      fate.explain?.(this.control.isOpen(to) ? `the turn to ${to.name} is prohibited now` : `${to.name} is closed`);
      return this.hold(from, frame, priority, fate);
    }
    pushTag(frame, EtherType.cTag, priority | this.vid);
    fate.send(to, frame);
  }

  private isForUs(frame: Frame): boolean {
    return this.channel?.service.macs.destinationOf(frame)?.attachment !== undefined;
  }

  private deliver(from: Side, frame: Frame, priority: number, fate: Fate): void {
    const { channel } = this;
    const to = channel?.service.lookUp(channel, frame, fate)?.attachment;
    if (to !== undefined) return to.service.deliverKnown(channel!, to, frame, priority, fate);
    // The host has aged out or left. If it is still here its answer will show that; if not, a request will find it.
    if (!channel?.service.floodLocally(channel, undefined, frame, priority, fate)) fate.drop('no-receiver');
    if (from !== undefined && channel?.service.macs.full !== true) this.reject(from, frame, fate);
  }

  private hold(from: Side, frame: Frame, priority: number, fate: Fate): void {
    if (fate.live) return this.control.hold(from, frame, priority, fate);
    const otherwise = from ? `a Path Reject goes back by ${from.name}` : 'one frame is shown at every edge';
    fate.explain?.(`the frame is not flooded: it waits for a Path Request to be answered, or else ${otherwise}`);
    fate.keep();
  }

  private reject(from: Port, frame: Frame, fate: Fate): void {
    fate.explain?.(`a Path Reject goes back by ${from.name}, and the source's bridge asks anew`);
    if (fate.live) this.control.reject(from, frame, fate);
  }
}
