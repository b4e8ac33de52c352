/** The thread that waits for the disk. It answers each job in turn. */
import { parentPort, workerData } from 'node:worker_threads';
import { lowerPriority } from '../linux/priority.ts';
import { JobRunner } from './jobs.ts';
import type { Job } from './records.ts';

lowerPriority();
const runner = new JobRunner(workerData as string);

parentPort!.on('message', (job: Job | null) => {
  if (job !== null) return parentPort!.postMessage(runner.perform(job));
  runner.close();
  parentPort!.close();
});
