/** Takes SPB across a restart. The successor has the database too, so to its neighbors it has merely paused. */
import { readable } from '../../../codec/errors.ts';
import { decodePdu, encodePdu } from '../../../codec/isis/index.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';
import type { Circuit } from '../isis/circuit.ts';
import { LanCircuit } from '../lan/circuit.ts';
import { handOverLan, takeOverLans } from '../lan/handover.ts';
import { FullRole } from '../roles/full.ts';
import { S2isRole } from '../roles/s2is.ts';
import type { RunningSpb } from '../running.ts';
import type { CircuitState, SpbState } from './parts.ts';

export function handOverSpb(spb: RunningSpb, now: Instant, hold: Duration): SpbState {
  const { core, isis, role } = spb;
  for (const circuit of isis.circuits.values()) circuit.warnOfRestart(hold, now);
  return {
    role: role.name,
    lastCircuitId: isis.lastCircuitId,
    circuits: [...isis.circuits.values()].map((circuit) =>
      circuit instanceof LanCircuit ? handOverLan(circuit, now) : stateOf(circuit, now),
    ),
    lsps: isis.update.database.sorted().map(({ bytes, expiresAt }) => [bytes.toString('base64'), expiresAt - now]),
    overflowing: isis.update.overflowing,
    layout: isis.originator.layout.handOver(),
    sourceId: spb.roles.sourceId.handOver(),
    spvids: [...spb.spvids.allocated],
    establishedVlans: [...spb.waiting.established],
    isids: spb.isids.handOver(),
    entries: core.forwarder.fdb.entriesOf(spb.entries),
    receivers: core.forwarder.encapsulator.allReceivers(),
    ...(role instanceof FullRole && { wards: role.adopter.handOver() }),
    ...(role instanceof S2isRole && role.handOver()),
  };
}

/** Puts back what there was. `configure` must follow, and takes up whatever is different now, as in a reload. */
export function takeOverSpb(spb: RunningSpb, state: SpbState, now: Instant): void {
  const { core, isis } = spb;
  spb.roles.takeOver(state.role, now);
  spb.roles.sourceId.takeOver(state.sourceId);
  spb.spvids.allocated = new Map(state.spvids);
  spb.waiting.established = new Set(state.establishedVlans);
  spb.isids.takeOver(state.isids);

  for (const [bytes, left] of state.lsps) {
    const lsp = readable(() => decodePdu(Buffer.from(bytes, 'base64')));
    if (lsp?.type === 'lsp') isis.update.restore(lsp, now + left, now);
  }
  if (state.overflowing) isis.update.resumeOverflow(now);
  isis.update.forgetUnauthentic(now);
  isis.originator.takeOver(state.layout, now);

  const circuits = new Map([...isis.circuits.values()].map((circuit) => [circuit.port.name, circuit]));
  isis.renumber(new Map(state.circuits.map(({ port, id }) => [port, id])), state.lastCircuitId);
  for (const { port, neighbor } of state.circuits) {
    const circuit = circuits.get(port);
    if (circuit?.isBroadcast === false && neighbor !== undefined) resume(spb, circuit, neighbor, now);
  }
  takeOverLans(isis, state.circuits, now);

  const { role } = spb;
  core.forwarder.fdb.replace(spb.entries, state.entries);
  core.forwarder.encapsulator.setReceivers(state.receivers);
  if (role instanceof S2isRole) role.takeOver(state, now);
  if (role instanceof FullRole) {
    role.hasSeenLag = role.adverts.network.get(core.config.systemId)?.knowsLags === true;
    role.hasSeenSegment = role.adverts.network.get(core.config.systemId)?.followsSegments === true;
    role.computer.inherit(state.entries);
    role.agreement.takeOver(state.entries);
    role.adopter.takeOver(state.wards ?? [], circuits, now);
    spb.isids.review(role.adverts.network);
  }
  // What was flooded meanwhile may be lost. Timers wait for the links.
  core.timers.create((at) => isis.update.flooders.forEach((flooder) => flooder.sendCsnps(at))).set(now);
}

function stateOf({ port, id, adjacency, lastHello, up }: Circuit, now: Instant): CircuitState {
  if (adjacency === undefined) return { port: port.name, id };
  const { systemId, circuitId, name, since, problem, suppressed } = adjacency;
  const hello = up && lastHello?.type === 'hello' ? encodePdu(lastHello).toString('base64') : undefined;
  return { port: port.name, id, neighbor: { systemId, circuitId, name, age: now - since, problem, suppressed, hello } };
}

function resume(
  spb: RunningSpb,
  circuit: Circuit,
  neighbor: NonNullable<CircuitState['neighbor']>,
  now: Instant,
): void {
  const { systemId, circuitId, name, age, problem, suppressed, hello: bytes } = neighbor;
  const since = now - age;
  circuit.adjacency = { systemId, circuitId, name, problem, suppressed, since, state: 'down', speaksSpb: false };
  const hello = bytes === undefined ? undefined : readable(() => decodePdu(Buffer.from(bytes, 'base64')));
  if (hello?.type !== 'hello' || !circuit.resume(hello, now)) return;
  const flooder = spb.isis.update.open(circuit, now);
  if (spb.role.name === 'full') flooder.repeatCsnps(now);
}
