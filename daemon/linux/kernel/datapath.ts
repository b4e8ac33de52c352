import type { BridgeConfig } from '../../../bridge/config/types.ts';
import { RESTART_HOLD } from '../../../bridge/handover.ts';
import { problemsFrom, type Problem } from '../../../bridge/problem.ts';
import type { Service } from '../../../forwarding/edge/service.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { Port } from '../../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import { PROCESS_PROBLEMS } from '../../problems.ts';
import { BACKBONE_CONTROL, RELAYED_CONTROL, WATCHED_IN_SERVICES } from '../control-frames.ts';
import type { FrameSink, SocketObserver } from '../packet-io.ts';
import { toKernelTime } from './clock.ts';
import { KernelCounters } from './counters.ts';
import type { BpfMap, BpfObject } from './libbpf.ts';
import { SlowPath, type SlowPathReader } from './slow-path.ts';
import { KernelTables } from './tables.ts';

/** However short the holding time, a reload or a large change must not end the lease. */
const SHORTEST_LEASE = seconds(2);
const TICK: Duration = 250;

interface Hook {
  readonly ifindex: number;
}

/** By the port's name. */
export type PortSlots = Readonly<Record<string, number>>;

export interface KernelOwner extends FrameSink {
  config(): BridgeConfig;
  /** Why the program may send nothing by the port. */
  whyUnfit(port: Port): string | undefined;
  /** `worksOn` may have a new answer. */
  workChanged(port: Port): void;
  report(message: string, port?: Port): void;
  now(): Instant;
}

/** Keeps the BPF program's maps for each port that the daemon has open, and takes the frames that it leaves to the daemon. */
export class KernelDatapath implements SocketObserver {
  readonly tables: KernelTables;
  private readonly hooks = new Map<Port, Hook>();
  private readonly counters: KernelCounters;
  private readonly settings: BpfMap;
  private slowPath: SlowPath | undefined;
  private slowPathProblem: string | undefined;
  private bypass: string | undefined;
  private lease: Instant = -Infinity;
  private formerSlots: PortSlots | undefined;
  private ticker: NodeJS.Timeout | undefined;

  /** The forwarder is not configured yet. */
  constructor(
    object: BpfObject,
    private readonly forwarder: Forwarder,
    private readonly owner: KernelOwner,
  ) {
    this.settings = object.map('settings');
    this.tables = new KernelTables(object, forwarder, {
      indexOf: (port) => this.hooks.get(port)?.ifindex,
      settingsChanged: () => this.putSettings(),
    });
    this.counters = new KernelCounters(this.tables.parts);
    for (const pattern of BACKBONE_CONTROL) {
      const kind = layout.ControlKind[RELAYED_CONTROL.includes(pattern) ? 'ours' : 'shared'];
      object
        .map('control_frames')
        .set(layout.controlKey(pattern.destination, pattern.etherType, pattern.saps), layout.word(kind));
    }
    for (const address of WATCHED_IN_SERVICES) object.map('watched').set(layout.addressKey(0, address), layout.word(1));
  }

  /** Comes before any port is opened. `formerSlots` are those of a predecessor whose program is still at work. */
  start(formerSlots?: PortSlots): void {
    this.formerSlots = formerSlots;
    const { ports, services } = this.tables.parts;
    const { owner, counters } = this;
    const reader: SlowPathReader = {
      frame: (slot, frame, now) => {
        const port = ports.ownerOf(slot);
        if (port === undefined) return;
        // Either program may have sent it. Where they differ about the slot, it could be another customer's.
        if (this.formerSlots && this.formerSlots[port.name] !== slot) return;
        counters.received(port);
        owner.receive(port, frame, now);
      },
      notice: (slot, frame, now) => {
        if (this.formerSlots) return;
        const service = services.ownerOf(slot);
        service?.encapsulator.noticed?.(service, frame, now);
      },
      done: () => owner.received(),
      changed: (problem) => {
        this.slowPathProblem =
          problem && `The kernel datapath cannot reach the daemon: ${problem}. Restart the bridge.`;
        if (this.slowPathProblem) owner.report(this.slowPathProblem);
        this.putSettings();
      },
    };
    this.slowPath = new SlowPath(owner.config().systemId, reader, () => owner.now());
    this.ticker = setInterval(() => this.tick(), TICK);
    this.tick();
    // A successor replaces the program on every port before the next tick, and that may take long.
    if (formerSlots) this.leaseUntil(owner.now() + RESTART_HOLD);
  }

