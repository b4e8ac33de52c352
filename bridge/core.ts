import { EtherType, pushTag } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import type { Mac } from '../codec/mac.ts';
import { isOwnFrame } from '../codec/own-frames.ts';
import type { FdbEntry } from '../forwarding/fdb-entry.ts';
import type { Forwarder } from '../forwarding/forwarder.ts';
import type { Port } from '../forwarding/port.ts';
import type { Duration, Instant } from '../forwarding/time.ts';
import { Authenticator } from './authenticator.ts';
import { Baselines } from './baselines.ts';
import type { BackbonePortConfig, BridgeConfig, ServiceConfig } from './config/types.ts';
import type { Directory, LagAnnouncement } from './directory.ts';
import { Inheritance } from './handover.ts';
import type { BridgeEvent, BridgeHost } from './host.ts';
import { PortBlocks } from './port-blocks.ts';
import type { NeighborRow } from './tables/shapes.ts';
import { Timers } from './timers.ts';

const NETWORK_CONTROL_PRIORITY = 7 << 13;

/** What the protocols together know, and each may ask. */
export interface Peers {
  readonly directory: Directory;
  nameOf(systemId: Mac): string | undefined;
  /** The bridges that have been heard on our ports. */
  neighborIds(): Mac[];
  /** Whether some protocol has a bridge there that hears us. */
  hasNeighborOn(port: Port): boolean;
  /** A row from each protocol that has heard a bridge there. */
  neighborsOn(port: Port, now: Instant): NeighborRow[];
  /** `reviseServices` has a new answer. */
  servicesChanged(): void;
  /** `withAttachments` has a new answer, on ports that the bridge has. Call it from a timer: every protocol is configured. */
  attachmentsChanged(now: Instant): void;
  /** An entry of `services` in the file's form, with every default. Throws if it is unsound by itself. */
  serviceFrom(entry: object, vlans: BridgeConfig['vlans']): ServiceConfig;
  /** Backbone ports, customer ports and LAGs, with repeats. */
  interfacesNamedIn(config: BridgeConfig): string[];
  /** These are now all the entries that routed paths need on static VLANs. */
  entriesDerived(entries: readonly FdbEntry[]): void;
  /** Some port or LAG has another MTU. */
  mtuChanged(now: Instant): void;
  directoryChanged(now: Instant): void;
  /** These are now all that the other bridges are to know of our LAGs. */
  announceLags(lags: readonly LagAnnouncement[], now: Instant): void;
  /** Tells every protocol, and forwarding, that the port has come up or gone down. */
  linkChanged(port: Port, now: Instant): void;
}

/** All of a bridge that its protocols may touch. What one needs of another goes through here. */
export class Core {
  readonly timers = new Timers();
  readonly blocks = new PortBlocks(this);
  readonly authenticator = new Authenticator(this);
  readonly baselines = new Baselines();
  /** From the bridge before this one. It can be read from `create` until `takeOver`. */
  readonly inherited: Inheritance;
  /** When an adjacency, what an LSP says, or a table last changed. */
  changedAt: Instant = -Infinity;
  /** As the operator gave it. */
  configured: BridgeConfig;

  constructor(
    /** What is in force: `configured`, with all that is attached at run time. */
    public config: BridgeConfig,
    readonly host: BridgeHost,
    readonly forwarder: Forwarder,
    readonly peers: Peers,
  ) {
    this.configured = config;
    this.inherited = new Inheritance(host.handover, config.systemId);
  }

  /** By name. */
  get ports(): ReadonlyMap<string, Port> {
    return this.forwarder.ports;
  }

  report(at: Instant, level: BridgeEvent['level'], kind: string, message: string, port?: string): void {
    this.host.report({ at, level, kind, port, message });
  }

  /** Sends a frame as it is, by a backbone port or a customer port, and ahead of data. */
  send(port: Port, frame: Frame): void {
    port.traffic.txFrames++;
    port.traffic.txBytes += frame.length;
    this.host.sendControl(port, frame);
  }

  /** Tags an untagged frame as the backbone port's configuration asks, and sends it. IS-IS comes already signed. */
  sendControl(port: Port, { isisVid, isisTag = EtherType.cTag }: BackbonePortConfig, untagged: Frame): void {
    const frame = isOwnFrame(untagged) ? this.authenticator.signOwnFrame(untagged) : untagged;
    if (isisVid !== undefined) pushTag(frame, isisTag, NETWORK_CONTROL_PRIORITY | isisVid);
    this.send(port, frame);
  }

  /** RFC 1142 §10.1: periodic timers run up to a quarter short, so that bridges do not fall into step. */
  jittered(period: Duration): Duration {
    return period * (1 - this.host.random() / 4);
  }
}
