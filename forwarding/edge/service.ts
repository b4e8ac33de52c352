import { hasBpduAddress } from '../../codec/bpdu-glance.ts';
import { ETHERNET_HEADER, EtherType, popTag, pushTag } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { isLagAddress, placeLow } from '../../codec/lag-address.ts';
import { LOOP_PROBE_ADDRESS } from '../../codec/loop-probe.ts';
import { readMac, ZERO_MAC, type Mac } from '../../codec/mac.ts';
import { hasMacAt, joinMac, splitMac } from '../address-table.ts';
import type { ForwardingContext } from '../context.ts';
import { DROP_REASONS, type DropReason } from '../drops.ts';
import { Traffic, type Port } from '../port.ts';
import type { Instant } from '../time.ts';
import { TokenBucket } from '../token-bucket.ts';
import { Lag } from './lag.ts';
import { endsAtBoundary, staysOnLink, whyUnwanted } from './link-local.ts';
import type { MacEntry, MacTable } from './mac-table.ts';
import { mayDeliver, migrationInWords, shuns, type MembershipSpec } from './membership.ts';
import { cVlanOf, holds, selectorName } from './selector.ts';
import type { AttachmentSpec, ServiceSpec } from './service-spec.ts';
import { flipSnoopBit, snoopBitAt } from './snoop-bit.ts';

const PROBES = splitMac(LOOP_PROBE_ADDRESS);

/** A customer port, or some VLANs of it, as a member of a service. */
export interface Attachment {
  readonly service: Service;
  readonly port: Port;
  /** A reload may replace it with one that forwards alike. */
  spec: AttachmentSpec;
  /** To break a customer's loop. No frame comes in or goes out, but for our probes and their echoes. */
  blocked: boolean;
  /** Made for the first flood that meets a limit. */
  floodBucket: TokenBucket | undefined;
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
  inspect(service: Service, from: Attachment | Mac, frame: Frame, context: ForwardingContext): boolean;
  /** The frame's source has just moved to the attachment. */
  stationMoved(to: Attachment, frame: Frame, now: Instant): void;
  /** In a service with a LAG that has an id: a unicast frame, which the twin may not see, has told where its source is. */
  stationLearned(service: Service, frame: Frame, now: Instant): void;
  /** A frame from such a LAG is flooded for want of its destination, which the twin may know. */
  stationMissed(from: Attachment, frame: Frame, now: Instant): void;
}

/** One I-SID of a service. */
export interface IsidMembership extends MembershipSpec {
  readonly service: Service;
}

/**
 * A service's way into the backbone. Each method may overwrite the frame if it returns true, and returns false, with
 * the frame as it was, if it has nowhere to send it. `priority` has its bits where a VLAN tag has them.
 */
export interface Encapsulator {
  readonly keeper?: PathKeeper;
  /** The kernel datapath has sent this frame into the backbone, and its source was due to be announced. */
  noticed?(service: Service, frame: Frame, now: Instant): void;
  sendTo(
    station: Station,
    membership: IsidMembership,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean;
  flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean;
}

/** An encapsulator that keeps paths between hosts, where the others have stations behind bridges. */
export interface PathKeeper {
  /** Whether a customer's frame may come in. If not, it has been dropped. */
  admits(from: Attachment, frame: Frame, context: ForwardingContext): boolean;
  /** Takes a unicast frame, which is never flooded. */
  carry(from: Attachment, frame: Frame, priority: number, context: ForwardingContext): void;
}

/** One service on one bridge: a learning switch between its attachments and the backbone. */
export class Service {
  attachments: readonly Attachment[] = [];
  memberships: readonly IsidMembership[] = [];
  /** Its attachments to LAGs that have an id, by `Lag.place`. Undefined if there is none. */
  lags: ReadonlyMap<number, Attachment> | undefined;
  /** Received from and sent to customers, without the tags that select the service. */
  readonly traffic = new Traffic();
  flooded = 0;
  /** Sent into the backbone by head-end replication. */
  copies = 0;
  /** When a customer's BPDU last crossed. */
  bpduAt: Instant = -Infinity;

