import { isCfm, isLinktraceMessage } from '../../codec/cfm.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { Pbb, readIsid } from '../../codec/pbb.ts';
import { hasMacAt, splitMac, type SplitMac } from '../../forwarding/address-table.ts';
import type { Relay } from '../../forwarding/backbone/relay.ts';
import { backboneFault, type SpbmRelay } from '../../forwarding/backbone/spbm.ts';
import type { SpbmUplink } from '../../forwarding/backbone/spbm-uplink.ts';
import type { Channel, Station, Uplink } from '../../forwarding/edge/service.ts';
import type { Fate } from '../../forwarding/fate.ts';
import { portsOf, type Fdb } from '../../forwarding/fdb.ts';

/**
 * PBB-TE (802.1Qay): frames follow configured rows, by VID and destination alone, so that many sources share a row.
 * Nothing is learnt or flooded. A path need not be the reverse of the way back, so there is no RPFC as a rule.
 */
export class StaticRelay implements Relay {
  readonly kind = 'static';

  constructor(
    private readonly spbm: SpbmRelay,
    private readonly fdb: Fdb,
    private readonly channels: ReadonlyMap<number, Channel>,
  ) {}

  receive(vid: number, frame: Frame, fate: Fate): void {
    const { spbm } = this;
    const fault = backboneFault(frame);
    if (fault !== undefined) return fate.drop(fault);
    fate.explain?.(`VID ${vid} is static: only configured rows count`);
    if (isLinktraceMessage(frame)) return spbm.maintain(vid, frame, fate);
    if (hasMacAt(frame, Pbb.source, spbm.self)) {
      fate.explain?.('the backbone source is this bridge, so the rows form a loop');
      return fate.drop('rpfc');
    }
    if (fate.port.shared) {
      fate.explain?.(`${fate.port.name} is a shared segment, where every frame is checked`);
      if (!spbm.cameTheRightWay(vid, frame, fate)) return fate.drop('rpfc');
    }
    if (hasMacAt(frame, Pbb.destination, spbm.self)) return this.take(vid, frame, fate);

    const entry = this.fdb.findAt(vid, frame, Pbb.destination);
    if (entry === undefined) return fate.drop('unknown-destination');
    fate.explain?.(`the row for ${readMac(frame.bytes, frame.start)} on VID ${vid} leads to ${portsOf(entry)}`);
    if (entry.out[0] === fate.port) fate.drop('same-port');
    else fate.send(entry.out[0], frame);
  }

  private take(vid: number, frame: Frame, fate: Fate): void {
    const channel = isCfm(frame) ? undefined : this.channels.get(readIsid(frame));
    const uplink = channel?.vid === vid ? channel.service.uplink : undefined;
    if (uplink instanceof PeerUplink && !hasMacAt(frame, Pbb.source, uplink.peer)) fate.drop('not-peer');
    else this.spbm.decapsulate(vid, frame, fate);
  }
}

/** The way into the backbone of a point-to-point service: every frame goes to the far end, as backbone unicast. */
export class PeerUplink implements Uplink {
  readonly peer: SplitMac;

  constructor(
    peer: Mac,
    private readonly pbb: SpbmUplink,
  ) {
    this.peer = splitMac(peer);
  }

  sendTo(_station: Station, channel: Channel, frame: Frame, priority: number, fate: Fate): boolean {
    return this.flood(channel, frame, priority, fate);
  }

  flood(channel: Channel, frame: Frame, priority: number, fate: Fate): boolean {
    fate.explain?.(`service ${channel.isid} is point-to-point, on the static VID ${channel.vid}`);
    return this.pbb.encapsulate(this.peer.high, this.peer.low, channel, frame, priority, fate);
  }
}
