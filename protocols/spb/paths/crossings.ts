/** What one bridge keeps of a search from another: a bit for each arc, and two for each node. */
import type { ShortestPaths, WaysIn } from './dijkstra.ts';
import { NONE } from './graph.ts';

/** Of the paths to a node, some cross this bridge, some avoid it, or, with both bits, an algorithm has to choose. */
export const CROSSES = 1;
export const AVOIDS = 2;

/** Two bits for each node, at first both clear. */
export type Marks = Uint8Array;

export const newMarks = (size: number): Marks => new Uint8Array((size + 3) >> 2);
export const marksAt = (marks: Marks, node: number): number => (marks[node >> 2] >> ((node & 3) << 1)) & 3;

export function mark(marks: Marks, node: number, bits: number): void {
  marks[node >> 2] |= bits << ((node & 3) << 1);
}

/** It is the same for every algorithm. */
export interface Crossings {
  readonly marks: Marks;
  /** The arcs that lie on shortest paths from the source. */
  readonly arcs: Uint8Array;
}

export function crossingsOf({ graph, order, firstWayIn, nextWayIn }: ShortestPaths, self: number): Crossings {
  const { from, size } = graph;
  const marks = newMarks(size);
  const arcs = new Uint8Array((from.length + 7) >> 3);
  mark(marks, order[0], AVOIDS);
  for (let index = 1; index < order.length; index++) {
    const node = order[index];
    let bits = 0;
    for (let arc = firstWayIn[node]; arc !== NONE; arc = nextWayIn[arc]) {
      bits |= marksAt(marks, from[arc]);
      arcs[arc >> 3] |= 1 << (arc & 7);
    }
    mark(marks, node, node === self ? CROSSES : bits);
  }
  return { marks, arcs };
}

/** The same in a graph whose arcs are numbered otherwise. `renumbered` is by old arc, and NONE for one that has gone. */
export function renumber({ marks, arcs }: Crossings, renumbered: Int32Array, arcCount: number): Crossings {
  const moved = new Uint8Array((arcCount + 7) >> 3);
  for (let old = 0; old < renumbered.length; old++) {
    const arc = renumbered[old];
    if (arc !== NONE) moved[arc >> 3] |= ((arcs[old >> 3] >> (old & 7)) & 1) << (arc & 7);
  }
  return { marks, arcs: moved };
}

/** Writes the shortest paths back into `ways`, without a search. */
export function unpack({ arcs }: Crossings, ways: WaysIn): WaysIn {
  const { graph, firstWayIn, nextWayIn } = ways;
  firstWayIn.fill(NONE);
  for (let arc = 0; arc < nextWayIn.length; arc++) {
    if (((arcs[arc >> 3] >> (arc & 7)) & 1) === 0) continue;
    nextWayIn[arc] = firstWayIn[graph.to[arc]];
    firstWayIn[graph.to[arc]] = arc;
  }
  return ways;
}