  constructor(
    public spec: ServiceSpec,
    public encapsulator: Encapsulator,
    readonly macs: MacTable<Attachment>,
    readonly watch: ServiceWatch,
  ) {}

  /** The one that carries the attachment's frames. */
  membershipOf(attachment: Attachment): IsidMembership {
    return this.memberships[attachment.spec.leaf ? 1 : 0];
  }

  fromCustomer(from: Attachment, frame: Frame, priority: number, context: ForwardingContext): void {
    if (!hasStationSource(frame)) return context.drop('bad-source');
    if (from.blocked) {
      if (!(hasMacAt(frame, 0, PROBES) && this.watch.inspect(this, from, frame, context))) context.drop('loop-blocked');
      return;
    }
    const watched = this.isWatched(frame);
    if (watched && this.watch.inspect(this, from, frame, context)) return;
    if (!watched && this.exceedsFloodLimit(from, frame, context)) return context.drop('flood-limit');
    const { keeper } = this.encapsulator;
    if (keeper?.admits(from, frame, context) === false) return;
    if (context.live) {
      const { moves } = this.macs;
      this.traffic.rxFrames++;
      this.traffic.rxBytes += frame.length;
      if (this.macs.learn(frame, from, 0, 0, context.now)) this.learned(frame, context.now);
      if (this.macs.moves !== moves) this.watch.stationMoved(from, frame, context.now);
    }
    if (keeper !== undefined && (frame.u8(0) & 1) === 0 && this.macs.destinationOf(frame)?.attachment === undefined)
      return keeper.carry(from, frame, priority, context);
    const membership = this.membershipOf(from);
    if (membership.otherVid !== undefined) context.explain?.(migrationInWords(membership));
    const station = this.lookUp(membership, frame, context);
    if (station?.attachment === from) return context.drop('same-port');
    if (station?.attachment !== undefined)
      return this.deliverKnown(membership, station.attachment, frame, priority, context);
    // A station behind a bridge that is out of reach may have moved, so it is flooded for like an unknown one.
    if (station !== undefined && this.encapsulator.sendTo(station, membership, frame, priority, context)) return;

    if (station === undefined && context.live && isOnSharedLag(from) && (frame.u8(0) & 1) === 0)
      this.watch.stationMissed(from, frame, context.now);
    const delivered = this.floodLocally(membership, from, frame, priority, context);
    if (!this.encapsulator.flood(membership, frame, priority, context) && !delivered) context.drop('no-receiver');
  }

  /**
   * Takes a customer frame that the bridge with the given B-MAC sent. It never goes back into the backbone. `toLag` is
   * the place of the LAG that it was addressed to, if any.
   */
  fromBackbone(
    membership: IsidMembership,
    bridgeHigh: number,
    bridgeLow: number,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
    toLag = 0,
  ): void {
    if (shuns(membership, bridgeHigh, bridgeLow)) return context.drop('isid-clash');
    if (!this.admit(bridgeHigh, bridgeLow, frame, context)) return;
    const from = this.openLagAt(bridgeHigh, bridgeLow);
    if (from !== undefined)
      context.explain?.(`the frame came by ${from.port.name} at the twin, and never goes back there`);
    if (toLag !== 0) return this.deliverToLag(membership, toLag, from, frame, priority, context);
    const station = this.lookUp(membership, frame, context);
    const to = station?.attachment;
    if (station === undefined) {
      if (!this.floodLocally(membership, from, frame, priority, context)) context.drop(whyUnwanted(frame));
    } else if (to === undefined || to === from) context.drop('same-port');
    else if (isLeftToTwin(to)) context.drop('twin-delivers');
    else this.deliverKnown(membership, to, frame, priority, context);
  }

