import {
  AVOIDS,
  CROSSES,
  crossingsOf,
  mark,
  marksAt,
  newMarks,
  renumber,
  unpack,
  type Crossings,
  type Marks,
} from './crossings.ts';
import { Searcher, shortestPaths, type ShortestPaths, type WaysIn } from './dijkstra.ts';
import { disturbedRoots, renumberedArcs } from './disturbance.ts';
import type { EctAlgorithm, TieBreaker } from './ect.ts';
import { NONE, type Graph } from './graph.ts';
import { Tree } from './tree.ts';
import { Effort, type Sliced, type WorkMeter } from './work.ts';

/** By source: how one algorithm has settled the ties that were asked about. */
type Verdicts = Map<number, Marks>;

/** What one algorithm's paths look like from this bridge. */
export interface NextHops {
  readonly prefers: TieBreaker;
  /** By node: our arc towards it; NONE for ourselves and for a node out of reach. */
  readonly toward: Int32Array;
  /** By node: the one before it on our path to it. */
  readonly parent: Int32Array;
  readonly verdicts: Verdicts;
  /** Holds the tree of one source after another. */
  readonly treeMemory: Int32Array;
}

/** Sources are taken one at a time, so that one search serves all of a source's algorithms. */
interface InHand {
  readonly source: number;
  readonly ways: WaysIn;
  readonly trees: Map<NextHops, Tree<WaysIn>>;
}

/**
 * All that one bridge needs to know of a graph's trees.
 *
 * Paths are symmetric and congruent, so one that crosses this bridge comes in on our own path to its source and
 * leaves on our own path to its receiver. Of another bridge's tree we therefore ask only whether a receiver lies
 * beyond us. Mostly the search alone says so, for all algorithms at once; a tie is broken only when an entry hangs on
 * it.
 */
export class LocalTree {
  readonly graph: Graph;
  readonly self: number;
  readonly #work: WorkMeter;
  readonly #own: ShortestPaths;
  readonly #searcher: Searcher;
  readonly #unpacked: WaysIn;
  /** By node: the neighbor of a stub, whose paths to all others it shares. Any other node stands for itself. */
  readonly #standIn: Int32Array;
  readonly #nextHops = new Map<EctAlgorithm, NextHops>();
  readonly #crossings = new Map<number, Crossings>();
  readonly #verdicts = new Map<EctAlgorithm, Verdicts>();
  #inHand: InHand | undefined;

