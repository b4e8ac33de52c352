import { Bridge } from '../../bridge/bridge.ts';
import type { BridgeConfig, Config } from '../../bridge/config/types.ts';
import type { BridgeHost } from '../../bridge/host.ts';
import type { Problem } from '../../bridge/problem.ts';
import { datapathOf } from '../../bridge/tables/summary.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Forwarder } from '../../forwarding/forwarder.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import type { Guests } from '../../protocols/guests/guests.ts';
import { guests } from '../../protocols/guests/index.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { superframes } from '../../protocols/superframes/index.ts';
import { mapInSlices } from '../config/slices.ts';
import { ContinuityThread } from '../continuity/thread.ts';
import { IsolationFilters } from '../linux/isolation-filter.ts';
import { KernelDatapath } from '../linux/kernel/datapath.ts';
import { removeKernelDevices } from '../linux/kernel/detour.ts';
import type { BpfObject } from '../linux/kernel/libbpf.ts';
import { tcxSettled } from '../linux/kernel/tcx.ts';
import { libc } from '../linux/libc.ts';
import { listInterfaces, type Interface } from '../linux/netlink.ts';
import { PacketIo } from '../linux/packet-io.ts';
import { PortOffloads } from '../linux/port-offloads.ts';
import { guestsNotFenced } from '../linux/port-problems.ts';
import { SendFailures } from '../linux/send-failures.ts';
import { serviceKeys } from '../linux/steering.ts';
import { describeVeth } from '../linux/veth.ts';
import { PROCESS_PROBLEMS } from '../problems.ts';
import type { EventRow } from '../shapes.ts';
import { Alarm } from './alarm.ts';
import { withSlowDevice, type DatapathChoice } from './datapath-choice.ts';
import { EventHistory } from './events.ts';
import { GuestQueue } from './guest-queue.ts';
import { leaseFor, withOnlyPorts, type PortKinds, type RuntimeHandover } from './handover.ts';
import type { Log } from './log.ts';
import { FAILOVER_TIME, LostCarriers } from './lost-carriers.ts';
import { PortRoster } from './port-roster.ts';

const clock = (): Instant => performance.now();

const FAULT_REPORT_INTERVAL = seconds(10);
/** The kernel counts a socket's drops in 32 bits, so they are collected even when nobody asks. */
const DROP_COLLECTION_INTERVAL = seconds(10);

interface Outside extends Pick<BridgeHost, 'state' | 'problems'> {
  readonly events?: readonly EventRow[];
  readonly handover?: RuntimeHandover;
}

/** One bridge on Linux: gives it the frames, link events and time that it asks for. */
export class Runtime {
  readonly bridge: Bridge;
  readonly events: EventHistory;
  readonly now = clock;
  /** After `start`: resolves once no program of a predecessor's is at work. */
  takenOver: Promise<void> = Promise.resolve();

  private readonly io: PacketIo;
  private readonly isolationFilters: IsolationFilters;
  private readonly offloads: PortOffloads;
  private readonly guestQueue = new GuestQueue(
    () => this.roster?.interfaces ?? listInterfaces(),
    () => this.roster?.hostChanged(),
  );
  private readonly sendFailures = new SendFailures();
  private readonly lostCarriers = new LostCarriers((port, found) => this.catchUp(port, found));
  private readonly alarm = new Alarm(() => this.wake());
  private readonly kernel: KernelDatapath | undefined;
  /** A successor's ports, from when they are open until its tables are whole and it may hook into them. */
  private unhooked: Map<Port, Interface | undefined> | undefined;
  private readonly formerSlots: RuntimeHandover['slots'];
  private continuity: ContinuityThread | undefined;
  private roster: PortRoster | undefined;
  private dropCollector: NodeJS.Timeout | undefined;
  /** Bugs that the bridge has survived. */
  faults = 0;
  private lastFaultReport: Instant = -Infinity;

