import { hasStationAddress } from '../../../codec/fastpath/trees.ts';
import type { Frame } from '../../../codec/frame.ts';
import { SourceTreeRelay, type Whereabouts } from '../../../forwarding/backbone/source-trees.ts';
import type { ForwardingContext } from '../../../forwarding/context.ts';
import type { IsidMembership, Service, Station } from '../../../forwarding/edge/service.ts';
import type { ResolvedEntry } from '../../../forwarding/fdb-entry.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import type { Port } from '../../../forwarding/port.ts';
import { doubled, seconds, type Instant } from '../../../forwarding/time.ts';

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
  override readonly kind = 'grown';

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
    if (context.live) this.noticed(membership.service, frame, context.now);
    return super.sendTo(station, membership, frame, priority, context);
  }

  override flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    // Unknown here, the destination may be known further on, and then the flood ends there.
    if ((frame.u8(0) & 1) === 0 && context.live) this.noticed(membership.service, frame, context.now);
    return super.flood(membership, frame, priority, context);
  }

  protected override isForBridges(frame: Frame): boolean {
    return hasStationAddress(frame);
  }

  override wayTo(tree: ResolvedEntry, context: ForwardingContext, station: Whereabouts): Port | null | undefined {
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

  /** The service's frame has gone into the backbone as unicast. */
  noticed(service: Service, frame: Frame, now: Instant): void {
    const station = service.macs.sourceOf(frame);
    if (station?.attachment === undefined || (station.announced && now < station.announced.dueAt)) return;
    const tree = this.fdb.treeOf(service.spec.vid, this.self.high, this.self.low);
    if (tree === undefined || tree.out.length === 0) return;
    const times = station.announced?.times ?? 0;
    service.macs.setAnnounced(station, {
      times: times + 1,
      dueAt: now + doubled(FIRST_INTERVAL, times, LONGEST_INTERVAL),
    });
    this.announce(station, tree);
  }
}
