import type { Duration, Instant } from '../../forwarding/time.ts';
import type { Timer } from '../timers.ts';

export const wholeSeconds = (duration: Duration): number => Math.max(0, Math.floor(duration / 1000));

export const secondsLeft = (timer: Timer, now: Instant): number => (timer.pending ? wholeSeconds(timer.at - now) : 0);
