/** On Linux each thread has a priority of its own. Where another shares a core with the event loop, frames go first. */
import { readdirSync } from 'node:fs';
import { constants, getPriority, setPriority } from 'node:os';

/** Leaves a thread a quarter of a core that it shares, so that a flood cannot starve it. */
const NICER_BY = 5;

/** Thread 0 is the caller. */
export function lowerPriority(thread = 0): void {
  try {
    setPriority(thread, Math.min(getPriority(process.pid) + NICER_BY, constants.priority.PRIORITY_LOW));
  } catch {
    // A sandbox may forbid it, and the work must be done all the same.
  }
}

/** For those in which V8 optimizes code and collects garbage. It must come before we start any thread of our own. */
export function makeOtherThreadsGiveWay(): void {
  try {
    const threads = readdirSync('/proc/self/task').map(Number);
    // The /proc of another PID namespace gives numbers that mean other processes here.
    if (threads.includes(process.pid)) for (const thread of threads) if (thread !== process.pid) lowerPriority(thread);
  } catch {
    // There is no /proc.
  }
}
