import type { Job, Outcome } from './records.ts';
import { Store } from './store.ts';

/** Does jobs on state.db, which it opens for the first. A failure is an outcome too, so that it can cross threads. */
export class JobRunner {
  private store: Store | undefined;

  constructor(private readonly path: string) {}

  perform(job: Job): Outcome {
    try {
      this.store ??= new Store(this.path);
      if ('load' in job) return { saved: this.store.load(job.load.systemId) };
      this.store.save(job.save);
      return {};
    } catch (error) {
      return { failure: (error as Error).message, code: (error as { code?: string }).code };
    }
  }

  close(): void {
    this.store?.close();
  }
}

export function performOnce(path: string, job: Job): Outcome {
  const runner = new JobRunner(path);
  const outcome = runner.perform(job);
  runner.close();
  return outcome;
}
