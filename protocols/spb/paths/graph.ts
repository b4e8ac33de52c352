import type { Mac } from '../../../codec/mac.ts';
import { sameEctData, type EctData, type EctId, type Network } from './network.ts';
import { buildTopology, type BuiltTopology } from './topology-builder.ts';
import { finish, WorkMeter } from './work.ts';

/** No node, or no arc. */
export const NONE = -1;

type Column = 'idHigh' | 'idLow' | 'overloaded' | 'firstArc' | 'to' | 'cost' | 'localId';

/** By node or by arc. */
type Opaque = ReadonlyMap<number, readonly EctData[]>;

/** Of several entries for one algorithm, the first counts. */
function dataIn(opaque: Opaque, key: number, ect: EctId): Buffer | undefined {
  const entry = opaque.get(key)?.find((each) => each.ect === ect);
  return entry && Buffer.from(entry.data, 'hex');
}

function sameOpaque(one: Opaque, other: Opaque): boolean {
  return one.size === other.size && [...one].every(([key, entries]) => sameEctData(entries, other.get(key)));
}

/**
 * The links that SPB may use. Bridges are nodes, numbered in order of system ID, and each link is two arcs, one each
 * way. The numbering does not depend on the order of the database, so all bridges build the same graph.
 * After the bridges comes a pseudonode for each shared segment, with its LAN ID in place of a system ID.
 */
export class Graph {
  readonly size: number;
  /** How many of the nodes are bridges. */
  readonly bridges: number;
  readonly systemIds: readonly Mac[];
  /** By node: the upper and lower 32 bits of the BridgeID, which is the priority and then the system ID. */
  readonly idHigh: Uint32Array;
  readonly idLow: Uint32Array;
  readonly overloaded: Uint8Array;

  /** The arcs that leave a node are those from `firstArc[node]` up to `firstArc[node + 1]`. */
  readonly firstArc: Int32Array;
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly cost: Int32Array;
  /** By arc: the circuit ID at the bridge that it leaves. */
  readonly localId: Uint32Array;
  /** By arc: the same link, the other way. */
  readonly reverse: Int32Array;

  readonly #nodes: ReadonlyMap<Mac, number>;
  readonly #nodeData: Opaque;
  readonly #linkData = new Map<number, readonly EctData[]>();

  /** A caller that must not stall builds the topology itself, in slices. */
  constructor(source: Network | BuiltTopology) {
    const { systemIds, bridges, nodes, idHigh, idLow, overloaded, nodeData, links } =
      'links' in source ? source : finish(buildTopology(source, new WorkMeter()));
    this.systemIds = systemIds;
    this.size = systemIds.length;
    this.bridges = bridges ?? this.size;
    this.#nodes = nodes;
    this.#nodeData = nodeData;
    this.idHigh = idHigh;
    this.idLow = idLow;
    this.overloaded = overloaded;

    this.firstArc = new Int32Array(this.size + 1);
    for (const { senior, junior } of links) {
      this.firstArc[senior + 1]++;
      this.firstArc[junior + 1]++;
    }
    for (let node = 0; node < this.size; node++) this.firstArc[node + 1] += this.firstArc[node];

    const arcs = 2 * links.length;
    this.from = new Int32Array(arcs);
    this.to = new Int32Array(arcs);
    this.cost = new Int32Array(arcs);
    this.localId = new Uint32Array(arcs);
    this.reverse = new Int32Array(arcs);
    const free = this.firstArc.slice();
    for (const { senior, junior, link } of links) {
      const forth = free[senior]++;
      const back = free[junior]++;
      this.from[forth] = this.to[back] = senior;
      this.to[forth] = this.from[back] = junior;
      this.cost[forth] = this.cost[back] = link.cost;
      this.localId[forth] = link.senior.localId;
      this.localId[back] = link.junior.localId;
      this.reverse[forth] = back;
      this.reverse[back] = forth;
      if (link.senior.ectData?.length) this.#linkData.set(forth, link.senior.ectData);
      if (link.junior.ectData?.length) this.#linkData.set(back, link.junior.ectData);
    }
  }

  get hasSegments(): boolean {
    return this.size > this.bridges;
  }

  isSegment(node: number): boolean {
    return node >= this.bridges;
  }

  nodeOf(systemId: Mac): number | undefined {
    return this.#nodes.get(systemId);
  }

  /** What a bridge announces to one algorithm, in SPB-I-OALG. */
  nodeData(node: number, ect: EctId): Buffer | undefined {
    return dataIn(this.#nodeData, node, ect);
  }

  /** What the bridge that an arc leaves announces of that link, in SPB-A-OALG. The other end may say otherwise. */
  linkData(arc: number, ect: EctId): Buffer | undefined {
    return dataIn(this.#linkData, arc, ect);
  }

  /** Whether `a` has the lower BridgeID, once both are XORed with a 32-bit mask in each half. */
  precedes(a: number, b: number, mask = 0): boolean {
    const half = this.idHigh[a] === this.idHigh[b] ? this.idLow : this.idHigh;
    return (half[a] ^ mask) >>> 0 < (half[b] ^ mask) >>> 0;
  }

  /** The bridges that links join to this one, itself included, even by way of an overloaded bridge. */
  component(start: number): number[] {
    return this.spread(start, true);
  }

  /** The bridges to which this one has a path, itself included. */
  reachedFrom(start: number): number[] {
    return this.spread(start, false);
  }

  private spread(start: number, crossesOverloaded: boolean): number[] {
    const seen = new Uint8Array(this.size);
    const found = [start];
    seen[start] = 1;
    for (const node of found) {
      if (this.overloaded[node] && node !== start && !crossesOverloaded) continue;
      for (let arc = this.firstArc[node]; arc < this.firstArc[node + 1]; arc++) {
        if (!seen[this.to[arc]]) found.push(this.to[arc]);
        seen[this.to[arc]] = 1;
      }
    }
    return this.hasSegments ? found.filter((node) => !this.isSegment(node)) : found;
  }

  /** A stub has one link at most, so no path passes through it. */
  isStub(node: number): boolean {
    return this.firstArc[node + 1] - this.firstArc[node] <= 1;
  }

  /** Whether the two differ in their links at most, so that a node's number means the same in both. */
  hasBridgesOf(other: Graph): boolean {
    return this.bridges === other.bridges && this.#sharesWith(other, ['idHigh', 'idLow', 'overloaded']);
  }

  /** Whether every path in one graph holds in the other. */
  equals(other: Graph): boolean {
    return (
      this.hasBridgesOf(other) &&
      this.#sharesWith(other, ['firstArc', 'to', 'cost', 'localId']) &&
      sameOpaque(this.#nodeData, other.#nodeData) &&
      sameOpaque(this.#linkData, other.#linkData)
    );
  }

  #sharesWith(other: Graph, fields: readonly Column[]): boolean {
    return fields.every((field) => {
      const ours = this[field];
      const theirs = other[field];
      return ours.length === theirs.length && ours.every((value, index) => value === theirs[index]);
    });
  }
}
