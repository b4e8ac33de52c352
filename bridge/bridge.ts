import { isTagType, VID_MASK } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import { splitMac } from '../forwarding/address-table.ts';
import { Lag, type LagSpec } from '../forwarding/edge/lag.ts';
import type { Station } from '../forwarding/edge/service.ts';
import { LiveContext } from '../forwarding/context.ts';
import type { Forwarder } from '../forwarding/forwarder.ts';
import { Port, type LinkState, type PortKind } from '../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../forwarding/time.ts';
import { hasSameKeys } from './authenticator.ts';
import { DropEvents } from './drop-events.ts';
import { customerInterfacesOf } from './config/interfaces.ts';
import type { BackbonePortConfig, BridgeConfig, Config } from './config/types.ts';
import type { Core } from './core.ts';
import { HANDOVER_VERSION, RESTART_HOLD, type Handover } from './handover.ts';
import { handOverEdge, portsThatWereUp, takeOverStations } from './handover-edge.ts';
import type { BridgeHost } from './host.ts';
import { MistaggedControl } from './mistagged-control.ts';
import { MtuWatch } from './mtu.ts';
import type { FlushFilter, Protocol, ProtocolModule } from './protocol.ts';
import { Protocols } from './protocols.ts';
import { RisingDrops } from './rising-drops.ts';
import type { Timer } from './timers.ts';

export type { FlushFilter };

const AGEING_TICK = seconds(1);
/** After a restart, the longest that timers wait for word of the links. */
const LINK_WAIT = seconds(1);

/**
 * One bridge. It owns no socket and no clock: its owner hands it frames, link events and the time, and after each call
 * reads `wakeAt` to learn when `handleTimeout` is due. The daemon and the simulator run this same object.
 */
export class Bridge {
  readonly protocols: Protocols;
  readonly core: Core;
  readonly forwarder: Forwarder;
  readonly mistagged: MistaggedControl;
  readonly risingDrops: RisingDrops;
  portConfigs: ReadonlyMap<Port, BackbonePortConfig> = new Map();
  /** The VID that the neighbor last tagged a control frame with. */
  readonly controlVids = new WeakMap<Port, number>();
  private readonly portsByName = new Map<string, Port>();
  private readonly context: LiveContext;
  private readonly dropEvents: DropEvents;
  private readonly mtuWatch: MtuWatch;
  private readonly ageingTimer: Timer;
  /** Were up before a restart, and have yet to be given their links. */
  private readonly unlinked = new Set<Port>();
  private nextPortId = 0;
  private stopped = false;

  constructor(
    modules: readonly ProtocolModule[],
    config: BridgeConfig,
    host: BridgeHost,
    readonly startedAt: Instant,
  ) {
    this.protocols = new Protocols(modules, config, host, this.ports, startedAt);
    this.core = this.protocols.core;
    this.forwarder = this.core.forwarder;
    this.context = new LiveContext(host);
    this.mtuWatch = new MtuWatch(this.forwarder);
    this.risingDrops = new RisingDrops(this.core);
    this.dropEvents = new DropEvents(this.core, this.risingDrops);
    this.mistagged = new MistaggedControl(this.core, (port) => this.protocols.hasNeighborOn(port));
    this.ageingTimer = this.core.timers.create((now) => this.age(now));
    this.configure(config, startedAt);
    if (host.handover !== undefined) this.takeOver(startedAt);
  }

  /** With what is attached at run time. `core.configured` is without. */
  get config(): BridgeConfig {
    return this.core.config;
  }

  get ports(): ReadonlyMap<string, Port> {
    return this.portsByName;
  }

  /** Those on which some protocol has a neighbor that hears us. */
  get joinedPorts(): Port[] {
    return [...this.ports.values()].filter((port) => this.protocols.hasNeighborOn(port));
  }

  /** No control plane has work waiting. */
  get settled(): boolean {
    return this.protocols.all.every(({ settled = true }) => settled);
  }

  /** When an adjacency, the database or a table last changed. */
  get changedAt(): Instant {
    return this.core.changedAt;
  }

  /** A time that has already come means: call again as soon as the ports have been served. */
  get wakeAt(): Instant {
    return this.stopped ? Infinity : Math.max(this.core.timers.wakeAt, this.heldUntil);
  }

