import type { ShortestPaths, WaysIn } from './dijkstra.ts';
import type { TieBreaker } from './ect.ts';
import { NONE } from './graph.ts';

const UNDECIDED = -2;
const STEPS_PER_TIE = 6;

/** One algorithm's tree within a root's shortest paths. A tie is broken only when somebody asks about it. */
export class Tree<Ways extends WaysIn = ShortestPaths> {
  readonly shortest: Ways;
  /** About this many nodes have been walked to break ties, for callers that meter their work. */
  steps = 0;
  readonly #prefers: TieBreaker;
  readonly #arcInto: Int32Array;
  readonly #waiting: number[] = [];

  /** `memory` has a place for each node, and may be taken over from a tree that is no longer needed. */
  constructor(shortest: Ways, prefers: TieBreaker, memory: Int32Array = new Int32Array(shortest.graph.size)) {
    this.shortest = shortest;
    this.#prefers = prefers;
    this.#arcInto = memory.fill(UNDECIDED);
  }

  /** The last arc of the path to a node; NONE for the root and for a node out of reach. */
  arcInto(node: number): number {
    if (this.#arcInto[node] === UNDECIDED) this.#decide(node);
    return this.#arcInto[node];
  }

  /** By node: the arc on which the path to it leaves the root, or NONE. */
  firstArcs(this: Tree): Int32Array {
    const { graph, root, order } = this.shortest;
    const first = new Int32Array(graph.size).fill(NONE);
    for (let index = 1; index < order.length; index++) {
      const arc = this.arcInto(order[index]);
      first[order[index]] = graph.from[arc] === root ? arc : first[graph.from[arc]];
    }
    return first;
  }

  /** Decides all that lies before the target first. It keeps its own stack, as a chain can be thousands long. */
  #decide(target: number): void {
    const { graph, firstWayIn, nextWayIn } = this.shortest;
    const { from } = graph;
    const arcInto = this.#arcInto;
    const prefers = this.#prefers;
    const waiting = this.#waiting;
    let depth = 0;
    for (let node = target; ;) {
      let arc = firstWayIn[node];
      while (arc !== NONE && arcInto[from[arc]] !== UNDECIDED) arc = nextWayIn[arc];
      if (arc !== NONE) {
        waiting[depth++] = node;
        node = from[arc];
        continue;
      }

      let best = firstWayIn[node];
      for (arc = best === NONE ? NONE : nextWayIn[best]; arc !== NONE; arc = nextWayIn[arc]) {
        if (prefers(arc, best, arcInto)) best = arc;
        this.steps += STEPS_PER_TIE;
      }
      arcInto[node] = best;
      this.steps++;
      if (depth === 0) return;
      node = waiting[--depth];
    }
  }
}

/** Adds to each arc the paths from the root that take it: those to all nodes, or to the nodes that `ends` marks with 1. */
export function addLoads(tree: Tree, loads: Float64Array, ends?: Uint8Array): void {
  const { graph, order } = tree.shortest;
  const beyond = ends ? Int32Array.from(ends) : new Int32Array(graph.size).fill(1);
  for (let index = order.length - 1; index > 0; index--) {
    const node = order[index];
    const arc = tree.arcInto(node);
    loads[arc] += beyond[node];
    beyond[graph.from[arc]] += beyond[node];
  }
}
