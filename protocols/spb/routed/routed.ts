/** Routed PBB-TE in one bridge: the entries that it holds for anyone's paths, and the path that each of its services takes. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { ServiceConfig } from '../../../bridge/config/types.ts';
import type { Core } from '../../../bridge/core.ts';
import { HandoverPart, type HandoverParts } from '../../../bridge/handover.ts';
import type { Problem } from '../../../bridge/problem.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { parseMac, type Mac } from '../../../codec/mac.ts';
import { routedRows, routingIn, type PathFault, type PathVerdict, type Routing } from '../../../codec/routed-rows.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import type { Port } from '../../../forwarding/port.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import type { Isis } from '../isis/instance.ts';
import { fdbEntriesOf } from '../paths/adoption.ts';
import type { HeldEntry, RouteAdvert } from '../paths/network.ts';
import { NO_ROUTING } from './derive.ts';
import { routesOf } from './keys.ts';
import { faultInWords, pathProblem } from './words.ts';

/** Outlasts a flapping link, and the old LSP of a bridge that has lost its entries in a crash. */
const WAIT_TO_RESTORE = seconds(2);
/** Word of our entries stays out of the way of the news of a cut. */
const ANNOUNCE_AFTER = 50;
/** They fill less than a quarter of an LSP's fragments. */
const MOST_HELD = 4096;

const UNJUDGED: PathFault = { kind: 'unjudged', hop: 0, rival: 0 };

const ROUTED = new HandoverPart(
  'routed-paths',
  1,
  z.object({
    rows: z.array(z.object({ vid: z.int(), address: z.string(), circuitId: z.int() })),
    protecting: z.array(z.int()),
  }),
);

export interface RoutedService {
  readonly config: ServiceConfig;
  /** The working path, and perhaps the protection path. */
  readonly routes: readonly RouteAdvert[];
  /** As forwarding has it. */
  spec: ServiceSpec;
  protecting: boolean;
  restoreAt: Instant;
  switches: number;
}

/** Lower is better. */
const rankOf = (fault: PathFault | undefined): number => (fault === undefined ? 0 : fault.kind === 'drained' ? 1 : 2);

