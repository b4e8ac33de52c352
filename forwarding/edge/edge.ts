import { isDeepStrictEqual } from 'node:util';
import {
  ETHERNET_HEADER,
  EtherType,
  isTagType,
  popTag,
  PRIORITY_MASK,
  TAG_LENGTH,
  VID_MASK,
} from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { isOfLag, LAG_HIGH } from '../../codec/lag-address.ts';
import type { ForwardingContext } from '../context.ts';
import type { OffloadHolder } from '../kernel-offload.ts';
import type { Port } from '../port.ts';
import type { Instant } from '../time.ts';
import { difference, withoutCommonEnds } from '../unchanged.ts';
import { Lag } from './lag.ts';
import { endsAtBoundary, isLinkLocal, staysOnLink } from './link-local.ts';
import { MacBudget } from './mac-budget.ts';
import { MacTable } from './mac-table.ts';
import { membershipsOf } from './membership.ts';
import { cVlanOf, selectorName, SelectorTable } from './selector.ts';
import { Service, type Attachment, type Encapsulator, type IsidMembership, type ServiceWatch } from './service.ts';
import { serviceKey, serviceName } from './service-id.ts';
import { forwardsAlike, type AttachmentSpec, type ServiceSpec } from './service-spec.ts';

/** In one sweep. Each may cost two system calls, and the rest can wait a second for the next. */
const MOST_EXPIRIES = 10_000;

/** The customer side of a bridge: its services, and the way from a customer port to the right one. */
export class Edge {
  /** By `serviceKey`. */
  readonly services = new Map<number, Service>();
  /** By I-SID, which for an E-Tree is either of two. */
  readonly memberships = new Map<number, IsidMembership>();
  /** By name. They are not among the bridge's ports, which are all interfaces. */
  readonly lags = new Map<string, Lag>();
  readonly budget = new MacBudget();
  /** By port ID. */
  private readonly selectors: (SelectorTable<Attachment> | undefined)[] = [];
  private specs: readonly ServiceSpec[] = [];

  constructor(
    private readonly ports: ReadonlyMap<string, Port>,
    private readonly seed: number,
    private readonly owner: OffloadHolder,
    private readonly watch: ServiceWatch,
  ) {}

  /** Makes these the services. Those that stay keep their counters, and the addresses on attachments that stay. */
  configure(
    specs: readonly ServiceSpec[],
    macLimit: number,
    encapsulatorOf: (spec: ServiceSpec) => Encapsulator,
  ): void {
    const { gone, added } = difference(this.specs, specs);
    const onlyAppends = gone.length === 0 && added.every((spec, index) => spec === specs[this.specs.length + index]);
    this.specs = specs;
    const wanted = new Set(added.map(serviceKey));
    const touched = new Set<Port>();
    for (const key of gone.map(serviceKey)) {
      const service = this.services.get(key)!;
      for (const { isid } of service.memberships) this.memberships.delete(isid);
      if (wanted.has(key)) continue;
      for (const { port } of service.attachments) touched.add(port);
      service.macs.flush('reconfigured');
      this.services.delete(key);
    }
    for (const spec of added) {
      const service = this.services.get(serviceKey(spec)) ?? this.newService(spec, encapsulatorOf(spec));
      this.services.set(serviceKey(spec), service);
      // The kernel offload would go on exchanging frames with the bridge that an address was learned behind.
      if (service.spec.peer !== spec.peer)
        service.macs.flush('reconfigured', ({ attachment }) => attachment === undefined);
      // The kernel offload knows a station by the I-SIDs and the rules that held when it was learned.
      if (!isDeepStrictEqual(service.spec.etree, spec.etree)) service.macs.flush('reconfigured');
      const formerStrangers = service.memberships.map(({ strangers }) => strangers);
      service.spec = spec;
      // With the spread first, V8 would give each membership a shape of its own.
      service.memberships = membershipsOf(spec).map((membership) => ({ service, ...membership }));
      // The kernel offload exchanges frames with any bridge that it knows a station behind.
      if (
        service.memberships.some(({ strangers }, at) => strangers && !isDeepStrictEqual(strangers, formerStrangers[at]))
      )
        service.macs.flush('reconfigured', ({ attachment }) => attachment === undefined);
      for (const membership of service.memberships) this.memberships.set(membership.isid, membership);
      service.macs.limit = spec.macLimit;
      const former = service.attachments;
      this.attach(service, spec.ports);
      for (const { port } of withoutCommonEnds(former, service.attachments, Object.is).flat()) touched.add(port);
    }
    const tables: MacTable<Attachment>[] = [];
    for (const service of this.services.values()) {
      service.encapsulator = encapsulatorOf(service.spec);
      tables.push(service.macs);
    }
    this.budget.divide(macLimit, tables);
    if (!onlyAppends) for (const { id } of touched) this.selectors[id] = undefined;
    if (touched.size > 0) this.select(touched, onlyAppends ? added : specs);
  }

