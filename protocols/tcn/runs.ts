/** Tells a customer's new topology change from the repeats of an old one. */
import type { BpduGlance } from '../../codec/bpdu-glance.ts';
import { AddressTable } from '../../forwarding/address-table.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';

/** Each BPDU of a further sender counts as a new change, which errs towards flushing. */
const MOST_RUNS = 64;

interface Run {
  readonly high: number;
  readonly low: number;
  endsAt: Instant;
}

const within = (value: Duration, least: Duration, most: Duration): Duration => Math.min(Math.max(value, least), most);

/**
 * One change is one run of flagged BPDUs from one sender. It ends with a BPDU that lacks the flag, or after two hello
 * times of silence. A second change may hide among the repeats, so each of them also shortens the ageing time to the
 * forward delay, as in 802.1D, for the addresses that have been silent since.
 */
export class TcnRuns {
  private readonly runs = new AddressTable<Run>();
  private repeatedAt: Instant = -Infinity;
  private forwardDelay: Duration = 0;

  get size(): number {
    return this.runs.size;
  }

  get idle(): boolean {
    return this.size === 0 && this.repeatedAt === -Infinity;
  }

  /** A TCN is a run of its own. */
  isRepeat(bpdu: BpduGlance, now: Instant): boolean {
    return bpdu.type !== 'tcn' && now < (this.runs.get(bpdu.senderHigh, bpdu.senderLow)?.endsAt ?? -Infinity);
  }

  extend(bpdu: BpduGlance, now: Instant): void {
    if (bpdu.type === 'tcn') return;
    if (this.isRepeat(bpdu, now)) {
      this.repeatedAt = now;
      this.forwardDelay = within(bpdu.forwardDelay, seconds(2), seconds(30));
    }
    const { senderHigh: high, senderLow: low } = bpdu;
    const endsAt = now + 2 * within(bpdu.helloTime, seconds(1), seconds(10));
    const run = this.runs.get(high, low);
    if (run !== undefined) run.endsAt = endsAt;
    else if (this.size < MOST_RUNS) this.runs.set(high, low, { high, low, endsAt });
  }

  end(bpdu: BpduGlance): void {
    this.runs.delete(bpdu.senderHigh, bpdu.senderLow);
  }

  /** Ends the runs that have fallen silent. Addresses unseen since the time that it returns are to be forgotten. */
  age(now: Instant): Instant {
    for (const { high, low, endsAt } of this.runs.values()) if (endsAt <= now) this.runs.delete(high, low);
    return Math.min(now - this.forwardDelay, this.repeatedAt);
  }

  /** All that `age` asked for has been forgotten. */
  aged(now: Instant): void {
    if (now - this.forwardDelay >= this.repeatedAt) this.repeatedAt = -Infinity;
  }
}
