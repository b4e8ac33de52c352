/** Looks for a network on which an ECT algorithm breaks a rule that SPB's tables rest on. */
import type { Mac } from '../../codec/mac.ts';
import { shortestPaths, type ShortestPaths } from '../../protocols/spb/paths/dijkstra.ts';
import { MASKS, type EctAlgorithm, type TieBreaker } from '../../protocols/spb/paths/ect.ts';
import { HASH_ECT, LINK_ECT } from '../../protocols/spb/paths/ect-classes.ts';
import { EctFailure, guarded } from '../../protocols/spb/paths/ect-guard.ts';
import { Graph, NONE } from '../../protocols/spb/paths/graph.ts';
import type { Network } from '../../protocols/spb/paths/network.ts';
import { Tree } from '../../protocols/spb/paths/tree.ts';
import { seeded, type Random } from '../sim/random.ts';
import { randomNetwork, reordered, shuffled, simpler, withStaleLsp } from './sketch.ts';

export const RULES = ['no errors', 'symmetry', 'congruence', 'computing bridge', 'input order'] as const;
export type Rule = (typeof RULES)[number];

export interface CounterExample {
  readonly rule: Rule;
  readonly network: Network;
  /** The two paths that disagree; none if the algorithm threw. */
  readonly paths: readonly (readonly Mac[])[];
  readonly error?: string;
}

export interface Verdict {
  readonly networks: number;
  /** How often the algorithm had to choose. With none, nothing has been shown. */
  readonly ties: number;
  /** At most one for each rule. */
  readonly counterExamples: readonly CounterExample[];
}

export interface VerifyOptions {
  readonly seed?: number;
  /** How many random networks to try. */
  readonly rounds?: number;
  /** Tried after those. */
  readonly network?: Network;
}

export const DEFAULT_ROUNDS = 300;
const [FEWEST_BRIDGES, MOST_BRIDGES] = [4, 20];

/** Every path of a network, by its two ends. */
type PathTable = Map<string, Mac[]>;
type Disagreement = Pick<CounterExample, 'paths' | 'error'>;

const keyOf = (path: readonly Mac[]): string => `${path[0]} ${path.at(-1)}`;

function pathTable(graph: Graph, treeOf: (root: number) => Tree): PathTable {
  const table: PathTable = new Map();
  graph.systemIds.forEach((systemId, root) => {
    const tree = treeOf(root);
    const paths: Mac[][] = [];
    paths[root] = [systemId];
    for (const node of tree.shortest.order.subarray(1)) {
      paths[node] = [...paths[graph.from[tree.arcInto(node)]], graph.systemIds[node]];
      table.set(keyOf(paths[node]), paths[node]);
    }
  });
  return table;
}

/** The same paths, with the candidates at each node offered in another order. */
function withWaysShuffled(shortest: ShortestPaths, random: Random): ShortestPaths {
  const { order, firstWayIn, nextWayIn } = shortest;
  for (const node of order) {
    const ways = [];
    for (let arc = firstWayIn[node]; arc !== NONE; arc = nextWayIn[arc]) ways.push(arc);
    firstWayIn[node] = NONE;
    for (const arc of shuffled(ways, random)) [nextWayIn[arc], firstWayIn[node]] = [firstWayIn[node], arc];
  }
  return shortest;
}

/** One algorithm on one network. */
class Trial {
  ties = 0;
  private table: PathTable | undefined;

  constructor(
    private readonly algorithm: EctAlgorithm,
    private readonly network: Network,
    private readonly seed: number,
  ) {}

  breach(rule: Rule): Disagreement | undefined {
    try {
      return this.check(rule);
    } catch (error) {
      if (!(error instanceof EctFailure)) throw error;
      return rule === 'no errors' ? { paths: [], error: error.message } : undefined;
    }
  }

  private check(rule: Rule): Disagreement | undefined {
    const table = (this.table ??= this.plainTable());
    switch (rule) {
      case 'no errors':
        this.tableAsBridgesSeeIt();
        this.tableInAnotherOrder();
        return undefined;
      case 'symmetry':
        return this.differs(table, (path) => path.toReversed());
      case 'congruence':
        return this.differs(table, (path) => path.slice(path.length > 2 ? 1 : 0));
      case 'computing bridge':
        return this.differs(this.tableAsBridgesSeeIt(), (path) => path);
      case 'input order':
        return this.differs(this.tableInAnotherOrder(), (path) => path);
    }
  }

  /** Finds a path of ours for which `other` does not hold what `implied` makes of it. */
  private differs(other: PathTable, implied: (path: Mac[]) => Mac[]): Disagreement | undefined {
    for (const path of this.table!.values()) {
      const expected = implied(path);
      const found = other.get(keyOf(expected))!;
      if (found.some((systemId, index) => systemId !== expected[index])) return { paths: [path, found] };
    }
    return undefined;
  }

  private plainTable(): PathTable {
    const graph = new Graph(this.network);
    const prefers = this.algorithm.prepare(graph);
    const counting: TieBreaker = (a, b, arcInto) => {
      this.ties++;
      return prefers(a, b, arcInto);
    };
    return pathTable(graph, (root) => new Tree(shortestPaths(graph, root), counting));
  }

  /** Each bridge prepares the algorithm for itself, asks about its own tree first, and has its own leftovers. */
  private tableAsBridgesSeeIt(): PathTable {
    const graph = new Graph(withStaleLsp(this.network));
    return pathTable(graph, (root) => new Tree(shortestPaths(graph, root), this.algorithm.prepare(graph)));
  }

  private tableInAnotherOrder(): PathTable {
    const random = seeded(this.seed);
    const graph = new Graph(reordered(this.network, random));
    const prefers = this.algorithm.prepare(graph);
    return pathTable(graph, (root) => {
      const tree = new Tree(withWaysShuffled(shortestPaths(graph, root), random), prefers);
      for (const node of shuffled(tree.shortest.order, random)) tree.arcInto(node);
      return tree;
    });
  }
}

function shrink(algorithm: EctAlgorithm, example: CounterExample, seed: number): CounterExample {
  for (let former; former !== example;) {
    former = example;
    for (const network of simpler(former.network)) {
      const breach = new Trial(algorithm, network, seed).breach(former.rule);
      if (!breach) continue;
      example = { rule: former.rule, network, ...breach };
      break;
    }
  }
  return example;
}

/** A search, not a proof. The same seed tries the same networks. */
export function verifyEct(unguarded: EctAlgorithm, options: VerifyOptions = {}): Verdict {
  const { seed = 1, rounds = DEFAULT_ROUNDS, network: given } = options;
  const algorithm = guarded(unguarded);
  const { id } = algorithm;
  const dataFor = [LINK_ECT, HASH_ECT].find((first) => id >= first && id < first + MASKS.length) ?? id;
  const random = seeded(seed);
  const found = new Map<Rule, CounterExample>();
  const networks = rounds + (given ? 1 : 0);
  let ties = 0;
  for (let round = 0; round < networks; round++) {
    const size = FEWEST_BRIDGES + Math.floor(((MOST_BRIDGES - FEWEST_BRIDGES + 1) * round) / rounds);
    const network = round < rounds ? randomNetwork(size, dataFor, random) : given!;
    const trial = new Trial(algorithm, network, seed + round);
    for (const rule of RULES.filter((each) => !found.has(each))) {
      const breach = trial.breach(rule);
      if (breach) found.set(rule, shrink(algorithm, { rule, network, ...breach }, seed + round));
    }
    ties += trial.ties;
  }
  return { networks, ties, counterExamples: RULES.flatMap((rule) => found.get(rule) ?? []) };
}
