import { isDeepStrictEqual } from 'node:util';
import { mtusOf, narrowPath } from '../../../bridge/mtu.ts';
import type { Problem } from '../../../bridge/problem.ts';
import { Backoff, type Timer } from '../../../bridge/timers.ts';
import type { AdoptionMessage } from '../../../codec/adoption.ts';
import { snpEntries, systemIdOf, type Csnp, type Lsp, type LspId, type Psnp } from '../../../codec/isis/index.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import type { TreeSource } from '../../../forwarding/backbone/default-tree.ts';
import { vidsOf } from '../../../forwarding/edge/membership.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import { Agreement } from '../agreement/agreement.ts';
import { algorithmsOf, ectProblem } from '../config/algorithms.ts';
import { isisVlans, type IsisVlanConfig } from '../config/vlans.ts';
import { Adverts, sharedReader } from '../isis/adverts.ts';
import type { Circuit } from '../isis/circuit.ts';
import type { StoredLsp } from '../isis/database.ts';
import type { Flooder } from '../isis/flooder.ts';
import { MigrationStatus } from '../migration/status.ts';
import { Departures } from '../migration/departures.ts';
import { unsupportive } from '../paths/adopted-members.ts';
import { PathComputer, type Computation, type View } from '../paths/computer.ts';
import { jumboServices, misfitOn } from '../paths/narrow-links.ts';
import type { Network } from '../paths/network.ts';
import type { Reach } from '../paths/paths.ts';
import { receiversOf, silentMembersOf } from '../paths/receivers.ts';
import { owesReport, SECOND_REPORT_WAIT } from '../paths/second-reports.ts';
import { decideSourceId } from '../paths/source-id.ts';
import { routingAt } from '../routed/derive.ts';
import { Adopter } from './adopter.ts';
import type { Adoption, Role, RoleContext } from './role.ts';

/** Fresh news ends a computation early, but not so often that under churn none is ever finished. */
const MOST_ABANDONED = 2;

function hasLags(network: Network): boolean {
  for (const { lags } of network.values()) if (lags?.length) return true;
  return false;
}

/** A Full IS holds the whole database, and computes its own entries from it. */
export class FullRole implements Role {
  readonly name = 'full';
  readonly adverts: Adverts;
  readonly computer: PathComputer;
  readonly agreement: Agreement;
  readonly adopter: Adopter;
  private migrationStatus: MigrationStatus | undefined;
  private readonly departures = new Departures();
  private readonly departureTimer: Timer;
  private readonly changes: Backoff;
  private readonly sliceTimer: Timer;
  private readonly reportTimer: Timer;
  private begunAt: Instant = -Infinity;
  private computation: Computation | undefined;
  private sliceAt: Instant = 0;
  private abandoned = 0;
  private outdated = false;
  /** Once true it stays so, or a change of designated IS would have every bridge issue its LSP twice. */
  hasSeenSegment = false;
  hasSeenLag = false;
  /** Of the configuration, what computations rest on. */
  private basis: { readonly circuits: readonly Circuit[]; readonly vlans: readonly IsisVlanConfig[] };

  constructor(private readonly context: RoleContext) {
    const { config, host, timers } = context.core;
    this.adverts = new Adverts(host.shared?.(sharedReader));
    this.computer = new PathComputer(config.systemId, algorithmsOf(config), ({ ect, message }) =>
      context.core.report(this.sliceAt, 'error', 'ect-failed', ectProblem(ect, message)),
    );
    this.basis = { circuits: [...context.isis.circuits.values()], vlans: isisVlans(config) };
    this.agreement = new Agreement(context.core, context.isis.circuits, context.entries);
    this.adopter = new Adopter(context.core);
    this.changes = new Backoff(timers, { burst: 4, first: 20, longest: seconds(0.5) }, (now) => this.begin(now));
    this.sliceTimer = timers.create((now) => this.computeSlice(now));
    this.reportTimer = timers.create((now) => this.recompute(now));
    this.departureTimer = timers.create((now) => this.recompute(now));
    context.forwarder.setChained(false);
    context.forwarder.fdb.replace(context.entries, []);
  }

  get settled(): boolean {
    const isComputing = this.changes.pending || this.reportTimer.pending || this.computation !== undefined;
    return !isComputing && this.adopter.settled && this.agreement.settled;
  }

  adoptions(): Adoption[] {
    return this.adopter.describe();
  }

  nameOf(systemId: Mac): string | undefined {
    return this.adverts.nameOf(systemId);
  }

  reach(systemId: Mac): Reach | undefined {
    return this.computer.paths.reach(this.context.core.config.systemId, systemId);
  }

  seesInUse(vlan: IsisVlanConfig): boolean {
    return this.migrationStatus?.seesInUse(vlan) ?? false;
  }

  mismatches(): readonly MigrationTlv[] {
    return this.migrationStatus?.mismatches(this.context.core.config.systemId) ?? [];
  }

