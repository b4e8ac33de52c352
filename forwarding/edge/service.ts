import { hasBpduAddress } from '../../codec/bpdu-glance.ts';
import { ETHERNET_HEADER, EtherType, popTag, pushTag } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, ZERO_MAC, type Mac } from '../../codec/mac.ts';
import { joinMac } from '../address-table.ts';
import { DROP_REASONS, type DropReason } from '../drops.ts';
import type { Fate } from '../fate.ts';
import { Traffic, type Port } from '../port.ts';
import type { Instant } from '../time.ts';
import { mayDeliver, moveInWords, type ChannelSpec } from './channel.ts';
import type { MacEntry, MacTable } from './mac-table.ts';
import { cVlanOf, holds, selectorName } from './selector.ts';
import type { AttachmentSpec, ServiceSpec } from './service-spec.ts';
import { flipSnoopBit, snoopBitAt } from './snoop-bit.ts';

/** A customer port, or some VLANs of it, as a member of a service. */
export interface Attachment {
  readonly service: Service;
  readonly port: Port;
  readonly spec: AttachmentSpec;
  /** To break a customer's loop. No frame comes in or goes out, but for our probes. */
  blocked: boolean;
}

export type Station = MacEntry<Attachment>;

/** How the control plane follows what crosses a service. */
export interface ServiceWatch {
  /** Whether `inspect` wants a frame that has a group address. */
  watches(frame: Frame): boolean;
  /**
   * Is shown the frame before it is learned from or sent on, and may change it. It came by an attachment, or from the
   * bridge with that B-MAC, which is zero where the frame does not tell. Returns whether the frame goes no further.
   */
  inspect(service: Service, from: Attachment | Mac, frame: Frame, fate: Fate): boolean;
  /** The frame's source has just moved to the attachment. */
  stationMoved(to: Attachment, frame: Frame, now: Instant): void;
}

/** One I-SID of a service. */
export interface Channel extends ChannelSpec {
  readonly service: Service;
}

/**
 * A service's way into the backbone. Each method may overwrite the frame if it returns true, and returns false, with
 * the frame as it was, if it has nowhere to send it. `priority` has its bits where a VLAN tag has them.
 */
export interface Uplink {
  readonly keeper?: PathKeeper;
  sendTo(station: Station, channel: Channel, frame: Frame, priority: number, fate: Fate): boolean;
  flood(channel: Channel, frame: Frame, priority: number, fate: Fate): boolean;
}

/** An uplink that keeps paths between hosts, where the others have stations behind bridges. */
export interface PathKeeper {
  /** Whether a customer's frame may come in. If not, it has been dropped. */
  admits(from: Attachment, frame: Frame, fate: Fate): boolean;
  /** Takes a unicast frame, which is never flooded. */
  carry(from: Attachment, frame: Frame, priority: number, fate: Fate): void;
}

/** One service on one bridge: a learning switch between its attachments and the backbone. */
export class Service {
  attachments: readonly Attachment[] = [];
  channels: readonly Channel[] = [];
  /** Received from and sent to customers, without the tags that select the service. */
  readonly traffic = new Traffic();
  flooded = 0;
  /** Sent into the backbone by head-end replication. */
  copies = 0;
  /** When a customer's BPDU last crossed. */
  bpduAt: Instant = -Infinity;

  constructor(
    public spec: ServiceSpec,
    public uplink: Uplink,
    readonly macs: MacTable<Attachment>,
    readonly watch: ServiceWatch,
  ) {}

  /** The one that carries the attachment's frames. */
  channelOf(attachment: Attachment): Channel {
    return this.channels[attachment.spec.leaf ? 1 : 0];
  }

  fromCustomer(from: Attachment, frame: Frame, priority: number, fate: Fate): void {
    if (!hasStationSource(frame)) return fate.drop('bad-source');
    if (from.blocked) return fate.drop('loop-blocked');
    if (this.isWatched(frame) && this.watch.inspect(this, from, frame, fate)) return;
    const { keeper } = this.uplink;
    if (keeper?.admits(from, frame, fate) === false) return;
    if (fate.live) {
      const { moves } = this.macs;
      this.traffic.rxFrames++;
      this.traffic.rxBytes += frame.length;
      this.macs.learn(frame, from, 0, 0, fate.now);
      if (this.macs.moves !== moves) this.watch.stationMoved(from, frame, fate.now);
    }
    if (keeper !== undefined && (frame.u8(0) & 1) === 0 && this.macs.destinationOf(frame)?.attachment === undefined)
      return keeper.carry(from, frame, priority, fate);
    const channel = this.channelOf(from);
    if (channel.otherVid !== undefined) fate.explain?.(moveInWords(channel));
    const station = this.lookUp(channel, frame, fate);
    if (station?.attachment === from) return fate.drop('same-port');
    if (station?.attachment !== undefined) return this.deliverKnown(channel, station.attachment, frame, priority, fate);
    // A station behind a bridge that is out of reach may have moved, so it is flooded for like an unknown one.
    if (station !== undefined && this.uplink.sendTo(station, channel, frame, priority, fate)) return;

    const delivered = this.floodLocally(channel, from, frame, priority, fate);
    if (!this.uplink.flood(channel, frame, priority, fate) && !delivered) fate.drop('no-receiver');
  }

