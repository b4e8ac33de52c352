import { formatEct, IEEE_ECT } from '../../../codec/isis/identifiers.ts';
import type { Graph } from './graph.ts';
import type { EctId } from './network.ts';
import type { Sliced, WorkMeter } from './work.ts';

/**
 * Says whether the path that ends in arc `a` beats the one that ends in arc `b`. The two enter the same node, with
 * equal cost and hops. `arcInto` gives the arc into each earlier node, so both can be followed back to their fork.
 */
export type TieBreaker = (a: number, b: number, arcInto: Int32Array) => boolean;

/**
 * A rule for choosing among the paths of least cost and fewest hops. It must choose the same path from either end
 * (symmetry), and the same for any part of a path as for the whole (congruence): the tables rest on both.
 */
export interface EctAlgorithm {
  readonly id: EctId;
  readonly name?: string;
  /**
   * True if the choice rests on nothing but the BridgeIDs along the two paths. Only then do its choices outlive a
   * change of links elsewhere.
   */
  readonly byBridgeIds?: boolean;
  /** Does beforehand, in slices, what would make `prepare` slow. */
  rehearse?(graph: Graph, work: WorkMeter): Sliced<unknown>;
  /** Called for each graph, before any tie in it is broken. */
  prepare(graph: Graph): TieBreaker;
}

export type EctRegistry = ReadonlyMap<EctId, EctAlgorithm>;

/** The identifier of the standard algorithm with this index, from 1 to 16. */
export function standardEct(index: number): EctId {
  return IEEE_ECT + index;
}

/** RFC 6329 §12: between fork and join, the branch that holds the lowest masked BridgeID wins. */
function lowPathId(id: EctId, maskByte: number): EctAlgorithm {
  const mask = Math.imul(maskByte, 0x01010101);
  return {
    id,
    byBridgeIds: true,
    prepare(graph): TieBreaker {
      const { from } = graph;
      let ranks: Int32Array | undefined;
      return (a, b, arcInto) => {
        const rank = (ranks ??= ranksOf(graph, mask));
        let lowestA = graph.size;
        let lowestB = lowestA;
        // The branches are equally long, so they reach the fork in step.
        for (
          let nodeA = from[a], nodeB = from[b];
          nodeA !== nodeB;
          nodeA = from[arcInto[nodeA]], nodeB = from[arcInto[nodeB]]
        ) {
          lowestA = Math.min(lowestA, rank[nodeA]);
          lowestB = Math.min(lowestB, rank[nodeB]);
        }
        return lowestA < lowestB;
      };
    },
  };
}

/** By node: its place in the order of masked BridgeIDs. */
function ranksOf(graph: Graph, mask: number): Int32Array {
  const nodes = graph.systemIds.map((_, node) => node).sort((a, b) => (graph.precedes(a, b, mask) ? -1 : 1));
  const ranks = new Int32Array(graph.size);
  nodes.forEach((node, rank) => (ranks[node] = rank));
  return ranks;
}

export const MASKS = [0x00, 0xff, 0x88, 0x77, 0x44, 0x33, 0xcc, 0xbb, 0x22, 0x11, 0x66, 0x55, 0xaa, 0x99, 0xdd, 0xee];

export const STANDARD_ECTS: EctRegistry = new Map(
  MASKS.map((mask, index) => lowPathId(standardEct(index + 1), mask)).map((algorithm) => [algorithm.id, algorithm]),
);

/**
 * The branch with the lower sum of weights wins, and `otherwise` decides between equal sums: by default, the lowest
 * BridgeID. Give both arcs of a link one weight, and use whole numbers: sums of fractions depend on their order.
 */
export function lowestSum(
  graph: Graph,
  weightOf: (arc: number) => number,
  otherwise: TieBreaker = STANDARD_ECTS.get(standardEct(1))!.prepare(graph),
): TieBreaker {
  const { from } = graph;
  const weight = Float64Array.from(from, (_, arc) => weightOf(arc));
  return (a, b, arcInto) => {
    let excess = weight[a] - weight[b];
    for (let arcA = a, arcB = b; from[arcA] !== from[arcB];) {
      arcA = arcInto[from[arcA]];
      arcB = arcInto[from[arcB]];
      excess += weight[arcA] - weight[arcB];
    }
    return excess === 0 ? otherwise(a, b, arcInto) : excess < 0;
  };
}

export const ectInWords = (ect: EctId, known: EctRegistry): string =>
  `ECT ${formatEct(ect)}${known.has(ect) ? '' : ' (unknown here)'}`;
