import type { Port } from '../../forwarding/port.ts';
import type { Duration } from '../../forwarding/time.ts';
import type { Interface } from '../linux/netlink.ts';

/** Long enough for the bridges nearby to have turned away from the link. */
export const FAILOVER_TIME: Duration = 50;

/**
 * Puts off the upkeep of a backbone port that has just lost its carrier. Reading its filters and changing its offloads
 * takes longer than the rest of a failover, and waits for a lock that Linux holds while it takes the link down. No
 * frame crosses the port meanwhile, and the upkeep is done before the bridge hears that the carrier is back.
 */
export class LostCarriers {
  private readonly waiting = new Map<Port, { found: Interface; readonly timer: NodeJS.Timeout }>();

  constructor(private readonly catchUp: (port: Port, found: Interface) => void) {}

  has(port: Port): boolean {
    return this.waiting.has(port);
  }

  /** Takes any news of the port's interface before the bridge does. Returns whether it has been put off. */
  putsOff(port: Port, found: Interface | undefined): boolean {
    if (found === undefined || found.up || port.kind !== 'backbone') {
      this.finish(port);
      return false;
    }
    const known = this.waiting.get(port);
    if (known) known.found = found;
    else if (port.link?.up)
      this.waiting.set(port, { found, timer: setTimeout(() => this.finish(port), FAILOVER_TIME) });
    return this.has(port);
  }

  finishAll(): void {
    for (const port of this.waiting.keys()) this.finish(port);
  }

  private finish(port: Port): void {
    const known = this.waiting.get(port);
    if (known === undefined) return;
    clearTimeout(known.timer);
    this.waiting.delete(port);
    this.catchUp(port, known.found);
  }
}
