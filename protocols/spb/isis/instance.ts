/**
 * IS-IS for SPB: level 1, on point-to-point circuits.
 *
 *   hello      -> Circuit (adjacency) ----------> Originator (our LSP)
 *                                                     |
 *   LSP, SNP   -> Role -> UpdateProcess (database) <--+--> a Flooder per circuit -> LSP, SNP
 *                             |
 *                             +-> Role -> rows
 */
import type { BridgeConfig } from '../../../bridge/config/types.ts';
import { isisVlans, speaksIsis } from '../../../bridge/config/vlans.ts';
import type { Core } from '../../../bridge/core.ts';
import { adoptionCodec } from '../../../codec/adoption.ts';
import { readable } from '../../../codec/errors.ts';
import type { Frame } from '../../../codec/frame.ts';
import {
  checksumOk,
  decodePdu,
  lspIdOf,
  systemIdOf,
  unwrapIsis,
  type LspEntry,
  type LspId,
  type Pdu,
  type SpbMcid,
} from '../../../codec/isis/index.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { algorithmsOf, linkDataOf } from '../config/algorithms.ts';
import type { Moves } from '../migration/moves.ts';
import { strayProblem } from '../migration/words.ts';
import type { BridgeAdvert, LinkAdvert } from '../paths/network.ts';
import type { Role } from '../roles/role.ts';
import type { Roles } from '../roles/roles.ts';
import { nameIn } from './adverts.ts';
import { Circuit, type CircuitOwner } from './circuit.ts';
import { DATABASE_LIMIT, type StoredLsp } from './database.ts';
import type { OwnAdvert } from './fragments.ts';
import type { Greeting } from './hello.ts';
import { localAdvert } from './local-advert.ts';
import { Originator } from './origination.ts';
import { mcidsOf } from './region.ts';
import { Spvids } from './spvids.ts';
import { UpdateProcess, type UpdateOwner } from './update.ts';

const OVERFLOW =
  `The link-state database has reached a limit (${DATABASE_LIMIT.lsps} LSPs, ${DATABASE_LIMIT.bytes >> 20} MiB, or ` +
  `${DATABASE_LIMIT.serviceBytes >> 20} MiB of services), so LSPs are turned away and the overload bit is set. ` +
  '"spbd show database" tells whose LSPs fill it.';

const MOST_STRAYS_TOLD = 10;
/** A circuit's ID is also its port number, which has 12 bits. */
const HIGHEST_CIRCUIT_ID = 4095;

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

export class Isis implements CircuitOwner, UpdateOwner {
  readonly circuits = new Map<Port, Circuit>();
  readonly update: UpdateProcess;
  readonly originator: Originator;
  readonly roles: Roles;
  readonly spvids: Spvids;
  private terms: Terms;
  private lastCircuitId = 0;

  constructor(
    private readonly core: Core,
    readonly moves: Moves,
    makeRoles: (isis: Isis) => Roles,
  ) {
    this.terms = termsOf(core.config, moves);
    this.update = new UpdateProcess(core, this);
    this.originator = new Originator(core, this.update, () => this.spvids.announce(this.advert()));
    this.spvids = new Spvids(core, (now) => this.originator.changed(now));
    this.roles = makeRoles(this);
  }

  get role(): Role {
    return this.roles.current;
  }

  get overloaded(): boolean {
    return this.core.config.overload || this.update.overflowing;
  }

  get settled(): boolean {
    return (
      !this.originator.pending &&
      this.update.idle &&
      this.role.settled &&
      !this.roles.changing &&
      this.moves.settled &&
      this.spvids.settled
    );
  }

  problems(now: Instant): string[] {
    return [
      ...(this.update.overflowing ? [OVERFLOW] : []),
      ...this.originator.problems(now),
      ...this.roles.sourceId.problems(),
      ...this.role
        .strays()
        .slice(0, MOST_STRAYS_TOLD)
        .map((note) =>
          strayProblem(note, this.role.nameOf(note.bridge) ?? note.bridge, algorithmsOf(this.core.config)),
        ),
      ...this.spvids.problems(),
      ...this.role.adoptions().flatMap(({ problem }) => (problem ? `This S2IS is an orphan: ${problem}.` : [])),
    ];
  }

  removeCircuit(port: Port, now: Instant): void {
    this.circuits.get(port)?.close('the port has been removed', now);
    this.circuits.delete(port);
  }

  /** Takes up the core's configuration. Circuits that stay keep their IDs and their adjacencies. */
  configure(ports: ReadonlyMap<string, Port>, now: Instant): void {
    this.terms = termsOf(this.core.config, this.moves);
    const taken = new Set([...this.circuits.values()].map(({ id }) => id));
    const isSilent = !speaksIsis(this.core.config);
    if (isSilent) for (const port of this.circuits.keys()) this.removeCircuit(port, now);
    for (const config of isSilent ? [] : this.core.config.ports) {
      const port = ports.get(config.interface)!;
      const circuit = this.circuits.get(port) ?? new Circuit(this.core, this, port, config, this.takeId(taken));
      this.circuits.set(port, circuit);
      circuit.config = config;
      circuit.helloSoon(now);
    }
    for (const circuit of [...this.circuits.values()].reverse()) {
      const refusal = this.roles.refusal(circuit);
      if (refusal !== undefined) circuit.drop(refusal, now);
    }
    this.originator.changed(now);
    this.roles.review(now);
    this.role.configChanged(now);
  }