  /** Takes a customer frame that the bridge with the given B-MAC sent. It never goes back into the backbone. */
  fromBackbone(
    channel: Channel,
    bridgeHigh: number,
    bridgeLow: number,
    frame: Frame,
    priority: number,
    fate: Fate,
  ): void {
    if (!this.admit(bridgeHigh, bridgeLow, frame, fate)) return;
    const station = this.lookUp(channel, frame, fate);
    if (station?.attachment !== undefined) this.deliverKnown(channel, station.attachment, frame, priority, fate);
    else if (station !== undefined) fate.drop('same-port');
    else if (!this.floodLocally(channel, undefined, frame, priority, fate)) fate.drop('no-receiver');
  }

  /** Learns from a customer frame that came across the backbone. Returns false if it is to go no further. */
  admit(bridgeHigh: number, bridgeLow: number, frame: Frame, fate: Fate): boolean {
    if (!hasStationSource(frame)) {
      fate.drop('bad-source');
      return false;
    }
    if (this.isWatched(frame) && this.watch.inspect(this, joinMac(bridgeHigh, bridgeLow), frame, fate)) return false;
    if (fate.live) this.macs.learn(frame, undefined, bridgeHigh, bridgeLow, fate.now);
    return true;
  }

  /** As `admit`, for a frame that does not tell which bridge it entered by. */
  admitUnlearnt(frame: Frame, fate: Fate): boolean {
    if (fate.live) this.macs.forget(frame.u16(6), frame.i32(8));
    return !(this.isWatched(frame) && this.watch.inspect(this, ZERO_MAC, frame, fate));
  }

  private isWatched(frame: Frame): boolean {
    return (frame.u8(0) & 1) === 1 && this.watch.watches(frame);
  }

  /** With no stations there, the kernel datapath leaves all of a blocked attachment's frames to us. */
  setBlocked(attachment: Attachment, blocked: boolean): void {
    if (blocked && !attachment.blocked) this.macs.flush('loop', (station) => station.attachment === attachment);
    attachment.blocked = blocked;
  }

  /** Why the attachment may not have the frame. */
  private refusal(channel: Channel, to: Attachment, frame: Frame): DropReason | undefined {
    const { vlan, leaf } = to.spec;
    if (to.blocked) return 'loop-blocked';
    if (!mayDeliver(channel, this.spec, leaf)) return 'etree';
    if (typeof vlan !== 'object') return undefined;
    return frame.length >= ETHERNET_HEADER + 2 && holds(vlan, cVlanOf(frame)) ? undefined : 'other-vlan';
  }

  lookUp(channel: Channel, frame: Frame, fate: Fate): Station | undefined {
    const station = this.macs.destinationOf(frame);
    if (channel.from !== 'anyone')
      fate.explain?.(`in this E-Tree, I-SID ${channel.isid} carries frames from ${channel.from}`);
    fate.explain?.(`customer destination ${readMac(frame.bytes, frame.start)} ${whereabouts(frame, station)}`);
    return station;
  }

  floodLocally(channel: Channel, except: Attachment | undefined, frame: Frame, priority: number, fate: Fate): boolean {
    if (fate.live) this.flooded++;
    if (fate.live && hasBpduAddress(frame)) this.bpduAt = fate.now;
    let delivered = false;
    for (const attachment of this.attachments) {
      if (attachment === except || !attachment.port.up) continue;
      const refusal = this.refusal(channel, attachment, frame);
      if (refusal === undefined) this.deliver(attachment, frame, priority, fate);
      else fate.explain?.(`${selectorName(attachment.spec)} is left out: ${DROP_REASONS[refusal]}`);
      delivered ||= refusal === undefined;
    }
    return delivered;
  }

  deliverKnown(channel: Channel, to: Attachment, frame: Frame, priority: number, fate: Fate): void {
    const refusal = this.refusal(channel, to, frame);
    if (refusal === undefined) this.deliver(to, frame, priority, fate);
    else fate.drop(refusal);
  }

  deliver(to: Attachment, frame: Frame, priority: number, fate: Fate): void {
    if (fate.live) {
      this.traffic.txFrames++;
      this.traffic.txBytes += frame.length;
    }
    const { sVlan, vlan, snoopBit } = to.spec;
    // A bridge that does not know the Snoop bit may take it for TC-ack.
    const flagsAt = snoopBit === 'pass' ? 0 : snoopBitAt(frame);
    if (flagsAt > 0) flipSnoopBit(frame, flagsAt);
    if (typeof vlan === 'number') pushTag(frame, EtherType.cTag, priority | vlan);
    if (sVlan !== undefined) pushTag(frame, EtherType.sTag, priority | sVlan);
    fate.send(to.port, frame);
    if (sVlan !== undefined) popTag(frame);
    if (typeof vlan === 'number') popTag(frame);
    if (flagsAt > 0) flipSnoopBit(frame, flagsAt);
  }
}

export function hasStationSource(frame: Frame): boolean {
  return (frame.u8(6) & 1) === 0 && (frame.u16(6) !== 0 || frame.i32(8) !== 0);
}

function whereabouts(frame: Frame, station: Station | undefined): string {
  if (station === undefined) return frame.u8(0) & 1 ? 'is a group address: flood' : 'is unknown: flood';
  if (station.attachment !== undefined) return `was learnt on ${selectorName(station.attachment.spec)}`;
  return `was learnt behind bridge ${joinMac(station.bridgeHigh, station.bridgeLow)}`;
}