  /** Gives the owner every frame that the program has left to the daemon so far. */
  readWaiting(): void {
    this.slowPath?.drain();
  }

  /** Leaves the program to forward by its maps as they are, until `lease`. */
  handOver(lease: Instant): PortSlots {
    clearInterval(this.ticker);
    this.leaseUntil(lease);
    return Object.fromEntries([...this.hooks.keys()].map((port) => [port.name, this.tables.parts.ports.of(port)]));
  }

  /** The predecessor's program has left every hook. */
  tookOver(): void {
    this.readWaiting();
    this.formerSlots = undefined;
  }

  stop(): void {
    clearInterval(this.ticker);
    this.lease = -Infinity;
    this.putSettings();
    this.slowPath?.close();
  }

  problems(): Problem[] {
    return [
      ...problemsFrom(PROCESS_PROBLEMS['slow-path-down'], [this.slowPathProblem]),
      ...problemsFrom(PROCESS_PROBLEMS['kernel-bypassed'], [this.bypass]),
    ];
  }

  opened(port: Port, ifindex: number): void {
    this.hooks.set(port, { ifindex });
    this.tables.portsChanged();
  }

  closing(port: Port): void {
    if (this.hooks.delete(port)) this.tables.portsChanged();
  }

  /** Whether the program forwards what comes in by the port. */
  worksOn(port: Port): boolean {
    return this.hooks.has(port) && this.bypass === undefined && this.slowPathProblem === undefined;
  }

  /** `whyUnfit` has a new answer. */
  fitnessChanged(): void {
    this.putSettings();
  }

  collectPortCounters(): void {
    this.counters.collectPorts(this.slowPath?.takeLost() ?? 0);
  }

  collectServiceCounters(only?: readonly Service[]): void {
    this.counters.collectServices(only);
  }

  private leaseUntil(end: Instant): void {
    this.lease = Math.max(this.lease, end);
    this.putSettings();
  }

  private tick(): void {
    const { helloInterval, helloMultiplier } = this.owner.config().isis;
    this.lease = this.owner.now() + Math.max(SHORTEST_LEASE, helloInterval * helloMultiplier);
    this.putSettings();
    this.tables.parts.lists.sweep();
  }

  private putSettings(): void {
    const { self, bTagType } = this.forwarder.spbm;
    const { sourceId } = this.forwarder.encapsulator;
    const bypass = this.reasonToBypass();
    if (bypass !== undefined && bypass !== this.bypass) this.owner.report(bypass);
    if (bypass !== this.bypass) for (const port of this.hooks.keys()) this.owner.workChanged(port);
    this.bypass = bypass;
    const state = {
      lease: toKernelTime(this.lease),
      slowPath: this.slowPath?.inlet ?? 0,
      bypassed: bypass !== undefined,
    };
    this.settings.set(layout.word(0), layout.settings({ self, bTagType, sourceId, ...state }));
  }

  private reasonToBypass(): string | undefined {
    const slowly = 'The daemon forwards every frame, which is slower';
    const { map } = this.tables.parts.shortfall;
    if (map !== undefined) return `${slowly}: the kernel's table of ${map} is full. See docs/reference/limits.md.`;
    for (const port of this.hooks.keys()) {
      const unfit = this.owner.whyUnfit(port);
      if (unfit !== undefined) return `${slowly}: on ${port.name}, ${unfit}. Use another interface.`;
    }
    return undefined;
  }
}
