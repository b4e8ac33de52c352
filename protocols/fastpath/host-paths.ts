/** The control plane of mode `fastpath`: a PathFinder for each VLAN, joined to its relay and to the order. */
import type { HostPathsVlanConfig } from '../../bridge/config/vlans.ts';
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { pathsCodec, type PathMessage } from '../../codec/fastpath/paths.ts';
import type { Frame } from '../../codec/frame.ts';
import { isGroupMac } from '../../codec/mac.ts';
import type { Fate } from '../../forwarding/fate.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import type { Fastpath, FastpathProtocol } from './fastpath.ts';
import { PathFinder, type PathNetwork } from './path-finder.ts';
import type { HostPathRelay, PathControl } from './relays/host-paths.ts';
import type { Side } from './relays/path-table.ts';

const SWEEP: Duration = 1000;

class HostPathVlan implements PathControl, PathNetwork {
  ports: readonly Port[] = [];
  readonly finder: PathFinder;

  constructor(
    core: Core,
    private readonly fastpath: Fastpath,
    relay: HostPathRelay,
    config: HostPathsVlanConfig,
  ) {
    this.finder = new PathFinder(core, relay, this, config);
    relay.control = this;
  }

  get settled(): boolean {
    return this.fastpath.order.settled;
  }

  /** A neighbour that lacks the VLAN would swallow its frames, and send no Reject. */
  isOpen(port: Port): boolean {
    const { config } = this.finder;
    const isCarried = this.fastpath.order.links.get(port)?.heard?.vids.includes(config.vid) === true;
    return isCarried && this.fastpath.preventionOn(config).isOpen(port);
  }

  permits(from: Side, to: Port): boolean {
    return this.fastpath.preventionOn(this.finder.config).permits(from, to);
  }

  hold(from: Side, frame: Frame, priority: number, fate: Fate): void {
    this.finder.hold(from, frame, priority, fate);
  }

  reject(from: Port, frame: Frame, fate: Fate): void {
    this.finder.reject(from, frame, fate);
  }

  send(port: Port, message: PathMessage): void {
    this.fastpath.send(port, pathsCodec, message);
  }
}

export class HostPaths implements FastpathProtocol {
  /** By VID. */
  private readonly vlans = new Map<number, HostPathVlan>();
  private readonly sweepTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly fastpath: Fastpath,
    private readonly relays: ReadonlyMap<number, HostPathRelay>,
  ) {
    this.sweepTimer = core.timers.create((now) => this.sweep(now));
  }

  get finders(): PathFinder[] {
    return [...this.vlans.values()].map(({ finder }) => finder);
  }

  get settled(): boolean {
    return this.finders.every(({ waiting }) => waiting.size === 0);
  }

  configure(now: Instant): void {
    for (const [vid, { finder }] of this.vlans) {
      if (this.relays.get(vid) === finder.relay) continue;
      finder.stop();
      this.vlans.delete(vid);
    }
    for (const config of this.core.config.vlans) {
      if (config.mode !== 'fastpath') continue;
      const { vid } = config;
      const vlan = this.vlans.get(vid) ?? new HostPathVlan(this.core, this.fastpath, this.relays.get(vid)!, config);
      this.vlans.set(vid, vlan);
      vlan.finder.config = config;
      vlan.ports = [...this.fastpath.order.links.keys()];
    }
    if (this.vlans.size > 0) this.sweepTimer.setNoLaterThan(now + SWEEP);
  }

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

  slopeChanged(_port: Port, now: Instant): void {
    for (const finder of this.finders) finder.slopeChanged(now);
  }

  problems(): string[] {
    const full = (vid: number, things: string, key: string, loss: string): string =>
      `VLAN ${vid} has no room for more ${things}, so ${loss}. Raise its ${key}.`;
    return [...this.relays.values()].flatMap(({ vid, locks, paths }) => [
      ...(locks.size >= locks.limit ? [full(vid, 'locks', 'lock-limit', "other hosts' broadcasts are dropped")] : []),
      ...(paths.size >= paths.limit ? [full(vid, 'paths', 'path-limit', 'new pairs of hosts cannot talk')] : []),
    ]);
  }

  private sweep(now: Instant): void {
    for (const finder of this.finders) finder.expire(now);
    if (this.vlans.size > 0) this.sweepTimer.set(now + SWEEP);
  }
}
