import type { Config } from '../../../bridge/config/types.ts';
import type { Duration } from '../../../forwarding/time.ts';

export type AdoptionTimes = Record<'retry' | 'keepAlive' | 'turnAway' | 'giveUp', Duration>;

/**
 * Hellos tell at once of an adopter that has gone, so the last two are only for one that is silent. They grow with
 * the distance, because every link on the way is another chance to lose a frame.
 */
export function adoptionTimes({ isis: { helloInterval } }: Config, hops: number): AdoptionTimes {
  return {
    retry: helloInterval / 4,
    keepAlive: helloInterval,
    turnAway: helloInterval * (3 + hops),
    giveUp: helloInterval * (12 + 3 * hops),
  };
}
