/** A timer finer than Node's, which count whole milliseconds: see timerfd_create(2). */
import koffi from 'koffi';
import { check, SOCK_CLOEXEC, watchSocket } from './libc.ts';
import type { Duration } from '../../forwarding/time.ts';

const CLOCK_MONOTONIC = 1;

const library = koffi.load(null);
const create = library.func('int timerfd_create(int, int)');
const setTime = library.func('int timerfd_settime(int, int, void *, void *)');

/** A struct itimerspec in 32-bit words, of which the first four are an interval. */
const setting = new Uint32Array(8);

export class FineAlarm {
  private readonly fd = check(create(CLOCK_MONOTONIC, SOCK_CLOEXEC), 'make a timer');

  /** Rings in every turn of the event loop until it is set again. */
  constructor(ring: () => void) {
    watchSocket(this.fd, ring, () => {});
  }

  /** Undefined turns it off. */
  set(wait: Duration | undefined): void {
    const nanoseconds = wait === undefined ? 0 : Math.max(1, Math.ceil(wait * 1e6));
    setting[4] = nanoseconds / 1e9;
    setting[6] = nanoseconds % 1e9;
    check(setTime(this.fd, 0, setting, null), 'set a timer');
  }
}