export class RoutedPaths {
  /** By I-SID. */
  services = new Map<number, RoutedService>();
  routing: Routing = NO_ROUTING;
  private verdicts = new Map<string, PathVerdict>();
  /** We know of these before any LSP tells of them. */
  private readonly cut = new WeakSet<Port>();
  private announced: readonly HeldEntry[] = [];
  private readonly restoreTimer: Timer;
  private readonly announceTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly isis: Isis,
  ) {
    this.restoreTimer = core.timers.create((now) => this.choose(now));
    this.announceTimer = core.timers.create((now) => {
      if (!isDeepStrictEqual(this.held(), this.announced)) isis.originator.changed(now);
    });
  }

  get settled(): boolean {
    return !this.restoreTimer.pending && !this.announceTimer.pending;
  }

  /** A service whose paths have changed stays on the VID that it is using, if it still has that. */
  prepare(): void {
    const former = this.services;
    this.services = new Map();
    for (const config of this.core.config.services) {
      if (config.path === undefined) continue;
      const known = former.get(config.isid!);
      const protecting = known !== undefined && known.spec.vid === config.protection?.vid;
      const routes = routesOf(config);
      const fresh = { config, routes, spec: config, protecting, restoreAt: Infinity, switches: known?.switches ?? 0 };
      const service = known?.config === config ? known : fresh;
      this.services.set(config.isid!, service);
      this.respecify(service);
    }
  }

  revise(services: readonly ServiceSpec[]): readonly ServiceSpec[] {
    if (this.services.size === 0) return services;
    return services.map((each) => (each.path && this.services.get(each.isid!)?.spec) ?? each);
  }

  /** Ports and typed rows may have changed. */
  configure(now: Instant): void {
    this.install(now);
    this.choose(now);
  }

  /** From our own database, or from our adopter. */
  hear(routing: Routing, now: Instant): void {
    if (isDeepStrictEqual(routing, this.routing)) return;
    const hasOtherEntries = !isDeepStrictEqual(routing.entries, this.routing.entries);
    this.take(routing);
    if (hasOtherEntries) this.install(now);
    this.choose(now);
  }

  linkChanged(port: Port, now: Instant): void {
    if (port.up) this.cut.delete(port);
    else this.cut.add(port);
    this.choose(now);
  }

  /** For our LSP, from which the ends learn that a path is ready. */
  announce(): readonly HeldEntry[] {
    return (this.announced = this.held());
  }

  faultOf({ isid, vid, hops }: RouteAdvert): PathFault | undefined {
    const verdict = this.verdicts.get(`${isid} ${vid}`);
    if (verdict === undefined) return UNJUDGED;
    if (rankOf(verdict.fault) === 2) return verdict.fault;
    const { forwarder } = this.core;
    if (!verdict.peer || !forwarder.portsToward(vid, verdict.peer).some((port) => this.cut.has(port)))
      return verdict.fault;
    return { kind: 'no-link', hop: this.isFirst(hops) ? 0 : hops.length - 2, rival: 0 };
  }

  isStranded(isid: number): boolean {
    return this.services.get(isid)?.routes.every((route) => rankOf(this.faultOf(route)) === 2) ?? false;
  }

  /** The peers that our paths call by name. An S2IS has no other way to learn those. */
  farEnds(): Map<Mac, string> {
    const names = new Map<Mac, string>();
    for (const { spec, routes } of this.services.values()) {
      const [{ hops }] = routes;
      const far = hops[this.isFirst(hops) ? hops.length - 1 : 0];
      if (spec.peer !== undefined && parseMac(far) === undefined) names.set(spec.peer, far);
    }
    return names;
  }

  problems(): Problem[] {
    return [...this.services.values()].flatMap(({ routes }) =>
      routes.flatMap((route, index) => pathProblem(route, index > 0, this.faultOf(route))),
    );
  }

  handOver(): HandoverParts {
    const protecting = [...this.services].flatMap(([isid, service]) => (service.protecting ? isid : []));
    return ROUTED.of({ rows: routedRows(this.routing), protecting });
  }

  /** The circuits must have their old IDs, and `configure` must follow. */
  takeOver(): void {
    const state = this.core.inherited.read(ROUTED);
    if (state === undefined) return;
    this.take(routingIn(state.rows));
    for (const [isid, service] of this.services)
      service.protecting = service.routes.length > 1 && state.protecting.includes(isid);
  }

  private isFirst([first]: readonly string[]): boolean {
    return first === this.core.config.name || first === this.core.config.systemId;
  }

  private take(routing: Routing): void {
    this.routing = routing;
    this.verdicts = new Map(routing.verdicts.map((verdict) => [`${verdict.isid} ${verdict.vid}`, verdict]));
  }

  private install(now: Instant): void {
    const { entries } = this.routing;
    this.core.peers.entriesDerived(fdbEntriesOf(entries, (id) => this.isis.circuitById(id)?.port.name));
    if (entries.length > 0 || this.announced.length > 0) this.announceTimer.setNoLaterThan(now + ANNOUNCE_AFTER);
  }

  private held(): HeldEntry[] {
    const { forwarder } = this.core;
    return this.routing.entries.slice(0, MOST_HELD).flatMap((entry) => {
      const port = forwarder.isStatic(entry.vid) ? forwarder.portsToward(entry.vid, entry.address).at(0) : undefined;
      return port ? { ...entry, overridden: port !== this.isis.circuitById(entry.circuitId)?.port } : [];
    });
  }

  /** Each end chooses for itself. It receives on both VIDs at all times, so the two need not switch together. */
  private choose(now: Instant): void {
    const services = [...this.services.values()];
    const switched = services.filter((service) => this.switches(service, now));
    this.restoreTimer.set(Math.min(...services.map(({ restoreAt }) => restoreAt)));
    if (services.filter((service) => this.respecify(service)).length === 0) return;
    this.core.peers.servicesChanged();
    this.core.changedAt = now;
    for (const service of switched) this.tell(service, now);
  }

  private switches(service: RoutedService, now: Instant): boolean {
    if (service.routes.length < 2) return false;
    const [working, spare] = service.routes.map((route) => rankOf(this.faultOf(route)));
    const mayRestore = service.protecting && working === spare && working < 2;
    service.restoreAt = mayRestore ? Math.min(service.restoreAt, now + WAIT_TO_RESTORE) : Infinity;
    if (service.protecting ? working >= spare && now < service.restoreAt : working <= spare) return false;
    service.protecting = !service.protecting;
    service.restoreAt = Infinity;
    service.switches++;
    return true;
  }

  private tell({ routes: [working], protecting, spec }: RoutedService, now: Instant): void {
    const fault = this.faultOf(working);
    const news =
      protecting && fault ? `takes its protection path: ${faultInWords(working, fault)}` : 'is back on its path';
    this.core.report(now, protecting ? 'warn' : 'info', 'path-switched', `I-SID ${spec.isid} ${news}`);
  }

  /** Returns whether forwarding has to be told. */
  private respecify(service: RoutedService): boolean {
    const { config, routes, protecting, spec } = service;
    const { vid } = routes[protecting ? 1 : 0];
    const peer = this.peerOf(routes);
    if (spec !== config && spec.vid === vid && spec.peer === peer) return false;
    service.spec = { ...config, vid, peer, receiveVids: routes.map((route) => route.vid) };
    return true;
  }

  private peerOf(routes: readonly RouteAdvert[]): Mac | undefined {
    return routes.map(({ isid, vid }) => this.verdicts.get(`${isid} ${vid}`)?.peer).find((peer) => peer !== undefined);
  }
}
