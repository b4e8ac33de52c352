/**
 * Counts the frames that the kernel datapath handed to a port and Linux then dropped. The program is over by then, so they
 * show only in the counters of the interface and of its qdisc.
 */
import type { Port } from '../../forwarding/port.ts';
import { type Interface, listInterfaces, listQdiscDrops } from './netlink.ts';

interface Reading {
  readonly index: number;
  readonly byInterface: number;
  readonly byQdisc: number;
  /** The port's `send-failed`. */
  readonly counted: number;
}

const countedAt = (port: Port): number => port.drops.get('send-failed') ?? 0;

/** A counter that has fallen began again, as that of a new qdisc does. */
const growth = (before: number, after: number): number => (after >= before ? after - before : after);

export class SendFailures {
  private readonly readings = new Map<Port, Reading>();

  /** For any news of the port's interface. What it dropped before we had it, or while it was down, is not ours. */
  update(port: Port, found: Interface | undefined): void {
    if (!found?.up) return void this.readings.delete(port);
    const { index, txDropped } = found;
    if (this.readings.get(port)?.index === index) return;
    const byQdisc = listQdiscDrops().get(index) ?? 0;
    this.readings.set(port, { index, byInterface: txDropped, byQdisc, counted: countedAt(port) });
  }

  /** Comes after all else that counts `send-failed`: Linux has counted those frames too. */
  collect(): void {
    if (this.readings.size === 0) return;
    const interfaces = new Map(listInterfaces().map(({ index, txDropped }) => [index, txDropped]));
    const qdiscs = listQdiscDrops();
    for (const [port, last] of this.readings) {
      const { index } = last;
      const [byInterface, byQdisc] = [interfaces.get(index) ?? last.byInterface, qdiscs.get(index) ?? 0];
      const dropped = growth(last.byInterface, byInterface) + growth(last.byQdisc, byQdisc);
      const uncounted = dropped - (countedAt(port) - last.counted);
      if (uncounted > 0) port.countDrop('send-failed', uncounted);
      this.readings.set(port, { index, byInterface, byQdisc, counted: countedAt(port) });
    }
  }
}
