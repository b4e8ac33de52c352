import type { Port } from '../forwarding/port.ts';
import { seconds, type Instant } from '../forwarding/time.ts';
import type { Core } from './core.ts';

/** Longer than the usual gap between hellos, which these frames are not trusted to tell. */
const MEMORY = seconds(30);

export const mistaggedInWords = (name: string, vid: number): string =>
  `Control frames come in on ${name} tagged with VID ${vid}, and are not read: here that VID lies in spvid-pool, or ` +
  "has carried customers' frames since the start. Give the neighbor another isis-vid.";

/**
 * Tells of a neighbor that tags its control frames with a VID on which we must take every frame for a customer's. Where
 * a neighbor is heard, such frames are a customer's indeed, and nothing is said.
 */
export class MistaggedControl {
  private readonly last = new WeakMap<Port, { readonly vid: number; readonly at: Instant }>();

  constructor(
    private readonly core: Core,
    private readonly hasNeighbor: (port: Port) => boolean,
  ) {}

  hear(port: Port, vid: number, now: Instant): void {
    if (this.hasNeighbor(port)) return;
    if (this.problem(port, now) === undefined)
      this.core.report(now, 'warn', 'neighbor-refused', mistaggedInWords(port.name, vid), port.name);
    this.last.set(port, { vid, at: now });
  }

  problem(port: Port, now: Instant): string | undefined {
    const last = this.last.get(port);
    return last && now - last.at < MEMORY && !this.hasNeighbor(port)
      ? mistaggedInWords(port.name, last.vid)
      : undefined;
  }
}
