/** Which bridges' trees a change of links can touch. */
import type { ShortestPaths } from './dijkstra.ts';
import { NONE, type Graph } from './graph.ts';
import type { Sliced, WorkMeter } from './work.ts';

/** Each link costs two searches to judge, and so many leave few trees alone. */
const MOST_LINKS = 16;

type Link = readonly [one: number, other: number, cost: number];

/**
 * By root: 1 if its shortest paths may differ between the two graphs, leaving aside those that end at a stub.
 * Undefined if any may.
 *
 * A link that goes matters to a root only if it lay on a shortest path, and one that comes only if it would equal or
 * beat one. Both mean that the root's distances to the link's ends differed by at least its cost. Distances are
 * symmetric, so a search from each end gives them for every root at once.
 */
export function* disturbedRoots(
  before: Graph,
  after: Graph,
  searchBefore: (root: number) => ShortestPaths,
  work: WorkMeter,
): Sliced<Uint8Array | undefined> {
  if (!before.hasBridgesOf(after)) return undefined;
  // What was known of a stub was never kept up to date.
  if (before.systemIds.some((_, node) => before.isStub(node) && !after.isStub(node))) return undefined;
  const links = [...linksOnlyIn(before, after), ...linksOnlyIn(after, before)].filter(
    ([one, other]) => !before.isStub(one) && !before.isStub(other),
  );
  if (links.length > MOST_LINKS) return undefined;

  const disturbed = new Uint8Array(before.size);
  for (const [one, other, cost] of links) {
    const toOne = searchBefore(one).cost.slice();
    const toOther = searchBefore(other).cost;
    // With both ends out of reach the difference is NaN, and the link is of no account.
    for (let root = 0; root < before.size; root++) {
      if (Math.abs(toOne[root] - toOther[root]) >= cost) disturbed[root] = 1;
    }
    if (work.due) yield;
  }
  return disturbed;
}

/** A link whose cost has changed counts as another link. */
function linksOnlyIn(graph: Graph, other: Graph): Link[] {
  const links: Link[] = [];
  const costTo = new Int32Array(graph.size);
  for (let node = 0; node < graph.size; node++) {
    const [first, end] = [other.firstArc[node], other.firstArc[node + 1]];
    for (let arc = first; arc < end; arc++) costTo[other.to[arc]] = other.cost[arc];
    for (let arc = graph.firstArc[node]; arc < graph.firstArc[node + 1]; arc++) {
      const next = graph.to[arc];
      if (node < next && costTo[next] !== graph.cost[arc]) links.push([node, next, graph.cost[arc]]);
    }
    for (let arc = first; arc < end; arc++) costTo[other.to[arc]] = 0;
  }
  return links;
}

/** By arc of one graph: the arc that joins the same two nodes in the other, or NONE. */
export function renumberedArcs(before: Graph, after: Graph): Int32Array {
  const arcs = new Map<number, number>();
  after.to.forEach((to, arc) => arcs.set(after.from[arc] * after.size + to, arc));
  return before.to.map((to, arc) => arcs.get(before.from[arc] * after.size + to) ?? NONE);
}
