/**
 * Puts the calling thread ahead of other work. Niceness alone does not: it counts only within a session or a control
 * group, and even there a thread that wakes may wait for the turns of many others.
 */
import { setPriority } from 'node:os';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { libc } from '../linux/libc.ts';

const NICENESS = -15;
const Policy = { ordinary: 0, firstInFirstOut: 1, resetOnFork: 0x40000000 };
const WINDOW: Duration = 1000;
/** From each port in one window. The fastest neighbor that the standard allows sends 300. */
const MOST_FRAMES = 500;

/** Real time, at the lowest of its priorities. It is given up amid a flood of checks, which would take a whole core. */
export class Precedence {
  private windowEnd: Instant = -Infinity;
  private frames = 0;
  private isFlooded = false;

  constructor() {
    try {
      // On Linux this is the calling thread's alone.
      setPriority(NICENESS);
    } catch {
      // That needs CAP_SYS_NICE or RLIMIT_NICE. A thread that mostly sleeps is served soon on an idle machine.
    }
    setRealTime(true);
  }

  countFrame(ports: number, now: Instant): void {
    const most = MOST_FRAMES * ports;
    if (now >= this.windowEnd) {
      this.setFlooded(this.frames > most);
      [this.windowEnd, this.frames] = [now + WINDOW, 0];
    }
    if (++this.frames > most) this.setFlooded(true);
  }

  private setFlooded(isFlooded: boolean): void {
    if (isFlooded !== this.isFlooded) setRealTime(!isFlooded);
    this.isFlooded = isFlooded;
  }
}

/** Changes nothing without CAP_SYS_NICE or RLIMIT_RTPRIO. */
function setRealTime(isOn: boolean): void {
  const policy = isOn ? Policy.firstInFirstOut : Policy.ordinary;
  libc.setScheduler(0, policy | Policy.resetOnFork, Int32Array.of(isOn ? 1 : 0));
}
