import type { Frame } from '../codec/frame.ts';
import type { Forwarder } from '../forwarding/forwarder.ts';
import type { KernelOffload } from '../forwarding/kernel-offload.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import type { Problem } from './problem.ts';

/** Something that an operator may want to know of afterwards. */
export interface BridgeEvent {
  readonly at: Instant;
  readonly level: 'info' | 'warn' | 'error';
  /** A stable name, such as `adjacency-up`. */
  readonly kind: string;
  readonly port?: string;
  /** May quote a neighbor's text. */
  readonly message: string;
}

/** What outlasts a restart, by name. A protocol adds its own with `declare module`. */
export interface SavedState {}

export interface StateKeeper {
  /** From before the start. */
  readonly last: Partial<SavedState>;
  /** Never blocks. */
  keep(state: Partial<SavedState>): void;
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
  /** The urgent work is done. Other processes, such as the bridges of a lab, may have the processor first. */
  giveWay?(): void;
  readonly state?: StateKeeper;
  /** What `handOver` of the bridge before this one returned. It is checked, and read only while the bridge is built. */
  readonly handover?: unknown;
  /** Makes a second copy of the tables, that forwards some frames before the bridge sees them. */
  readonly offload?: (forwarder: Forwarder) => KernelOffload;
  /** Brings into the ports' and services' counters what was counted elsewhere. */
  collectCounters?(): void;
  /** What is wrong outside the bridge itself. */
  problems?(): readonly Problem[];
  /** Lets many bridges in one process share one cache: `make` is called once for all of them. */
  shared?<Cache>(make: () => Cache): Cache;
}
