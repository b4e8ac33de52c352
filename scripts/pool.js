/**
 * Runs jobs side by side, as many as keep the cores busy. Some tests only compute and others mostly wait for their
 * daemons, so no fixed number suits both: too few leave cores idle, and too many starve the daemons.
 */
import { availableParallelism, cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

const LEAST = Math.min(availableParallelism(), 8);
const MOST = Math.min(3 * availableParallelism(), 12);
/** Long enough for a job that has just begun to show what it costs. */
const GLANCE_MS = 1000;
/** One more job begins if this much of a core went unused. */
const SPARE_CORES = 0.4;

const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0);

/** `jobs` are async functions, and begin in their order. */
export async function runPool(jobs) {
  const waiting = [...jobs];
  const running = new Set();
  const begin = () => {
    const job = waiting.shift()();
    running.add(job);
    job.finally(() => running.delete(job));
  };
  while (waiting.length > 0) {
    while (waiting.length > 0 && running.size < LEAST) begin();
    const [idleBefore, before] = [idleMs(), performance.now()];
    await Promise.race([sleep(GLANCE_MS, undefined, { ref: false }), ...running]);
    const spare = (idleMs() - idleBefore) / (performance.now() - before);
    if (waiting.length > 0 && running.size < MOST && spare >= SPARE_CORES) begin();
  }
  await Promise.all(running);
}
