/** IS-IS, level 1: adjacencies, the database, and our own LSP. */
import type { BackbonePortConfig } from '../../../bridge/config/types.ts';
import type { Core } from '../../../bridge/core.ts';
import type { Problem } from '../../../bridge/problem.ts';
import { adoptionCodec, type AdoptionMessage } from '../../../codec/adoption.ts';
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
} from '../../../codec/isis/index.ts';
import type { Csnp, Lsp, Psnp } from '../../../codec/isis/pdu.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { speaksIsis } from '../config/vlans.ts';
import { LanCircuit } from '../lan/circuit.ts';
import { SPB_PROBLEMS } from '../problems.ts';
import { nameIn } from './adverts.ts';
import { Circuit, type CircuitOwner } from './circuit.ts';
import { DATABASE_LIMIT, type StoredLsp } from './database.ts';
import type { Flooder } from './flooder.ts';
import type { OwnAdvert } from './own-tlvs.ts';
import type { HelloParameters } from './hello.ts';
import { Originator } from './origination.ts';
import { UpdateProcess, type UpdateOwner } from './update.ts';

const OVERFLOW =
  `The link-state database has reached a limit (${DATABASE_LIMIT.lsps} LSPs, ${DATABASE_LIMIT.bytes >> 20} MiB, or ` +
  `${DATABASE_LIMIT.serviceBytes >> 20} MiB of services), so LSPs are turned away and the overload bit is set. ` +
  '"spbd show database" tells whose LSPs fill it.';

/** A circuit's ID is also its port number, which has 12 bits. */
const HIGHEST_CIRCUIT_ID = 4095;

/** Takes what IS-IS brings about other bridges. */
export interface LinkStateUser {
  /** A level 1 PDU over an adjacency that is up. An LSP's checksum has been verified. */
  receive(from: Flooder, pdu: Lsp | Csnp | Psnp, now: Instant): void;
  /** Over an adjacency that is up. */
  receiveAdoption(from: Circuit, message: AdoptionMessage, now: Instant): void;
  /** An adjacency has come up or gone down. */
  circuitChanged(circuit: Circuit, now: Instant): void;
  lspChanged(lspId: LspId, lsp: StoredLsp | undefined, now: Instant): void;
}

export interface IsisOwner extends Pick<CircuitOwner, 'helloParameters' | 'roles' | 'reviewDisputes'> {
  readonly role: LinkStateUser;
  /** What our LSP is to say. */
  advert(): OwnAdvert;
}

export class Isis implements CircuitOwner, UpdateOwner {
  readonly circuits = new Map<Port, Circuit>();
  readonly update: UpdateProcess;
  readonly originator: Originator;
  lastCircuitId = 0;

  constructor(
    private readonly core: Core,
    private readonly owner: IsisOwner,
  ) {
    this.update = new UpdateProcess(core, this);
    this.originator = new Originator(core, this.update, () => owner.advert());
  }

  get roles(): CircuitOwner['roles'] {
    return this.owner.roles;
  }

  get settled(): boolean {
    return !this.originator.pending && this.update.idle;
  }

  helloParameters(): HelloParameters {
    return this.owner.helloParameters();
  }

  reviewDisputes(now: Instant): void {
    this.owner.reviewDisputes(now);
  }

  problems(now: Instant): Problem[] {
    return [
      ...(this.update.overflowing ? [SPB_PROBLEMS['database-full'](OVERFLOW)] : []),
      ...this.originator.problems(now),
    ];
  }

  /** Takes up the core's configuration. Circuits that stay keep their IDs and their adjacencies. */
  configure(now: Instant): void {
    const taken = new Set([...this.circuits.values()].map(({ id }) => id));
    const isSilent = !speaksIsis(this.core.config);
    if (isSilent) for (const port of this.circuits.keys()) this.removeCircuit(port, now);
    for (const [port, { isBroadcast }] of this.circuits)
      if (isBroadcast !== port.lan) this.removeCircuit(port, now, 'the port\'s "lan" has changed');
    for (const config of isSilent ? [] : this.core.config.ports) {
      const port = this.core.ports.get(config.interface)!;
      const circuit = this.circuits.get(port) ?? this.makeCircuit(port, config, this.takeId(taken));
      this.circuits.set(port, circuit);
      circuit.config = config;
      circuit.helloSoon(now);
    }
    for (const circuit of [...this.circuits.values()].reverse()) {
      const refusal = this.roles.refusal(circuit);
      if (refusal !== undefined) circuit.drop(refusal, now);
    }
    this.originator.changed(now);
  }

  get lans(): LanCircuit[] {
    return [...this.circuits.values()].filter((circuit) => circuit instanceof LanCircuit);
  }

  removeCircuit(port: Port, now: Instant, reason = 'the port has been removed'): void {
    this.circuits.get(port)?.close(reason, now);
    this.circuits.delete(port);
  }

