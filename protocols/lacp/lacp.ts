import { isDeepStrictEqual } from 'node:util';
import type { BridgeConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import type { LagAnnouncement } from '../../bridge/directory.ts';
import { firstFree } from '../../bridge/first-free.ts';
import type { HandoverParts } from '../../bridge/handover.ts';
import type { Outage } from '../../bridge/outage.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Timer } from '../../bridge/timers.ts';
import { readable } from '../../codec/errors.ts';
import type { Frame } from '../../codec/frame.ts';
import { decodeLacp } from '../../codec/lacp.ts';
import type { Mac } from '../../codec/mac.ts';
import type { ForwardingContext } from '../../forwarding/context.ts';
import type { Attachment, Service } from '../../forwarding/edge/service.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';
import { Aggregator } from './aggregator.ts';
import { digestOf } from './digest.ts';
import { LAGS, restore, stateOf } from './handover.ts';
import { outageOf } from './outages.ts';
import type { Twin } from './pairing.ts';
import { problemsOf } from './problems.ts';
import { strangersIn } from './strangers.ts';
import { TwinNotes } from './twin-notes.ts';

/** Of changes that a site's LACPDUs may cause on one LAG. Beyond it they wait, so that a site cannot keep the bridge busy. */
const NEWS = { perSecond: 10, burst: 40 };

export class Lacp implements Protocol {
  readonly worksWhileBlocked = true;
  /** By the LAG. */
  readonly aggregators = new Map<Port, Aggregator>();
  private readonly notes: TwinNotes;
  private readonly timer: Timer;
  private readonly news = new WeakMap<Aggregator, TokenBucket>();
  private announced: readonly LagAnnouncement[] = [];
  private copies = new WeakMap<ServiceSpec, ServiceSpec>();
  /** After a restart, what was handed over stands until the ports have their links, and paths tell of the twins. */
  private resuming: boolean;

  constructor(readonly core: Core) {
    this.timer = core.timers.create((now) => this.tick(now));
    this.notes = new TwinNotes(core, (service) => this.twinsIn(service));
    this.resuming = core.inherited.read(LAGS) !== undefined;
  }

  get settled(): boolean {
    return !this.resuming && ![...this.aggregators.values()].some(({ negotiating }) => negotiating);
  }

  outagesOf(next: BridgeConfig): Outage[] {
    return [...this.aggregators.values()].flatMap((each) => outageOf(each, this.servicesOn(each), next) ?? []);
  }

  prepare(now: Instant): void {
    const { lags } = this.core.forwarder.edge;
    for (const [lag, aggregator] of this.aggregators) {
      if (lags.get(lag.name) === lag) continue;
      for (const [port] of aggregator.members) aggregator.remove(port, now);
      this.aggregators.delete(lag);
    }
    for (const lag of lags.values()) {
      if (this.aggregators.has(lag)) continue;
      const key = firstFree([...this.aggregators.values()].map((each) => each.key));
      const aggregator: Aggregator = new Aggregator(this.core, lag, key, (at) => this.review(at, [aggregator]));
      this.aggregators.set(lag, aggregator);
      this.copies = new WeakMap();
    }
    for (const aggregator of this.aggregators.values()) aggregator.setMembers(now);
  }

  /** Forwarding looks again only at a service that is a new object, and a name may have come to mean another port. */
  reviseServices(services: readonly ServiceSpec[]): readonly ServiceSpec[] {
    const { lags } = this.core.forwarder.edge;
    if (lags.size === 0) return services;
    // A move to another B-VID changes what we announce.
    this.timer.setNoLaterThan(this.core.changedAt);
    return services.map((spec) => {
      if (!this.copies.has(spec))
        this.copies.set(spec, spec.ports.some((port) => lags.has(port.interface)) ? { ...spec } : spec);
      return this.copies.get(spec)!;
    });
  }

  configure(now: Instant): void {
    for (const aggregator of this.aggregators.values())
      aggregator.services = digestOf(
        aggregator.lag.name,
        this.servicesOn(aggregator).map(({ spec }) => spec),
      );
    this.readDirectory();
    this.review(now);
  }

  directoryChanged(now: Instant): void {
    this.resuming = false;
    this.readDirectory();
    this.review(now);
  }

  linkChanged(port: Port, now: Instant): void {
    // After the others, so that an adjacency that the link took with it has gone.
    if (port.kind === 'backbone' && this.aggregators.size > 0) this.timer.setNoLaterThan(now);
  }

  carrierChanged(port: Port, now: Instant): void {
    const aggregator = port.lag && this.aggregators.get(port.lag);
    if (aggregator !== undefined) this.review(now, [aggregator]);
  }

  mtuChanged(now: Instant): void {
    if (this.aggregators.size > 0) this.timer.setNoLaterThan(now);
  }

  portRemoved(port: Port, now: Instant): void {
    if (port.lag) this.aggregators.get(port.lag)?.remove(port, now);
  }

  stop(now: Instant): void {
    for (const { members } of this.aggregators.values()) for (const member of members.values()) member.close(now);
  }

  handOver(now: Instant): HandoverParts {
    if (this.aggregators.size === 0) return {};
    for (const { members } of this.aggregators.values()) for (const member of members.values()) member.tell(now);
    return LAGS.of([...this.aggregators.values()].map(stateOf));
  }

  takeOver(now: Instant): void {
    for (const state of this.core.inherited.read(LAGS) ?? []) {
      const lag = this.core.forwarder.edge.lags.get(state.name);
      if (lag !== undefined) restore(this.aggregators.get(lag)!, state, now);
    }
    this.announce(now);
    this.timer.set(now);
  }

  listensOn(port: Port): boolean {
    return port.lag !== undefined;
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    const aggregator = this.aggregators.get(port.lag!)!;
    const pdu = readable(() => decodeLacp(frame));
    if (pdu === undefined) port.countDrop('bad-pdu');
    else if (aggregator.members.get(port)!.receive(pdu, now)) this.heardNews(aggregator, now);
    return 'consumed';
  }

  /** A customer's frame to the twins' address goes no further either. */
  inspect(service: Service, from: Attachment | Mac, frame: Frame, { live, now }: ForwardingContext): Disposal {
    if (live && typeof from === 'string') this.notes.hear(service, from, frame, now);
    return 'consumed';
  }

  stationLearned(service: Service, frame: Frame, now: Instant): void {
    this.notes.learned(service, frame, now);
  }

  stationMissed({ service }: Attachment, frame: Frame, now: Instant): void {
    this.notes.missed(service, frame, now);
  }

  problems(now: Instant): Problem[] {
    return [...this.aggregators.values()].flatMap((aggregator) => problemsOf(aggregator, this.core, now));
  }

  private servicesOn({ lag }: Aggregator): Service[] {
    return this.core.forwarder.edge.attachmentsOn(lag).map(({ service }) => service);
  }

  private heardNews(aggregator: Aggregator, now: Instant): void {
    const bucket = this.news.get(aggregator) ?? new TokenBucket();
    this.news.set(aggregator, bucket);
    if (bucket.take(NEWS, now)) this.review(now, [aggregator]);
    else this.timer.setNoLaterThan(now + 1000 / NEWS.perSecond);
  }

  private readDirectory(): void {
    const { shared } = this;
    if (shared.length === 0) return;
    const { directory } = this.core.peers;
    const twins = new Map<number, Twin[]>();
    for (const bridge of directory.bridges.values()) {
      for (const report of bridge.systemId === this.core.config.systemId ? [] : (bridge.lags ?? []))
        twins.set(report.id, [
          ...(twins.get(report.id) ?? []),
          { bridge, report, inReach: directory.reaches(bridge.systemId) },
        ]);
    }
    for (const aggregator of shared) {
      const others = twins.get(aggregator.pairing!.id) ?? [];
      aggregator.pairing!.others = others.sort((a, b) => a.bridge.systemId.localeCompare(b.bridge.systemId));
      const isids = this.servicesOn(aggregator).flatMap(({ memberships }) => memberships.map(({ isid }) => isid));
      aggregator.strangers = strangersIn(directory, new Set(isids));
    }
  }

  private twinsIn({ lags }: Service): Mac[] {
    const twins = [...(lags?.values() ?? [])].flatMap(
      ({ port }) => this.aggregators.get(port)?.pairing?.twin?.bridge.systemId ?? [],
    );
    return [...new Set(twins)];
  }

  private get shared(): Aggregator[] {
    return [...this.aggregators.values()].filter(({ pairing }) => pairing !== undefined);
  }

  private tick(now: Instant): void {
    this.resuming &&= this.shared.length > 0;
    this.review(now);
  }

  private review(now: Instant, chosen: Iterable<Aggregator> = this.aggregators.values()): void {
    const { core, aggregators } = this;
    if (this.resuming || (aggregators.size === 0 && this.announced.length === 0)) return;
    const hasNeighbor = core.config.ports.some((port) => core.peers.hasNeighborOn(core.ports.get(port.interface)!));
    for (const aggregator of chosen) {
      aggregator.review(hasNeighbor, now);
      const wakeAt = aggregator.pairing?.wakeAt ?? Infinity;
      if (wakeAt > now) this.timer.setNoLaterThan(wakeAt);
    }
    this.announce(now);
  }

  private announce(now: Instant): void {
    const announced = [...this.aggregators.values()].flatMap(({ announcement }) => announcement ?? []);
    if (isDeepStrictEqual(announced, this.announced)) return;
    this.announced = announced;
    this.core.peers.announceLags(announced, now);
  }
}
