import type { Config } from '../../bridge/config/types.ts';
import { patternsOf } from '../../protocols/guests/config.ts';
import type { Candidate } from '../../protocols/guests/placement.ts';
import { candidatesAmong } from '../linux/guest-candidates.ts';
import { tcxSettled } from '../linux/kernel/tcx.ts';
import type { Interface } from '../linux/netlink.ts';

/** To open and isolate a port takes some milliseconds, in which no hello is served. */
const BATCH = 4;

/** The interfaces that the patterns match, as the bridge knows them. A crowd of new ones is let in a few at a time. */
export class GuestQueue {
  /** It must change only just before the bridge is told. */
  admitted: readonly Candidate[] = [];
  private isBusy = false;

  /** `onRoom` is called when more can be admitted. */
  constructor(
    private readonly interfaces: () => readonly Interface[],
    private readonly onRoom: () => void,
  ) {}

  admitAll(config: Config): void {
    this.admitted = this.matching(config);
  }

  admitSome(config: Config): void {
    const known = new Set(this.admitted.map(({ name }) => name));
    const all = this.matching(config);
    const newcomers = all.filter(({ name }) => !known.has(name)).slice(0, this.isBusy ? 0 : BATCH);
    this.admitted = all.filter((each) => known.has(each.name) || newcomers.includes(each));
    if (newcomers.length === 0) return;
    this.isBusy = true;
    // While the kernel hooks a program in, it holds a lock for which the next port's requests would wait.
    setImmediate(() => {
      void tcxSettled().then(() => {
        this.isBusy = false;
        this.onRoom();
      });
    });
  }

  private matching(config: Config): Candidate[] {
    const patterns = patternsOf(config);
    return patterns.length === 0 ? [] : candidatesAmong(this.interfaces(), patterns);
  }
}