  /** Touches no port before `start`. */
  constructor(
    config: BridgeConfig,
    private readonly log: Log,
    choice: DatapathChoice,
    outside: Outside = {},
  ) {
    const { program, reason } = withSlowDevice(choice, config);
    this.events = new EventHistory(log, outside.events);
    if (reason) this.events.add({ level: 'warn', kind: 'datapath', message: `Forwarding in userspace: ${reason}.` });
    this.unhooked = outside.handover && new Map();
    this.formerSlots = outside.handover?.slots;
    let kernel: KernelDatapath | undefined;
    this.offloads = new PortOffloads({
      inKernel: program !== undefined,
      takesSuperframes: (port) => this.bridge.protocols.of(superframes).takes(port),
      fitnessChanged: () => kernel?.fitnessChanged(),
      report: (port, message) => this.events.add({ level: 'warn', kind: 'offloads', port: port.name, message }),
    });
    const host: BridgeHost = {
      send: (port, frame) => this.io.send(port, frame),
      sendControl: (port, frame) => this.io.sendControl(port, frame),
      report: (event) => this.events.add(event),
      random: Math.random,
      stopwatch: clock,
      giveWay: () => void libc.yieldProcessor(),
      state: outside.state,
      handover: outside.handover?.bridge,
      problems: () => [...(outside.problems?.() ?? []), ...(kernel?.problems() ?? []), ...this.fenceProblems()],
      interfaces: () => this.guestQueue.admitted,
      collectCounters: () => this.collectCounters(),
      continuity: (listener) =>
        (this.continuity = new ContinuityThread(listener, {
          indexOf: (port) => this.offloads.interfaceOf(port)?.index,
          call: (action) => this.call(action),
          problem: (message, port) => this.events.add({ level: 'warn', kind: 'datapath', port: port?.name, message }),
        })),
      superframes: {
        vethOf: (port) => describeVeth(this.offloads.interfaceOf(port)),
        forwardsInKernel: (port) => kernel?.worksOn(port) ?? false,
        decided: (port) => void (this.lostCarriers.has(port) || this.offloads.decided(port)),
      },
      offload: program && ((forwarder) => (kernel = this.kernelDatapath(program, forwarder)).tables),
    };
    this.guestQueue.admitAll(config);
    this.bridge = new Bridge(PROTOCOLS, config, host, clock());
    this.kernel = kernel;
    this.io = new PacketIo(
      {
        receive: (port, frame, now) => this.receive(port, frame, now),
        received: () => this.settle(),
        serviceKeys: (port, key) => serviceKeys(this.bridge.forwarder, port, key),
        problem: (port, message) => this.events.add({ level: 'warn', kind: 'datapath', port: port.name, message }),
      },
      clock,
      kernel,
    );
    this.isolationFilters = new IsolationFilters(this.bridge.forwarder, this.io, program, (event) =>
      this.events.add(event),
    );
  }

  get running(): boolean {
    return this.roster !== undefined;
  }

  get datapath(): 'kernel' | 'userspace' {
    return datapathOf(this.bridge);
  }

  start(): void {
    const { name, systemId } = this.bridge.config;
    this.events.add({
      level: 'info',
      kind: 'started',
      message: `Bridge ${name} has started as ${systemId}, on the ${this.datapath} datapath.`,
    });
    this.kernel?.start(this.formerSlots);
    if (!this.unhooked) this.isolationFilters.start(systemId);
    this.roster = new PortRoster(this.bridge, this.io, this.isolationFilters, this.guestQueue, {
      call: (action) => this.call(action),
      interfaceChanged: (port, found) => this.interfaceChanged(port, found),
      problem: (port, kind, message) => this.events.add({ level: 'warn', kind, port: port.name, message }),
    });
    this.roster.open();
    if (this.unhooked) this.replaceHooks(this.unhooked);
    this.roster.catchUpWithGuests();
    // However long the ports took, the hellos that have come meanwhile count before any holding time runs out.
    if (this.formerSlots) this.kernel?.readWaiting();
    this.dropCollector = setInterval(() => this.call(() => this.inspectPorts()), DROP_COLLECTION_INTERVAL);
    this.settle();
  }

  reconfigure(config: Config): void {
    const configure = (): void => {
      this.guestQueue.admitAll(config);
      this.act((bridge, now) => bridge.configure(config, now));
    };
    if (this.roster) this.roster.follow(configure);
    else configure();
    this.isolationFilters.reconfigured();
  }

  /** Calls the bridge on an operator's behalf, and then sees to its frames and timers. */
  act<Result>(action: (bridge: Bridge, now: Instant) => Result): Result {
    try {
      return action(this.bridge, clock());
    } finally {
      this.settle();
    }
  }

  /**
   * Asks the neighbors to wait, and leaves as they are all ports that the successor will have. The process must be
   * replaced before the event loop turns again, with `sockets` kept open.
   */
  handOver(kept: PortKinds, hold: Duration): { handover: RuntimeHandover; sockets: number[] } {
    const { bridge } = this;
    const isLost = (port: Port): boolean => kept[this.guests.patternOf(port) ?? port.name] !== port.kind;
    if ([...bridge.ports.values()].some(isLost)) this.reconfigure(withOnlyPorts(bridge.core.configured, kept));
    this.lostCarriers.finishAll();
    this.events.releaseLog();
    const now = clock();
    const handover = {
      slots: this.kernel?.handOver(now + leaseFor(hold)),
      bridge: bridge.handOver(now, hold),
    };
    this.io.flush();
    return { handover, sockets: this.io.descriptors };
  }

  /** Tells the neighbors, and lets go of every port. */
  stop(): void {
    if (!this.roster) return this.kernel && removeKernelDevices(this.bridge.config.systemId);
    this.lostCarriers.finishAll();
    this.call((now) => this.bridge.stop(now));
    this.events.limiter.flush();
    this.events.releaseLog();
    this.alarm.cancel();
    clearInterval(this.dropCollector);
    this.roster.close();
    this.kernel?.stop();
    this.isolationFilters.close();
    this.offloads.close();
    this.roster = undefined;
  }

