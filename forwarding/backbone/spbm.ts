import { Cfm, isCfm, isGroupLoopback, isLinktraceMessage } from '../../codec/cfm.ts';
import { ETHERNET_HEADER, EtherType, PRIORITY_MASK } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { isLagAddress, LagUse, placeLow } from '../../codec/lag-address.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { I_TAG_MUST_BE_ZERO, Pbb, PBB_OVERHEAD, readIsid } from '../../codec/pbb.ts';
import { hasMacAt, splitMac, type SplitMac } from '../address-table.ts';
import type { DropReason } from '../drops.ts';
import { Lag } from '../edge/lag.ts';
import { arrivesOn, migrationInWords } from '../edge/membership.ts';
import type { IsidMembership } from '../edge/service.ts';
import type { ForwardingContext } from '../context.ts';
import { portsOf, type Fdb } from '../fdb.ts';
import { isTakenFrom, type ResolvedEntry } from '../fdb-entry.ts';
import type { Port } from '../port.ts';
import type { MaintenancePoint, Relay } from './relay.ts';
import { RpfcPolicy, type NetworkChanges } from './rpfc.ts';
import { isOnSharedTree, SharedTreeSenders } from './shared-tree.ts';

const macAt = (frame: Frame, offset: number): Mac => readMac(frame.bytes, frame.start + offset);

/** What is wrong with a tagged frame as one on a B-VID, which carries 802.1ah and the backbone's own CFM. */
export function backboneFault(frame: Frame): DropReason | undefined {
  if (isCfm(frame)) return frame.length < Cfm.transaction + 4 ? 'runt' : undefined;
  if (frame.u16(Pbb.iTagType) !== EtherType.iTag) return 'not-pbb';
  if (frame.length < PBB_OVERHEAD + ETHERNET_HEADER) return 'runt';
  return frame.u8(Pbb.iTci) & I_TAG_MUST_BE_ZERO ? 'malformed' : undefined;
}

/**
 * RFC 6329 §4.2: transit needs only the B-VID and the backbone addresses, so a frame with no I-TAG may pass if it is for
 * another bridge or on a source's tree. Our own control frames have addresses of that form, and keep to their link.
 */
export function mayPassBare(frame: Frame, self: SplitMac): boolean {
  const first = frame.u8(Pbb.destination);
  if (first & 1) return (first & 0x0f) === 0x03 && frame.u16(Pbb.iTagType) !== EtherType.spbd;
  return !hasMacAt(frame, Pbb.destination, self);
}

/** S2ISs cannot prune, so unwanted multicast from one is no sign of trouble. */
function refuse(reason: DropReason, frame: Frame, context: ForwardingContext): void {
  context.dropStray(context.port.facesChain && frame.u8(Pbb.destination) & 1 ? 'chain-end' : reason);
}

const wayInWords = (resolved: ResolvedEntry, port: Port): string =>
  `from the segment on ${port.name}, ${isTakenFrom(resolved, port) ? 'this' : 'another'} bridge is the way there`;

/** SPBM (RFC 6329 §4.2-4.4): relays and decapsulates 802.1ah frames by the entries of the FDB. */
export class SpbmRelay implements Relay {
  readonly kind = 'spbm';
  bTagType: number = EtherType.sTag;
  readonly self: SplitMac;
  readonly rpfc: RpfcPolicy;
  readonly sharedTrees = new SharedTreeSenders();

  constructor(
    systemId: Mac,
    private readonly fdb: Fdb,
    private readonly memberships: ReadonlyMap<number, IsidMembership>,
    private readonly control: MaintenancePoint & NetworkChanges,
  ) {
    this.self = splitMac(systemId);
    this.rpfc = new RpfcPolicy(this.self, control);
  }

