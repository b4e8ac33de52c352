/**
 * Elects the root, and counts the hops to it. Within an epoch a bridge's bid only ever improves. One whose bid would get
 * worse begins a new epoch, which every other bridge joins. So a root that has gone is never counted to infinity.
 */
import { LAST_EPOCH, MOST_HOPS, type Standing } from '../../codec/fastpath/order.ts';

export interface Ballot {
  readonly epoch: number;
  readonly bid: Standing;
}

/** Negative if `a` is nearer the top. */
export function compareStandings(a: Standing, b: Standing): number {
  return a.rootPriority - b.rootPriority || (a.root < b.root ? -1 : a.root > b.root ? 1 : a.hops - b.hops);
}

/** `alone` is the bridge's standing as its own root. */
export function nextBallot(former: Ballot, alone: Standing, neighbors: readonly Ballot[]): Ballot {
  const epoch = Math.max(former.epoch, ...neighbors.map((each) => each.epoch));
  let bid = alone;
  for (const theirs of neighbors) {
    const offer = { ...theirs.bid, hops: theirs.bid.hops + 1 };
    if (theirs.epoch === epoch && offer.hops <= MOST_HOPS && compareStandings(offer, bid) < 0) bid = offer;
  }
  const hasWorsened = epoch === former.epoch && compareStandings(bid, former.bid) > 0;
  return hasWorsened && epoch < LAST_EPOCH ? { epoch: epoch + 1, bid: alone } : { epoch, bid };
}
