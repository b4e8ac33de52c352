export type CutCause = 'link' | 'upstream' | 'expired';

export class TreeCounters {
  /** Times that a tree of our own was grown again. */
  repairs = 0;
  /** Requests that came after the first, and were discarded. */
  lateRequests = 0;
  /** Times that we were cut off from a tree's root. */
  readonly cuts: Record<CutCause, number> = { link: 0, upstream: 0, expired: 0 };
  /** Branches given up because their turn became prohibited. */
  prohibitedBranches = 0;
  /** Times that another bridge took the VID of a tree of ours. */
  clashes = 0;
}
