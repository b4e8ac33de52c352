import { Bridge } from '../../bridge/bridge.ts';
import type { BridgeConfig } from '../../bridge/config/types.ts';
import type { BridgeEvent, BridgeHost, SavedState } from '../../bridge/host.ts';
import { USUAL_MTU } from '../../bridge/mtu.ts';
import { hasStationAddress } from '../../codec/fastpath/trees.ts';
import type { Frame } from '../../codec/frame.ts';
import { macBytes, readMac, type Mac } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { spb } from '../../protocols/spb/index.ts';
import type { Spb } from '../../protocols/spb/spb.ts';
import type { Clock } from './clock.ts';
import type { Trail } from './journey.ts';
import type { Cable, End } from './link.ts';
import type { Random } from './random.ts';

const EVENTS_KEPT = 1000;
/** Past this many copies a frame is plainly multiplying, and the simulation lets it die. */
const MOST_HOPS = 100_000;
/** What a paused bridge's sockets hold, of control frames and of others. The rest is lost. */
const BACKLOG = 256;

type Call = (bridge: Bridge, now: Instant) => void;

/** What a starting bridge finds in its store: its services' VIDs, its sequence number too, or nothing. */
export type Memory = 'moves' | 'all' | 'none';

export type SimLink = Cable<SimNode>;

/** The machine under one simulated bridge. A customer port has carrier until it is unplugged, and no host. */
export class SimNode implements BridgeHost {
  readonly events: BridgeEvent[] = [];
  /** By port: the MTUs that no cable gives, as towards a host. */
  readonly mtus = new Map<string, number>();
  readonly cables = new Map<string, { readonly link: SimLink; readonly end: End<SimNode> }>();
  /** Sees each frame, other than a control frame, that leaves by any port. It must copy what it keeps. */
  tap: ((port: Port, frame: Frame) => void) | undefined;
  readonly state = {
    last: {} as Partial<SavedState>,
    keep: (state: Partial<SavedState>): void => void Object.assign(this.saved, state),
  };
  handover: unknown;
  /** The interfaces that patterns may take, the oldest first. See `setInterfaces`. */
  linked: readonly string[] = [];
  private saved: Partial<SavedState> = {};
  private current: Bridge | undefined;
  private readonly unplugged = new Set<string>();
  private wakeAt: Instant = Infinity;
  private trail: Trail | undefined;
  /** While the bridge is paused. */
  private backlog: { readonly control: Call[]; readonly data: Call[] } | undefined;

  constructor(
    readonly name: string,
    public config: BridgeConfig,
    private readonly clock: Clock,
    readonly random: Random,
    /** Of the whole simulation. */
    private readonly caches: Map<unknown, unknown>,
  ) {}

  get running(): boolean {
    return this.current !== undefined;
  }

  get bridge(): Bridge {
    if (this.current === undefined) throw new Error(`Bridge ${this.name} is not running.`);
    return this.current;
  }

  get spb(): Spb {
    return this.bridge.protocols.of(spb);
  }

  get paused(): boolean {
    return this.backlog !== undefined;
  }

  /** Starts a new bridge, in place of any that is running. */
  start(memory: Memory = 'moves', handover?: unknown): void {
    this.kill();
    this.handover = handover;
    if (memory !== 'all') this.saved = memory === 'moves' ? { moves: this.saved.moves } : {};
    this.state.last = { ...this.saved };
    this.current = new Bridge(PROTOCOLS, this.config, this, this.clock.now);
    for (const port of this.current.ports.keys()) this.updateLink(port);
    this.schedule();
  }

  /**
   * As `spbd restart` does on the userspace datapath: for `pause`, whatever comes in is lost. The successor has `config`
   * as it is by then.
   */
  restart(pause: Duration = 0): void {
    const handover = this.handOver();
    this.handover = handover;
    this.clock.schedule(this.clock.now + pause, () => {
      if (this.handover === handover) this.start('all', handover);
    });
  }

  /** The first half of a restart. Returns what `start` is to be given. */
  handOver(hold?: Duration): unknown {
    this.resume();
    const handover = JSON.stringify(this.bridge.handOver(this.clock.now, hold));
    this.kill();
    return JSON.parse(handover);
  }

  /** As SIGTERM does. */
  stop(): void {
    this.current?.stop(this.clock.now);
    this.kill();
  }

