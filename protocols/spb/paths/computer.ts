/**
 * From a link-state database to one bridge's rows.
 *
 *   Network -> Graph -> ShortestPaths (one search for each root) -> Tree (one algorithm's choice among them)
 *           -> Vantage (what of those trees concerns this bridge) -> rows -> Ledger (the differences)
 */
import type { Mac } from '../../../codec/mac.ts';
import { compareRows, type FdbRow } from '../../../forwarding/rows.ts';
import type { EctRegistry } from './ect.ts';
import { BUILT_IN_ECTS } from './ect-classes.ts';
import type { EctFailure } from './ect-guard.ts';
import { Graph } from './graph.ts';
import { Ledger, type RowChange } from './ledger.ts';
import type { EctId, Network } from './network.ts';
import { Paths } from './paths.ts';
import { scopeOf } from './scope.ts';
import { sourceIdHolders } from './source-id.ts';
import { multicastRows, unicastRows, type Rows, type Scene } from './spbm-rows.ts';
import { spbvRows } from './spbv-rows.ts';
import { sameTopology, survey } from './survey.ts';
import { Vantage, type Bearings } from './vantage.ts';
import { Effort, WorkMeter, type Sliced } from './work.ts';

export type { RowChange };

export interface VlanEct {
  readonly vid: number;
  readonly ect: EctId;
  /** SPBM if left out. */
  readonly mode?: 'spbm' | 'spbv';
}

/** The name of the port that has one of our circuit IDs. */
export type PortOf = (localId: number) => string | undefined;

/** Changes to make, and undefined wherever the caller should let other work run. */
export type Computation = Generator<RowChange | undefined, void>;

/** A network and its paths. */
export interface View {
  readonly network: Network;
  readonly paths: Paths;
}

/** One bridge's path computation. It remembers its rows and trees, and redoes only those that a change can touch. */
export class PathComputer {
  /** Those of the next run. */
  algorithms: EctRegistry;
  readonly #self: Mac;
  readonly #onFailure: ((failure: EctFailure) => void) | undefined;
  readonly #work = new WorkMeter();
  readonly #unicast = new Ledger();
  readonly #multicast = new Ledger();
  readonly #spbv = new Ledger();
  #view: View;
  #vantage: Vantage | undefined;
  /** The vantage in an earlier graph, until ours has inherited from it. */
  #former: Vantage | undefined;
  /** What the ledgers' rows were built from. Undefined while a run has changed only some of them. */
  #settled: Scene | undefined;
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

