/** Shared segments in a network: who is on each, and how ties are broken between paths that cross them. */
import type { LanId } from '../../../codec/isis/identifiers.ts';
import { ZERO_MAC } from '../../../codec/mac.ts';
import type { TieBreaker } from './ect.ts';
import type { Graph } from './graph.ts';
import { METRIC_UNUSABLE, type BridgeAdvert, type Network, type SegmentAdvert } from './network.ts';

export interface SegmentMember extends SegmentAdvert {
  readonly bridge: BridgeAdvert;
}

/** What stands for a pseudonode in a list of adverts by node. */
export const NO_BRIDGE: BridgeAdvert = {
  systemId: ZERO_MAC,
  name: undefined,
  priority: 0,
  sourceId: 0,
  sourceIdAutomatic: true,
  overloaded: false,
  s2is: false,
  vlans: [],
  links: [],
  services: [],
};

/** In order of LAN ID, and then of system ID. Of a bridge's ports on one segment, the cheapest stands. */
export function segmentsOf(network: Network): Map<LanId, SegmentMember[]> {
  const segments = new Map<LanId, SegmentMember[]>();
  const joined = [...network.values()].filter((bridge) => bridge.segments?.length);
  for (const bridge of joined.sort((a, b) => (a.systemId < b.systemId ? -1 : 1))) {
    for (const end of bridge.segments!.toSorted((a, b) => a.metric - b.metric || a.localId - b.localId)) {
      if (end.metric >= METRIC_UNUSABLE) continue;
      if (!segments.has(end.lanId)) segments.set(end.lanId, []);
      const members = segments.get(end.lanId)!;
      if (members.at(-1)?.bridge !== bridge) members.push({ ...end, bridge });
    }
  }
  return new Map([...segments].sort(([a], [b]) => (a < b ? -1 : 1)));
}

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
