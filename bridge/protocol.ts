/** The one interface between a bridge and its protocols. docs/internals/adding-a-protocol.md walks through it. */
import type { Frame } from '../codec/frame.ts';
import type { Mac } from '../codec/mac.ts';
import type { ForwardingContext } from '../forwarding/context.ts';
import type { Attachment, Service } from '../forwarding/edge/service.ts';
import type { ServiceSpec } from '../forwarding/edge/service-spec.ts';
import type { FdbEntry } from '../forwarding/fdb-entry.ts';
import type { VlanClaim } from '../forwarding/forwarder.ts';
import type { Port } from '../forwarding/port.ts';
import type { Duration, Instant } from '../forwarding/time.ts';
import type { BridgeConfig, ConfigKeys, VlanConfig } from './config/types.ts';
import type { Core } from './core.ts';
import type { Directory, LagAnnouncement } from './directory.ts';
import type { Plan, Warning } from './foresight.ts';
import type { FrameMatch } from './frames.ts';
import type { HandoverParts } from './handover.ts';
import type { MetricFamily } from './metrics.ts';
import type { Outage } from './outage.ts';
import type { Problem, ProblemKinds } from './problem.ts';
import type { NeighborRow, PortRow } from './tables/shapes.ts';
import type { SummaryPart, Table } from './tables/table.ts';

/** One for each folder of protocols/. The schema, classifiers, routes, `spbd show` and metrics all follow from it. */
export interface ProtocolModule<Instance extends Protocol = Protocol> {
  readonly name: string;
  readonly config?: ConfigKeys;
  readonly frames?: readonly FrameMatch[];
  readonly tables?: readonly Table<Instance>[];
  readonly summary?: SummaryPart<Instance>;
  readonly metrics?: readonly MetricFamily<Instance>[];
  readonly problems?: ProblemKinds;
  /** The problems that a topology's bridges would list, by the same conditions. It must take about linear time. */
  foresee?(plan: Plan): Warning[];
  /** The other protocols are not there yet. `configure` follows, once they are. */
  create(core: Core, now: Instant): Instance;
}

export interface FlushFilter {
  readonly isid?: number;
  readonly vid?: number;
  readonly port?: string;
  readonly address?: Mac;
}

export type Disposal = 'consumed' | 'pass';

/** A protocol at work in one bridge. Calls are synchronous, and a protocol leaves out those that it has no use for. */
export interface Protocol {
  readonly core: Core;

  /** For a dry run: what that configuration would take down. Nothing may be changed. */
  outagesOf?(next: BridgeConfig, now: Instant): Outage[];
  /**
   * `config` with the services and customer ports that the protocol has attached at run time. The result becomes
   * `core.config`, or is judged by a dry run, so nothing may be changed. What stays must be the same object as before.
   * If the answer changes by itself, tell `core.peers.attachmentsChanged`.
   */
  withAttachments?(config: BridgeConfig): BridgeConfig;
  /** The core has a new configuration and its ports, and forwarding is about to take them up. */
  prepare?(now: Instant): void;
  /** Takes the VLAN if it is in one of the protocol's modes. */
  claim?(vlan: VlanConfig): VlanClaim | undefined;
  /** The services as they are to be forwarded now. If that changes by itself, tell `core.servicesChanged`. */
  reviseServices?(services: readonly ServiceSpec[]): readonly ServiceSpec[];
  /** Forwarding has taken up the configuration. What stays the same must not be disturbed. */
  configure?(now: Instant): void;
  /** The port has come up or gone down: by its carrier, or by `core.blocks`. */
  linkChanged?(port: Port, now: Instant): void;
  /** Follows `linkChanged` if the carrier was the cause. For a protocol that `worksWhileBlocked`. */
  carrierChanged?(port: Port, now: Instant): void;
  /** For the owner of the static VLANs: see `Peers.entriesDerived`. */
  entriesDerived?(entries: readonly FdbEntry[]): void;
  /** Some port has another MTU. */
  mtuChanged?(now: Instant): void;
  /** The port is leaving the configuration, and can still send. */
  portRemoved?(port: Port, now: Instant): void;
  /** An operator is about to flush the MAC tables. Returns how many hosts it forgot that are in none of them. */
  flush?(filter: FlushFilter, now: Instant): number;
  /** An operator wants the adjacency with that bridge taken down, so that it forms again. */
  clearAdjacency?(port: Port, systemId: Mac, now: Instant): void;
  /** The last chance to send. */
  stop?(now: Instant): void;
  /** In place of `stop`, before a restart: asks the neighbors to wait for `hold`, and returns what the successor needs. */
  handOver?(now: Instant, hold: Duration): HandoverParts;
  /**
   * Reads its parts from `core.inherited`, after the first `configure`. No port has its link yet. `linkChanged` follows
   * for each that was up, and timers wait for that.
   */
  takeOver?(now: Instant): void;

  /** Its frames are received on a blocked port too, where all others are dropped. */
  readonly worksWhileBlocked?: boolean;
  /** A blocked port has dropped some protocol's control frame, so a neighbor is alive there. */
  heardWhileBlocked?(port: Port, now: Instant): void;
  /** False where it is turned off, so that its frames are forwarded like any other. */
  listensOn?(port: Port): boolean;
  /** One of its control frames. A frame that it passes is forwarded like any other. */
  receive?(port: Port, frame: Frame, now: Instant): Disposal;
  /** One of its frames in a service: see `ServiceWatch`. Nothing may be counted or kept unless `context.live`. */
  inspect?(service: Service, from: Attachment | Mac, frame: Frame, context: ForwardingContext): Disposal;
  /** The frame's source has just moved to the attachment. */
  stationMoved?(to: Attachment, frame: Frame, now: Instant): void;
  /** These two are as in `ServiceWatch`. */
  stationLearned?(service: Service, frame: Frame, now: Instant): void;
  stationMissed?(from: Attachment, frame: Frame, now: Instant): void;
  /** The bridges' own CFM, on a B-VID or a source tree, or anything on I-SID 255. */
  maintain?(vid: number, frame: Frame, context: ForwardingContext): void;

  /** False while work is waiting. */
  readonly settled?: boolean;
  problems?(now: Instant): Problem[];
  readonly directory?: Directory;
  /** Paths have been computed from a new database. */
  directoryChanged?(now: Instant): void;
  /** For the owner of the directory: see `Peers.announceLags`. */
  announceLags?(lags: readonly LagAnnouncement[], now: Instant): void;
  nameOf?(systemId: Mac): string | undefined;
  /** Whether it has a bridge at the port's other end that hears us. */
  hasNeighborOn?(port: Port): boolean;
  /** Its row of `spbd show neighbors`, in whatever state. On a segment there may be many. */
  neighborOn?(port: Port, now: Instant): NeighborRow | NeighborRow[] | undefined;
  /** For `spbd trace`: what it has to say of a frame that is about to be forwarded. */
  traceNotes?(port: Port, frame: Frame): string[];
  /** Its share of a row of `spbd show ports`. */
  describePort?(port: Port): Partial<PortRow>;
}
