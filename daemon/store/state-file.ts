import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { StoreError } from '../../bridge/errors.ts';
import type { Mac } from '../../codec/mac.ts';
import { performOnce } from './jobs.ts';
import type { Job, Outcome, Saved, Update } from './records.ts';

/** A thread holds about 10 MB, and writes are rare, so it stays only while they keep coming. */
const LINGER_MS = 500;

/** state.db, reached through a thread of its own so that a slow disk never holds up a frame. Jobs run in order. */
export class StateFile {
  readonly path: string;
  private worker: Worker | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private linger: NodeJS.Timeout | undefined;

  constructor(stateDir: string) {
    this.path = join(stateDir, 'state.db');
  }

  /**
   * Comes before the first frame, so it does not wait for a thread to start.
   * A full disk is no reason not to start, if there is nothing that we must read or write.
   */
  async load(systemId: Mac | undefined): Promise<Saved> {
    const outcome = await this.inTurn(async () => performOnce(this.path, { load: { systemId } }));
    if (!('failure' in outcome)) return outcome.saved!;
    if (outcome.code === 'SQLITE_FULL' && systemId) return { systemId, sequence: 0, changes: [], events: [] };
    throw new StoreError(
      `Cannot use ${this.path}: ${outcome.failure}. It has been left as it is. Mend that, or move the file away; ` +
        'the bridge then forgets a generated system ID, and the changes made through the API.',
    );
  }

  /** Resolves once the update is on the disk. */
  async save(update: Update): Promise<void> {
    const outcome = await this.run({ save: update });
    if (!('failure' in outcome)) return;
    throw new StoreError(`Cannot write ${this.path}: ${outcome.failure}. Check the space and rights of its disk.`);
  }

  /** Ends the thread once the jobs that wait are done. A later job starts another. */
  rest(): Promise<void> {
    return this.inTurn(async () => {
      clearTimeout(this.linger);
      const { worker } = this;
      this.worker = undefined;
      worker?.postMessage(null);
      if (worker) await new Promise((ended) => worker.once('exit', ended));
    });
  }

  private inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(task);
    this.queue = result;
    return result;
  }

  private run(job: Job): Promise<Outcome> {
    return this.inTurn(async () => {
      clearTimeout(this.linger);
      try {
        this.worker ??= new Worker(new URL('./worker.js', import.meta.url), { workerData: this.path });
        this.worker.postMessage(job);
        return (await once(this.worker, 'message'))[0] as Outcome;
      } catch (error) {
        this.worker = undefined;
        return { failure: (error as Error).message, code: undefined };
      } finally {
        this.linger = setTimeout(() => void this.rest(), LINGER_MS).unref();
      }
    });
  }
}
