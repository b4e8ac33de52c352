/** The VIDs that are set aside for trees. */
import type { VidRange } from '../../forwarding/edge/selector.ts';
import { readVidRange, scalar } from './fields.ts';
import { printed } from './file-form.ts';

/** An empty range, so that whatever walks or tests a pool needs no special case. */
const NO_POOL: VidRange = { first: 0, last: -1 };

export const isEmptyPool = ({ first, last }: VidRange): boolean => last < first;

export const formatPool = (pool: VidRange): string => (isEmptyPool(pool) ? 'none' : `${pool.first}-${pool.last}`);

export const spvidPool = printed(
  scalar('a range of VIDs between 1 and 4094, such as 3600-3999, or none', (typed) =>
    typed.toLowerCase() === 'none' ? NO_POOL : readVidRange(typed),
  ),
  formatPool,
);
