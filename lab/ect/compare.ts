/** How well a set of ECT algorithms, one for each B-VID, spreads traffic over a network. */
import { shortestPaths, type ShortestPaths } from '../../protocols/spb/paths/dijkstra.ts';
import type { EctAlgorithm } from '../../protocols/spb/paths/ect.ts';
import { Graph, NONE } from '../../protocols/spb/paths/graph.ts';
import type { Network } from '../../protocols/spb/paths/network.ts';
import { segmentsFirst } from '../../protocols/spb/paths/segment-ties.ts';
import { addLoads, Tree } from '../../protocols/spb/paths/tree.ts';

/** Each pair of edge bridges exchanges one unit of traffic, in equal parts on the B-VIDs. */
export interface Spread {
  readonly pairs: number;
  /** One for each two neighbors, as only one of parallel links carries traffic. */
  readonly links: number;
  readonly linksUsed: number;
  /** The paths of least cost and fewest hops, over all pairs. */
  readonly paths: number;
  readonly pathsUsed: number;
  /** In units. The mean is the same for every set, and no link can be the busiest with less. */
  readonly busiestLoad: number;
  readonly meanLoad: number;
}

/** Marks the bridges that have services or, with fewer than two of those, all. */
function edgeBridges(network: Network, graph: Graph): Uint8Array {
  const ends = Uint8Array.from(graph.systemIds, (id) => (network.get(id)?.services.length ? 1 : 0));
  return ends.indexOf(1) === ends.lastIndexOf(1) ? ends.fill(1, 0, graph.bridges) : ends;
}

/** By node. */
function countPaths({ graph, root, order, firstWayIn, nextWayIn }: ShortestPaths): Float64Array {
  const counts = new Float64Array(graph.size);
  counts[root] = 1;
  for (const node of order) {
    for (let arc = firstWayIn[node]; arc !== NONE; arc = nextWayIn[arc]) counts[node] += counts[graph.from[arc]];
  }
  return counts;
}

/** By node: how many different paths the trees take to it. */
function countChosen({ graph, order }: ShortestPaths, trees: readonly Tree[]): Int32Array {
  const counts = new Int32Array(graph.size);
  // By tree, then by node: a number that two trees share only if their paths to that node are the same.
  const labels = trees.map(() => new Int32Array(graph.size));
  for (const node of order.subarray(1)) {
    const seen = new Map<number, number>();
    trees.forEach((tree, index) => {
      const arc = tree.arcInto(node);
      const key = arc * trees.length + labels[index][graph.from[arc]];
      if (!seen.has(key)) seen.set(key, seen.size);
      labels[index][node] = seen.get(key)!;
    });
    counts[node] = seen.size;
  }
  return counts;
}

export function spreadOf(network: Network, algorithms: readonly EctAlgorithm[], graph = new Graph(network)): Spread {
  const ends = edgeBridges(network, graph);
  const tieBreakers = algorithms.map((algorithm) => segmentsFirst(graph, algorithm.prepare(graph)));
  const loads = new Float64Array(graph.to.length);
  let [pairs, paths, pathsUsed] = [0, 0, 0];
  for (let root = 0; root < graph.size; root++) {
    if (!ends[root]) continue;
    const shortest = shortestPaths(graph, root);
    const trees = tieBreakers.map((prefers) => new Tree(shortest, prefers));
    for (const tree of trees) addLoads(tree, loads, ends);
    const [all, chosen] = [countPaths(shortest), countChosen(shortest, trees)];
    for (const node of shortest.order.filter((each) => each > root && ends[each])) {
      pairs++;
      paths += all[node];
      pathsUsed += chosen[node];
    }
  }
  const byLink = loads.filter((_, arc) => arc < graph.reverse[arc]);
  return {
    pairs,
    links: byLink.length,
    linksUsed: byLink.filter((load) => load > 0).length,
    paths,
    pathsUsed,
    busiestLoad: byLink.reduce((most, load) => Math.max(most, load), 0) / algorithms.length,
    meanLoad: byLink.reduce((sum, load) => sum + load, 0) / algorithms.length / (byLink.length || 1),
  };
}
