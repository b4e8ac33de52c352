/** `spbd clear counters` moves the zero that tables count from. The counters run on, for metrics and for problems. */
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';

type Counts = Readonly<Record<string, number>>;

/** Some counters, as they stand. */
export interface Tally<Shown extends Counts = Counts> {
  /** What holds them, so that counters which start afresh in a new object have no baseline. */
  readonly owner: object;
  /** If they belong to one. */
  readonly port?: Port;
  readonly counts: Shown;
}

export class Baselines {
  /** When all counters were last cleared. */
  clearedAt: Instant | undefined;
  /** When a port's were, alone or with all the others. */
  readonly portsClearedAt = new WeakMap<Port, Instant>();
  private readonly zeros = new WeakMap<object, Counts>();

  clear({ owner, counts }: Tally): void {
    this.zeros.set(owner, { ...counts });
  }

  /** The owner's counters have started afresh. */
  forget(owner: object): void {
    this.zeros.delete(owner);
  }

  /** What has been counted since the last clearing. */
  since<Shown extends Counts>({ owner, counts }: Tally<Shown>): Shown {
    const zero = this.zeros.get(owner);
    if (zero === undefined) return counts;
    // The kernel's count of forwarded frames is corrected downwards a moment late.
    const differences = Object.entries(counts).map(([name, count]) => [name, Math.max(0, count - (zero[name] ?? 0))]);
    return Object.fromEntries(differences) as Shown;
  }
}