  /** Brings into the bridge's counters what the kernel has counted. */
  collectCounters(): void {
    this.collectPortCounters();
    this.kernel?.collectServiceCounters();
  }

  private get guests(): Guests {
    return this.bridge.protocols.of(guests);
  }

  private fenceProblems(): Problem[] {
    const cause = this.guests.terms.patterns.length > 0 && this.isolationFilters.whyNoHostRules;
    return cause ? [PROCESS_PROBLEMS['guests-unfenced'](guestsNotFenced(cause))] : [];
  }

  private collectPortCounters(): void {
    this.io.collectDrops();
    this.kernel?.collectPortCounters();
    this.sendFailures.collect();
  }

  /** Each hook goes from the old program and its maps to the new in one step, and either forwards a frame all the way. */
  private replaceHooks(ports: ReadonlyMap<Port, Interface | undefined>): void {
    this.unhooked = undefined;
    this.isolationFilters.start(this.bridge.config.systemId);
    this.roster?.setHostRules();
    for (const [port, found] of ports) this.isolationFilters.update(port, found);
    this.takenOver = tcxSettled().then(() => (this.running ? this.kernel?.tookOver() : undefined));
  }

  private inspectPorts(): void {
    this.collectPortCounters();
    // Each service costs a system call, and there may be thousands.
    const services = this.kernel ? [...this.bridge.forwarder.edge.services.values()] : [];
    mapInSlices(services, (service) => this.running && this.kernel?.collectServiceCounters([service])).catch(
      (error: unknown) => this.fault(error, clock()),
    );
    this.lostCarriers.finishAll();
    this.offloads.checkParents();
    this.roster?.lookForMissing();
  }

  private interfaceChanged(port: Port, found: Interface | undefined): void {
    if (this.lostCarriers.putsOff(port, found)) this.events.holdLog(FAILOVER_TIME);
    else this.tend(port, found);
  }

  /** Offloads that a lost link no longer allows go first, or they would be reported as somebody else's doing. */
  private catchUp(port: Port, found: Interface): void {
    this.offloads.decided(port);
    this.tend(port, found);
  }

  private tend(port: Port, found: Interface | undefined): void {
    if (this.unhooked) this.unhooked.set(port, found);
    else this.isolationFilters.update(port, found);
    this.offloads.update(port, found);
    this.continuity?.interfaceChanged(port);
    if (this.kernel) this.sendFailures.update(port, found);
    this.reviewSuperframes(port);
  }

  /** Only sets a timer, so it may be called from within the bridge. */
  private reviewSuperframes(port: Port): void {
    const now = clock();
    this.bridge.protocols.of(superframes).portChanged(port, now);
    if (this.running) this.alarm.ringBy(this.bridge.wakeAt, now);
  }

  private kernelDatapath(program: BpfObject, forwarder: Forwarder): KernelDatapath {
    return new KernelDatapath(program, forwarder, {
      config: () => this.bridge.config,
      whyUnfit: (port) => this.offloads.whyUnfit(port),
      workChanged: (port) => this.reviewSuperframes(port),
      report: (message, port) => this.events.add({ level: 'warn', kind: 'datapath', port: port?.name, message }),
      receive: (port, frame, now) => this.receive(port, frame, now),
      received: () => this.settle(),
      now: clock,
    });
  }

  private receive(port: Port, frame: Frame, now: Instant): void {
    try {
      this.bridge.receive(port, frame, now);
    } catch (error) {
      port.countDrop('internal-error');
      this.fault(error, now, port);
    }
  }

  private wake(): void {
    if (this.bridge.wakeAt > clock()) this.settle();
    else this.call((now) => this.bridge.handleTimeout(now));
  }

  private call(action: (now: Instant) => void): void {
    const now = clock();
    try {
      action(now);
    } catch (error) {
      this.fault(error, now);
    }
    this.settle();
  }

  /** Follows every call into the bridge, which may have sent frames or moved its deadline. */
  private settle(): void {
    this.io.flush();
    if (this.running) this.alarm.ringBy(this.bridge.wakeAt, clock());
  }

  /** A bug that one frame or timer meets is no reason to stop carrying all the others. */
  private fault(error: unknown, now: Instant, port?: Port): void {
    this.faults++;
    if (now - this.lastFaultReport < FAULT_REPORT_INTERVAL) return;
    this.lastFaultReport = now;
    const message = `A bug in spbd (${this.faults} so far); the bridge goes on: ${String(error)}`;
    this.events.add({ level: 'error', kind: 'internal-error', port: port?.name, message });
    this.log.error({ err: error }, 'Please report it with this trace.');
  }
}
