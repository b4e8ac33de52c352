import { hasSharedLag } from '../../bridge/config/lags.ts';
import { compareBridgeIds } from '../../forwarding/bridge-id.ts';
import { components } from '../../bridge/components.ts';
import { hasLan } from '../../protocols/spb/lan/config.ts';
import type { Topology, TopologyBridge } from '../topology.ts';

export interface S2isTopology extends Topology {
  /** Bridges that could be S2ISs, but are Full ISs because nothing joined to them is one. */
  readonly keptFull: readonly string[];
}

/**
 * The same network with as many S2ISs as it can have: every bridge with at most two links to other bridges. Parallel
 * links each count, as each is an adjacency. A bare chain or ring keeps its lowest BridgeID as the adopter.
 */
export function withS2is(topology: Topology): S2isTopology {
  const neighbors = neighborsIn(topology);
  const roleOf = (bridge: TopologyBridge): TopologyBridge['config']['role'] =>
    neighbors.get(bridge)!.length <= 2 && !hasLan(bridge.config) && !hasSharedLag(bridge.config)
      ? 's2is'
      : bridge.config.role;
  const kept = new Set(
    components(topology.bridges, (bridge) => neighbors.get(bridge)!)
      .filter((component) => component.every((bridge) => roleOf(bridge) === 's2is'))
      .map((component) => component.sort((a, b) => compareBridgeIds(a.config, b.config))[0]),
  );
  return {
    ...topology,
    bridges: topology.bridges.map((bridge) => ({
      ...bridge,
      config: { ...bridge.config, role: kept.has(bridge) ? 'full' : roleOf(bridge) },
    })),
    keptFull: [...kept].map(({ name }) => name),
  };
}

type Neighbors = ReadonlyMap<TopologyBridge, TopologyBridge[]>;

function neighborsIn({ bridges, links }: Topology): Neighbors {
  const named = new Map(bridges.map((bridge) => [bridge.name, bridge]));
  const neighbors: Neighbors = new Map(bridges.map((bridge) => [bridge, []]));
  for (const { ends, customer } of links) {
    const [a, b] = ends.map(({ node }) => named.get(node));
    if (customer || a === undefined || b === undefined) continue;
    neighbors.get(a)!.push(b);
    neighbors.get(b)!.push(a);
  }
  return neighbors;
}
