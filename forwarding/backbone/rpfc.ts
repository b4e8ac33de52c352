import { isCfm } from '../../codec/cfm.ts';
import type { Frame } from '../../codec/frame.ts';
import { Pbb } from '../../codec/pbb.ts';
import { hasMacAt, type SplitMac } from '../address-table.ts';
import type { ForwardingContext } from '../context.ts';
import type { Duration, Instant } from '../time.ts';

export interface RpfcSpec {
  readonly unicast: 'always' | 'off' | 'sampled' | 'relaxed';
  /** When sampled: one frame in so many is checked. */
  readonly sample: number;
  /** When relaxed: for how long after a change no frame is. */
  readonly relaxTime: Duration;
}

/** The control plane's record of when the network last changed. */
export interface NetworkChanges {
  readonly changedAt: Instant;
}

export const DEFAULT_RPFC: RpfcSpec = { unicast: 'always', sample: 100, relaxTime: 2000 };

/**
 * What becomes of a frame that fails the reverse path forwarding check. Unicast in a passing loop only circles, so an
 * operator may prefer that to losing it. Multicast would multiply, as would anything on a shared segment. The kernel
 * datapath hands over every frame that fails, so this one policy serves both datapaths.
 */
export class RpfcPolicy {
  spec = DEFAULT_RPFC;
  private sinceSample = 0;

  constructor(
    private readonly self: SplitMac,
    private readonly network: NetworkChanges,
  ) {}

  /** Whether the frame, which has failed the check, may go on. */
  waives(frame: Frame, context: ForwardingContext): boolean {
    if (this.spec.unicast === 'always') return false;
    const objection = this.objection(frame, context);
    context.explain?.(`unicast RPFC is ${this.spec.unicast}, ${objection ? `but ${objection}` : this.leniency()}`);
    if (objection !== undefined) return false;
    if (!context.live) return true;
    if (this.spec.unicast === 'sampled' && ++this.sinceSample >= this.spec.sample) {
      this.sinceSample = 0;
      return false;
    }
    context.port.rpfcWaived++;
    return true;
  }

  private objection(frame: Frame, { port, now }: ForwardingContext): string | undefined {
    if (frame.u8(Pbb.destination) & 1) return 'multicast is always checked';
    if (port.shared || port.crowded) return 'every frame from a shared segment is checked';
    if (isCfm(frame)) return 'CFM is always checked, so that ping and traceroute show the fault';
    if (frame.u8(Pbb.source) & 1 || hasMacAt(frame, Pbb.source, this.self)) return 'no other bridge has this source';
    const isCalm = this.spec.unicast === 'relaxed' && now - this.network.changedAt >= this.spec.relaxTime;
    return isCalm ? 'the network has not changed lately' : undefined;
  }

  private leniency(): string {
    const { unicast, sample } = this.spec;
    if (unicast === 'sampled') return `so all but one in ${sample} of such frames go on`;
    return unicast === 'relaxed' ? 'and the network has just changed, so the frame goes on' : 'so the frame goes on';
  }
}