  receive(frame: Frame, context: ForwardingContext): void {
    if (hasCutTag(frame)) return context.drop('runt');

    const type = frame.u16(12);
    const tci = isTagType(type) ? frame.u16(14) : 0;
    let selectors = this.selectorsOf(context.port);
    if (type === EtherType.sTag && selectors?.whole === undefined) {
      selectors = selectors?.bySVlan.get(tci & VID_MASK);
      popTag(frame);
      if (selectors !== undefined && hasCutTag(frame)) return context.drop('runt');
    }
    const from = selectors?.whole ?? selectors?.find(cVlanOf(frame));
    if (from === undefined) {
      if (isLinkLocal(frame)) return context.drop('link-local');
      if (!context.port.sharedWithHost) return context.drop('no-service');
      return context.explain?.('no service takes the frame, and the port is shared with the host');
    }
    if (from.port !== context.port) context.explain?.(`${context.port.name} is a member of the LAG ${from.port.name}`);
    context.explain?.(`${selectorName(from.spec)} belongs to service ${serviceName(from.service.spec)}`);
    if (typeof from.spec.vlan === 'number') popTag(frame);
    if (staysOnLink(frame, from.spec.tunnel) || endsAtBoundary(frame, from.spec.stp)) return context.drop('link-local');
    from.service.fromCustomer(from, frame, tci & PRIORITY_MASK, context);
  }

  setBlocked(attachment: Attachment, blocked: boolean): void {
    if (attachment.blocked === blocked) return;
    attachment.blocked = blocked;
    this.owner.offload?.serviceChanged(attachment.service);
    this.owner.offload?.portsChanged();
    if (blocked) attachment.service.macs.flush('loop', (station) => station.attachment === attachment);
  }

  wholePortOf(port: Port): Attachment | undefined {
    return this.selectorsOf(port)?.whole;
  }

  /** The one that takes frames with these VIDs, each of which is zero where there is no such tag. */
  attachmentFor(port: Port, sVlan: number, cVlan: number): Attachment | undefined {
    const selectors = this.selectorsOf(port);
    return selectors?.whole ?? (sVlan === 0 ? selectors : selectors?.bySVlan.get(sVlan))?.find(cVlan);
  }

  attachmentsOn(port: Port): readonly Attachment[] {
    return this.selectorsOf(port)?.values ?? [];
  }

  /** The hosts behind a port that has gone down may turn up anywhere. Those of a LAG stay, if it has another way. */
  forgetPort(port: Port): void {
    if (port.lag !== undefined || (port instanceof Lag && port.source !== undefined)) return;
    for (const attachment of this.attachmentsOn(port)) {
      attachment.service.macs.flush('port-down', (station) => station.attachment === attachment);
    }
  }

  /** The LAG has come up or gone down. While it is down here, its stations lie behind the twin. */
  followLag(lag: Lag): void {
    for (const attachment of lag.place === 0 ? [] : this.attachmentsOn(lag)) {
      const { service } = attachment;
      const open = service.openLagAt(LAG_HIGH, lag.place);
      this.owner.offload?.serviceChanged(service);
      for (const station of service.macs.all()) {
        // By the id, since a change of mode gives the LAG another place.
        const isThere =
          station.attachment === attachment || isOfLag(station.bridgeHigh, station.bridgeLow, lag.spec.id!);
        if (!isThere || station.attachment === open) continue;
        service.macs.relocate(service.macs.refresh(station), open, open ? 0 : LAG_HIGH, open ? 0 : lag.place);
      }
    }
  }

  private selectorsOf(port: Port): SelectorTable<Attachment> | undefined {
    return this.selectors[(port.lag ?? port).id];
  }

  expire(cutoff: Instant): void {
    let allowance = MOST_EXPIRIES;
    for (const service of this.services.values()) allowance -= service.macs.expire(cutoff, allowance);
  }

  private select(ports: ReadonlySet<Port>, specs: readonly ServiceSpec[]): void {
    for (const spec of specs) {
      for (const attachment of this.services.get(serviceKey(spec))!.attachments) {
        const { port } = attachment;
        if (ports.has(port)) (this.selectors[port.id] ??= new SelectorTable()).add(attachment.spec, attachment);
      }
    }
  }

  private newService(spec: ServiceSpec, encapsulator: Encapsulator): Service {
    const macs = new MacTable<Attachment>(spec.macLimit, this.budget, this.seed, {
      put: (station) => this.owner.offload?.putStation(service, station),
      remove: (station) => this.owner.offload?.removeStation(service, station),
      lastSeen: (station) => this.owner.offload?.lastSeen(service, station) ?? -Infinity,
    });
    const service: Service = new Service(spec, encapsulator, macs, this.watch);
    return service;
  }

  private attach(service: Service, specs: readonly AttachmentSpec[]): void {
    const former = new Set(service.attachments);
    const bySelector = new Map(service.attachments.map((attachment) => [keyOf(attachment.spec), attachment]));
    service.attachments = specs.map((spec) => {
      const port = this.lags.get(spec.interface) ?? this.ports.get(spec.interface);
      if (port === undefined)
        throw new Error(`Service ${serviceName(service.spec)} names ${spec.interface}, which is no port.`);
      const known = bySelector.get(keyOf(spec));
      const stays = known?.port === port && forwardsAlike(known.spec, spec);
      const attachment = stays ? known : { service, port, spec, blocked: false, floodBucket: undefined };
      attachment.spec = spec;
      former.delete(attachment);
      return attachment;
    });
    const lags = service.attachments.flatMap((each) =>
      each.port instanceof Lag && each.port.place !== 0 ? [[each.port.place, each] as const] : [],
    );
    service.lags = lags.length > 0 ? new Map(lags) : undefined;
    for (const gone of former) service.macs.flush('reconfigured', (station) => station.attachment === gone);
  }
}

/** The name alone would not tell VLAN 20 of eth1 from the interface eth1.20. */
const keyOf = (spec: AttachmentSpec): string => `${spec.interface} ${selectorName(spec)}`;

const hasCutTag = (frame: Frame): boolean => isTagType(frame.u16(12)) && frame.length < ETHERNET_HEADER + TAG_LENGTH;
