/** Where the ports' monitors run: on the host's own thread if it has one, and otherwise on the bridge's timers. */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Monitor, type Settings, type Status } from './monitor.ts';

export type Listener = (port: Port, status: Status, now: Instant) => void;

export interface Checker {
  /** Begins on the port, or goes on with other settings. */
  watch(port: Port, settings: Settings, now: Instant): void;
  /** Says farewell. The listener hears no more of the port. */
  release(port: Port): void;
  /** Releases every port, and returns when the farewells have been sent. */
  releaseAll(): void;
  disarm(port: Port, now: Instant): void;
  /** Left out by one that has sockets of its own. */
  receive?(port: Port, frame: Frame, now: Instant): void;
}

declare module '../../bridge/host.ts' {
  interface BridgeHost {
    readonly continuity?: (listener: Listener) => Checker;
  }
}

export class InlineChecker implements Checker {
  private readonly watched = new Map<Port, { readonly monitor: Monitor; readonly timer: Timer }>();

  constructor(
    private readonly core: Core,
    private readonly listener: Listener,
  ) {}

  watch(port: Port, settings: Settings, now: Instant): void {
    if (!this.watched.has(port)) {
      const monitor = new Monitor(settings, (frame) => this.core.send(port, Frame.of(frame)), now);
      const timer = this.core.timers.create((at) => this.act(port, at, () => monitor.run(at)));
      this.watched.set(port, { monitor, timer });
    }
    this.act(port, now, (monitor) => monitor.revise(settings, now));
  }

  release(port: Port): void {
    this.watched.get(port)?.monitor.sayFarewell();
    this.watched.get(port)?.timer.cancel();
    this.watched.delete(port);
  }

  releaseAll(): void {
    for (const port of this.watched.keys()) this.release(port);
  }

  disarm(port: Port, now: Instant): void {
    this.act(port, now, (monitor) => monitor.disarm(now));
  }

  receive(port: Port, frame: Frame, now: Instant): void {
    this.act(port, now, (monitor) => monitor.receive(frame.view(), now));
  }

  private act(port: Port, now: Instant, action: (monitor: Monitor) => void): void {
    const entry = this.watched.get(port);
    if (entry === undefined) return;
    action(entry.monitor);
    entry.timer.set(Math.max(now, entry.monitor.wakeAt));
    this.listener(port, entry.monitor.status(now), now);
  }
}
