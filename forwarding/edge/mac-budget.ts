/** A count for each cause of a flush. */
const NO_FLUSHES = { operator: 0, 'port-down': 0, reconfigured: 0, loop: 0, tcn: 0 };
export type FlushCause = keyof typeof NO_FLUSHES;

interface Holder {
  readonly size: number;
  readonly limit: number;
}

/**
 * The room for customer addresses that all the services of a bridge share. Half of it is set aside for them in equal
 * parts. Otherwise a flood in some would take each place that ageing frees in the others, which is eviction by degrees.
 */
export class MacBudget {
  used = 0;
  limit = 0;
  /** How many flushes there have been, and how many addresses they removed. */
  readonly flushes: Record<FlushCause, number> = { ...NO_FLUSHES };
  readonly flushed: Record<FlushCause, number> = { ...NO_FLUSHES };
  private share = 0;
  /** Places that are set aside and empty. */
  private reserved = 0;

  divide(limit: number, holders: readonly Holder[]): void {
    this.limit = limit;
    this.share = Math.floor(limit / 2 / Math.max(1, holders.length));
    this.reserved = holders.reduce((sum, holder) => sum + Math.max(0, this.shareOf(holder) - holder.size), 0);
  }

  hasRoomFor(holder: Holder): boolean {
    return this.used + (holder.size < this.shareOf(holder) ? 0 : this.reserved) < this.limit;
  }

  /** Comes before the holder grows. */
  take(holder: Holder): void {
    this.used++;
    if (holder.size < this.shareOf(holder)) this.reserved--;
  }

  /** Comes after the holder has shrunk. */
  release(holder: Holder): void {
    this.used--;
    if (holder.size < this.shareOf(holder)) this.reserved++;
  }

  private shareOf({ limit }: Holder): number {
    return Math.min(this.share, limit);
  }
}
