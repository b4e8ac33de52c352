import type { Duration } from '../../forwarding/time.ts';

/** What the control plane counts for its operator, across changes of role. No decision depends on any of it. */
export class Statistics {
  roleChanges = 0;
  readonly computations = { finished: 0, abandoned: 0 };
  /** The time spent on all computations, and on the last that finished. */
  computing: Duration = 0;
  lastComputation: Duration = 0;
  private computingBefore: Duration = 0;

  computationEnded(outcome: keyof Statistics['computations']): void {
    this.computations[outcome]++;
    if (outcome === 'finished') this.lastComputation = this.computing - this.computingBefore;
    this.computingBefore = this.computing;
  }
}
