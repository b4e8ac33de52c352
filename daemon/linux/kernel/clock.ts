/** Between the daemon's time and the program's, which is CLOCK_MONOTONIC in nanoseconds. */
import type { Instant } from '../../../forwarding/time.ts';

const OFFSET = performance.now() - Number(process.hrtime.bigint()) / 1e6;

export const toKernelTime = (at: Instant): number => Math.max(0, (at - OFFSET) * 1e6);

/** Zero means never. */
export const fromKernelTime = (nanoseconds: number): Instant =>
  nanoseconds === 0 ? -Infinity : nanoseconds / 1e6 + OFFSET;
