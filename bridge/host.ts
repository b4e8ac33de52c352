import type { Frame } from '../codec/frame.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import type { FragmentReader } from '../protocols/spb/isis/adverts.ts';
import type { MoveAdvert } from '../protocols/spb/paths/network.ts';

/** Something that an operator may want to know of afterwards. */
export interface BridgeEvent {
  readonly at: Instant;
  readonly level: 'info' | 'warn' | 'error';
  /** A stable name, such as `adjacency-up`. */
  readonly kind: string;
  readonly port?: string;
  /** May quote a neighbour's text. */
  readonly message: string;
}

/** Lets a bridge that restarts begin above its old LSPs. Without it, it catches up when a neighbour returns one. */
export interface SequenceKeeper {
  /** The highest sequence number from before the start, or 0. */
  readonly last: number;
  /** Never blocks. */
  keep(highest: number): void;
}

/**
 * Holds the VIDs of each service, so that a bridge that restarts can carry on with a move, or begin one if `vid` has
 * changed meanwhile. A service at rest has the same `from` and `to`.
 */
export interface MoveKeeper {
  readonly last: readonly MoveAdvert[];
  /** Never blocks. */
  keep(moves: readonly MoveAdvert[]): void;
}

/** All that a bridge needs from the world. Linux and the simulator each provide one. */
export interface BridgeHost {
  /** Never blocks, and copies the frame: the caller changes it as soon as this returns. */
  send(port: Port, frame: Frame): void;
  /** Like `send`, but the frame does not wait behind customer traffic. */
  sendControl(port: Port, frame: Frame): void;
  report(event: BridgeEvent): void;
  /** Uniform in [0, 1). */
  random(): number;
  /** Real time, by which work is measured for the statistics. Nothing else may depend on it. */
  stopwatch?(): Instant;
  readonly sequences?: SequenceKeeper;
  readonly moves?: MoveKeeper;
  /** Lets many bridges in one process share one reading of each LSP. */
  readonly readFragment?: FragmentReader;
}
