/** One row for each port on which a bridge has been heard, by IS-IS, by Fastpath or by both. */
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Bridge } from '../bridge.ts';
import type { Timer } from '../timers.ts';
import type { NeighborRow } from './shapes.ts';
import { wholeSeconds } from './time.ts';

const holdTime = (timer: Timer, now: Instant): number => (timer.pending ? wholeSeconds(timer.at - now) : 0);

export function neighbors(bridge: Bridge, now: Instant): NeighborRow[] {
  const ports = new Set([...bridge.isis.circuits.keys(), ...bridge.fastpath.order.links.keys()]);
  return [...ports].flatMap((port) => {
    const row = byBoth(bridge, port, now);
    const failure = bridge.authenticator.failureOn(port, now);
    if (failure === undefined) return row ?? [];
    const { problem, speaker, protocol, since } = failure;
    if (row !== undefined) return { ...row, problem };
    if (speaker === undefined) return [];
    const stranger = { systemId: speaker, name: null, since: wholeSeconds(now - since), holdTime: 0 };
    return { port: port.name, ...stranger, state: 'down', problem, protocols: [protocol] };
  });
}

function byBoth(bridge: Bridge, port: Port, now: Instant): NeighborRow | undefined {
  const [isis, fastpath] = [byIsis(bridge, port, now), byFastpath(bridge, port, now)];
  if (isis === undefined || fastpath === undefined) return isis ?? fastpath;
  return { ...isis, protocols: [...isis.protocols, ...fastpath.protocols], problem: isis.problem ?? fastpath.problem };
}

/** The ports on which either protocol has a neighbour that is up. */
export function joinedPorts({ isis, fastpath: { order } }: Bridge): Set<Port> {
  const adjacent = [...isis.update.flooders.keys()].map(({ port }) => port);
  return new Set([...adjacent, ...[...order.links.keys()].filter(({ id }) => order.twoWay[id])]);
}

function byIsis({ isis }: Bridge, port: Port, now: Instant): NeighborRow | undefined {
  const circuit = isis.circuits.get(port);
  if (circuit?.adjacency === undefined) return undefined;
  const { systemId, name, state, problem, since } = circuit.adjacency;
  return {
    port: port.name,
    systemId,
    name: isis.role.nameOf(systemId) ?? name ?? null,
    state,
    problem: problem ?? null,
    since: wholeSeconds(now - since),
    holdTime: holdTime(circuit.holdTimer, now),
    protocols: ['isis'],
  };
}

function byFastpath({ fastpath: { order } }: Bridge, port: Port, now: Instant): NeighborRow | undefined {
  const link = order.links.get(port);
  if (link?.heard === undefined) return undefined;
  const { systemId, name } = link.heard;
  return {
    port: port.name,
    systemId,
    name,
    state: order.twoWay[port.id] ? 'up' : 'initializing',
    problem: link.problem ?? null,
    since: wholeSeconds(now - link.since),
    holdTime: holdTime(link.holdTimer, now),
    protocols: ['fastpath'],
  };
}