  /** Our own attachment to the LAG that has this B-MAC, while it can send. */
  openLagAt(high: number, low: number): Attachment | undefined {
    const attachment = isLagAddress(high, low) ? this.lags?.get(placeLow(high, low)) : undefined;
    return attachment?.port.up && !attachment.blocked ? attachment : undefined;
  }

  /** Notes that a station is behind a B-MAC, which may be that of a LAG of ours. Returns whether that is news. */
  learnBehind(high: number, low: number, bridgeHigh: number, bridgeLow: number, now: Instant): boolean {
    const own = this.openLagAt(bridgeHigh, bridgeLow);
    return own === undefined
      ? this.macs.learnAddress(high, low, undefined, bridgeHigh, placeLow(bridgeHigh, bridgeLow), now)
      : this.macs.learnAddress(high, low, own, 0, 0, now);
  }

  private learned(frame: Frame, now: Instant): void {
    if (this.lags !== undefined && (frame.u8(0) & 1) === 0) this.watch.stationLearned(this, frame, now);
  }

  /** The sender knows the destination to be there, and we may not: the site may speak only to the twin. */
  private deliverToLag(
    membership: IsidMembership,
    place: number,
    from: Attachment | undefined,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): void {
    const to = this.lags?.get(place);
    if (to === undefined) return context.drop('no-receiver');
    context.explain?.(`the frame is addressed to the LAG ${to.port.name}`);
    if (to === from) context.drop('same-port');
    else this.deliverKnown(membership, to, frame, priority, context);
  }

  /** Learns from a customer frame that came across the backbone. Returns false if it is to go no further. */
  admit(bridgeHigh: number, bridgeLow: number, frame: Frame, context: ForwardingContext): boolean {
    if (!hasStationSource(frame)) {
      context.drop('bad-source');
      return false;
    }
    if (this.isWatched(frame) && this.watch.inspect(this, joinMac(bridgeHigh, bridgeLow), frame, context)) return false;
    // A station serves both I-SIDs of an E-Tree, so none may lie behind a bridge that is a stranger on either.
    if (this.spec.strangers !== undefined && this.isStranger(bridgeHigh, bridgeLow)) return true;
    if (context.live && this.learnBehind(frame.u16(6), frame.i32(8), bridgeHigh, bridgeLow, context.now))
      this.learned(frame, context.now);
    return true;
  }

  /** As `admit`, for a frame that does not tell which bridge it entered by. */
  admitUnlearned(frame: Frame, context: ForwardingContext): boolean {
    if (context.live) this.macs.forget(frame.u16(6), frame.i32(8));
    return !(this.isWatched(frame) && this.watch.inspect(this, ZERO_MAC, frame, context));
  }

  /** A real frame that will be flooded, and is within the limit, uses up a token. */
  private exceedsFloodLimit(from: Attachment, frame: Frame, context: ForwardingContext): boolean {
    const limit = from.spec.floodLimit;
    if (limit === undefined || !this.isFlood(frame)) return false;
    const bucket = (from.floodBucket ??= new TokenBucket());
    const rate = { perSecond: limit, burst: limit };
    if (context.live) return !bucket.take(rate, context.now);
    const exceeds = context.now < bucket.readyAt(rate);
    const verdict = exceeds ? 'and has used them up' : 'and this one counts toward that';
    context.explain?.(`${selectorName(from.spec)} may flood ${limit} frames a second, ${verdict}`);
    return exceeds;
  }

  isStranger(high: number, low: number): boolean {
    return this.memberships.some((membership) => shuns(membership, high, low));
  }

  private isFlood(frame: Frame): boolean {
    if ((frame.u8(0) & 1) === 1) return true;
    return this.encapsulator.keeper === undefined && this.macs.destinationOf(frame) === undefined;
  }

  private isWatched(frame: Frame): boolean {
    return (frame.u8(0) & 1) === 1 && this.watch.watches(frame);
  }

