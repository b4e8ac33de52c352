import { hasStationAddress } from '../../../codec/fastpath/trees.ts';
import type { Frame } from '../../../codec/frame.ts';
import { SourceTreeRelay } from '../../../forwarding/backbone/source-trees.ts';
import type { IsidMembership, Station } from '../../../forwarding/edge/service.ts';
import type { ForwardingContext } from '../../../forwarding/context.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { ResolvedEntry } from '../../../forwarding/fdb-entry.ts';
import { doubled, seconds } from '../../../forwarding/time.ts';

/** A station is announced again at doubling intervals, for as long as it sends. */
const FIRST_INTERVAL = 250;
const LONGEST_INTERVAL = seconds(30);

/**
 * The relay of `fastpath-trees`. Each tree is the outcome of its own race, so the way to a bridge is not that bridge's
 * tree in reverse. Unicast takes the branch of the source's tree from which that bridge has confirmed.
 *
 * For the same reason, a bridge that carries frames to a station may never see one from it, and would forget it or miss
 * its move. So a station that sends unicast is announced over the whole tree.
 */
export class GrownTreeRelay extends SourceTreeRelay {
  constructor(
    { spbm, fdb, edge }: Forwarder,
    private readonly announce: (station: Station, tree: ResolvedEntry) => void,
  ) {
    super(spbm.self, fdb, edge.memberships);
  }

  override sendTo(
    station: Station,
    membership: IsidMembership,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean {
    this.announceSource(membership, frame, context);
    return super.sendTo(station, membership, frame, priority, context);
  }

  override flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    // Unknown here, the destination may be known further on, and then the flood ends there.
    if ((frame.u8(0) & 1) === 0) this.announceSource(membership, frame, context);
    return super.flood(membership, frame, priority, context);
  }

  protected override isForBridges(frame: Frame): boolean {
    return hasStationAddress(frame);
  }

  protected override wayTo(tree: ResolvedEntry, context: ForwardingContext, station: Station): Port | null | undefined {
    const theirs = this.fdb.treeOf(tree.entry.baseVid!, station.bridgeHigh, station.bridgeLow)?.entry;
    if (theirs === undefined) return undefined;
    const way = tree.toward?.get(theirs.vid);
    context.explain?.(
      way
        ? `${theirs.root} has confirmed this tree by the branch on ${way.name}`
        : `${theirs.root} is on no branch of this tree from here`,
    );
    return way ?? null;
  }

  private announceSource(membership: IsidMembership, frame: Frame, context: ForwardingContext): void {
    const station = context.live ? membership.service.macs.sourceOf(frame) : undefined;
    if (station === undefined || (station.announced && context.now < station.announced.dueAt)) return;
    const tree = this.ownTree(membership, context);
    if (tree === undefined || tree.out.length === 0) return;
    const times = station.announced?.times ?? 0;
    station.announced = { times: times + 1, dueAt: context.now + doubled(FIRST_INTERVAL, times, LONGEST_INTERVAL) };
    this.announce(station, tree);
  }
}
