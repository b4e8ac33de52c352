import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import type { VidRange } from '../../forwarding/edge/selector.ts';

export const FASTPATH_PROBLEMS = declareProblems({
  'fastpath-full': 'A `fastpath` VLAN has no room for more locks or paths.',
  'pool-mismatch': "Another bridge's Fastpath tree has a VID outside our `spvid-pool`.",
  'tree-vid-unavailable': "The VID of this bridge's Fastpath tree is another's, or the pool has none left.",
});

export const poolMismatch = (
  root: string,
  { baseVid, vid }: { baseVid: number; vid: number },
  { first, last }: VidRange,
): Problem | undefined =>
  vid >= first && vid <= last
    ? undefined
    : FASTPATH_PROBLEMS['pool-mismatch'](
        `${root} takes VIDs such as ${vid} for its tree in VID ${baseVid}, and our spvid-pool is ${first}-${last}, so its ` +
          'frames cannot pass here. Give every bridge the same spvid-pool.',
      );

export const treeVidClash = (vid: number, rival: string, rivalId: Mac, baseVid: number): Problem =>
  FASTPATH_PROBLEMS['tree-vid-unavailable'](
    `spvid ${vid} is configured both here and on ${rival} (${rivalId}), so this bridge can send nothing into VID ` +
      `${baseVid}. Change or remove one of the two.`,
  );

export const treeVidShortage = ({ first, last }: VidRange, baseVid: number): Problem =>
  FASTPATH_PROBLEMS['tree-vid-unavailable'](
    `spvid-pool ${first}-${last} has no VID left for a tree, so this bridge can send nothing into VID ${baseVid}. ` +
      'Widen the pool on every bridge.',
  );
