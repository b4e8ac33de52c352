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
import type { Directory } from '../../bridge/directory.ts';
import type { Disposal, Problem, Protocol } from '../../bridge/protocol.ts';
import type { NeighborRow, PortRow } from '../../bridge/tables/shapes.ts';
import { secondsLeft, wholeSeconds } from '../../bridge/tables/time.ts';
import type { Frame } from '../../codec/frame.ts';
import type { SpbMcid } from '../../codec/isis/sub-tlvs.ts';
import type { Mac } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { VlanClaim } from '../../forwarding/forwarder.ts';
import type { Port } from '../../forwarding/port.ts';
import type { FdbOwner } from '../../forwarding/rows.ts';
import type { Instant } from '../../forwarding/time.ts';
import { algorithmsOf, linkDataOf } from './config/algorithms.ts';
import { isisVlans } from './config/vlans.ts';
import type { OwnAdvert } from './isis/fragments.ts';
import type { Greeting } from './isis/hello.ts';
import { Isis, type IsisOwner } from './isis/instance.ts';
import { localAdvert } from './isis/local-advert.ts';
import { mcidsOf } from './isis/region.ts';
import { Spvids } from './isis/spvids.ts';
import { Moves, sendingVid, type MoveOwner } from './migration/moves.ts';
import { strayProblem } from './migration/words.ts';
import type { BridgeAdvert, LinkAdvert } from './paths/network.ts';
import { FullRole } from './roles/full.ts';
import type { Role } from './roles/role.ts';
import { Roles } from './roles/roles.ts';
import { Statistics } from './statistics.ts';

const MOST_STRAYS_TOLD = 10;

/** What we announce of the configuration, worked out once for each, and at each step of a move. */
interface Terms {
  readonly mcids: SpbMcid;
  readonly advert: BridgeAdvert;
  readonly usedVids: ReadonlySet<number>;
}

function termsOf(config: BridgeConfig, moves: Moves): Terms {
  const advert = { ...localAdvert(config, moves.services), moves: moves.adverts() };
  const usedVids = new Set(advert.vlans.filter(({ inUse }) => inUse).map(({ vid }) => vid));
  return { mcids: mcidsOf(config), advert, usedVids };
}

export class Spb implements Protocol, IsisOwner, MoveOwner {
  readonly statistics = new Statistics();
  readonly entries: FdbOwner = { size: 0 };
  readonly moves: Moves;
  readonly isis: Isis;
  readonly spvids: Spvids;
  readonly roles: Roles;
  private terms: Terms;
  /** The one whose keys the database was admitted under. */
  private keyed: BridgeConfig;

  constructor(
    readonly core: Core,
    now: Instant,
  ) {
    this.keyed = core.config;
    this.moves = new Moves(core, this);
    this.terms = termsOf(core.config, this.moves);
    this.isis = new Isis(core, this);
    this.spvids = new Spvids(core, (now) => this.isis.originator.changed(now));
    this.roles = new Roles(this, now);
  }

  get role(): Role {
    return this.roles.current;
  }

  get overloaded(): boolean {
    return this.core.config.overload || this.isis.update.overflowing;
  }

  get settled(): boolean {
    return this.isis.settled && this.role.settled && !this.roles.changing && this.moves.settled && this.spvids.settled;
  }

  get directory(): Directory {
    return directoryOf(this.role);
  }

  prepare(now: Instant): void {
    this.moves.configure(now);
  }

  claim({ mode }: VlanConfig): VlanClaim | undefined {
    return mode === 'spbm' || mode === 'spbv' ? this.core.forwarder.shortestPaths(mode, this.entries) : undefined;
  }

  reviseServices(): readonly ServiceSpec[] {
    return this.moves.services;
  }

  configure(now: Instant): void {
    const { config } = this.core;
    this.terms = termsOf(config, this.moves);
    this.isis.configure(now);
    this.roles.review(now);
    this.role.configChanged(now);
    if (!hasSameKeys(config, this.keyed)) this.isis.update.forgetUnauthentic(now);
    this.keyed = config;
  }

