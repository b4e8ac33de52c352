/**
 * Shortest Path Bridging (RFC 6329) in one bridge.
 *
 *   hello      -> Circuit (adjacency) ----------> Originator (our LSP)
 *                                                     |
 *   LSP, SNP   -> Role -> UpdateProcess (database) <--+--> a Flooder per circuit -> LSP, SNP
 *                             |
 *                             +-> Role -> paths -> FDB
 */
import { hasSameKeys } from '../../bridge/authenticator.ts';
import type { BridgeConfig, VlanConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import type { Directory, LagAnnouncement } from '../../bridge/directory.ts';
import type { HandoverParts } from '../../bridge/handover.ts';
import type { Outage } from '../../bridge/outage.ts';
import { demandsOf, isJumbo, type Demand } from '../../bridge/mtu.ts';
import { problemsFrom, type Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { NeighborRow, PortRow } from '../../bridge/tables/shapes.ts';
import { secondsLeft, wholeSeconds } from '../../bridge/tables/time.ts';
import type { Frame } from '../../codec/frame.ts';
import type { SpbMcid } from '../../codec/isis/sub-tlvs.ts';
import type { Mac } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { FdbOwner } from '../../forwarding/fdb-entry.ts';
import type { VlanClaim } from '../../forwarding/forwarder.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { orphan } from './conditions.ts';
import { algorithmsOf, linkDataOf } from './config/algorithms.ts';
import { isisVlans } from './config/vlans.ts';
import { foreseeOutages, lostCircuitIds } from './dry-run/outages.ts';
import { IsidGuard } from './isids/guard.ts';
import type { Adjacency } from './isis/adjacency.ts';
import { disputeProblem, disputesWith, WaitingVlans, type Dispute } from './isis/disputes.ts';
import type { HelloParameters } from './isis/hello.ts';
import { Isis, type IsisOwner } from './isis/instance.ts';
import { localAdvert } from './isis/local-advert.ts';
import type { OwnAdvert } from './isis/own-tlvs.ts';
import { mcidsOf } from './isis/region.ts';
import { Spvids } from './isis/spvids.ts';
import { segmentsIgnored } from './lan/problems.ts';
import { SwitchRefresh } from './lan/switch-refresh.ts';
import { oddMemberProblems, sharedTreeProblem } from './member-problems.ts';
import { memberProblems } from './member-facts.ts';
import { Migrations, sendingVid, type MigrationOwner } from './migration/migrations.ts';
import { mismatchProblem } from './migration/words.ts';
import { METRIC_UNUSABLE, type BridgeAdvert, type LinkAdvert } from './paths/network.ts';
import { SPB_PROBLEMS } from './problems.ts';
import { handOverSpb, takeOverSpb } from './restart/handover.ts';
import { SPB } from './restart/parts.ts';
import { StartupOverload } from './restart/startup-overload.ts';
import { FullRole } from './roles/full.ts';
import type { Adoption, Role } from './roles/role.ts';
import { Roles } from './roles/roles.ts';
import { routeOutages } from './routed/foresight.ts';
import { RoutedPaths } from './routed/routed.ts';
import { Statistics } from './statistics.ts';

const MOST_MISMATCHES_TOLD = 10;

/** What we announce of the configuration, worked out once for each, and at each step of a move. */
interface LocalAdvertisement {
  readonly mcids: SpbMcid;
  readonly advert: BridgeAdvert;
  readonly usedVids: ReadonlySet<number>;
}

function advertisementOf(config: BridgeConfig, migrations: Migrations, waiting: WaitingVlans): LocalAdvertisement {
  const services = migrations.services.filter(({ vid }) => !waiting.vids.has(vid));
  const advert = { ...localAdvert(config, services), moves: migrations.adverts() };
  const usedVids = new Set(advert.vlans.filter(({ inUse }) => inUse).map(({ vid }) => vid));
  return { mcids: mcidsOf(config), advert, usedVids };
}

export class Spb implements Protocol, IsisOwner, MigrationOwner {
  readonly statistics = new Statistics();
  readonly entries: FdbOwner = { size: 0 };
  readonly migrations: Migrations;
  readonly isids: IsidGuard;
  readonly isis: Isis;
  readonly switchRefresh: SwitchRefresh;
  readonly spvids: Spvids;
  readonly routed: RoutedPaths;
  readonly roles: Roles;
  readonly waiting = new WaitingVlans();
  private readonly startup: StartupOverload;
  private advertisement: LocalAdvertisement;
  /** The one whose keys the database was admitted under. */
  private keyed: BridgeConfig;
  private lags: readonly LagAnnouncement[] = [];
  private announcedDemands: readonly Demand[] = [];

  constructor(
    readonly core: Core,
    now: Instant,
  ) {
    this.keyed = core.config;
    this.migrations = new Migrations(core, this);
    this.isids = new IsidGuard(core);
    this.advertisement = advertisementOf(core.config, this.migrations, this.waiting);
    this.isis = new Isis(core, this);
    this.switchRefresh = new SwitchRefresh(core, this.entries);
    this.spvids = new Spvids(core, (now) => this.isis.originator.changed(now));
    this.routed = new RoutedPaths(core, this.isis);
    this.startup = new StartupOverload(core, (now) => this.isis.originator.changed(now), now);
    this.roles = new Roles(this, now);
  }

  get role(): Role {
    return this.roles.current;
  }

  get overloaded(): boolean {
    return this.core.config.overload || this.startup.active || this.isis.update.overflowing;
  }

  /** Only the VLANs whose paths are computed need an adopter. */
  get adoptionsNeeded(): Adoption[] {
    const { role } = this;
    return role.name === 'full' || isisVlans(this.core.config).length > 0
      ? role.adoptions()
      : role.adoptions().filter(({ state }) => state !== 'orphan');
  }

  get settled(): boolean {
    return (
      this.isis.settled &&
      this.role.settled &&
      !this.roles.changing &&
      this.migrations.settled &&
      this.spvids.settled &&
      this.routed.settled
    );
  }

  get directory(): Directory {
    return directoryOf(this.role, this.routed);
  }

  outagesOf(next: BridgeConfig): Outage[] {
    const { core, isis, role } = this;
    return [
      ...foreseeOutages(core.config, next, isis.circuits.values(), role, this.roles.support.lack),
      ...routeOutages(
        role.adverts.network,
        next,
        (id) => isis.circuitById(id)?.port.name,
        lostCircuitIds(next, isis.circuits.values(), role),
      ),
    ];
  }

  prepare(now: Instant): void {
    this.migrations.configure(now);
    this.routed.prepare();
    this.isids.prepare(this.role.name === 'full' ? this.role.adverts.network : undefined);
  }

  claim({ mode }: VlanConfig): VlanClaim | undefined {
    return mode === 'spbm' || mode === 'spbv' ? this.core.forwarder.shortestPaths(mode, this.entries) : undefined;
  }

  reviseServices(): readonly ServiceSpec[] {
    return this.routed.revise(this.isids.revise(this.migrations.services));
  }

  configure(now: Instant): void {
    const { config } = this.core;
    this.advertisement = advertisementOf(config, this.migrations, this.waiting);
    this.reviewDisputes(now);
    this.startup.review(now);
    this.isis.configure(now);
    this.routed.configure(now);
    this.roles.sourceId.configChanged(now);
    this.roles.review(now);
    this.role.configChanged(now);
    if (!hasSameKeys(config, this.keyed)) this.isis.update.forgetUnauthentic(now);
    this.keyed = config;
  }

  linkChanged(port: Port, now: Instant): void {
    this.routed.linkChanged(port, now);
    this.isis.circuits.get(port)?.linkChanged(now);
  }

  mtuChanged(now: Instant): void {
    if (this.announcedDemands.length > 0 || [...this.core.ports.values()].some(isJumbo))
      this.isis.originator.changed(now);
  }

  portRemoved(port: Port, now: Instant): void {
    this.isis.removeCircuit(port, now);
  }

  clearAdjacency(port: Port, systemId: Mac, now: Instant): void {
    this.isis.circuits.get(port)?.dropNeighbor(systemId, 'an operator has cleared the adjacency', now);
  }

  stop(now: Instant): void {
    this.isis.stop(now);
  }

  handOver(now: Instant, hold: Duration): HandoverParts {
    return {
      ...SPB.of(handOverSpb(this, now, hold)),
      ...this.migrations.handOver(),
      ...this.startup.handOver(now),
      ...this.routed.handOver(),
      ...this.role.agreement?.handOver(),
    };
  }

  takeOver(now: Instant): void {
    const state = this.core.inherited.read(SPB);
    if (state === undefined) return;
    takeOverSpb(this, state, now);
    this.routed.takeOver();
    this.configure(now);
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    const isOwn = isOwnFrame(frame);
    if (isOwn && !this.core.authenticator.admitsOwnFrame(port, frame, now)) return 'consumed';
    const circuit = this.isis.circuits.get(port);
    if (circuit === undefined) port.countDrop('no-adjacency');
    else if (isOwn) this.isis.receiveAdoption(circuit, frame, now);
    else this.isis.receive(circuit, frame, now);
    return 'consumed';
  }

  migrationsAdvanced(now: Instant): void {
    this.core.peers.servicesChanged();
    this.reviewDisputes(now);
    this.advertisement = advertisementOf(this.core.config, this.migrations, this.waiting);
    this.isis.originator.changed(now);
  }

  reviewDisputes(now: Instant): void {
    const { config } = this.core;
    const used = isisVlans(config).filter(({ vid }) => this.migrations.services.some((each) => each.vid === vid));
    if (!this.waiting.review(used, [...this.disputes().values()])) return;
    this.advertisement = advertisementOf(config, this.migrations, this.waiting);
    this.isis.originator.changed(now);
  }

  /** With each neighbor whose link SPB may use. */
  private disputes(): Map<Adjacency, Dispute[]> {
    const ours = isisVlans(this.core.config);
    return new Map(
      [...this.isis.circuits.values()]
        .flatMap(({ neighbors }) => neighbors)
        .flatMap(({ adjacency }) =>
          adjacency.state === 'up' && adjacency.vlans
            ? [[adjacency, disputesWith(adjacency.vlans, ours)] as const]
            : [],
        ),
    );
  }

  private disputeProblems(): Problem[] {
    return [...this.disputes()].flatMap(([{ name, systemId }, disputes]) =>
      disputes.flatMap(
        (each) =>
          disputeProblem(each, name ?? systemId, this.migrations.services, this.waiting.vids.has(each.ours.vid)) ?? [],
      ),
    );
  }

  announceLags(lags: readonly LagAnnouncement[], now: Instant): void {
    this.lags = lags;
    this.isis.originator.changed(now);
  }

  entriesInstalled(now: Instant): void {
    this.isis.originator.changed(now);
  }

  helloParameters(): HelloParameters {
    const vlans = isisVlans(this.core.config).map((vlan) => ({
      ...vlan,
      inUse: this.advertisement.usedVids.has(vlan.vid) || this.role.seesInUse(vlan),
    }));
    return { config: this.core.config, ...this.advertisement.mcids, vlans };
  }

  advert(): OwnAdvert {
    const links: LinkAdvert[] = [];
    const routers: LinkAdvert[] = [];
    this.announcedDemands = this.demands();
    for (const { adjacency, config, id, isBroadcast } of this.isis.circuits.values()) {
      if (isBroadcast || adjacency?.state !== 'up' || adjacency.suppressed) continue;
      const link = { neighbor: adjacency.systemId, metric: config.metric, localId: id, remoteId: adjacency.circuitId };
      (adjacency.speaksSpb ? links : routers).push({ ...link, ectData: linkDataOf(config) });
    }
    const { lans } = this.isis;
    return this.spvids.announce({
      ...this.advertisement.advert,
      area: this.core.config.area,
      sourceId: this.roles.sourceId.value,
      overloaded: this.overloaded,
      s2is: this.role.name === 's2is',
      links,
      routers,
      segments: lans.flatMap(({ lanId, bar, config, id }) =>
        lanId === undefined ? [] : { lanId, metric: bar === undefined ? config.metric : METRIC_UNUSABLE, localId: id },
      ),
      pseudonodes: new Map(lans.filter((lan) => lan.keepsInStep).map((lan) => [lan.pseudonode, lan.systems])),
      followsSegments: this.role instanceof FullRole && this.role.hasSeenSegment,
      lags: this.lags.map(({ report }) => report),
      bareAddresses: this.lags.flatMap(({ addresses }) => addresses),
      // An S2IS cannot see whether there is any.
      knowsLags: !(this.role instanceof FullRole) || this.role.hasSeenLag,
      demands: this.announcedDemands,
      held: this.routed.announce(),
      installed: this.migrations.installed,
    });
  }

  problems(now: Instant): Problem[] {
    const { config } = this.core;
    const { role } = this;
    const mismatches = role
      .mismatches()
      .slice(0, MOST_MISMATCHES_TOLD)
      .map((tlv) =>
        mismatchProblem(tlv, role.nameOf(tlv.bridge) ?? tlv.bridge, algorithmsOf(config), this.migrations.adverts()),
      );
    const { edge, spbm } = this.core.forwarder;
    const nameOf = (bridge: Mac): string => role.nameOf(bridge) ?? bridge;
    return [
      ...this.isis.problems(now),
      ...this.isids.problems((bridge) => role.name === 's2is' || role.reach(bridge) !== undefined),
      ...this.disputeProblems(),
      ...this.routed.problems(),
      ...(role.agreement?.problems() ?? []),
      ...(role instanceof FullRole ? memberProblems(this.core, role.computer.view) : []),
      ...(role instanceof FullRole ? role.narrowLinks() : []),
      ...problemsFrom(SPB_PROBLEMS['source-id-clash'], this.roles.sourceId.problems()),
      ...problemsFrom(SPB_PROBLEMS['service-mismatch'], mismatches),
      ...oddMemberProblems(role.oddMembers(), edge.memberships, nameOf),
      ...spbm.sharedTrees.recent(now).map((flood) => sharedTreeProblem(flood, nameOf)),
      ...problemsFrom(SPB_PROBLEMS['spvid-unavailable'], this.spvids.problems()),
      ...this.roles.support.problems(),
      ...this.adoptionsNeeded.flatMap(({ problem }) => (problem ? orphan(problem) : [])),
      ...problemsFrom(SPB_PROBLEMS['ect-failed'], role instanceof FullRole ? role.ectProblems() : []),
      ...this.isis.lans.flatMap(({ port, bar }) => problemsFrom(SPB_PROBLEMS['segment-unused'], [bar], port)),
      ...(role instanceof FullRole
        ? segmentsIgnored(role.computer.view.network, (id) => id !== config.systemId && role.reach(id) !== undefined)
        : []),
      ...[...this.isis.circuits.values()].flatMap(({ port, speakers }) =>
        problemsFrom(SPB_PROBLEMS['third-speaker'], [speakers.problem], port),
      ),
    ];
  }

  nameOf(systemId: Mac): string | undefined {
    return this.role.nameOf(systemId) ?? this.routed.farEnds().get(systemId);
  }

  hasNeighborOn(port: Port): boolean {
    return this.isis.circuits.get(port)?.up === true;
  }

  neighborOn(port: Port, now: Instant): NeighborRow[] {
    return (this.isis.circuits.get(port)?.neighbors ?? []).map(({ adjacency, holdTimer }) => ({
      port: port.name,
      systemId: adjacency.systemId,
      name: this.nameOf(adjacency.systemId) ?? adjacency.name ?? null,
      state: adjacency.state,
      problem: adjacency.problem ?? null,
      since: wholeSeconds(now - adjacency.since),
      holdTime: secondsLeft(holdTimer, now),
      protocols: ['isis'],
    }));
  }

  describePort(port: Port): Partial<PortRow> {
    return { metric: this.isis.circuits.get(port)?.config.metric ?? null };
  }

  private demands(): Demand[] {
    return demandsOf(this.core.forwarder, ({ vid }) => this.advertisement.usedVids.has(vid));
  }
}

function directoryOf(role: Role, routed: RoutedPaths): Directory {
  const { network } = role.adverts;
  return {
    bridges: network,
    complete: role.name === 'full',
    acquaintances: role.acquaintances && [...role.acquaintances, ...routed.farEnds().keys()],
    rollCall: role.rollCall,
    get adrift() {
      return role.name !== 'full' && role.adoptions().every(({ state }) => state === 'orphan');
    },
    isStranded: (isid) => routed.isStranded(isid),
    reaches: (systemId) => role.reach(systemId) !== undefined,
    sendingVid(systemId, isid) {
      const advert = network.get(systemId);
      const migration = advert?.moves?.find((each) => each.isid === isid);
      const memberships = advert?.services.filter((each) => each.isid === isid) ?? [];
      return migration
        ? sendingVid(migration)
        : (memberships.find(({ transmit }) => transmit) ?? memberships.at(0))?.vid;
    },
  };
}
