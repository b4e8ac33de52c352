import type { Duration } from '../../forwarding/time.ts';

export const wholeSeconds = (duration: Duration): number => Math.max(0, Math.floor(duration / 1000));
