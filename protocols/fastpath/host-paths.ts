/** The control plane of mode `fastpath`: a PathFinder for each VLAN, joined to its relay and to the order. */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { pathsCodec, type PathMessage } from '../../codec/fastpath/paths.ts';
import type { Frame } from '../../codec/frame.ts';
import { isGroupMac } from '../../codec/mac.ts';
import type { ForwardingContext } from '../../forwarding/context.ts';
import type { Side } from '../../forwarding/kernel-offload.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import type { Backbone } from './backbone.ts';
import type { HostPathsVlanConfig } from './config.ts';
import { PathFinder, type PathNetwork } from './path-finder.ts';
import { HostPathRelay, type PathControl } from './relays/host-paths.ts';

const SWEEP: Duration = 1000;

class HostPathVlan implements PathControl, PathNetwork {
  ports: readonly Port[] = [];
  readonly finder: PathFinder;

  constructor(
    core: Core,
    private readonly backbone: Backbone,
    config: HostPathsVlanConfig,
  ) {
    this.finder = new PathFinder(core, new HostPathRelay(config.vid, core.forwarder, this), this, config);
  }

  get settled(): boolean {
    return this.backbone.order.settled;
  }

  /** A neighbor that lacks the VLAN would swallow its frames, and send no Reject. */
  isOpen(port: Port): boolean {
    const { config } = this.finder;
    const isCarried = this.backbone.order.links.get(port)?.heard?.vids.includes(config.vid) === true;
    return isCarried && this.backbone.preventionOn(config).isOpen(port);
  }

  permits(from: Side, to: Port): boolean {
    return this.backbone.preventionOn(this.finder.config).permits(from, to);
  }

  hold(from: Side, frame: Frame, priority: number, context: ForwardingContext): void {
    this.finder.hold(from, frame, priority, context);
  }

  reject(from: Port, frame: Frame, context: ForwardingContext): void {
    this.finder.reject(from, frame, context);
  }

  send(port: Port, message: PathMessage): void {
    this.backbone.send(port, pathsCodec, message);
  }
}

export class HostPaths {
  /** By VID. */
  private readonly vlans = new Map<number, HostPathVlan>();
  private readonly sweepTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly backbone: Backbone,
  ) {
    this.sweepTimer = core.timers.create((now) => this.sweep(now));
  }

  get finders(): PathFinder[] {
    return [...this.vlans.values()].map(({ finder }) => finder);
  }

  get settled(): boolean {
    return this.finders.every(({ pending }) => pending.size === 0);
  }

  relayOf(vid: number): HostPathRelay | undefined {
    return this.vlans.get(vid)?.finder.relay;
  }

  /** Gives each VLAN its relay. */
  prepare(): void {
    const configs = this.core.config.vlans.filter((vlan) => vlan.mode === 'fastpath');
    for (const [vid, { finder }] of this.vlans) {
      if (configs.some((config) => config.vid === vid)) continue;
      finder.stop();
      finder.relay.paths.expire(Infinity);
      this.vlans.delete(vid);
    }
    for (const config of configs) {
      const vlan = this.vlans.get(config.vid) ?? new HostPathVlan(this.core, this.backbone, config);
      this.vlans.set(config.vid, vlan);
      vlan.finder.config = config;
      vlan.finder.relay.configure(config);
    }
  }

  configure(now: Instant): void {
    for (const vlan of this.vlans.values()) vlan.ports = [...this.backbone.order.links.keys()];
    if (this.vlans.size > 0) this.sweepTimer.setNoLaterThan(now + SWEEP);
  }

  /** False if the message is not of this mode. May throw a DecodeError. */
  receive(port: Port, frame: Frame, now: Instant): boolean {
    const message = pathsCodec.decode(frame);
    if (message === undefined) return false;
    const { vid, sourceHost, destinationHost } = message;
    const finder = this.vlans.get(vid)?.finder;
    if (finder === undefined) port.countDrop('unknown-vid');
    else if (sourceHost === destinationHost || [sourceHost, destinationHost].some(isGroupMac))
      port.countDrop('bad-pdu');
    else finder.receive(port, message, now);
    return true;
  }

  /** What `isOpen` or `permits` says may have changed. */
  turnsChanged(): void {
    for (const { relay } of this.finders) relay.paths.takeBack();
  }

  slopeChanged(now: Instant): void {
    this.turnsChanged();
    for (const finder of this.finders) finder.slopeChanged(now);
  }

  problems(): string[] {
    const full = (vid: number, things: string, key: string, loss: string): string =>
      `VLAN ${vid} has no room for more ${things}, so ${loss}. Raise its ${key}.`;
    return this.finders.flatMap(({ relay: { vid, locks, paths } }) => [
      ...(locks.size >= locks.limit ? [full(vid, 'locks', 'lock-limit', "other hosts' broadcasts are dropped")] : []),
      ...(paths.size >= paths.limit ? [full(vid, 'paths', 'path-limit', 'new pairs of hosts cannot talk')] : []),
    ]);
  }

  private sweep(now: Instant): void {
    for (const finder of this.finders) finder.expire(now);
    if (this.vlans.size > 0) this.sweepTimer.set(now + SWEEP);
  }
}
