/** Features that the drawn networks lack have storms of their own, which a fixed share of the seeds runs as well. */
import { stormAtBoundary } from './boundary.ts';
import { stormAmongGuests } from './guests.ts';
import { stormAtLags } from './lags.ts';
import { stormOnSegments } from './segments.ts';

/** By the seed's last digit. */
const SIDE_STORMS = {
  0: { name: 'the spanning-tree boundary', run: stormAtBoundary },
  3: { name: 'LAGs', run: stormAtLags },
  5: { name: 'shared segments', run: stormOnSegments },
  7: { name: 'guests', run: stormAmongGuests },
  8: { name: 'LAGs', run: stormAtLags },
};

export const sideStormOf = (seed) => SIDE_STORMS[seed % 10];
