/** What a topology's bridges would come to know, worked out without running them. */
import { quote, suggest } from '../bridge/config/faults.ts';
import type { BridgeConfig } from '../bridge/config/types.ts';
import { UsageError } from '../bridge/errors.ts';
import { planOf, type Plan } from '../bridge/foresight.ts';
import { nameRows } from '../bridge/tables/fdb.ts';
import type { FdbRowShape } from '../bridge/tables/shapes.ts';
import { compareEntries, type FdbEntry } from '../forwarding/fdb-entry.ts';
import { algorithmsOf, ectLabel } from '../protocols/spb/config/algorithms.ts';
import { isisVlans } from '../protocols/spb/config/vlans.ts';
import { plannedNetwork } from '../protocols/spb/foresight/network.ts';
import { foreseeRoles } from '../protocols/spb/foresight/roles.ts';
import { adoptedTreeRows, treeEntriesOf } from '../protocols/spb/paths/adopted-trees.ts';
import { adoptionRows, fdbEntriesOf } from '../protocols/spb/paths/adoption.ts';
import { entriesOf } from '../protocols/spb/paths/computer.ts';
import type { EctFailure } from '../protocols/spb/paths/ect-guard.ts';
import { Graph } from '../protocols/spb/paths/graph.ts';
import type { Network } from '../protocols/spb/paths/network.ts';
import { Paths } from '../protocols/spb/paths/paths.ts';
import { plannedEntries } from '../protocols/spb/routed/foresight.ts';
import { staticEntries } from '../protocols/static/config.ts';
import type { Topology } from './topology.ts';

/** The FDB that one bridge would hold once the network has converged. */
export function planFdb(topology: Topology, node: string): FdbRowShape[] {
  const config = topology.bridges.find(({ name }) => name === node)?.config;
  if (!config) {
    const names = topology.bridges.map(({ name }) => name);
    throw new UsageError(`The topology has no bridge ${quote(node)}. ${suggest(node, names)}`);
  }
  const plan = planOf(topology.bridges, topology.links, topology.switches);
  const network = plannedNetwork(plan);
  const configured = config.vlans.flatMap((vlan) => (vlan.mode === 'static' ? staticEntries(vlan) : []));
  configured.push(...fdbEntriesOf(plannedEntries(plan, config), (id) => config.ports[id - 1]?.interface));
  return [
    ...nameRows(computedEntries(plan, network, config), network),
    ...nameRows(configured, network).map((row) => ({ ...row, static: true as const })),
  ].sort(compareEntries);
}

export function ectFailed({ ect, message }: EctFailure): Error {
  return new Error(`ECT ${ectLabel(ect)} failed: ${message}. Try it with "spbd ect verify".`);
}

function refuse(failure: EctFailure): never {
  throw ectFailed(failure);
}

function computedEntries(plan: Plan, network: Network, config: BridgeConfig): FdbEntry[] {
  const vlans = isisVlans(config);
  const portOf = (circuitId: number): string | undefined => config.ports[circuitId - 1]?.interface;
  const role = foreseeRoles(plan, network).get(config.systemId);
  const algorithms = algorithmsOf(config);
  if (role === 'full') return entriesOf(network, config.systemId, vlans, portOf, algorithms, refuse);
  if (role === 'orphan') return [];
  const paths = new Paths(new Graph(network), algorithms, refuse);
  const advert = network.get(config.systemId)!;
  return [
    ...fdbEntriesOf(adoptionRows(network, paths, vlans, advert), portOf),
    ...treeEntriesOf(adoptedTreeRows({ network, paths }, vlans, advert), portOf),
  ];
}

/** The network as the bridges' LSPs would describe it with every link up. */
export const networkOf = ({ bridges, links, switches }: Topology): Network =>
  plannedNetwork(planOf(bridges, links, switches));
