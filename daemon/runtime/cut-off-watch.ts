import type { Bridge } from '../../bridge/bridge.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration } from '../../forwarding/time.ts';
import { cutOffAddresses } from '../linux/host-addresses.ts';
import type { Interface } from '../linux/netlink.ts';
import { attempt } from '../linux/port-hooks.ts';

/** Interfaces and addresses change in bursts. */
const PAUSE: Duration = 200;

/** Keeps each port's `cutsOff` true, and reports each new one. */
export class CutOffWatch {
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly bridge: Bridge,
    private readonly interfaces: () => readonly Interface[],
    private readonly report: (port: Port, message: string) => void,
  ) {}

  review(): void {
    this.cancel();
    attempt(() => {
      const messages = cutOffAddresses(this.bridge.config, this.interfaces());
      for (const port of this.bridge.ports.values()) {
        const message = messages.get(port.name);
        if (message !== undefined && message !== port.cutsOff) this.report(port, message);
        port.cutsOff = message;
      }
    });
  }

  reviewSoon(): void {
    this.timer ??= setTimeout(() => this.review(), PAUSE);
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