  handleTimeout(now: Instant): void {
    if (!this.stopped && now >= this.heldUntil) this.core.timers.run(now);
  }

  /**
   * Changes the configuration in service, but for the system ID. What stays the same is not disturbed. Afterwards the
   * owner lets go of the ports that have left `ports`, and then gives the new ones their links.
   */
  configure(given: Config, now: Instant): void {
    const configured = { ...given, systemId: this.config.systemId };
    const config = this.protocols.withAttachments(configured);
    const kinds = new Map<string, PortKind>(config.ports.map((port) => [port.interface, 'backbone']));
    for (const name of customerInterfacesOf(this.protocols.modules, config)) kinds.set(name, 'customer');
    this.protocols.whilePortsChange(() => {
      for (const port of this.ports.values()) if (kinds.get(port.name) !== port.kind) this.removePort(port, now);
    });
    if (!hasSameKeys(config, this.config)) this.core.authenticator.forgetFailures();
    this.core.configured = configured;
    this.core.config = config;
    this.core.changedAt = now;
    this.addPorts(kinds);
    this.setLags(config.lags);
    this.portConfigs = new Map(config.ports.map((port) => [this.ports.get(port.interface)!, port]));
    for (const [port, { shared, lan = false }] of this.portConfigs) {
      port.shared = shared || lan;
      port.lan = lan;
    }
    this.protocols.configure(now);
    // A customer port that is in no service may be attached at run time.
    if (this.forwarder.edge.services.size > 0 || kinds.size > config.ports.length)
      this.ageingTimer.setNoLaterThan(now + AGEING_TICK);
  }

  /** Forgets the customer addresses that match all that the filter gives, and returns how many. */
  flush({ isid, vid, port, address }: FlushFilter, now: Instant): number {
    const mac = address === undefined ? undefined : splitMac(address);
    const matches = ({ high, low, attachment }: Station): boolean =>
      (port === undefined || attachment?.port.name === (this.ports.get(port)?.lag?.name ?? port)) &&
      (!mac || (high === mac.high && low === mac.low));
    let count = 0;
    for (const protocol of this.protocols.all) count += protocol.flush?.({ isid, vid, port, address }, now) ?? 0;
    for (const { spec, macs } of this.forwarder.edge.services.values()) {
      if ((isid ?? spec.isid) === spec.isid && (vid ?? spec.vid) === spec.vid) count += macs.flush('operator', matches);
    }
    this.core.report(now, 'info', 'flushed', `An operator has flushed ${count} customer MACs`, port);
    return count;
  }

  /** `link` is undefined if there is no such interface. */
  setLink(port: Port, link: LinkState | undefined, now: Instant): void {
    if (port.removed) return;
    const former = port.link;
    port.link = link;
    this.forwarder.offload?.portsChanged();
    if (this.stopped) return;
    if (this.unlinked.delete(port) || former?.up !== link?.up) {
      const state = link === undefined ? 'missing' : link.up ? 'up' : 'down';
      this.core.report(now, link?.up ? 'info' : 'warn', `port-${state}`, `${port.name} is ${state}`, port.name);
      this.protocols.linkChanged(port, now);
      for (const protocol of this.protocols.all) protocol.carrierChanged?.(port, now);
    }
    if (former?.mtu === link?.mtu) return;
    this.protocols.mtuChanged(now);
    for (const [{ name }, problem] of this.mtuWatch.news(port)) {
      this.core.report(now, 'warn', 'port-mtu', problem, name);
    }
  }

  /** Takes a frame as the wire would show it, with headroom, and may overwrite it. */
  receive(port: Port, frame: Frame, now: Instant): void {
    if (this.stopped || port.removed) return;
    port.traffic.rxFrames++;
    port.traffic.rxBytes += frame.length;
    if (port.blocked !== undefined) return this.receiveWhileBlocked(port, frame, now);
    const owner = this.protocols.ownerOf(port, frame);
    if (owner !== undefined) {
      if (isTagType(frame.u16(12))) this.controlVids.set(port, frame.u16(14) & VID_MASK);
      if (this.bearsCustomerFrame(port, frame)) this.mistagged.hear(port, frame.u16(14) & VID_MASK, now);
      else if (owner.receive?.(port, frame, now) === 'consumed') return;
    }
    this.context.port = port;
    this.context.now = now;
    this.forwarder.forward(frame, this.context);
  }

