/**
 * `spbd/paths`: the path computation of RFC 6329.
 * Every name here is a promise to users; see docs/reference/library.md.
 */
import type { EctAlgorithm } from '../protocols/spb/paths/ect.ts';
import { BUILT_IN_ECTS } from '../protocols/spb/paths/ect-classes.ts';
import { Graph } from '../protocols/spb/paths/graph.ts';
import type { Network } from '../protocols/spb/paths/network.ts';
import { Paths } from '../protocols/spb/paths/paths.ts';

export type { FdbRowShape as FdbRow } from '../bridge/tables/shapes.ts';
export { lowestSum, standardEct, type EctAlgorithm, type TieBreaker } from '../protocols/spb/paths/ect.ts';
export type { Graph };
export { verifyEct, type CounterExample, type Verdict, type VerifyOptions } from '../lab/ect/verify.ts';
export type {
  BridgeAdvert,
  EctData,
  EctId,
  LinkAdvert,
  Membership,
  Network,
  VlanAdvert,
} from '../protocols/spb/paths/network.ts';
export type { Reach, TreeLink } from '../protocols/spb/paths/paths.ts';
export { networkOf, planFdb } from '../lab/plan.ts';
export { loadTopology, parseTopology, type Topology } from '../lab/topology.ts';

export type NetworkPaths = Pick<Paths, 'path' | 'reach' | 'tree'>;

/** Trees are computed when first asked for. Later changes to `network` are not seen. */
export function pathsOf(network: Network, added: readonly EctAlgorithm[] = []): NetworkPaths {
  return new Paths(new Graph(network), new Map([...BUILT_IN_ECTS, ...added.map((each) => [each.id, each] as const)]));
}
