import { isDeepStrictEqual } from 'node:util';
import type { Frame } from '../../codec/frame.ts';
import { isLagPlace, LAG_HIGH, LagUse } from '../../codec/lag-address.ts';
import type { Mac } from '../../codec/mac.ts';
import { groupHigh, groupLow, Pbb, PBB_OVERHEAD, pushPbb } from '../../codec/pbb.ts';
import { joinMac, setMacAt, splitMac, type SplitMac } from '../address-table.ts';
import type { ForwardingContext } from '../context.ts';
import { Lag } from '../edge/lag.ts';
import { shuns } from '../edge/membership.ts';
import type { Encapsulator, IsidMembership, Station } from '../edge/service.ts';
import { portsOf, type Fdb } from '../fdb.ts';
import { flowHash } from '../flow-hash.ts';
import type { OffloadHolder } from '../kernel-offload.ts';
import type { Port } from '../port.ts';

/** What every backbone header from this bridge holds. */
export interface Sender {
  readonly self: SplitMac;
  readonly bTagType: number;
}

/** A bridge that wants the floods of an I-SID, by the B-MAC at which it has that service. */
export interface Receiver {
  readonly vid: number;
  readonly isid: number;
  readonly address: Mac;
  /** It announces neither T nor R, so only a service with `copyToSilent` takes it to want them. */
  readonly silent?: boolean;
}

type Destination = SplitMac & { readonly vid: number; readonly silent: boolean };

const getsCopy = ({ vid, silent, high, low }: Destination, membership: IsidMembership): boolean =>
  vid === membership.vid &&
  (silent ? membership.copyToSilent === true : membership.headEnd) &&
  !shuns(membership, high, low);

const NOBODY: readonly Destination[] = [];

/**
 * The sending half of SPBM (RFC 6329 §4.2-4.4): encapsulates customers' frames, and sends them by the FDB's entries.
 */
export class SpbmEncapsulator implements Encapsulator {
  /** Ours; 0 while we have none, and so no trees. */
  sourceId = 0;
  /** By I-SID. */
  private receivers = new Map<number, Destination[]>();

  constructor(
    private readonly sender: Sender,
    private readonly fdb: Fdb,
    private readonly memberships: ReadonlyMap<number, IsidMembership>,
    private readonly owner: OffloadHolder,
  ) {}

  setSourceId(sourceId: number): void {
    if (sourceId === this.sourceId) return;
    this.sourceId = sourceId;
    this.owner.offload?.portsChanged();
  }

  sendTo(
    station: Station,
    membership: IsidMembership,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean {
    const { bridgeHigh, bridgeLow } = station;
    const low = isLagPlace(bridgeHigh, bridgeLow) ? this.twinFor(membership.vid, bridgeLow, frame) : bridgeLow;
    return this.encapsulate(bridgeHigh, low, membership, frame, priority, context);
  }

  /** A flow keeps to one of a LAG's bridges, for as long as that one can send to the site. */
  private twinFor(vid: number, place: number, frame: Frame): number {
    const preferred = place | ((LagUse.open + 1 + (flowHash(frame) & 1)) << 16);
    return this.fdb.find(vid, LAG_HIGH, preferred)?.out.length ? preferred : preferred ^ (3 << 16);
  }

  flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    if (membership.headEnd) return this.replicate(membership, frame, priority, context);
    const copied = membership.copyToSilent === true && this.replicate(membership, frame, priority, context);
    return this.floodOnTree(membership, frame, priority, context) || copied;
  }

  private floodOnTree(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    const { isid, vid, transmit } = membership;
    if (!transmit || this.sourceId === 0) {
      const cause = transmit ? 'it has no SPSourceID' : 'it is a sink only (transmit: false)';
      context.explain?.(`this bridge floods nothing into the backbone for service ${isid}: ${cause}`);
      return false;
    }
    const { sourceId } = this;
    if (this.encapsulate(groupHigh(sourceId), groupLow(sourceId, isid), membership, frame, priority, context))
      return true;
    context.explain?.(`no other bridge in reach receives I-SID ${isid} on VID ${vid}`);
    return false;
  }

  /** Says to whom head-end replication sends from now on. */
  setReceivers(receivers: readonly Receiver[]): void {
    const former = this.receivers;
    this.receivers = new Map();
    for (const { vid, isid, address, silent = false } of receivers) {
      if (!this.receivers.has(isid)) this.receivers.set(isid, []);
      this.receivers.get(isid)!.push({ vid, silent, ...splitMac(address) });
    }
    const { offload } = this.owner;
    for (const isid of offload ? new Set([...former.keys(), ...this.receivers.keys()]) : []) {
      const service = this.memberships.get(isid)?.service;
      if (service && !isDeepStrictEqual(former.get(isid), this.receivers.get(isid))) offload?.serviceChanged(service);
    }
  }

  /** As `setReceivers` was given them. */
  allReceivers(): Receiver[] {
    return [...this.receivers].flatMap(([isid, all]) =>
      all.map(({ vid, silent, high, low }) => ({ vid, isid, silent, address: joinMac(high, low) })),
    );
  }

  /** To whom floods are copied at the head end, in reach or not. */
  receiversOf(membership: IsidMembership): SplitMac[] {
    return (this.receivers.get(membership.isid) ?? NOBODY).filter((each) => getsCopy(each, membership));
  }

  /** How many copies head-end replication makes of a flood. */
  copiesOf(membership: IsidMembership): number {
    return this.receiversOf(membership).filter(({ high, low }) => this.fdb.find(membership.vid, high, low)).length;
  }

  private replicate(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    const { isid, headEnd, service } = membership;
    context.explain?.(
      `${headEnd ? 'head-end replication: one copy to each receiver' : 'copy-to-silent: one copy to each silent member'} of I-SID ${isid}, ${this.copiesOf(membership)} in all`,
    );
    let copies = 0;
    for (const receiver of this.receivers.get(isid) ?? NOBODY) {
      if (
        !getsCopy(receiver, membership) ||
        !this.encapsulate(receiver.high, receiver.low, membership, frame, priority, context)
      )
        continue;
      frame.start += PBB_OVERHEAD;
      copies++;
    }
    if (context.live) service.copies += copies;
    return copies > 0;
  }

  encapsulate(
    high: number,
    low: number,
    membership: IsidMembership,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean {
    const { vid, isid } = membership;
    const resolved = this.fdb.find(vid, high, low);
    if (resolved === undefined || resolved.out.length === 0) {
      context.explain?.(`no row leads to ${joinMac(high, low)} on VID ${vid}`);
      return false;
    }
    context.explain?.(`encapsulate for ${joinMac(high, low)} on VID ${vid}, whose row leads to ${portsOf(resolved)}`);
    pushPbb(frame, this.sender.bTagType, vid, isid, priority);
    setMacAt(frame, Pbb.destination, high, low);
    // The bridge's own frames came in by no port.
    const lag = (context.port as Port | undefined)?.lag;
    const source = (lag instanceof Lag ? lag.source : undefined) ?? this.sender.self;
    setMacAt(frame, Pbb.source, source.high, source.low);
    for (const port of resolved.out) context.send(port, frame);
    return true;
  }
}
