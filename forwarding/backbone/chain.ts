import { isCfm, isGroupLoopback, isLinktraceMessage } from '../../codec/cfm.ts';
import type { Frame } from '../../codec/frame.ts';
import { Pbb } from '../../codec/pbb.ts';
import { hasMacAt } from '../address-table.ts';
import type { ForwardingContext } from '../context.ts';
import type { Fdb } from '../fdb.ts';
import type { Port } from '../port.ts';
import { isOnControlIsid, type DefaultTree } from './default-tree.ts';
import type { Relay } from './relay.ts';
import { backboneFault, mayPassBare, type SpbmRelay } from './spbm.ts';

/**
 * The relay of an S2IS. It needs no table for transit: a frame leaves by the other trunk, unless it is for us or from
 * us. The Full IS at the end of the chain makes the ingress check, and so stops whatever should have gone no further.
 */
export class ChainRelay implements Relay {
  readonly kind = 'chain';
  /** The ports that have an SPB neighbor: at most two. */
  trunks: readonly Port[] = [];
  /** False while no Full IS is in reach: this may be a ring, with nothing in it to stop a frame. */
  passing = false;

  constructor(
    private readonly spbm: SpbmRelay,
    private readonly fdb: Fdb,
    private readonly defaultTree: DefaultTree,
  ) {}

  /** Where a frame that came in on `port` goes on to. */
  onward(port: Port): Port | undefined {
    return this.passing ? this.trunks[this.trunks[0] === port ? 1 : 0] : undefined;
  }

  receive(vid: number, frame: Frame, context: ForwardingContext): void {
    const { spbm } = this;
    const isOurs = hasMacAt(frame, Pbb.destination, spbm.self);
    if (isOurs && isOnControlIsid(frame) && this.trunks.includes(context.port))
      return this.defaultTree.deliver(vid, frame, context);
    // We have entries only for the bridges that share our services, but any bridge may send us CFM.
    if (isOurs && (!isCfm(frame) || this.fdb.findAt(vid, frame, Pbb.source))) return spbm.receive(vid, frame, context);
    const fault = backboneFault(frame);
    const isBare = fault === 'not-pbb' && mayPassBare(frame, spbm.self);
    if (fault !== undefined && !isBare) return context.drop(fault);
    if (!this.trunks.includes(context.port)) return context.drop('rpfc');
    const isGroup = (frame.u8(Pbb.destination) & 1) === 1;
    if (hasMacAt(frame, Pbb.source, spbm.self)) return context.drop(isGroup ? 'chain-end' : 'rpfc');
    if (isOurs || isLinktraceMessage(frame) || isGroupLoopback(frame)) return spbm.maintain(vid, frame, context);

    const onward = this.onward(context.port);
    context.explain?.(onward ? `an S2IS passes it to its other trunk, ${onward.name}` : 'the chain ends here');
    if (onward !== undefined) context.send(onward, frame);
    // Last, because delivery may write over the backbone header.
    if (isGroup && isOnControlIsid(frame)) return this.defaultTree.deliver(vid, frame, context);
    const delivered = isGroup && !isBare && spbm.takeIfMember(vid, frame, context);
    if (onward === undefined && !delivered) context.drop(isGroup ? 'chain-end' : 'unknown-destination');
  }
}