  receive(vid: number, frame: Frame, context: ForwardingContext): void {
    const fault = backboneFault(frame);
    const isBare = fault === 'not-pbb' && mayPassBare(frame, this.self);
    if (fault !== undefined && !isBare) return context.drop(fault);
    if (isOnSharedTree(frame)) return this.refuseSharedTree(vid, frame, context);
    if (isLinktraceMessage(frame)) return this.maintain(vid, frame, context);
    if (!this.cameTheRightWay(vid, frame, context) && !this.rpfc.waives(frame, context))
      return refuse('rpfc', frame, context);
    if (hasMacAt(frame, Pbb.destination, this.self) || isGroupLoopback(frame))
      return this.decapsulate(vid, frame, context);

    const resolved = this.fdb.findAt(vid, frame, Pbb.destination);
    if (resolved === undefined && fault === undefined && !context.port.lan && this.isForOpenLag(frame))
      return this.decapsulate(vid, frame, context);
    if (resolved === undefined) return refuse('unknown-destination', frame, context);
    context.explain?.(`the row for ${macAt(frame, Pbb.destination)} on VID ${vid} leads to ${portsOf(resolved)}`);
    // A local unicast entry is for a LAG of ours.
    if (resolved.entry.kind === 'unicast' && resolved.entry.local)
      return isBare ? context.drop('not-pbb') : this.decapsulate(vid, frame, context);
    if (resolved.entry.kind === 'unicast') {
      if (context.port.lan) context.explain?.(wayInWords(resolved, context.port));
      if (!isTakenFrom(resolved, context.port)) return context.drop('filtered');
      if (resolved.out[0] === context.port) return context.drop('same-port');
    } else if (resolved.in !== context.port) return refuse('rpfc', frame, context);
    for (const port of resolved.out) context.send(port, frame);
    if (isBare) return resolved.out.length > 0 ? undefined : context.drop('not-pbb');
    // Last, because delivery may write over the backbone header.
    if (resolved.entry.local) this.decapsulate(vid, frame, context);
  }

  /**
   * Other bridges may act on our LSP before we have computed our own row from it. The kernel datapath hands over what has
   * no row, except on a segment.
   */
  private isForOpenLag(frame: Frame): boolean {
    if (isCfm(frame)) return false;
    const low = frame.i32(Pbb.destination + 2);
    const lag = this.memberships.get(readIsid(frame))?.service.openLagAt(frame.u16(Pbb.destination), low)?.port;
    return lag instanceof Lag && lag.source !== undefined && low === lag.source.low + (LagUse.open << 16);
  }

  /** That tree need not follow the sender's shortest path, so the frame may come in by any port. */
  private refuseSharedTree(vid: number, frame: Frame, context: ForwardingContext): void {
    if (context.live && this.fdb.findAt(vid, frame, Pbb.source))
      this.sharedTrees.hear(vid, frame, context.port, context.now);
    context.drop('shared-tree');
  }

  /**
   * For an S2IS, which has no entries for others' trees: delivers a multicast frame if it is ours, by the right trunk.
   */
  takeIfMember(vid: number, frame: Frame, context: ForwardingContext): boolean {
    const membership = this.memberships.get(readIsid(frame));
    if (
      isCfm(frame) ||
      !membership?.receive ||
      !arrivesOn(membership, vid) ||
      !this.cameTheRightWay(vid, frame, context)
    )
      return false;
    this.decapsulate(vid, frame, context);
    return true;
  }

  maintain(vid: number, frame: Frame, context: ForwardingContext): void {
    context.explain?.("this is CFM, for the bridge's own maintenance point");
    context.keep();
    if (context.live) this.control.maintain(vid, frame, context);
  }

  /**
   * The reverse path forwarding check. Paths are symmetric, so a frame from a bridge must come in by the port that
   * leads to that bridge. One that does not is looping, or was sent by tables older or newer than ours.
   */
  cameTheRightWay(vid: number, frame: Frame, context: ForwardingContext): boolean {
    const back = this.fdb.findAt(vid, frame, Pbb.source);
    context.explain?.(
      `backbone source ${macAt(frame, Pbb.source)} ${back ? `lies beyond ${portsOf(back)}` : 'has no row'}` +
        ` on VID ${vid}, and the frame came in on ${context.port.name}`,
    );
    return back !== undefined && back.entry.kind === 'unicast' && back.out[0] === context.port;
  }

  decapsulate(vid: number, frame: Frame, context: ForwardingContext): void {
    if (isCfm(frame)) return this.maintain(vid, frame, context);
    const membership = this.memberships.get(readIsid(frame));
    if (membership === undefined || !arrivesOn(membership, vid)) return context.drop('unknown-isid');
    if (membership.otherVid !== undefined) context.explain?.(migrationInWords(membership));
    context.explain?.(`decapsulate for service ${membership.service.spec.isid}`);
    const bridgeHigh = frame.u16(Pbb.source);
    const bridgeLow = frame.i32(Pbb.source + 2);
    const priority = frame.u16(Pbb.iTci) & PRIORITY_MASK;
    const high = frame.u16(Pbb.destination);
    const low = frame.i32(Pbb.destination + 2);
    const toLag = isLagAddress(high, low) ? placeLow(high, low) : 0;
    frame.start += PBB_OVERHEAD;
    membership.service.fromBackbone(membership, bridgeHigh, bridgeLow, frame, priority, context, toLag);
  }
}