  /** After a restart: gives each circuit the ID that its port had, or else one that none had. */
  renumber(ids: ReadonlyMap<string, number>, last: number): void {
    const taken = new Set([...this.circuits.keys()].flatMap(({ name }) => ids.get(name) ?? []));
    this.lastCircuitId = last;
    for (const circuit of this.circuits.values()) circuit.id = ids.get(circuit.port.name) ?? this.takeId(taken);
  }

  circuitById(id: number): Circuit | undefined {
    return [...this.circuits.values()].find((circuit) => circuit.id === id);
  }

  receive(circuit: Circuit, frame: Frame, now: Instant): void {
    const pdu = readable(() => readPdu(frame));
    if (pdu === undefined) return circuit.port.countDrop('bad-pdu');
    if (pdu.type === 'hello' || pdu.type === 'lan-hello') {
      circuit.received.hello++;
      if (!this.core.authenticator.admitsPdu(circuit.port, pdu, frame, now)) return;
      return circuit instanceof LanCircuit ? circuit.hearHello(pdu, frame, now) : circuit.receiveHello(pdu, now);
    }
    circuit.received[pdu.type]++;
    const flooder = this.update.flooders.get(circuit);
    const sender = circuit instanceof LanCircuit ? circuit.senderOf(frame) : circuit.adjacency;
    if (flooder === undefined || sender === undefined || pdu.level !== 1) return circuit.port.countDrop('no-adjacency');
    // RFC 1142 §7.3.15.2: on a segment, the designated IS alone answers a request.
    if (pdu.type === 'psnp' && !circuit.keepsInStep) return;
    if (!this.core.authenticator.admitsPdu(circuit.port, pdu, frame, now)) return;
    if (pdu.type === 'lsp' && systemIdOf(pdu.lspId) === sender.systemId) circuit.hearName(sender, nameIn(pdu), now);
    this.owner.role.receive(flooder, pdu, now);
  }

  receiveAdoption(circuit: Circuit, frame: Frame, now: Instant): void {
    const message = readable(() => adoptionCodec.decode(frame));
    if (message === undefined) return circuit.port.countDrop('bad-pdu');
    circuit.received.adoption++;
    if (circuit.up && !circuit.isBroadcast) this.owner.role.receiveAdoption(circuit, message, now);
    else circuit.port.countDrop('no-adjacency');
  }

  /** Takes our LSP back and tells each neighbor, so that the network turns away from us at once. */
  stop(now: Instant): void {
    this.originator.withdraw(now);
    for (const flooder of this.update.flooders.values()) flooder.flush(now);
    for (const circuit of this.circuits.values()) circuit.close('this bridge is shutting down', now);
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
    this.reviewDisputes(now);
    this.originator.changed(now);
    this.roles.review(now);
    this.owner.role.circuitChanged(circuit, now);
  }

  neighborRestarted(circuit: Circuit, now: Instant): void {
    this.update.close(circuit);
    this.circuitChanged(circuit, now);
  }

  lspChanged(lspId: LspId, lsp: StoredLsp | undefined, now: Instant): void {
    this.core.changedAt = now;
    this.owner.role.lspChanged(lspId, lsp, now);
  }

  ownLspSuperseded(theirs: LspEntry, now: Instant): void {
    this.originator.superseded(theirs, now);
  }

  overflowChanged(now: Instant): void {
    if (this.update.overflowing) this.core.report(now, 'error', 'database-full', OVERFLOW);
    else this.core.report(now, 'info', 'database-recovered', 'The link-state database has room for every LSP again');
    this.originator.changed(now);
  }

  private makeCircuit(port: Port, config: BackbonePortConfig, id: number): Circuit {
    if (!config.lan) return new Circuit(this.core, this, port, config, id);
    const circuit = new LanCircuit(this.core, this, port, config, id);
    const taken = new Set(this.lans.map(({ pseudonode }) => pseudonode));
    while (taken.has(circuit.pseudonode)) circuit.pseudonode++;
    return circuit;
  }

  /** A freed ID is the last to be used again: LSPs, and an adopter's rows, name it for a while yet. */
  private takeId(taken: Set<number>): number {
    do this.lastCircuitId = (this.lastCircuitId % HIGHEST_CIRCUIT_ID) + 1;
    while (taken.has(this.lastCircuitId));
    taken.add(this.lastCircuitId);
    return this.lastCircuitId;
  }
}

/** RFC 3719 §7-8: an LSP with a wrong checksum is dropped, never purged. */
function readPdu(frame: Frame): Pdu | undefined {
  const pdu = decodePdu(unwrapIsis(frame));
  return pdu.type !== 'lsp' || (checksumOk(pdu) && pdu.sequence !== 0) ? pdu : undefined;
}
