import type { Mac } from '../../../codec/mac.ts';
import { shortestPaths, type ShortestPaths } from './dijkstra.ts';
import type { EctRegistry, TieBreaker } from './ect.ts';
import { BUILT_IN_ECTS } from './ect-classes.ts';
import { EctFailure } from './ect-guard.ts';
import { NONE, type Graph } from './graph.ts';
import type { EctId } from './network.ts';
import { segmentsFirst } from './segment-ties.ts';
import { Tree } from './tree.ts';

export interface Reach {
  readonly cost: number;
  readonly hops: number;
}

/** One link of a tree, with its circuit ID at each end. */
export interface TreeLink {
  readonly parent: Mac;
  readonly parentLocalId: number;
  readonly child: Mac;
  readonly childLocalId: number;
}

/** Callers ask much about few roots: the bridge itself, or those that it adopts. */
const ROOTS_KEPT = 8;

interface Root {
  readonly shortest: ShortestPaths;
  readonly trees: Map<EctId, Tree>;
}

/**
 * Answers questions about any bridge's paths in one graph. An unknown bridge has no paths, and nor has an algorithm that
 * is unknown or has failed: a guess could differ from another bridge's, and make a loop.
 */
export class Paths {
  readonly graph: Graph;
  readonly algorithms: EctRegistry;
  /** Why each algorithm that has failed in this graph did so. */
  readonly failures = new Map<EctId, string>();
  readonly #onFailure: ((failure: EctFailure) => void) | undefined;
  readonly #tieBreakers = new Map<EctId, TieBreaker>();
  readonly #roots = new Map<number, Root>();

  constructor(graph: Graph, algorithms: EctRegistry = BUILT_IN_ECTS, onFailure?: (failure: EctFailure) => void) {
    this.graph = graph;
    this.algorithms = algorithms;
    this.#onFailure = onFailure;
  }

  /** Cost and hops, which are the same under every algorithm. */
  reach(from: Mac, to: Mac): Reach | undefined {
    const root = this.graph.nodeOf(from);
    const node = this.graph.nodeOf(to);
    if (root === undefined || node === undefined) return undefined;
    const { cost, hops } = this.#root(root).shortest;
    return cost[node] === Infinity ? undefined : { cost: cost[node], hops: hops[node] };
  }

  /** The bridges on the path, both ends included. */
  path(from: Mac, to: Mac, ect: EctId): Mac[] | undefined {
    const arcs = this.#arcs(from, to, ect);
    const nodes = arcs?.map((arc) => this.graph.to[arc]).filter((node) => !this.graph.isSegment(node));
    return nodes && [from, ...nodes.map((node) => this.graph.systemIds[node])];
  }

  /** The circuit ID by which the path leaves `from`. */
  firstLink(from: Mac, to: Mac, ect: EctId): number | undefined {
    const first = this.#arcs(from, to, ect)?.at(0);
    return first === undefined ? undefined : this.graph.localId[first];
  }

  /** The links of a bridge's tree, nearest first. Across a segment, one leads from the sender to each that takes from it. */
  tree(root: Mac, ect: EctId): TreeLink[] | undefined {
    const tree = this.#treeOf(root, ect);
    if (!tree) return undefined;
    const { systemIds, from, localId, reverse } = this.graph;
    const bridges = tree.shortest.order.subarray(1).filter((node) => !this.graph.isSegment(node));
    return Array.from(bridges, (node) => {
      const arc = tree.arcInto(node);
      const first = this.graph.isSegment(from[arc]) ? tree.arcInto(from[arc]) : arc;
      return {
        parent: systemIds[from[first]],
        parentLocalId: localId[first],
        child: systemIds[node],
        childLocalId: localId[reverse[arc]],
      };
    });
  }

  /** The circuit IDs by which the tree of `root` leaves the bridge `at`. */
  branches(root: Mac, at: Mac, ect: EctId): number[] {
    const tree = this.#treeOf(root, ect);
    const node = this.graph.nodeOf(at);
    if (!tree || node === undefined) return [];
    const { firstArc, to, localId } = this.graph;
    const found = [];
    for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
      if (tree.arcInto(to[arc]) === arc) found.push(localId[arc]);
    }
    return found;
  }

  /** Undefined for an algorithm that we do not know, or that has failed. Whoever calls the result must be ready to `giveUp`. */
  tieBreaker(ect: EctId): TieBreaker | undefined {
    if (this.failures.has(ect)) return undefined;
    if (!this.#tieBreakers.has(ect)) {
      const prefers = this.#attempt(() => this.algorithms.get(ect)?.prepare(this.graph));
      if (prefers) this.#tieBreakers.set(ect, segmentsFirst(this.graph, prefers));
    }
    return this.#tieBreakers.get(ect);
  }

  /** Uses an algorithm no more in this graph. Any error but an EctFailure is thrown again. */
  giveUp(error: unknown): void {
    if (!(error instanceof EctFailure)) throw error;
    this.failures.set(error.ect, error.message);
    this.#onFailure?.(error);
  }

  #attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      this.giveUp(error);
      return undefined;
    }
  }

  #arcs(from: Mac, to: Mac, ect: EctId): number[] | undefined {
    const tree = this.#treeOf(from, ect);
    const node = this.graph.nodeOf(to);
    if (!tree || node === undefined || tree.shortest.cost[node] === Infinity) return undefined;
    const arcs = [];
    for (let arc = tree.arcInto(node); arc !== NONE; arc = tree.arcInto(this.graph.from[arc])) arcs.push(arc);
    return arcs.reverse();
  }

  #treeOf(systemId: Mac, ect: EctId): Tree | undefined {
    const node = this.graph.nodeOf(systemId);
    const prefers = this.tieBreaker(ect);
    if (node === undefined || !prefers) return undefined;
    const { shortest, trees } = this.#root(node);
    if (!trees.has(ect)) {
      const tree = new Tree(shortest, prefers);
      // Every tie is broken now, so that an algorithm cannot fail halfway through an answer.
      if (this.#attempt(() => tree.firstArcs())) trees.set(ect, tree);
    }
    return trees.get(ect);
  }

  #root(node: number): Root {
    const root = this.#roots.get(node) ?? { shortest: shortestPaths(this.graph, node), trees: new Map() };
    // A Map keeps its order of insertion, so the first key is the one least recently used.
    this.#roots.delete(node);
    this.#roots.set(node, root);
    if (this.#roots.size > ROOTS_KEPT) this.#roots.delete(this.#roots.keys().next().value!);
    return root;
  }
}
