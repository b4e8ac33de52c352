import { isDeepStrictEqual } from 'node:util';
import { VID_MASK } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import { hasIsisDestination, isIsis } from '../codec/isis/index.ts';
import type { Mac } from '../codec/mac.ts';
import { isFastpathFrame, isOwnFrame } from '../codec/own-frames.ts';
import { splitMac } from '../forwarding/address-table.ts';
import type { Station } from '../forwarding/edge/mac-table.ts';
import { LiveFate } from '../forwarding/fate.ts';
import { Forwarder } from '../forwarding/forwarder.ts';
import { Port, type LinkState, type PortKind } from '../forwarding/port.ts';
import { seconds, type Instant } from '../forwarding/time.ts';
import { Oam } from '../protocols/cfm/maintenance-point.ts';
import { Fastpath } from '../protocols/fastpath/fastpath.ts';
import { HostPaths } from '../protocols/fastpath/host-paths.ts';
import { Trees } from '../protocols/fastpath/trees.ts';
import { LoopGuard } from '../protocols/loop-guard/loop-guard.ts';
import { Isis } from '../protocols/spb/isis/instance.ts';
import { Moves } from '../protocols/spb/migration/moves.ts';
import { Roles } from '../protocols/spb/roles/roles.ts';
import type { Statistics } from '../protocols/spb/statistics.ts';
import { TcnSnooping } from '../protocols/tcn/snooping.ts';
import type { Authenticator } from './authenticator.ts';
import { BadFrames } from './bad-frames.ts';
import type { BackbonePortConfig, BridgeConfig, Config } from './config/types.ts';
import { Core } from './core.ts';
import type { BridgeHost } from './host.ts';
import { MistaggedControl } from './mistagged-control.ts';
import { mtuProblem } from './mtu.ts';
import type { Timer } from './timers.ts';

const AGEING_TICK = seconds(1);

const looksLikeControl = (port: Port, frame: Frame): boolean =>
  port.kind === 'backbone' &&
  (frame.u8(0) & 1) === 1 &&
  hasIsisDestination(frame) &&
  (isIsis(frame) || isOwnFrame(frame));

export interface FlushFilter {
  readonly isid?: number;
  readonly vid?: number;
  readonly port?: string;
  readonly address?: Mac;
}

/**
 * One bridge. It owns no socket and no clock: its owner hands it frames, link events and the time, and after each call
 * reads `wakeAt` to learn when `handleTimeout` is due. The daemon and the simulator run this same object.
 */
export class Bridge {
  readonly forwarder: Forwarder;
  readonly isis: Isis;
  readonly fastpath: Fastpath;
  readonly hostPaths: HostPaths;
  readonly fastpathTrees: Trees;
  readonly moves: Moves;
  readonly oam: Oam;
  readonly loopGuard: LoopGuard;
  readonly tcnSnooping: TcnSnooping;
  readonly mistagged: MistaggedControl;
  private readonly portsByName = new Map<string, Port>();
  private portConfigs = new Map<Port, BackbonePortConfig>();
  private readonly core: Core;
  private readonly fate: LiveFate;
  private readonly badFrames: BadFrames;
  private readonly ageingTimer: Timer;
  private nextPortId = 0;
  private stopped = false;

  constructor(
    config: BridgeConfig,
    host: BridgeHost,
    readonly startedAt: Instant,
  ) {
    this.core = new Core(config, host);
    this.fate = new LiveFate(host);
    this.badFrames = new BadFrames(this.core);
    this.forwarder = new Forwarder(config.systemId, this.ports, (host.random() * 2 ** 32) | 0);
    this.forwarder.spbm.rpfc.network = this.core;
    this.oam = new Oam(this.core, this.forwarder);
    this.moves = new Moves(this.core, {
      movesAdvanced: (now) => {
        this.configureForwarder();
        this.isis.movesAdvanced(now);
      },
      rowsInstalled: (now) => this.isis.originator.changed(now),
    });
    this.isis = new Isis(this.core, this.moves, (isis) => new Roles(this.core, isis, this.forwarder, startedAt));
    this.fastpath = new Fastpath(this.core);
    this.fastpathTrees = new Trees(this.core, this.fastpath, this.forwarder.fdb);
    this.forwarder.grownTrees.announce = (station, tree) => this.fastpathTrees.announce(station, tree);
    this.hostPaths = new HostPaths(this.core, this.fastpath, this.forwarder.hostPaths);
    this.fastpath.protocols.push(this.hostPaths, this.fastpathTrees);
    this.loopGuard = new LoopGuard(this.core, this.forwarder.edge.services, (id) => this.isis.role.nameOf(id));
    this.forwarder.edge.loopWatch = this.loopGuard;
    this.tcnSnooping = new TcnSnooping(this.core, this.forwarder.edge.services);
    this.forwarder.edge.bpduWatch = this.tcnSnooping;
    this.mistagged = new MistaggedControl(
      this.core,
      (port) => this.isis.circuits.get(port)?.up === true || this.fastpath.order.twoWay[port.id] === true,
    );
    this.ageingTimer = this.core.timers.create((now) => this.age(now));
    this.configure(config, startedAt);
  }

  get config(): BridgeConfig {
    return this.core.config;
  }

  get statistics(): Statistics {
    return this.core.statistics;
  }

  get authenticator(): Authenticator {
    return this.core.authenticator;
  }

  get ports(): ReadonlyMap<string, Port> {
    return this.portsByName;
  }

