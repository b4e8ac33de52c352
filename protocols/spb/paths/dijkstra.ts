import { NONE, type Graph } from './graph.ts';

/**
 * Every path of least cost, and then of fewest hops, from one root (RFC 6329 §11). This much is common to all ECT
 * algorithms, which only choose among the arcs by which such paths enter a node.
 */
export interface ShortestPaths {
  readonly graph: Graph;
  readonly root: number;
  /** The nodes in reach, nearest first. */
  readonly order: Int32Array;
  /** By node; Infinity when it is out of reach. */
  readonly cost: Float64Array;
  readonly hops: Int32Array;
  /** The arcs into a node are `firstWayIn[node]`, then `nextWayIn[arc]` until NONE. The root has none. */
  readonly firstWayIn: Int32Array;
  readonly nextWayIn: Int32Array;
}

/** As much as a tie-break needs. */
export type WaysIn = Pick<ShortestPaths, 'graph' | 'firstWayIn' | 'nextWayIn'>;

export function shortestPaths(graph: Graph, root: number): ShortestPaths {
  return new Searcher(graph).search(root);
}

/** Searches from one root after another in the same memory, so each result holds only until the next search. */
export class Searcher {
  readonly #last: Omit<ShortestPaths, 'root'>;
  readonly #queue: NodeQueue;

  constructor(graph: Graph) {
    const { size, to } = graph;
    this.#last = {
      graph,
      order: new Int32Array(size),
      cost: new Float64Array(size),
      hops: new Int32Array(size),
      firstWayIn: new Int32Array(size),
      nextWayIn: new Int32Array(to.length),
    };
    this.#queue = new NodeQueue(this.#last.cost);
  }

  search(root: number): ShortestPaths {
    const { graph, order, cost, hops, firstWayIn, nextWayIn } = this.#last;
    const { firstArc, to, overloaded, cost: arcCost } = graph;
    const queue = this.#queue;
    let reached = 0;

    cost.fill(Infinity);
    firstWayIn.fill(NONE);
    cost[root] = hops[root] = 0;
    queue.reset();
    queue.add(root);
    // Every arc costs at least 1, so a node's hops and ways in are final when it is taken, though only cost orders it.
    for (let node = queue.take(); node !== NONE; node = queue.take()) {
      order[reached++] = node;
      if (overloaded[node] && node !== root) continue;
      const costHere = cost[node];
      const hopsNext = hops[node] + 1;
      for (let arc = firstArc[node], end = firstArc[node + 1]; arc < end; arc++) {
        const next = to[arc];
        const total = costHere + arcCost[arc];
        const known = cost[next];
        if (total > known || (total === known && hopsNext > hops[next])) continue;
        nextWayIn[arc] = total === known && hopsNext === hops[next] ? firstWayIn[next] : NONE;
        firstWayIn[next] = arc;
        cost[next] = total;
        hops[next] = hopsNext;
        if (known === Infinity) queue.add(next);
        else if (total < known) queue.promote(next);
      }
    }
    return { graph, root, order: order.subarray(0, reached), cost, hops, firstWayIn, nextWayIn };
  }
}

/**
 * Nodes, cheapest first. Those that come in order of cost wait in a line, and only the rest in a binary heap: where
 * links have one metric, as they do by default, the heap stays empty.
 */
class NodeQueue {
  readonly #cost: Float64Array;
  readonly #line: Int32Array;
  #head = 0;
  #tail = 0;
  #dearestInLine = 0;
  /** Counted from 1, so that place 0 means "never in the heap". */
  readonly #heap: Int32Array;
  readonly #place: Int32Array;
  #length = 0;

  constructor(cost: Float64Array) {
    this.#cost = cost;
    this.#line = new Int32Array(cost.length);
    this.#heap = new Int32Array(cost.length + 1);
    this.#place = new Int32Array(cost.length);
  }

  reset(): void {
    this.#head = this.#tail = this.#length = this.#dearestInLine = 0;
    this.#place.fill(0);
  }

  add(node: number): void {
    if (this.#cost[node] < this.#dearestInLine) return this.promote(node);
    this.#dearestInLine = this.#cost[node];
    this.#line[this.#tail++] = node;
  }

  /** Moves a node forward after its cost has fallen. It loses any place that it had in the line. */
  promote(node: number): void {
    const heap = this.#heap;
    const cost = this.#cost;
    let at = this.#place[node] || ++this.#length;
    for (; at > 1 && cost[heap[at >> 1]] > cost[node]; at >>= 1) this.#put(at, heap[at >> 1]);
    this.#put(at, node);
  }

  /** NONE when no node is left. */
  take(): number {
    const line = this.#line;
    while (this.#head < this.#tail && this.#place[line[this.#head]] !== 0) this.#head++;
    if (this.#head === this.#tail) return this.#length === 0 ? NONE : this.#takeFromHeap();
    const lineLeads = this.#length === 0 || this.#cost[line[this.#head]] <= this.#cost[this.#heap[1]];
    return lineLeads ? line[this.#head++] : this.#takeFromHeap();
  }

  #takeFromHeap(): number {
    const heap = this.#heap;
    const cost = this.#cost;
    const cheapest = heap[1];
    const last = heap[this.#length--];
    const length = this.#length;
    let at = 1;
    for (let child = 2; child <= length; at = child, child *= 2) {
      if (child < length && cost[heap[child + 1]] < cost[heap[child]]) child++;
      if (cost[heap[child]] >= cost[last]) break;
      this.#put(at, heap[child]);
    }
    this.#put(at, last);
    return cheapest;
  }

  #put(at: number, node: number): void {
    this.#heap[at] = node;
    this.#place[node] = at;
  }
}
