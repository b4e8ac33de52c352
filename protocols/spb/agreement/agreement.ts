/**
 * The agreement protocol (RFC 6329 §13.2), for multicast. docs/protocols/agreement.md says why it leaves no cycle.
 *
 *   computation -> unicast entries -------------------------> FDB
 *              +-> entries of trees -> Gate (holds ports) --> FDB
 *              +-> Digester -> a Handshake per circuit -> opens the Gate
 */
import { z } from 'zod';
import type { Core } from '../../../bridge/core.ts';
import { HandoverPart, type HandoverParts } from '../../../bridge/handover.ts';
import { problemsFrom, type Problem } from '../../../bridge/problem.ts';
import type { Timer } from '../../../bridge/timers.ts';
import type { Tlv } from '../../../codec/isis/index.ts';
import type { FdbEntry, FdbOwner } from '../../../forwarding/fdb-entry.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Circuit } from '../isis/circuit.ts';
import type { Computation, FdbChange, View } from '../paths/computer.ts';
import type { Sliced } from '../paths/work.ts';
import { SPB_PROBLEMS } from '../problems.ts';
import { depthsIn } from './depths.ts';
import { Digester } from './digest.ts';
import { Gate } from './gate.ts';
import { Handshake, type Offer } from './handshake.ts';

const HIGHEST_NUMBER = 0xffffffff;

const HANDOVER = new HandoverPart(
  'agreement',
  1,
  z.object({
    rows: z.array(z.tuple([z.number(), z.string().nullable(), z.number().nullable(), z.array(z.string())])),
    ports: z.array(z.object({ port: z.string(), fallenBack: z.boolean(), unchecked: z.boolean() })),
  }),
);

const isUnicast = ({ put, remove }: FdbChange): boolean => (put.at(0) ?? remove.at(0))?.kind === 'unicast';

export class Agreement implements Offer {
  digest: string | undefined;
  number: number;
  readonly gate: Gate;
  private readonly digester: Digester;
  /** By port. */
  private readonly handshakes = new Map<string, Handshake>();
  private readonly releaseTimer: Timer;
  /** The view that the gate measures by. Its digest is undefined if agreement was off. */
  private surveyed: { readonly view: View; readonly digest: string | undefined } | undefined;
  /** Every entry in the gate has been measured by a view with that digest. */
  private measured = false;
  /** Changes that wait for the survey of their view. They outlast a run that is dropped, which will not give them again. */
  private pending: FdbChange[] = [];

  constructor(
    private readonly core: Core,
    private readonly circuits: ReadonlyMap<Port, Circuit>,
    entries: FdbOwner,
  ) {
    // At random, so that no echo from before a restart passes for one of ours.
    this.number = 1 + Math.floor(core.host.random() * HIGHEST_NUMBER);
    this.digester = new Digester(core.config.systemId);
    this.gate = new Gate(core.forwarder.fdb, entries, (name) => this.handshakeOn(name)?.admit() ?? true);
    this.releaseTimer = core.timers.create((now) => {
      if (!this.gate.release()) this.releaseTimer.set(now);
    });
  }

  get enabled(): boolean {
    return this.core.config.agreement !== 'off';
  }

  get settled(): boolean {
    return !this.releaseTimer.pending && this.neighbors.every(({ state }) => state !== 'waiting');
  }

  /** One for each link that SPB may use. */
  get neighbors(): Handshake[] {
    return this.all.filter(({ inUse }) => inUse);
  }

  get all(): Handshake[] {
    return [...this.circuits.values()].map((circuit) => this.handshakeWith(circuit));
  }

  handshakeOn(name: string): Handshake | undefined {
    const port = this.core.ports.get(name);
    const circuit = port && this.circuits.get(port);
    return circuit && this.handshakeWith(circuit);
  }