  /** No control plane has work waiting. */
  get settled(): boolean {
    return this.isis.settled && this.fastpath.settled;
  }

  /** When an adjacency, the database or a table last changed. */
  get changedAt(): Instant {
    return this.core.changedAt;
  }

  /** A time that has already come means: call again as soon as the ports have been served. */
  get wakeAt(): Instant {
    return this.stopped ? Infinity : this.core.timers.wakeAt;
  }

  handleTimeout(now: Instant): void {
    if (!this.stopped) this.core.timers.run(now);
  }

  /**
   * Changes the configuration in service, but for the system ID. What stays the same is not disturbed. Afterwards the
   * owner lets go of the ports that have left `ports`, and then gives the new ones their links.
   */
  configure(config: Config, now: Instant): void {
    const kinds = new Map<string, PortKind>(config.ports.map((port) => [port.interface, 'backbone']));
    for (const service of config.services) for (const port of service.ports) kinds.set(port.interface, 'customer');
    for (const port of this.ports.values()) if (kinds.get(port.name) !== port.kind) this.removePort(port, now);
    const keysOf = ({ authentication, secrets }: Config): unknown => [authentication, secrets];
    const keysChanged = !isDeepStrictEqual(keysOf(config), keysOf(this.config));
    this.core.config = { ...config, systemId: this.config.systemId };
    this.core.changedAt = now;
    this.addPorts(kinds);
    this.portConfigs = new Map(config.ports.map((port) => [this.ports.get(port.interface)!, port]));
    for (const [port, { shared }] of this.portConfigs) port.shared = shared;
    this.moves.configure(now);
    this.configureForwarder();
    this.isis.configure(this.ports, now);
    if (keysChanged) this.takeUpKeys(now);
    this.fastpath.configure(this.portConfigs, now);
    if (this.forwarder.edge.services.size > 0) this.ageingTimer.setNoLaterThan(now + AGEING_TICK);
  }

  /** Forgets the customer addresses that match all that the filter gives, and returns how many. */
  flush({ isid, vid, port, address }: FlushFilter, now: Instant): number {
    const mac = address === undefined ? undefined : splitMac(address);
    const matches = ({ high, low, attachment }: Station): boolean =>
      (port === undefined || attachment?.port.name === port) && (!mac || (high === mac.high && low === mac.low));
    let count = 0;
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
    this.forwarder.mirror?.portsChanged();
    if (this.stopped) return;
    if (former?.up !== link?.up) {
      const state = link === undefined ? 'missing' : link.up ? 'up' : 'down';
      this.core.report(now, port.up ? 'info' : 'warn', `port-${state}`, `${port.name} is ${state}`, port.name);
      this.isis.circuits.get(port)?.linkChanged(now);
      this.fastpath.order.linkChanged(port, now);
      if (!port.up) this.forwarder.edge.forgetPort(port);
      if (!port.up) this.tcnSnooping.carrierLost(this.forwarder.edge.attachmentsOn(port));
    }
    const problem = former?.mtu === link?.mtu ? undefined : mtuProblem(this, port);
    if (problem !== undefined) this.core.report(now, 'warn', 'port-mtu', problem, port.name);
  }

  /** Takes a frame as the wire would show it, with headroom, and may overwrite it. */
  receive(port: Port, frame: Frame, now: Instant): void {
    if (this.stopped || port.removed) return;
    port.traffic.rxFrames++;
    port.traffic.rxBytes += frame.length;
    if (looksLikeControl(port, frame)) {
      if (this.isControl(port, frame)) return this.receiveControl(port, frame, now);
      this.mistagged.hear(port, frame.u16(14) & VID_MASK, now);
    }
    this.fate.port = port;
    this.fate.now = now;
    this.forwarder.forward(frame, this.fate);
  }

  /** A customer's IS-IS is data like any other, on its own port and in the backbone. */
  isControl(port: Port, frame: Frame): boolean {
    return (
      looksLikeControl(port, frame) && !this.forwarder.bearsCustomerFrame(frame, this.portConfigs.get(port)?.isisVid)
    );
  }

  /** Says goodbye to the neighbours. The bridge does nothing more. */
  stop(now: Instant): void {
    if (this.stopped) return;
    this.isis.stop(now);
    this.fastpath.order.stop(now);
    this.stopped = true;
  }

  private receiveControl(port: Port, frame: Frame, now: Instant): void {
    if (isOwnFrame(frame) && !this.authenticator.admitsOwnFrame(port, frame, now)) return;
    const circuit = this.isis.circuits.get(port);
    if (isOwnFrame(frame) && isFastpathFrame(frame)) this.fastpath.receive(port, frame, now);
    else if (circuit === undefined) port.countDrop('no-adjacency');
    else if (isIsis(frame)) this.isis.receive(circuit, frame, now);
    else this.isis.receiveAdoption(circuit, frame, now);
  }

  private takeUpKeys(now: Instant): void {
    this.authenticator.forgetFailures();
    this.isis.update.forgetUnauthentic(now);
  }

  private configureForwarder(): void {
    this.forwarder.configure({ ...this.config, services: this.moves.services });
  }

  private addPorts(kinds: ReadonlyMap<string, PortKind>): void {
    for (const [name, kind] of kinds) {
      if (this.ports.has(name)) continue;
      const port = new Port(this.nextPortId++, name, kind);
      port.dropWatch = this.badFrames;
      this.portsByName.set(name, port);
    }
  }

  private removePort(port: Port, now: Instant): void {
    this.isis.removeCircuit(port, now);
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