  /** Why the attachment may not have the frame. */
  private refusal(membership: IsidMembership, to: Attachment, frame: Frame): DropReason | undefined {
    const { vlan, leaf } = to.spec;
    if (to.blocked) return 'loop-blocked';
    if (staysOnLink(frame, to.spec.tunnel) || endsAtBoundary(frame, to.spec.stp)) return 'link-local';
    if (!mayDeliver(membership, this.spec, leaf)) return 'etree';
    if (typeof vlan !== 'object') return undefined;
    return frame.length >= ETHERNET_HEADER + 2 && holds(vlan, cVlanOf(frame)) ? undefined : 'other-vlan';
  }

  lookUp(membership: IsidMembership, frame: Frame, context: ForwardingContext): Station | undefined {
    const station = this.macs.destinationOf(frame);
    if (membership.from !== 'anyone')
      context.explain?.(`in this E-Tree, I-SID ${membership.isid} carries frames from ${membership.from}`);
    context.explain?.(`customer destination ${readMac(frame.bytes, frame.start)} ${whereabouts(frame, station)}`);
    return station;
  }

  floodLocally(
    membership: IsidMembership,
    except: Attachment | undefined,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean {
    if (context.live) this.flooded++;
    if (context.live && hasBpduAddress(frame)) this.bpduAt = context.now;
    let delivered = false;
    for (const attachment of this.attachments) {
      if (attachment === except || !attachment.port.up) continue;
      const refusal = isLeftToTwin(attachment) ? 'twin-delivers' : this.refusal(membership, attachment, frame);
      if (refusal === undefined) this.deliver(attachment, frame, priority, context);
      else context.explain?.(`${selectorName(attachment.spec)} is left out: ${DROP_REASONS[refusal]}`);
      delivered ||= refusal === undefined;
    }
    return delivered;
  }

  deliverKnown(
    membership: IsidMembership,
    to: Attachment,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): void {
    const refusal = this.refusal(membership, to, frame);
    if (refusal === undefined) this.deliver(to, frame, priority, context);
    else context.drop(refusal);
  }

  deliver(to: Attachment, frame: Frame, priority: number, context: ForwardingContext): void {
    const port = to.port instanceof Lag ? to.port.memberFor(frame) : to.port;
    if (port === undefined) return context.drop('port-down');
    if (port !== to.port) context.explain?.(`of the LAG ${to.port.name}, this flow takes the member ${port.name}`);
    if (context.live) {
      this.traffic.txFrames++;
      this.traffic.txBytes += frame.length;
    }
    const { sVlan, vlan, snoopBit } = to.spec;
    // A bridge that does not know the Snoop bit may take it for TC-ack.
    const flagsAt = snoopBit === 'pass' ? 0 : snoopBitAt(frame);
    if (flagsAt > 0) flipSnoopBit(frame, flagsAt);
    if (typeof vlan === 'number') pushTag(frame, EtherType.cTag, priority | vlan);
    if (sVlan !== undefined) pushTag(frame, EtherType.sTag, priority | sVlan);
    context.send(port, frame);
    if (sVlan !== undefined) popTag(frame);
    if (typeof vlan === 'number') popTag(frame);
    if (flagsAt > 0) flipSnoopBit(frame, flagsAt);
  }
}

const isOnSharedLag = ({ port }: Attachment): boolean => port instanceof Lag && port.place !== 0;

const isLeftToTwin = ({ port }: Attachment): boolean => port instanceof Lag && !port.floods;

export function hasStationSource(frame: Frame): boolean {
  return (frame.u8(6) & 1) === 0 && (frame.u16(6) !== 0 || frame.i32(8) !== 0);
}

function whereabouts(frame: Frame, station: Station | undefined): string {
  if (station === undefined) return frame.u8(0) & 1 ? 'is a group address: flood' : 'is unknown: flood';
  if (station.attachment !== undefined) return `was learned on ${selectorName(station.attachment.spec)}`;
  if (isLagAddress(station.bridgeHigh, station.bridgeLow)) return `was learned on LAG ${station.bridgeLow & 0xffff}`;
  return `was learned behind bridge ${joinMac(station.bridgeHigh, station.bridgeLow)}`;
}
