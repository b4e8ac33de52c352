import type { TieBreaker } from './ect.ts';
import type { Graph } from './graph.ts';

/**
 * Between fork and join, the branch that holds the first port on a segment wins: by BridgeID, and then by circuit ID.
 * Only if neither has one does the algorithm choose. So from a segment, one bridge leads to a B-MAC on every B-VID, as
 * a switch that learns across VLANs needs. And paths do not depend on who is the designated IS.
 */
export function segmentsFirst(graph: Graph, otherwise: TieBreaker): TieBreaker {
  if (!graph.hasSegments) return otherwise;
  const { from, to, reverse, localId } = graph;
  const ports = [...to.keys()].filter((arc) => graph.isSegment(to[arc]));
  ports.sort((a, b) => (from[a] === from[b] ? localId[a] - localId[b] : graph.precedes(from[a], from[b]) ? -1 : 1));
  const rank = new Int32Array(to.length).fill(ports.length);
  ports.forEach((arc, place) => (rank[arc] = rank[reverse[arc]] = place));
  return (a, b, arcInto) => {
    let [firstA, firstB] = [rank[a], rank[b]];
    for (let arcA = a, arcB = b; from[arcA] !== from[arcB];) {
      firstA = Math.min(firstA, rank[(arcA = arcInto[from[arcA]])]);
      firstB = Math.min(firstB, rank[(arcB = arcInto[from[arcB]])]);
    }
    return firstA === firstB ? otherwise(a, b, arcInto) : firstA < firstB;
  };
}
