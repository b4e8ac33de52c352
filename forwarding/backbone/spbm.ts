import { Cfm, isCfm, isLinktraceMessage } from '../../codec/cfm.ts';
import { ETHERNET_HEADER, EtherType, PRIORITY_MASK } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { I_TAG_MUST_BE_ZERO, Pbb, PBB_OVERHEAD, readIsid } from '../../codec/pbb.ts';
import { hasMacAt, splitMac, type SplitMac } from '../address-table.ts';
import type { DropReason } from '../drops.ts';
import { arrivesOn, moveInWords } from '../edge/channel.ts';
import type { Channel } from '../edge/service.ts';
import type { Fate } from '../fate.ts';
import { portsOf, type Fdb } from '../fdb.ts';
import type { MaintenancePoint, Relay } from './relay.ts';
import { RpfcPolicy, type NetworkChanges } from './rpfc.ts';

const macAt = (frame: Frame, offset: number): Mac => readMac(frame.bytes, frame.start + offset);

/** What is wrong with a tagged frame as one on a B-VID, which carries 802.1ah and the backbone's own CFM. */
export function backboneFault(frame: Frame): DropReason | undefined {
  if (isCfm(frame)) return frame.length < Cfm.transaction + 4 ? 'runt' : undefined;
  if (frame.u16(Pbb.iTagType) !== EtherType.iTag) return 'not-pbb';
  if (frame.length < PBB_OVERHEAD + ETHERNET_HEADER) return 'runt';
  return frame.u8(Pbb.iTci) & I_TAG_MUST_BE_ZERO ? 'malformed' : undefined;
}

/** S2ISs cannot prune, so unwanted multicast from one is no sign of trouble. */
function refuse(reason: DropReason, frame: Frame, fate: Fate): void {
  fate.drop(fate.port.facesChain && frame.u8(Pbb.destination) & 1 ? 'chain-end' : reason);
}

/** SPBM (RFC 6329 §4.2-4.4): relays and decapsulates 802.1ah frames by the rows of the FDB. */
export class SpbmRelay implements Relay {
  readonly kind = 'spbm';
  bTagType: number = EtherType.sTag;
  readonly self: SplitMac;
  readonly rpfc: RpfcPolicy;

  constructor(
    systemId: Mac,
    private readonly fdb: Fdb,
    private readonly channels: ReadonlyMap<number, Channel>,
    private readonly control: MaintenancePoint & NetworkChanges,
  ) {
    this.self = splitMac(systemId);
    this.rpfc = new RpfcPolicy(this.self, control);
  }

  receive(vid: number, frame: Frame, fate: Fate): void {
    const fault = backboneFault(frame);
    if (fault !== undefined) return fate.drop(fault);
    if (isLinktraceMessage(frame)) return this.maintain(vid, frame, fate);
    if (!this.cameTheRightWay(vid, frame, fate) && !this.rpfc.waives(frame, fate)) return refuse('rpfc', frame, fate);
    if (hasMacAt(frame, Pbb.destination, this.self)) return this.decapsulate(vid, frame, fate);

    const entry = this.fdb.findAt(vid, frame, Pbb.destination);
    if (entry === undefined) return refuse('unknown-destination', frame, fate);
    fate.explain?.(`the row for ${macAt(frame, Pbb.destination)} on VID ${vid} leads to ${portsOf(entry)}`);
    if (entry.row.kind === 'unicast') {
      if (entry.out[0] === fate.port) return fate.drop('same-port');
    } else if (entry.in !== fate.port) return refuse('rpfc', frame, fate);
    for (const port of entry.out) fate.send(port, frame);
    // Last, because delivery may write over the backbone header.
    if (entry.row.local) this.decapsulate(vid, frame, fate);
  }

  /** For an S2IS, which has no rows for others' trees: delivers a multicast frame if it is ours, by the right trunk. */
  takeIfMember(vid: number, frame: Frame, fate: Fate): boolean {
    const channel = this.channels.get(readIsid(frame));
    if (isCfm(frame) || !channel?.receive || !arrivesOn(channel, vid) || !this.cameTheRightWay(vid, frame, fate))
      return false;
    this.decapsulate(vid, frame, fate);
    return true;
  }

  maintain(vid: number, frame: Frame, fate: Fate): void {
    fate.explain?.("this is CFM, for the bridge's own maintenance point");
    fate.keep();
    if (fate.live) this.control.maintain(vid, frame, fate);
  }

  /**
   * The reverse path forwarding check. Paths are symmetric, so a frame from a bridge must come in by the port that
   * leads to that bridge. One that does not is looping, or was sent by tables older or newer than ours.
   */
  cameTheRightWay(vid: number, frame: Frame, fate: Fate): boolean {
    const back = this.fdb.findAt(vid, frame, Pbb.source);
    fate.explain?.(
      `backbone source ${macAt(frame, Pbb.source)} ${back ? `lies beyond ${portsOf(back)}` : 'has no row'}` +
        ` on VID ${vid}, and the frame came in on ${fate.port.name}`,
    );
    return back !== undefined && back.row.kind === 'unicast' && back.out[0] === fate.port;
  }

  decapsulate(vid: number, frame: Frame, fate: Fate): void {
    if (isCfm(frame)) return this.maintain(vid, frame, fate);
    const channel = this.channels.get(readIsid(frame));
    if (channel === undefined || !arrivesOn(channel, vid)) return fate.drop('unknown-isid');
    if (channel.otherVid !== undefined) fate.explain?.(moveInWords(channel));
    fate.explain?.(`decapsulate for service ${channel.service.spec.isid}`);
    const bridgeHigh = frame.u16(Pbb.source);
    const bridgeLow = frame.i32(Pbb.source + 2);
    const priority = frame.u16(Pbb.iTci) & PRIORITY_MASK;
    frame.start += PBB_OVERHEAD;
    channel.service.fromBackbone(channel, bridgeHigh, bridgeLow, frame, priority, fate);
  }
}
