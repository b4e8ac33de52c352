/** What keeps a flooded frame from going round for ever. Frames have no hop count, and locks can fail. */
import type { Port } from '../../../forwarding/port.ts';

export interface LoopPrevention {
  /** Whether frames may come in or go out by a backbone port. */
  isOpen(port: Port): boolean;
  /** Whether a frame may turn from one open port to another. `from` is undefined for a frame of our own customers. */
  permits(from: Port | undefined, to: Port): boolean;
}

/** What the neighbors have agreed, by port ID. */
export interface Slopes {
  /** The two ends have heard each other. */
  readonly twoWay: readonly (boolean | undefined)[];
  /** Where the port leads; undefined while the two ends might disagree. */
  readonly leads: readonly ('up' | 'down' | undefined)[];
}

/** Bridges are in one order, so every cycle has a lowest bridge. That one would have to turn a frame from down to up. */
export class UpDown implements LoopPrevention {
  constructor(private readonly slopes: Slopes) {}

  isOpen(port: Port): boolean {
    return this.slopes.leads[port.id] !== undefined;
  }

  permits(from: Port | undefined, to: Port): boolean {
    const { leads } = this.slopes;
    return from !== to && !(from !== undefined && leads[from.id] === 'up' && leads[to.id] === 'up');
  }
}

/** Every turn is allowed. A copy that is delayed for longer than a lock lasts is flooded again, perhaps for ever. */
export class LockOnly implements LoopPrevention {
  constructor(private readonly slopes: Slopes) {}

  isOpen(port: Port): boolean {
    return this.slopes.twoWay[port.id] === true;
  }

  permits(from: Port | undefined, to: Port): boolean {
    return from !== to;
  }
}