  movesAdvanced(now: Instant): void {
    this.terms = termsOf(this.core.config, this.moves);
    this.originator.changed(now);
  }

  circuitById(id: number): Circuit | undefined {
    return [...this.circuits.values()].find((circuit) => circuit.id === id);
  }

  receive(circuit: Circuit, frame: Frame, now: Instant): void {
    const pdu = readable(() => readPdu(frame));
    if (pdu === undefined) return circuit.port.countDrop('bad-pdu');
    if (pdu.type === 'hello' || pdu.type === 'lan-hello') {
      circuit.received.hello++;
      if (this.core.authenticator.admitsPdu(circuit.port, pdu, frame, now)) circuit.receiveHello(pdu, now);
      return;
    }
    circuit.received[pdu.type]++;
    const flooder = this.update.flooders.get(circuit);
    if (flooder === undefined || pdu.level !== 1) return circuit.port.countDrop('no-adjacency');
    if (!this.core.authenticator.admitsPdu(circuit.port, pdu, frame, now)) return;
    if (pdu.type === 'lsp' && systemIdOf(pdu.lspId) === circuit.adjacency?.systemId) circuit.hearName(nameIn(pdu), now);
    this.role.receive(flooder, pdu, now);
  }

  receiveAdoption(circuit: Circuit, frame: Frame, now: Instant): void {
    const message = readable(() => adoptionCodec.decode(frame));
    if (message === undefined) return circuit.port.countDrop('bad-pdu');
    circuit.received.adoption++;
    if (circuit.up) this.role.receiveAdoption(circuit, message, now);
    else circuit.port.countDrop('no-adjacency');
  }

  /** Takes our LSP back and tells each neighbour, so that the network turns away from us at once. */
  stop(now: Instant): void {
    this.originator.withdraw(now);
    for (const flooder of this.update.flooders.values()) flooder.flush(now);
    for (const circuit of this.circuits.values()) circuit.close('this bridge is shutting down', now);
  }

  greeting(): Greeting {
    const vlans = isisVlans(this.core.config).map((vlan) => ({
      ...vlan,
      inUse: this.terms.usedVids.has(vlan.vid) || this.role.seesInUse(vlan),
    }));
    return { config: this.core.config, ...this.terms.mcids, vlans };
  }

  /** Not the role's, which would first read all that a flood has left unread. */
  nameOf(systemId: Mac): string | undefined {
    const lsp = this.update.database.get(lspIdOf(systemId));
    return lsp && nameIn(lsp);
  }

  circuitChanged(circuit: Circuit, now: Instant): void {
    this.core.changedAt = now;
    if (!circuit.up) this.update.close(circuit);
    else if (!this.update.flooders.has(circuit)) this.update.open(circuit, now);
    this.originator.changed(now);
    this.roles.review(now);
    this.role.circuitChanged(circuit, now);
  }

  lspChanged(lspId: LspId, lsp: StoredLsp | undefined, now: Instant): void {
    this.core.changedAt = now;
    this.role.lspChanged(lspId, lsp, now);
  }

  ownLspOutdone(theirs: LspEntry, now: Instant): void {
    this.originator.outdone(theirs, now);
  }

  overflowChanged(now: Instant): void {
    if (this.update.overflowing) this.core.report(now, 'error', 'database-full', OVERFLOW);
    else this.core.report(now, 'info', 'database-recovered', 'The link-state database has room for every LSP again');
    this.originator.changed(now);
  }

  /** A freed ID is the last to be used again: LSPs, and an adopter's rows, name it for a while yet. */
  private takeId(taken: Set<number>): number {
    do this.lastCircuitId = (this.lastCircuitId % HIGHEST_CIRCUIT_ID) + 1;
    while (taken.has(this.lastCircuitId));
    taken.add(this.lastCircuitId);
    return this.lastCircuitId;
  }

  private advert(): OwnAdvert {
    const links: LinkAdvert[] = [];
    const routers: LinkAdvert[] = [];
    for (const { adjacency, config, id } of this.circuits.values()) {
      if (adjacency?.state !== 'up') continue;
      const link = { neighbor: adjacency.systemId, metric: config.metric, localId: id, remoteId: adjacency.circuitId };
      (adjacency.speaksSpb ? links : routers).push({ ...link, ectData: linkDataOf(config) });
    }
    return {
      ...this.terms.advert,
      area: this.core.config.area,
      sourceId: this.roles.sourceId.value,
      overloaded: this.overloaded,
      s2is: this.role.name === 's2is',
      links,
      routers,
      installed: this.moves.installed,
    };
  }
}

/** RFC 3719 §7-8: an LSP with a wrong checksum is dropped, never purged. */
function readPdu(frame: Frame): Pdu | undefined {
  const pdu = decodePdu(unwrapIsis(frame));
  return pdu.type !== 'lsp' || (checksumOk(pdu) && pdu.sequence !== 0) ? pdu : undefined;
}