  /** Ends any run. The next gives again each row that names the port, for a new port may have taken its name. */
  portRemoved(name: string): void {
    this.#run++;
    this.#settled = undefined;
    for (const ledger of [this.#unicast, this.#multicast, this.#spbv]) ledger.portRemoved(name);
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
      // Once more without the algorithm that failed, which takes away the rows of its VLANs.
      this.paths.giveUp(error);
      yield* this.compute(snapshot, vlans, portOf);
    }
  }

  *#steps(network: Network, vlans: readonly VlanEct[], portOf: PortOf, run: number): Computation {
    yield* this.#takeUp(network, vlans);
    const vantage = this.#vantage;
    const before = this.#settled;
    if (!vantage) {
      this.#settled = undefined;
      yield* this.#reconcile(this.#unicast, [], run);
      yield* this.#reconcile(this.#multicast, [], run);
      yield* this.#reconcile(this.#spbv, [], run);
      return;
    }

    const spbm = vlans.filter(({ mode }) => mode !== 'spbv');
    const spbv = vlans.filter(({ mode }) => mode === 'spbv');
    const scene = yield* this.#scene(network, vantage, spbm, portOf);
    const scope = before && (yield* scopeOf(before, scene));
    this.#settled = undefined;
    if (!scope || scope.unicast) yield* this.#reconcile(this.#unicast, unicastRows(scene), run);

    if (this.#former) yield* vantage.inherit(this.#former);
    this.#former = undefined;
    const trees = spbv.length > 0 ? spbvRows(yield* this.#scene(network, vantage, spbv, portOf), vlans) : [];
    yield* this.#reconcile(this.#spbv, trees, run);
    if (!scope || scope.isids.size > 0) {
      const { bridges } = scene;
      const holders = sourceIdHolders(network, this.#self, vantage.graph);
      const mayRoot = (node: number): boolean => holders.get(bridges[node].sourceId) === bridges[node];
      const rows = multicastRows(scene, mayRoot, scope?.isids);
      yield* this.#reconcile(this.#multicast, rows, run, scope && ((row): boolean => scope.coversGroup(row)));
    }
    this.#settled = scene;
  }

  /** Keeps the graph and its trees if it can. There is no vantage while the network does not hold this bridge. */
  *#takeUp(network: Network, vlans: readonly VlanEct[]): Sliced<void> {
    const { algorithms } = this;
    let { paths } = this.#view;
    let { graph } = paths;
    if (!sameTopology(network, this.#view.network)) {
      const surveyed = new Graph(yield* survey(network, this.#work));
      if (!surveyed.equals(graph)) graph = surveyed;
    }
    // Before the view is shown, as those who ask it for paths cannot pause.
    for (const { ect } of vlans) yield* algorithms.get(ect)?.rehearse?.(graph, this.#work) ?? [];
    if (graph !== paths.graph || algorithms !== paths.algorithms) {
      const self = graph.nodeOf(this.#self);
      paths = new Paths(graph, algorithms, this.#onFailure);
      this.#former ??= this.#vantage;
      this.#vantage = self === undefined ? undefined : new Vantage(graph, self, this.#work);
    }
    this.#view = { network, paths };
  }

  *#scene(network: Network, vantage: Vantage, vlans: readonly VlanEct[], portOf: PortOf): Sliced<Scene> {
    const { graph, self } = vantage;
    const bridges = graph.systemIds.map((systemId) => network.get(systemId)!);
    const ports = new Map<number, readonly [string]>();
    for (let arc = graph.firstArc[self]; arc < graph.firstArc[self + 1]; arc++) {
      const port = portOf(graph.localId[arc]);
      if (port !== undefined) ports.set(arc, [port]);
    }

    const bearings = new Map<number, Bearings>();
    for (const { vid, ect } of vlans) {
      if (this.#work.due) yield;
      const prefers = this.paths.tieBreaker(ect);
      if (prefers) bearings.set(vid, vantage.bearings(this.paths.algorithms.get(ect)!, prefers));
    }
    return { vantage, bridges, vlans: bearings, ports, work: this.#work };
  }

  /** Whatever enters the ledger goes out at the very next yield, so a dropped run leaves the ledger true. */
  *#reconcile(
    ledger: Ledger,
    wanted: Rows | readonly never[],
    run: number,
    covers?: (row: FdbRow) => boolean,
  ): Computation {
    const put: FdbRow[] = [];
    try {
      for (const row of wanted) {
        if (row) this.#work.done.rows++;
        if (row && ledger.want(row, run)) put.push(row);
        if (!this.#work.due) continue;
        if (put.length > 0) yield { put: put.splice(0), remove: [] };
        yield;
      }
    } finally {
      // Also when an algorithm fails.
      if (put.length > 0) yield { put, remove: [] };
    }

    const remove: FdbRow[] = [];
    for (const row of ledger.sweep(run, covers)) {
      remove.push(row);
      this.#work.spend(Effort.row);
      if (!this.#work.due) continue;
      yield { put: [], remove: remove.splice(0) };
      yield;
    }
    if (remove.length > 0) yield { put: [], remove };
  }
}

/** One bridge's whole table, sorted. */
export function rowsOf(
  network: Network,
  self: Mac,
  vlans: readonly VlanEct[],
  portOf: PortOf,
  algorithms: EctRegistry = BUILT_IN_ECTS,
  onFailure?: (failure: EctFailure) => void,
): FdbRow[] {
  const changes = [...new PathComputer(self, algorithms, onFailure).compute(network, vlans, portOf)];
  return changes.flatMap((change) => change?.put ?? []).sort(compareRows);
}