  /** Runs a computation. It passes on the changes of unicast entries, and makes those of trees itself. */
  *guard(computation: Computation, computer: { readonly view: View }, clock: () => Instant): Computation {
    // What a dropped run has left is of a view that was never surveyed, so no match speaks for it.
    if (this.pending.length > 0) this.withdraw();
    for (const step of computation) {
      if (step === undefined || isUnicast(step)) yield step;
      else {
        this.pending.push(step);
        yield* this.apply(computer.view, clock);
      }
    }
    yield* this.apply(computer.view, clock);
    if (this.measured) return;
    yield* this.gate.measure();
    this.measured = true;
    this.digest = this.surveyed!.digest;
    this.number = (this.number % HIGHEST_NUMBER) + 1;
    for (const handshake of this.all) handshake.announce(clock());
  }

  helloTlvs(circuit: Circuit): Tlv[] {
    return this.handshakeWith(circuit).tlvs();
  }

  hearHello(circuit: Circuit, tlvs: readonly Tlv[], now: Instant): void {
    this.handshakeWith(circuit).hear(tlvs, now);
  }

  opened(now: Instant): void {
    if (this.gate.isHolding) this.releaseTimer.set(now);
  }

  /** A circuit or the configuration has changed. */
  review(now: Instant): void {
    for (const handshake of this.all) handshake.review(now);
    if (!this.enabled) this.opened(now);
  }

  portRemoved(name: string): void {
    this.handshakes.get(name)?.close();
    this.handshakes.delete(name);
    this.gate.portRemoved(name);
    this.pending = this.pending.map(({ put, remove }) => ({
      put: put
        .filter((entry) => entry.in !== name)
        .map((entry) => ({ ...entry, out: entry.out.filter((port) => port !== name) })),
      remove: [...remove, ...put.filter((entry) => entry.in === name)],
    }));
  }

  problems(): Problem[] {
    return this.neighbors.flatMap(({ problem, circuit }) =>
      problemsFrom(SPB_PROBLEMS['no-agreement'], [problem], circuit.port),
    );
  }

  handOver(): HandoverParts {
    const ports = this.all.map(({ circuit, fallenBack, unchecked }) => ({
      port: circuit.port.name,
      fallenBack,
      unchecked,
    }));
    return HANDOVER.of({ rows: this.gate.handOver(), ports });
  }

  /** Once the adjacencies are back. Trees keep the ports that they had, so nothing waits for the next match. */
  takeOver(entries: readonly FdbEntry[]): void {
    const state = this.core.inherited.read(HANDOVER);
    this.close();
    this.handshakes.clear();
    for (const handshake of this.all) {
      const former = state?.ports.find(({ port }) => port === handshake.circuit.port.name);
      handshake.fallenBack = former?.fallenBack ?? false;
      handshake.unchecked = former?.unchecked ?? true;
    }
    this.gate.takeOver(entries, state?.rows ?? []);
  }

  close(): void {
    this.releaseTimer.cancel();
    for (const handshake of this.handshakes.values()) handshake.close();
  }

  private handshakeWith(circuit: Circuit): Handshake {
    const known = this.handshakes.get(circuit.port.name);
    if (known?.circuit === circuit) return known;
    known?.close();
    const handshake = new Handshake(this.core, circuit, this);
    this.handshakes.set(circuit.port.name, handshake);
    return handshake;
  }

  private *apply(view: View, clock: () => Instant): Sliced<void> {
    if (this.surveyed?.view !== view) yield* this.survey(view);
    for (const { put, remove } of this.pending.splice(0)) {
      for (const entry of remove) this.gate.remove(entry);
      for (const entry of put) this.gate.put(entry);
      this.core.changedAt = clock();
    }
  }

  private *survey(view: View): Sliced<void> {
    const { network, paths } = view;
    const { enabled, surveyed } = this;
    // LSPs are sent, and frames move by the new unicast entries, before anything is hashed.
    if (enabled && paths.graph !== surveyed?.view.paths.graph) yield;
    const digest = enabled ? yield* this.digester.digest(network, paths.graph) : undefined;
    this.surveyed = { view, digest };
    this.gate.depths = enabled ? depthsIn(view, this.core.config.systemId) : undefined;
    if (digest !== surveyed?.digest) this.withdraw();
  }

  private withdraw(): void {
    this.measured = false;
    this.digest = undefined;
    for (const handshake of this.handshakes.values()) handshake.matched = false;
  }
}
