import { isCfm, isGroupLoopback, isLinktraceMessage } from '../../codec/cfm.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { Pbb, readIsid } from '../../codec/pbb.ts';
import { hasMacAt, splitMac, type SplitMac } from '../../forwarding/address-table.ts';
import type { Relay } from '../../forwarding/backbone/relay.ts';
import { backboneFault, type SpbmRelay } from '../../forwarding/backbone/spbm.ts';
import type { SpbmEncapsulator } from '../../forwarding/backbone/spbm-encapsulator.ts';
import { arrivesOn } from '../../forwarding/edge/membership.ts';
import type { IsidMembership, Station, Encapsulator } from '../../forwarding/edge/service.ts';
import type { ForwardingContext } from '../../forwarding/context.ts';
import { portsOf, type Fdb } from '../../forwarding/fdb.ts';

/**
 * PBB-TE (802.1Qay): frames follow configured rows, by VID and destination alone, so that many sources share a row.
 * Nothing is learned or flooded. A path need not be the reverse of the way back, so there is no RPFC as a rule.
 */
export class StaticRelay implements Relay {
  readonly kind = 'static';

  constructor(
    private readonly spbm: SpbmRelay,
    private readonly fdb: Fdb,
    private readonly memberships: ReadonlyMap<number, IsidMembership>,
  ) {}

  receive(vid: number, frame: Frame, context: ForwardingContext): void {
    const { spbm } = this;
    const fault = backboneFault(frame);
    if (fault !== undefined) return context.drop(fault);
    context.explain?.(`VID ${vid} is static: only configured rows count`);
    if (isLinktraceMessage(frame)) return spbm.maintain(vid, frame, context);
    if (hasMacAt(frame, Pbb.source, spbm.self)) {
      context.explain?.('the backbone source is this bridge, so the rows form a loop');
      return context.drop('rpfc');
    }
    if (context.port.shared) {
      context.explain?.(`${context.port.name} is a shared segment, where every frame is checked`);
      if (!spbm.cameTheRightWay(vid, frame, context)) return context.dropStray('rpfc');
    }
    if (hasMacAt(frame, Pbb.destination, spbm.self) || isGroupLoopback(frame)) return this.take(vid, frame, context);

    const entry = this.fdb.findAt(vid, frame, Pbb.destination);
    if (entry === undefined) return context.dropStray('unknown-destination');
    context.explain?.(`the row for ${readMac(frame.bytes, frame.start)} on VID ${vid} leads to ${portsOf(entry)}`);
    if (entry.out[0] === context.port) context.dropStray('same-port');
    else context.send(entry.out[0], frame);
  }

  private take(vid: number, frame: Frame, context: ForwardingContext): void {
    const membership = isCfm(frame) ? undefined : this.memberships.get(readIsid(frame));
    const encapsulator = membership && arrivesOn(membership, vid) ? membership.service.encapsulator : undefined;
    if (encapsulator instanceof PeerEncapsulator && !hasMacAt(frame, Pbb.source, encapsulator.peer))
      context.drop('not-peer');
    else this.spbm.decapsulate(vid, frame, context);
  }
}

function explainRoute({ vid, service }: IsidMembership, explain: (step: string) => void): void {
  const { path, protection } = service.spec;
  if (protection?.vid === vid) explain(`it is on its protection path, ${protection.path.join(' > ')}`);
  else if (path) explain(`it is on its path, ${path.join(' > ')}`);
}

/** The way into the backbone of a point-to-point service: every frame goes to the far end, as backbone unicast. */
export class PeerEncapsulator implements Encapsulator {
  readonly peer: SplitMac;

  constructor(
    peer: Mac,
    private readonly pbb: SpbmEncapsulator,
  ) {
    this.peer = splitMac(peer);
  }

  sendTo(
    _station: Station,
    membership: IsidMembership,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean {
    return this.flood(membership, frame, priority, context);
  }

  flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    context.explain?.(`service ${membership.isid} is point-to-point, on the static VID ${membership.vid}`);
    if (context.explain) explainRoute(membership, context.explain);
    return this.pbb.encapsulate(this.peer.high, this.peer.low, membership, frame, priority, context);
  }
}