  /** As SIGKILL does: the links keep their carrier. */
  kill(): void {
    this.current = undefined;
    this.handover = undefined;
    this.backlog = undefined;
  }

  /** As SIGSTOP does: no timer fires, and whatever comes in waits. */
  pause(): void {
    if (this.running) this.backlog ??= { control: [], data: [] };
  }

  /** As in the daemon, control frames are served before others. Overdue timers may come before both, or after. */
  resume(): void {
    const { backlog } = this;
    if (backlog === undefined) return;
    this.backlog = undefined;
    if (this.random() < 0.5) this.act((bridge, now) => bridge.handleTimeout(now));
    for (const call of [...backlog.control, ...backlog.data]) this.act(call);
    this.schedule();
  }

  /** As a reload does. */
  configure(config: BridgeConfig): void {
    this.config = config;
    this.act((bridge, now) => {
      bridge.configure(config, now);
      for (const port of bridge.ports.keys()) this.updateLink(port);
    });
  }

  interfaces(): { name: string }[] {
    return this.linked.map((name) => ({ name }));
  }

  /** Guests come and go. */
  setInterfaces(names: readonly string[]): void {
    this.linked = names;
    this.configure(this.config);
  }

  /** Plugs in, or unplugs, a customer port. */
  setCarrier(port: string, carrier: boolean): void {
    if (carrier) this.unplugged.delete(port);
    else this.unplugged.add(port);
    this.updateLink(port);
  }

  updateLink(name: string): void {
    const port = this.current?.ports.get(name);
    if (port === undefined) return;
    const link = this.cables.get(name)?.link;
    const up = link?.carrier ?? (port.kind === 'customer' && !this.unplugged.has(name));
    this.act((bridge, now) =>
      bridge.setLink(port, { up, mtu: this.mtus.get(name) ?? link?.mtu ?? USUAL_MTU, mac: this.macOf(port) }, now),
    );
  }

  receive(name: string, frame: Frame, trail: Trail | undefined): void {
    const port = this.current?.ports.get(name);
    if (port === undefined) return;
    const call: Call = (bridge, now) => {
      this.trail = trail && { journey: trail.journey, path: [...trail.path, this.name] };
      bridge.receive(port, frame, now);
      this.trail = undefined;
    };
    if (this.backlog === undefined) return this.act(call);
    const queue = this.backlog[this.bridge.controlOwner(port, frame) ? 'control' : 'data'];
    if (queue.length < BACKLOG) queue.push(call);
  }

  /** Calls the bridge, if it is running, and then sees to its timers. */
  act(call: Call): void {
    if (this.backlog !== undefined) return void this.backlog.control.push(call);
    try {
      if (this.current !== undefined) call(this.current, this.clock.now);
    } finally {
      this.schedule();
    }
  }

  send(port: Port, frame: Frame): void {
    // An announcement of the frame's source is no copy of the frame.
    const trail = hasStationAddress(frame) ? undefined : this.trail;
    this.tap?.(port, frame);
    if (trail !== undefined) {
      const { hops, deliveries } = trail.journey;
      if (hops.length >= MOST_HOPS) return;
      const copy = Buffer.from(frame.view());
      const sighting = { node: this.name, port: port.name, frame: copy, at: this.clock.now, path: trail.path };
      (port.kind === 'customer' ? deliveries : hops).push(sighting);
    }
    const cable = this.cables.get(port.name);
    cable?.link.carry(cable.end, frame, false, trail);
  }

  sendControl(port: Port, frame: Frame): void {
    const cable = this.cables.get(port.name);
    cable?.link.carry(cable.end, frame, true, undefined);
  }

  report(event: BridgeEvent): void {
    if (this.events.push(event) > EVENTS_KEPT) this.events.shift();
  }

  shared<Cache>(make: () => Cache): Cache {
    if (!this.caches.has(make)) this.caches.set(make, make());
    return this.caches.get(make) as Cache;
  }

  private schedule(): void {
    const at = this.current?.wakeAt ?? Infinity;
    if (at >= this.wakeAt) return;
    this.wakeAt = at;
    this.clock.schedule(at, () => {
      if (this.wakeAt !== at) return;
      this.wakeAt = Infinity;
      if (!this.paused) this.act((bridge, now) => bridge.handleTimeout(now));
    });
  }

  private macOf(port: Port): Mac {
    return readMac(Uint8Array.of(0x06, port.id, ...macBytes(this.config.systemId).subarray(2)), 0);
  }
}