  constructor(graph: Graph, self: number, work: WorkMeter) {
    const { size, firstArc, to } = graph;
    this.graph = graph;
    this.self = self;
    this.#work = work;
    this.#searcher = new Searcher(graph);
    this.#unpacked = { graph, firstWayIn: new Int32Array(size), nextWayIn: new Int32Array(to.length) };
    this.#standIn = new Int32Array(size).map((_, node) =>
      firstArc[node + 1] - firstArc[node] === 1 ? to[firstArc[node]] : node,
    );
    this.#chargeSearch();
    this.#own = shortestPaths(graph, self);
  }

  /** Takes over what was known in an earlier graph of those trees that the change cannot have touched. */
  *inherit(former: LocalTree): Sliced<void> {
    if (former.#crossings.size === 0) return;
    const disturbed = yield* disturbedRoots(former.graph, this.graph, (root) => former.#search(root), this.#work);
    if (!disturbed) return;
    const renumbered = renumberedArcs(former.graph, this.graph);
    for (const [source, crossings] of former.#crossings) {
      if (disturbed[source]) continue;
      this.#crossings.set(source, renumber(crossings, renumbered, this.graph.to.length));
      for (const [algorithm, verdicts] of former.#verdicts) {
        const marks = algorithm.byBridgeIds && !this.graph.hasSegments && verdicts.get(source);
        if (marks) this.#verdictsOf(algorithm).set(source, marks);
      }
      if (this.#work.spend(renumbered.length * Effort.step)) yield;
    }
  }

  reaches(node: number): boolean {
    return this.#own.cost[node] !== Infinity;
  }

  nextHops(algorithm: EctAlgorithm, prefers: TieBreaker): NextHops {
    let nextHops = this.#nextHops.get(algorithm);
    if (!nextHops) {
      const { size, from } = this.graph;
      const treeMemory = new Int32Array(size);
      const tree = new Tree(this.#own, prefers, treeMemory);
      const toward = tree.firstArcs();
      const parent = toward.map((arc, node) => (arc === NONE ? NONE : from[tree.arcInto(node)]));
      nextHops = { prefers, toward, parent, verdicts: this.#verdictsOf(algorithm), treeMemory };
      this.#nextHops.set(algorithm, nextHops);
      this.#work.done.trees++;
      this.#work.spend(tree.steps * Effort.step + size * Effort.lookup);
    }
    return nextHops;
  }

  /** The arcs on which we pass a source's frames on to these receivers. All of them must be in reach. */
  arcsOut(source: number, receivers: readonly number[], nextHops: NextHops): number[] {
    const { toward } = nextHops;
    const arcs: number[] = [];
    if (source !== this.self && this.graph.overloaded[this.self]) return arcs;
    const root = this.#standIn[source];
    const isRoot = source === this.self || root === this.self;

    this.#work.spend(receivers.length * 2 * Effort.step);
    let marks: Marks | undefined;
    for (const receiver of receivers) {
      const arc = toward[receiver];
      // No path leaves by the link that it came in on. With every receiver on that side, the source needs no search.
      if (arc === NONE || arc === toward[source] || arcs.includes(arc)) continue;
      if (isRoot || this.#isBeyond(root, this.#standIn[receiver], (marks ??= this.#marksOf(root)), nextHops))
        arcs.push(arc);
    }
    return arcs;
  }

  /** Whether the path from a segment to a node in reach begins with us. `arc` is ours, to its pseudonode. */
  leadsFrom(arc: number, node: number, nextHops: NextHops): boolean {
    const segment = this.graph.to[arc];
    return nextHops.toward[segment] === arc && this.arcsOut(segment, [node], nextHops).length > 0;
  }

  #isBeyond(source: number, receiver: number, marks: Marks, nextHops: NextHops): boolean {
    if (marksAt(marks, receiver) !== (CROSSES | AVOIDS)) return marksAt(marks, receiver) === CROSSES;

    let verdicts = nextHops.verdicts.get(source);
    if (!verdicts) nextHops.verdicts.set(source, (verdicts = newMarks(this.graph.size)));
    // The path crosses us only if it follows ours all the way. Nearer ties are cheaper, so they are broken first.
    const { parent } = nextHops;
    const open = [];
    for (let node = receiver; marksAt(marks, node) !== CROSSES; node = parent[node]) {
      const verdict = marksAt(verdicts, node);
      if (verdict === AVOIDS) return false;
      if (verdict === CROSSES) break;
      open.push(node);
    }
    if (open.length === 0) return true;

    const tree = this.#treeOf(source, nextHops);
    const { steps } = tree;
    let follows = true;
    for (let node = open.pop(); node !== undefined && follows; node = open.pop()) {
      follows = this.graph.from[tree.arcInto(node)] === parent[node];
      mark(verdicts, node, follows ? CROSSES : AVOIDS);
    }
    this.#work.spend((tree.steps - steps) * Effort.step + Effort.lookup);
    return follows;
  }

  #marksOf(source: number): Marks {
    let crossings = this.#crossings.get(source);
    if (!crossings) {
      const ways = this.#search(source);
      this.#crossings.set(source, (crossings = crossingsOf(ways, this.self)));
      this.#inHand = { source, ways, trees: new Map() };
    }
    return crossings.marks;
  }

  #treeOf(source: number, nextHops: NextHops): Tree<WaysIn> {
    if (this.#inHand?.source !== source) {
      this.#inHand = { source, ways: unpack(this.#crossings.get(source)!, this.#unpacked), trees: new Map() };
      this.#work.spend(this.graph.to.length * Effort.step);
    }
    const { ways, trees } = this.#inHand;
    let tree = trees.get(nextHops);
    if (!tree) {
      trees.set(nextHops, (tree = new Tree(ways, nextHops.prefers, nextHops.treeMemory)));
      this.#work.done.trees++;
      this.#work.spend(Effort.entry);
    }
    return tree;
  }

  #verdictsOf(algorithm: EctAlgorithm): Verdicts {
    if (!this.#verdicts.has(algorithm)) this.#verdicts.set(algorithm, new Map());
    return this.#verdicts.get(algorithm)!;
  }

  #search(root: number): ShortestPaths {
    this.#inHand = undefined;
    this.#chargeSearch();
    return this.#searcher.search(root);
  }

  #chargeSearch(): void {
    this.#work.done.searches++;
    this.#work.spend((this.graph.size + this.graph.to.length) * Effort.search);
  }
}