  oddMembers(): readonly MigrationTlv[] {
    return this.migrationStatus?.oddMembers(this.context.core.config.systemId) ?? [];
  }

  /** The algorithms of our VLANs that have failed in the present topology. */
  ectProblems(): string[] {
    const used = new Set(isisVlans(this.context.core.config).map(({ ect }) => ect));
    return [...this.computer.paths.failures]
      .filter(([ect]) => used.has(ect))
      .map(([ect, cause]) => ectProblem(ect, cause));
  }

  /** Our links that some service's path takes, and that are too narrow for it. */
  narrowLinks(): Problem[] {
    const { network, paths } = this.computer.view;
    const services = jumboServices(network);
    if (services.length === 0) return [];
    const self = this.context.core.config.systemId;
    return [...this.context.isis.circuits.values()].flatMap(({ id, port, neighbors }) =>
      neighbors.flatMap(({ adjacency }) => {
        if (adjacency?.state !== 'up') return [];
        const { systemId } = adjacency;
        const link = mtusOf(port, this.nameOf(systemId) ?? systemId, systemId);
        const demand = misfitOn(services, paths, [self, systemId], id, Math.min(link.mtu, link.farMtu));
        return demand ? narrowPath(demand, link, port) : [];
      }),
    );
  }

  receive(from: Flooder, pdu: Lsp | Csnp | Psnp, now: Instant): void {
    const { update } = this.context.isis;
    if (pdu.type === 'lsp') return update.receiveLsp(from, pdu, now);
    const entries = snpEntries(pdu);
    update.receiveEntries(from, entries, now);
    if (pdu.type === 'csnp') update.receiveRange(from, pdu, entries, now);
  }

  receiveAdoption(from: Circuit, message: AdoptionMessage, now: Instant): void {
    if (message.type === 'adoption-request') this.adopter.receive(from, message, now);
  }

  circuitChanged(circuit: Circuit, now: Instant): void {
    // Optional on point-to-point links, but an S2IS has no database by which to notice what a neighbor lacks.
    const flooder = this.context.isis.update.flooders.get(circuit);
    flooder?.repeatCsnps(now);
    if (circuit.isBroadcast) {
      flooder?.sendCsnpsBy(now);
      this.context.switchRefresh.segmentChanged(circuit.port, now);
    }
    this.agreement.review(now);
  }

  /** The database tells a Full IS all that it needs. */
  chainChanged(): void {}

  lspChanged(lspId: LspId, lsp: StoredLsp | undefined, now: Instant): void {
    this.adverts.lspChanged(lspId, lsp);
    const [from, until] = [systemIdOf(lspId), this.begunAt + SECOND_REPORT_WAIT];
    const mayWait = now < until && lsp !== undefined && from !== this.context.core.config.systemId;
    if (mayWait && owesReport(this.computer.view.network, from)) this.reportTimer.setNoLaterThan(until);
    else this.recompute(now);
  }

  /** A computation for ports or VLANs that are gone ends at once, however many have been abandoned before it. */
  configChanged(now: Instant): void {
    const { core, isis } = this.context;
    const { circuits, vlans } = this.basis;
    this.basis = { circuits: [...isis.circuits.values()], vlans: isisVlans(core.config) };
    const gone = circuits.filter((circuit) => isis.circuits.get(circuit.port) !== circuit);
    for (const { port } of gone) this.computer.portRemoved(port.name);
    for (const { port } of gone) this.agreement.portRemoved(port.name);
    this.agreement.review(now);
    if (gone.length > 0 || !isDeepStrictEqual(vlans, this.basis.vlans)) this.abandon();
    this.recompute(now);
  }

  close(): void {
    this.changes.cancel();
    this.sliceTimer.cancel();
    this.reportTimer.cancel();
    this.departureTimer.cancel();
    this.adopter.close();
    this.agreement.close();
    this.context.spvids.forget();
    this.context.forwarder.defaultTree.follow(undefined);
    for (const flooder of this.context.isis.update.flooders.values()) flooder.stopCsnps();
  }

  private recompute(now: Instant): void {
    if (this.computation !== undefined && this.abandoned >= MOST_ABANDONED) this.outdated = true;
    else this.changes.request(now);
  }

  private abandon(): void {
    if (this.computation !== undefined) this.context.statistics.computationEnded('abandoned');
    this.computation = undefined;
    this.sliceTimer.cancel();
  }

  private begin(now: Instant): void {
    if (this.computation !== undefined) this.context.statistics.computationEnded('abandoned');
    this.abandoned = this.computation === undefined ? 0 : this.abandoned + 1;
    this.outdated = false;
    this.begunAt = now;
    this.reportTimer.cancel();
    this.computation = this.compute();
    this.computeSlice(now);
  }