  linkChanged(port: Port, now: Instant): void {
    this.isis.circuits.get(port)?.linkChanged(now);
  }

  portRemoved(port: Port, now: Instant): void {
    this.isis.removeCircuit(port, now);
  }

  stop(now: Instant): void {
    this.isis.stop(now);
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

  movesAdvanced(now: Instant): void {
    this.core.peers.servicesChanged();
    this.terms = termsOf(this.core.config, this.moves);
    this.isis.originator.changed(now);
  }

  rowsInstalled(now: Instant): void {
    this.isis.originator.changed(now);
  }

  greeting(): Greeting {
    const vlans = isisVlans(this.core.config).map((vlan) => ({
      ...vlan,
      inUse: this.terms.usedVids.has(vlan.vid) || this.role.seesInUse(vlan),
    }));
    return { config: this.core.config, ...this.terms.mcids, vlans };
  }

  advert(): OwnAdvert {
    const links: LinkAdvert[] = [];
    const routers: LinkAdvert[] = [];
    for (const { adjacency, config, id } of this.isis.circuits.values()) {
      if (adjacency?.state !== 'up') continue;
      const link = { neighbor: adjacency.systemId, metric: config.metric, localId: id, remoteId: adjacency.circuitId };
      (adjacency.speaksSpb ? links : routers).push({ ...link, ectData: linkDataOf(config) });
    }
    return this.spvids.announce({
      ...this.terms.advert,
      area: this.core.config.area,
      sourceId: this.roles.sourceId.value,
      overloaded: this.overloaded,
      s2is: this.role.name === 's2is',
      links,
      routers,
      installed: this.moves.installed,
    });
  }

  problems(now: Instant): Problem[] {
    const { config } = this.core;
    const { role } = this;
    const messages = [
      ...this.isis.problems(now),
      ...this.roles.sourceId.problems(),
      ...role
        .strays()
        .slice(0, MOST_STRAYS_TOLD)
        .map((note) => strayProblem(note, role.nameOf(note.bridge) ?? note.bridge, algorithmsOf(config))),
      ...this.spvids.problems(),
      ...role.adoptions().flatMap(({ problem }) => (problem ? `This S2IS is an orphan: ${problem}.` : [])),
      ...(role instanceof FullRole ? role.ectProblems() : []),
    ];
    const crowded = [...this.isis.circuits.values()].filter(({ speakers }) => speakers.problem !== undefined);
    return [
      ...messages.map((message) => ({ message })),
      ...crowded.map(({ port, speakers }) => ({ port, message: speakers.problem! })),
    ];
  }

  nameOf(systemId: Mac): string | undefined {
    return this.role.nameOf(systemId);
  }

  hasNeighborOn(port: Port): boolean {
    return this.isis.circuits.get(port)?.up === true;
  }

  neighborOn(port: Port, now: Instant): NeighborRow | undefined {
    const circuit = this.isis.circuits.get(port);
    if (circuit?.adjacency === undefined) return undefined;
    const { systemId, name, state, problem, since } = circuit.adjacency;
    return {
      port: port.name,
      systemId,
      name: this.nameOf(systemId) ?? name ?? null,
      state,
      problem: problem ?? null,
      since: wholeSeconds(now - since),
      holdTime: secondsLeft(circuit.holdTimer, now),
      protocols: ['isis'],
    };
  }

  describePort(port: Port): Partial<PortRow> {
    return { metric: this.isis.circuits.get(port)?.config.metric ?? null };
  }
}

function directoryOf(role: Role): Directory {
  const { network } = role.adverts;
  return {
    bridges: network,
    complete: role.name === 'full',
    reaches: (systemId) => role.reach(systemId) !== undefined,
    sendingVid(systemId, isid) {
      const advert = network.get(systemId);
      const move = advert?.moves?.find((each) => each.isid === isid);
      return move ? sendingVid(move) : advert?.services.find((each) => each.isid === isid)?.vid;
    },
  };
}
