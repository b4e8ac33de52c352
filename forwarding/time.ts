/** Milliseconds on a clock that never steps. The daemon reads it from Linux; the simulator makes it up. */
export type Instant = number;

/** Milliseconds. */
export type Duration = number;

export const seconds = (count: number): Duration => count * 1000;

/** An interval that began as `first`, once it has doubled so many times. */
export const doubled = (first: Duration, times: number, longest: Duration = Infinity): Duration =>
  Math.min(longest, first * 2 ** times);
