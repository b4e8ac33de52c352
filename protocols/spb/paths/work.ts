/** Rough costs, in nanoseconds on a modest core. Path computation reads no clock, so it paces itself by these. */
export const Effort = {
  /** One turn of a tight loop over typed arrays. */
  step: 10,
  /** One node or arc of a run of Dijkstra's algorithm. */
  search: 30,
  /** One membership, link or kept entry looked up in a map. */
  lookup: 200,
  /** One entry built and compared. */
  entry: 1500,
} as const;

const SLICE = 2_000_000;

/** Work that yields wherever the caller should let the event loop run. */
export type Sliced<Result> = Generator<undefined, Result>;

/** Does all of it now. */
export function finish<Result>(work: Sliced<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Counts work, and says when it is time to let the event loop run. */
export class WorkMeter {
  /** Totals of graphs built, runs of Dijkstra's algorithm, trees chosen within them, and entries derived. */
  readonly done = { graphs: 0, searches: 0, trees: 0, rows: 0 };
  #spent = 0;

  /** Returns whether a pause is due. */
  spend(effort: number): boolean {
    this.#spent += effort;
    return this.due;
  }

  get due(): boolean {
    return this.#spent >= SLICE;
  }

  reset(): void {
    this.#spent = 0;
  }
}