  private *compute(): Computation {
    const network = yield* this.adverts.snapshot();
    this.context.routed.hear(routingAt(network, this.context.core.config.systemId), this.sliceAt);
    this.settleSourceId(network, this.sliceAt);
    this.context.isids.review(network);
    this.findReceivers(network);
    const portOf = (localId: number): string | undefined => this.context.isis.circuitById(localId)?.port.name;
    this.computer.algorithms = algorithmsOf(this.context.core.config);
    const computation = this.computer.compute(network, isisVlans(this.context.core.config), portOf);
    yield* this.agreement.guard(computation, this.computer, () => this.sliceAt);
  }

  /** A generator that has thrown would next seem to have finished, with entries still missing. */
  private computeSlice(now: Instant): void {
    try {
      this.runSlice(now);
    } catch (error) {
      this.abandon();
      this.changes.request(now);
      throw error;
    }
  }

  private runSlice(now: Instant): void {
    const { statistics } = this.context;
    const { host } = this.context.core;
    const start = host.stopwatch?.() ?? 0;
    const former = this.computer.view;
    this.sliceAt = now;
    this.advance(now);
    const { view } = this.computer;
    if (view !== former) {
      this.context.spvids.review(view, now);
      const pruner = unsupportive(view, this.context.core.config.systemId);
      this.context.support.learn(pruner === undefined ? undefined : { cause: 'pruner', bridge: pruner }, now);
      if (!this.hasSeenSegment && view.paths.graph.hasSegments) {
        this.hasSeenSegment = true;
        this.context.isis.originator.changed(now);
      }
      if (!this.hasSeenLag && hasLags(view.network)) {
        this.hasSeenLag = true;
        this.context.isis.originator.changed(now);
      }
      this.context.core.peers.directoryChanged(now);
      this.adopter.networkChanged(view, this.brief(view, now), now);
      this.context.forwarder.defaultTree.follow(this.treesOf(view));
    }
    statistics.computing += (host.stopwatch?.() ?? 0) - start;
    if (this.computation !== undefined) return;
    statistics.computationEnded('finished');
    this.context.switchRefresh.entriesChanged(now);
    this.context.migrations.hear(this.migrationStatus?.steps(this.context.core.config.systemId) ?? [], now);
  }

  private brief({ network, paths }: View, now: Instant): MigrationStatus {
    const { systemId } = this.context.core.config;
    const inReach = (other: Mac): boolean => paths.reach(systemId, other) !== undefined;
    this.migrationStatus = new MigrationStatus(network, this.departures.follow(network, now), inReach);
    this.departureTimer.set(this.migrationStatus.hasMigrations ? this.departures.nextExpiry : Infinity);
    return this.migrationStatus;
  }

  private advance(now: Instant): void {
    const { fdb } = this.context.forwarder;
    for (let step = this.computation?.next(); step?.done === false; step = this.computation?.next()) {
      if (step.value === undefined) return this.sliceTimer.set(now);
      for (const entry of step.value.remove) fdb.remove(this.context.entries, entry);
      for (const entry of step.value.put) fdb.put(this.context.entries, entry);
      this.context.core.changedAt = now;
      if (step.value.put.some(({ takenFrom }) => takenFrom)) this.context.switchRefresh.entriesChanged(now);
      if (step.value.put.some(({ kind }) => kind === 'unicast')) this.context.core.host.giveWay?.();
    }
    this.computation = undefined;
    if (this.outdated) this.changes.request(now);
  }

  private findReceivers(network: Network): void {
    const { core, forwarder } = this.context;
    const { systemId } = core.config;
    const receivers = [...forwarder.edge.memberships.values()].flatMap((membership) => {
      const { isid, headEnd, copyToSilent } = membership;
      return vidsOf(membership).flatMap((vid) => [
        ...(headEnd ? receiversOf(network, systemId, { vid, isid }) : []),
        ...(copyToSilent ? silentMembersOf(network, systemId, { vid, isid }) : []),
      ]);
    });
    forwarder.encapsulator.setReceivers(receivers);
  }

  private treesOf({ network, paths }: View): TreeSource {
    const { core, isis } = this.context;
    return {
      branches(vid, root) {
        const { systemId } = core.config;
        const vlan = isisVlans(core.config).find((each) => each.vid === vid);
        const circuitIds = vlan === undefined ? [] : paths.branches(root, systemId, vlan.ect);
        return circuitIds.flatMap((id) => isis.circuitById(id)?.port ?? []);
      },
      isS2is: (systemId) => network.get(systemId)?.s2is === true,
    };
  }

  private settleSourceId(network: Network, now: Instant): void {
    const { core, sourceId } = this.context;
    const { systemId, sourceId: configured } = core.config;
    const verdict = decideSourceId(network, systemId, { configured, inUse: sourceId.value });
    sourceId.settle(verdict.sourceId, verdict.action === 'clash' ? verdict.with : undefined, now);
  }
}
