import type { Frame } from '../codec/frame.ts';
import type { Mac } from '../codec/mac.ts';
import type { Attachment, Service } from '../forwarding/edge/service.ts';
import type { ServiceSpec } from '../forwarding/edge/service-spec.ts';
import type { ForwardingContext } from '../forwarding/context.ts';
import type { FdbEntry } from '../forwarding/fdb-entry.ts';
import { Forwarder, type ControlPlane } from '../forwarding/forwarder.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import { interfacesNamedIn } from './config/interfaces.ts';
import { ConfigSchema } from './config/schema.ts';
import type { BridgeConfig, ServiceConfig } from './config/types.ts';
import { Core, type Peers } from './core.ts';
import { NO_DIRECTORY, type Directory, type LagAnnouncement } from './directory.ts';
import { Classifier } from './frames.ts';
import type { BridgeHost } from './host.ts';
import type { Protocol, ProtocolModule } from './protocol.ts';
import type { NeighborRow } from './tables/shapes.ts';

/** A bridge's protocols, as one. It hands each what it has declared, and answers for all of them. */
export class Protocols implements ControlPlane, Peers {
  readonly core: Core;
  readonly all: readonly Protocol[];
  private readonly classifier = new Classifier<Protocol>();
  private schema: ConfigSchema | undefined;
  private portsAreChanging = false;

  constructor(
    readonly modules: readonly ProtocolModule[],
    config: BridgeConfig,
    host: BridgeHost,
    ports: ReadonlyMap<string, Port>,
    now: Instant,
  ) {
    const forwarder = new Forwarder(config.systemId, ports, (host.random() * 2 ** 32) | 0, this, host.offload);
    this.core = new Core(config, host, forwarder, this);
    this.all = modules.map((module) => module.create(this.core, now));
    for (const module of modules) for (const match of module.frames ?? []) this.classifier.add(match, this.of(module));
  }

  of<Instance extends Protocol>(module: ProtocolModule<Instance>): Instance {
    return this.all[this.modules.indexOf(module)] as Instance;
  }

  /** `change` may take away ports that the services still name. So they are left as they are, until `configure`. */
  whilePortsChange(change: () => void): void {
    this.portsAreChanging = true;
    try {
      change();
    } finally {
      this.portsAreChanging = false;
    }
  }

  /** The core has a new configuration, and its ports. */
  configure(now: Instant): void {
    for (const protocol of this.all) protocol.prepare?.(now);
    this.servicesChanged();
    for (const protocol of this.all) protocol.configure?.(now);
  }

  withAttachments(configured: BridgeConfig): BridgeConfig {
    return this.all.reduce((config, protocol) => protocol.withAttachments?.(config) ?? config, configured);
  }

  attachmentsChanged(now: Instant): void {
    this.core.config = this.withAttachments(this.core.configured);
    this.core.changedAt = now;
    this.configure(now);
  }

  serviceFrom(entry: object, vlans: BridgeConfig['vlans']): ServiceConfig {
    this.schema ??= new ConfigSchema(this.modules.flatMap(({ config }) => config ?? []));
    return this.schema.serviceFrom(entry, vlans);
  }

  interfacesNamedIn(config: BridgeConfig): string[] {
    return interfacesNamedIn(this.modules, config);
  }

  servicesChanged(): void {
    if (this.portsAreChanging) return;
    const { config, forwarder } = this.core;
    let services: readonly ServiceSpec[] = config.services;
    for (const protocol of this.all) services = protocol.reviseServices?.(services) ?? services;
    const claims = config.vlans.map((vlan) => [vlan.vid, this.first((each) => each.claim?.(vlan))!] as const);
    forwarder.configure({ ...config, services }, new Map(claims));
  }

  entriesDerived(entries: readonly FdbEntry[]): void {
    for (const protocol of this.all) protocol.entriesDerived?.(entries);
  }

  linkChanged(port: Port, now: Instant): void {
    for (const protocol of this.all) protocol.linkChanged?.(port, now);
    if (!port.up) this.core.forwarder.edge.forgetPort(port);
  }

  mtuChanged(now: Instant): void {
    for (const protocol of this.all) protocol.mtuChanged?.(now);
  }

  directoryChanged(now: Instant): void {
    for (const protocol of this.all) protocol.directoryChanged?.(now);
  }

  announceLags(lags: readonly LagAnnouncement[], now: Instant): void {
    for (const protocol of this.all) protocol.announceLags?.(lags, now);
  }

  get changedAt(): Instant {
    return this.core.changedAt;
  }

  get directory(): Directory {
    return this.first(({ directory }) => directory) ?? NO_DIRECTORY;
  }

  nameOf(systemId: Mac): string | undefined {
    return this.first((protocol) => protocol.nameOf?.(systemId));
  }

  neighborIds(): Mac[] {
    const rows = [...this.core.ports.values()].flatMap((port) => this.neighborsOn(port, this.changedAt));
    return rows.map(({ systemId }) => systemId);
  }

  /** A row from each protocol that has heard a bridge there. */
  neighborsOn(port: Port, now: Instant): NeighborRow[] {
    return this.all.flatMap((protocol) => protocol.neighborOn?.(port, now) ?? []);
  }

  hasNeighborOn(port: Port): boolean {
    return this.all.some((protocol) => protocol.hasNeighborOn?.(port));
  }

  /** The protocol that has declared a frame as one of its control frames. */
  ownerOf(port: Port, frame: Frame): Protocol | undefined {
    const owner = this.classifier.ownerOf(port, frame);
    return owner?.listensOn?.(port) === false ? undefined : owner;
  }

  watches(frame: Frame): boolean {
    return this.classifier.inspectorsOf(frame) !== undefined;
  }

  inspect(service: Service, from: Attachment | Mac, frame: Frame, context: ForwardingContext): boolean {
    for (const protocol of this.classifier.inspectorsOf(frame)!)
      if (protocol.inspect?.(service, from, frame, context) === 'consumed') return true;
    return false;
  }

  stationMoved(to: Attachment, frame: Frame, now: Instant): void {
    for (const protocol of this.all) protocol.stationMoved?.(to, frame, now);
  }

  stationLearned(service: Service, frame: Frame, now: Instant): void {
    for (const protocol of this.all) protocol.stationLearned?.(service, frame, now);
  }

  stationMissed(from: Attachment, frame: Frame, now: Instant): void {
    for (const protocol of this.all) protocol.stationMissed?.(from, frame, now);
  }

  maintain(vid: number, frame: Frame, context: ForwardingContext): void {
    for (const protocol of this.all) protocol.maintain?.(vid, frame, context);
  }

  private first<Answer>(ask: (protocol: Protocol) => Answer | undefined): Answer | undefined {
    for (const protocol of this.all) {
      const answer = ask(protocol);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }
}
