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
import type { Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { NeighborRow, PortRow } from '../../bridge/tables/shapes.ts';
import { secondsLeft, wholeSeconds } from '../../bridge/tables/time.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { FdbOwner } from '../../forwarding/fdb-entry.ts';
import type { VlanClaim } from '../../forwarding/forwarder.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { Advertiser } from './advertiser.ts';
import { isisVlans } from './config/vlans.ts';
import { directoryOf } from './directory.ts';
import { lostCircuitIds, spbOutages } from './dry-run/outages.ts';
import { IsidGuard } from './isids/guard.ts';
import { disputesOn, WaitingVlans } from './isis/disputes.ts';
import type { HelloParameters } from './isis/hello.ts';
import { Isis, type IsisOwner } from './isis/instance.ts';
import type { OwnAdvert } from './isis/own-tlvs.ts';
import { Spvids } from './isis/spvids.ts';
import { SwitchRefresh } from './lan/switch-refresh.ts';
import { Migrations, type MigrationOwner } from './migration/migrations.ts';
import { problemsOf } from './problem-list.ts';
import { handOverSpb, takeOverSpb } from './restart/handover.ts';
import { SPB } from './restart/parts.ts';
import { StartupOverload } from './restart/startup-overload.ts';
import type { Adoption, Role } from './roles/role.ts';
import { Roles } from './roles/roles.ts';
import { routeOutages } from './routed/foresight.ts';
import { RoutedPaths } from './routed/routed.ts';
import { Statistics } from './statistics.ts';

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
  private readonly advertiser: Advertiser;
  /** The one whose keys the database was admitted under. */
  private keyed: BridgeConfig;

  constructor(
    readonly core: Core,
    now: Instant,
  ) {
    this.keyed = core.config;
    this.migrations = new Migrations(core, this);
    this.isids = new IsidGuard(core);
    this.advertiser = new Advertiser(this);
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
      ...spbOutages(core.config, next, isis.circuits.values(), role, this.roles.support.lack),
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
    this.advertiser.refresh();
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
    if (this.advertiser.heedsMtus) this.isis.originator.changed(now);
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
    this.advertiser.refresh();
    this.isis.originator.changed(now);
  }

  reviewDisputes(now: Instant): void {
    const vlans = isisVlans(this.core.config);
    const used = vlans.filter(({ vid }) => this.migrations.services.some((each) => each.vid === vid));
    if (!this.waiting.review(used, [...disputesOn(this.isis.circuits.values(), vlans).values()])) return;
    this.advertiser.refresh();
    this.isis.originator.changed(now);
  }

  announceLags(lags: readonly LagAnnouncement[], now: Instant): void {
    this.advertiser.lags = lags;
    this.isis.originator.changed(now);
  }

  entriesInstalled(now: Instant): void {
    this.isis.originator.changed(now);
  }

  helloParameters(): HelloParameters {
    return this.advertiser.helloParameters();
  }

  advert(): OwnAdvert {
    return this.advertiser.advert();
  }

  problems(now: Instant): Problem[] {
    return problemsOf(this, now);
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
}
