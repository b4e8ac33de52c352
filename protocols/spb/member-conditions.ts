/** Why the members of a service cannot talk, although they agree on it. */
import { components } from '../../bridge/components.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { Graph } from './paths/graph.ts';
import type { Network } from './paths/network.ts';
import { SPB_PROBLEMS } from './problems.ts';

/** Members that lie alike count once, so this many are seldom reached. It keeps the search linear. */
const MOST_COMPARED = 64;

export interface Cut {
  readonly members: readonly [Mac, Mac];
  readonly problem: Problem;
}

/** For each service, two members that links join only by way of an overloaded bridge. */
export function overloadCuts(network: Network, graph: Graph): Cut[] {
  const { systemIds, overloaded, firstArc, to } = graph;
  const nodes = [...systemIds.keys()];
  const neighborsOf = (node: number): number[] => [...to.subarray(firstArc[node], firstArc[node + 1])];
  const numbered = (some: number[]): Map<number, number> =>
    new Map(components(some, neighborsOf).flatMap((group, index) => group.map((node) => [node, index] as const)));
  const islands = numbered(nodes);
  const zones = numbered(nodes.filter((node) => !overloaded[node]));
  const nameOf = (node: number): string => network.get(systemIds[node])?.name ?? systemIds[node];
  const culprits = new Map<number, number[]>();
  for (const node of nodes.filter((each) => overloaded[each] && !graph.isStub(each))) {
    const island = islands.get(node)!;
    if (!culprits.has(island)) culprits.set(island, []);
    culprits.get(island)!.push(node);
  }

  const compared = new Map<string, Map<string, { node: number; near: number[] }>>();
  const cuts = new Map<string, Cut>();
  for (const node of nodes) {
    const blamed = culprits.get(islands.get(node)!);
    if (blamed === undefined || graph.isSegment(node)) continue;
    const near = (overloaded[node] ? neighborsOf(node) : [node]).flatMap((each) => zones.get(each) ?? []);
    // Two overloaded neighbors reach each other directly, so such a bridge lies like no other.
    const isAlone = overloaded[node] && neighborsOf(node).some((each) => overloaded[each]);
    const place = near.length > 0 && !isAlone ? near.join() : systemIds[node];
    for (const service of servicesOf(network, systemIds[node])) {
      const key = `${islands.get(node)} ${service}`;
      if (!compared.has(key)) compared.set(key, new Map());
      const others = compared.get(key)!;
      if (cuts.has(key) || others.has(place)) continue;
      const far = [...others.values()].find(
        (other) => !other.near.some((zone) => near.includes(zone)) && !neighborsOf(node).includes(other.node),
      );
      if (others.size < MOST_COMPARED) others.set(place, { node, near });
      if (far === undefined) continue;
      const names = blamed.slice(0, 4).map(nameOf).join(', ') + (blamed.length > 4 ? ' or others' : '');
      const problem = SPB_PROBLEMS['overload-cut'](
        `${service} cannot pass between ${nameOf(far.node)} and ${nameOf(node)}: every way crosses an overloaded ` +
          `bridge (${names}). Turn overload off there, or add a link.`,
      );
      cuts.set(key, { members: [systemIds[far.node], systemIds[node]], problem });
    }
  }
  return [...cuts.values()];
}

function servicesOf(network: Network, systemId: Mac): string[] {
  const { services, vlans } = network.get(systemId)!;
  return [
    ...services.map(({ isid }) => `I-SID ${isid}`),
    ...vlans.flatMap(({ vid, mode, inUse }) => (mode === 'spbv' && inUse ? `VLAN ${vid}` : [])),
  ];
}

/** What all the members of a service do between them. */
export interface Membership {
  readonly count: number;
  readonly transmit: boolean;
  readonly receive: boolean;
}

/** With no flood no address is learned, so no unicast passes either. An E-Tree has idle I-SIDs by design. */
export function floodless({ isid, etree }: ServiceSpec, { count, transmit, receive }: Membership): Problem | undefined {
  if (count < 2 || etree !== undefined || (transmit && receive)) return undefined;
  const key = receive ? 'transmit' : 'receive';
  return SPB_PROBLEMS['service-floodless'](
    `No member of I-SID ${isid} ${key}s floods, so no address is learned and no frame passes between them. ` +
      `Give a member "${key}: true".`,
  );
}