  /** The protocol whose control frame this is. A customer's IS-IS is data, on its own port and in the backbone. */
  controlOwner(port: Port, frame: Frame): Protocol | undefined {
    return this.bearsCustomerFrame(port, frame) ? undefined : this.protocols.ownerOf(port, frame);
  }

  /** Says goodbye to the neighbors. The bridge does nothing more. */
  stop(now: Instant): void {
    if (this.stopped) return;
    for (const protocol of this.protocols.all) protocol.stop?.(now);
    this.stopped = true;
  }

  private receiveWhileBlocked(port: Port, frame: Frame, now: Instant): void {
    const owner = this.controlOwner(port, frame);
    if (owner?.worksWhileBlocked && owner.receive?.(port, frame, now) === 'consumed') return;
    port.countDrop('port-down');
    if (owner !== undefined) for (const protocol of this.protocols.all) protocol.heardWhileBlocked?.(port, now);
  }

  /** Asks the neighbors to wait for a successor, which is to find the result in its host. The bridge does nothing more. */
  handOver(now: Instant, hold: Duration = RESTART_HOLD): Handover {
    const parts = handOverEdge(this.core, now);
    for (const protocol of this.protocols.all) Object.assign(parts, protocol.handOver?.(now, hold));
    this.stopped = true;
    return { version: HANDOVER_VERSION, systemId: this.config.systemId, parts };
  }

  /** What a successor announces depends on its links, and must not change for want of them. */
  private get heldUntil(): Instant {
    return this.unlinked.size > 0 ? this.startedAt + LINK_WAIT : -Infinity;
  }

  private takeOver(now: Instant): void {
    const { core } = this;
    for (const port of portsThatWereUp(core)) this.unlinked.add(port);
    for (const protocol of this.protocols.all) protocol.takeOver?.(now);
    takeOverStations(core, now);
    core.inherited.release();
    const ignored = [...core.inherited.ignored].join(', ');
    if (ignored === '') core.report(now, 'info', 'taken-over', 'This bridge carries on from before its restart');
    else core.report(now, 'warn', 'handover-ignored', `After the restart, this is learned afresh: ${ignored}`);
  }

  private bearsCustomerFrame(port: Port, frame: Frame): boolean {
    return port.kind === 'backbone' && this.forwarder.bearsCustomerFrame(frame, this.portConfigs.get(port)?.isisVid);
  }

  private addPorts(kinds: ReadonlyMap<string, PortKind>): void {
    for (const [name, kind] of kinds) {
      if (!this.ports.has(name)) this.portsByName.set(name, new Port(this.nextPortId++, name, kind, this.dropEvents));
    }
  }

  /** One that changes its id or its mode is a new port. */
  private setLags(specs: readonly LagSpec[]): void {
    const { lags } = this.forwarder.edge;
    const former = new Map(lags);
    lags.clear();
    if (former.size > 0) for (const port of this.ports.values()) port.lag = undefined;
    for (const spec of specs) {
      const known = former.get(spec.name);
      const stays = known !== undefined && known.spec.id === spec.id && known.spec.mode === spec.mode;
      const lag = stays ? known : new Lag(this.nextPortId++, spec);
      lag.spec = spec;
      lags.set(spec.name, lag);
      for (const name of spec.interfaces) this.ports.get(name)!.lag = lag;
    }
  }

  private removePort(port: Port, now: Instant): void {
    for (const protocol of this.protocols.all) protocol.portRemoved?.(port, now);
    this.forwarder.edge.forgetPort(port);
    port.link = undefined;
    port.removed = true;
    this.portsByName.delete(port.name);
    if (port.kind === 'backbone') this.forwarder.fdb.portRemoved(port);
  }

  private age(now: Instant): void {
    this.forwarder.edge.expire(now - this.config.macs.ageing);
    this.ageingTimer.set(now + AGEING_TICK);
  }
}
