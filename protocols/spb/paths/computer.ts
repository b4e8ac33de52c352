/**
 * From a link-state database to one bridge's entries.
 *
 *   Network -> Graph -> ShortestPaths (one search for each root) -> Tree (one algorithm's choice among them)
 *           -> LocalTree (what of those trees concerns this bridge) -> entries -> Rib (the differences)
 */
import type { Mac } from '../../../codec/mac.ts';
import { compareEntries, type FdbEntry } from '../../../forwarding/fdb-entry.ts';
import type { EctRegistry } from './ect.ts';
import { BUILT_IN_ECTS } from './ect-classes.ts';
import type { EctFailure } from './ect-guard.ts';
import { Graph } from './graph.ts';
import { Rib, type FdbChange } from './rib.ts';
import type { EctId, Network } from './network.ts';
import { Paths } from './paths.ts';
import { scopeOf } from './scope.ts';
import { NO_BRIDGE } from './segments.ts';
import { sourceIdHolders } from './source-id.ts';
import { multicastEntries, unicastEntries, type WantedEntries, type SpfInput } from './spbm-entries.ts';
import { spbvEntries } from './spbv-entries.ts';
import { sameTopology, buildTopology } from './topology-builder.ts';
import { LocalTree, type NextHops } from './local-tree.ts';
import { Effort, WorkMeter, type Sliced } from './work.ts';

export type { FdbChange };

export interface VlanEct {
  readonly vid: number;
  readonly ect: EctId;
  /** SPBM if left out. */
  readonly mode?: 'spbm' | 'spbv';
}

/** The name of the port that has one of our circuit IDs. */
export type PortOf = (localId: number) => string | undefined;

/** Changes to make, and undefined wherever the caller should let other work run. */
export type Computation = Generator<FdbChange | undefined, void>;

/** A network and its paths. */
export interface View {
  readonly network: Network;
  readonly paths: Paths;
}

/** One bridge's path computation. It remembers its entries and trees, and redoes only those that a change can touch. */
export class PathComputer {
  /** Those of the next run. */
  algorithms: EctRegistry;
  readonly #self: Mac;
  readonly #onFailure: ((failure: EctFailure) => void) | undefined;
  readonly #work = new WorkMeter();
  readonly #unicast = new Rib();
  readonly #multicast = new Rib();
  readonly #spbv = new Rib();
  #view: View;
  #localTree: LocalTree | undefined;
  /** The local tree in an earlier graph, until ours has inherited from it. */
  #former: LocalTree | undefined;
  /** What the RIBs' entries were built from. Undefined while a run has changed only some of them. */
  #settled: SpfInput | undefined;
  #run = 0;

  constructor(self: Mac, algorithms: EctRegistry = BUILT_IN_ECTS, onFailure?: (failure: EctFailure) => void) {
    this.#self = self;
    this.algorithms = algorithms;
    this.#onFailure = onFailure;
    this.#view = { network: new Map(), paths: new Paths(new Graph(new Map()), algorithms) };
  }

  /** Each run makes a new one, as soon as it has its graph. */
  get view(): View {
    return this.#view;
  }

  get paths(): Paths {
    return this.#view.paths;
  }

  /** How much all runs have done. */
  get done(): WorkMeter['done'] {
    return { ...this.#work.done };
  }

  /** Before the first run: the caller has these entries already, and is to be told only how they differ. */
  inherit(entries: readonly FdbEntry[]): void {
    for (const entry of entries) {
      const rib = entry.baseVid !== undefined ? this.#spbv : entry.kind === 'unicast' ? this.#unicast : this.#multicast;
      rib.want(entry, this.#run);
    }
  }

  /** Ends any run. The next gives again each entry that names the port, for a new port may have taken its name. */
  portRemoved(name: string): void {
    this.#run++;
    this.#settled = undefined;
    for (const rib of [this.#unicast, this.#multicast, this.#spbv]) rib.portRemoved(name);
  }

  /**
   * Yields the differences from all that was yielded before, unicast first, in slices of about 2 ms. The caller must
   * apply every change that it is given, and may drop a run at any yield. A new run ends any earlier one. The network
   * is read at the first step and may change afterwards.
   */
  *compute(network: Network, vlans: readonly VlanEct[], portOf: PortOf): Computation {
    const run = ++this.#run;
    this.#work.reset();
    const snapshot = new Map(network);
    try {
      for (const step of this.#steps(snapshot, vlans, portOf, run)) {
        if (step === undefined) this.#work.reset();
        yield step;
        if (run !== this.#run) return;
      }
    } catch (error) {
      // Once more without the algorithm that failed, which takes away the entries of its VLANs.
      this.paths.giveUp(error);
      yield* this.compute(snapshot, vlans, portOf);
    }
  }

  *#steps(network: Network, vlans: readonly VlanEct[], portOf: PortOf, run: number): Computation {
    yield* this.#takeUp(network, vlans);
    const localTree = this.#localTree;
    const before = this.#settled;
    if (!localTree) {
      this.#settled = undefined;
      yield* this.#reconcile(this.#unicast, [], run);
      yield* this.#reconcile(this.#multicast, [], run);
      yield* this.#reconcile(this.#spbv, [], run);
      return;
    }

    const spbm = vlans.filter(({ mode }) => mode !== 'spbv');
    const spbv = vlans.filter(({ mode }) => mode === 'spbv');
    const input = yield* this.#input(network, localTree, spbm, portOf);
    const scope = before && (yield* scopeOf(before, input));
    this.#settled = undefined;
    if (!scope || scope.unicast) yield* this.#reconcile(this.#unicast, unicastEntries(input), run);

    if (this.#former) yield* localTree.inherit(this.#former);
    this.#former = undefined;
    const trees = spbv.length > 0 ? spbvEntries(yield* this.#input(network, localTree, spbv, portOf), vlans) : [];
    yield* this.#reconcile(this.#spbv, trees, run);
    if (!scope || scope.isids.size > 0) {
      const { bridges } = input;
      const holders = sourceIdHolders(network, this.#self, localTree.graph);
      const mayRoot = (node: number): boolean => holders.get(bridges[node].sourceId) === bridges[node];
      const entries = multicastEntries(input, mayRoot, scope?.isids);
      yield* this.#reconcile(this.#multicast, entries, run, scope && ((entry): boolean => scope.coversGroup(entry)));
    }
    this.#settled = input;
  }

  /** Keeps the graph and its trees if it can. There is no local tree while the network does not hold this bridge. */
  *#takeUp(network: Network, vlans: readonly VlanEct[]): Sliced<void> {
    const { algorithms } = this;
    let { paths } = this.#view;
    let { graph } = paths;
    if (!sameTopology(network, this.#view.network)) {
      const built = new Graph(yield* buildTopology(network, this.#work));
      if (!built.equals(graph)) graph = built;
    }
    // Before the view is shown, as those who ask it for paths cannot pause.
    for (const { ect } of vlans) yield* algorithms.get(ect)?.rehearse?.(graph, this.#work) ?? [];
    if (graph !== paths.graph || algorithms !== paths.algorithms) {
      const self = graph.nodeOf(this.#self);
      paths = new Paths(graph, algorithms, this.#onFailure);
      this.#former ??= this.#localTree;
      this.#localTree = self === undefined ? undefined : new LocalTree(graph, self, this.#work);
    }
    this.#view = { network, paths };
  }

  *#input(network: Network, localTree: LocalTree, vlans: readonly VlanEct[], portOf: PortOf): Sliced<SpfInput> {
    const { graph, self } = localTree;
    const bridges = graph.systemIds.map((systemId) => network.get(systemId) ?? NO_BRIDGE);
    const ports = new Map<number, readonly [string]>();
    for (let arc = graph.firstArc[self]; arc < graph.firstArc[self + 1]; arc++) {
      const port = portOf(graph.localId[arc]);
      if (port !== undefined) ports.set(arc, [port]);
    }

    const nextHops = new Map<number, NextHops>();
    for (const { vid, ect } of vlans) {
      if (this.#work.due) yield;
      const prefers = this.paths.tieBreaker(ect);
      if (prefers) nextHops.set(vid, localTree.nextHops(this.paths.algorithms.get(ect)!, prefers));
    }
    return { localTree, bridges, vlans: nextHops, ports, work: this.#work };
  }

  /** Whatever enters the RIB goes out at the very next yield, so a dropped run leaves the RIB true. */
  *#reconcile(
    rib: Rib,
    wanted: WantedEntries | readonly never[],
    run: number,
    covers?: (entry: FdbEntry) => boolean,
  ): Computation {
    const put: FdbEntry[] = [];
    try {
      for (const entry of wanted) {
        if (entry) this.#work.done.rows++;
        if (entry && rib.want(entry, run)) put.push(entry);
        if (!this.#work.due) continue;
        if (put.length > 0) yield { put: put.splice(0), remove: [] };
        yield;
      }
    } finally {
      // Also when an algorithm fails.
      if (put.length > 0) yield { put, remove: [] };
    }

    const remove: FdbEntry[] = [];
    for (const entry of rib.sweep(run, covers)) {
      remove.push(entry);
      this.#work.spend(Effort.entry);
      if (!this.#work.due) continue;
      yield { put: [], remove: remove.splice(0) };
      yield;
    }
    if (remove.length > 0) yield { put: [], remove };
  }
}

/** One bridge's whole table, sorted. */
export function entriesOf(
  network: Network,
  self: Mac,
  vlans: readonly VlanEct[],
  portOf: PortOf,
  algorithms: EctRegistry = BUILT_IN_ECTS,
  onFailure?: (failure: EctFailure) => void,
): FdbEntry[] {
  const changes = [...new PathComputer(self, algorithms, onFailure).compute(network, vlans, portOf)];
  return changes.flatMap((change) => change?.put ?? []).sort(compareEntries);
}
