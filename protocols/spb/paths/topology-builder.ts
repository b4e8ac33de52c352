/** The slow half of making a graph: numbering the bridges, and matching the two accounts of each link. */
import { isDeepStrictEqual } from 'node:util';
import { pseudonodeOf, systemIdOf } from '../../../codec/isis/identifiers.ts';
import { writeMac, type Mac } from '../../../codec/mac.ts';
import { chooseLink, type Link } from './links.ts';
import { sameEctData, type BridgeAdvert, type EctData, type LinkAdvert, type Network } from './network.ts';
import { segmentsOf } from './segments.ts';
import { Effort, type Sliced, type WorkMeter } from './work.ts';

export interface BuiltTopology {
  readonly systemIds: readonly Mac[];
  /** How many of the nodes are bridges. The rest are pseudonodes. */
  readonly bridges?: number;
  readonly nodes: ReadonlyMap<Mac, number>;
  readonly idHigh: Uint32Array;
  readonly idLow: Uint32Array;
  readonly overloaded: Uint8Array;
  /** By node, for those that have any. */
  readonly nodeData: ReadonlyMap<number, readonly EctData[]>;
  /** In order of senior, and then of junior. Those to pseudonodes come last. */
  readonly links: readonly { readonly senior: number; readonly junior: number; readonly link: Link }[];
}

export function* buildTopology(network: Network, work: WorkMeter): Sliced<BuiltTopology> {
  work.done.graphs++;
  const systemIds = [...network.keys()].sort();
  const segments = segmentsOf(network);
  const bridges = systemIds.length;
  const size = bridges + segments.size;
  const nodes = new Map<Mac, number>();
  const idHigh = new Uint32Array(size);
  const idLow = new Uint32Array(size);
  const overloaded = new Uint8Array(size);
  const nodeData = new Map<number, readonly EctData[]>();
  const id = Buffer.alloc(6);
  for (const [node, systemId] of systemIds.entries()) {
    const bridge = network.get(systemId)!;
    writeMac(id, 0, systemId);
    nodes.set(systemId, node);
    idHigh[node] = (bridge.priority << 16) | id.readUInt16BE(0);
    idLow[node] = id.readUInt32BE(2);
    overloaded[node] = bridge.overloaded ? 1 : 0;
    if (bridge.ectData?.length) nodeData.set(node, bridge.ectData);
    if (work.spend(4 * Effort.lookup)) yield;
  }

  const pairs = new Map<number, [seniors: LinkAdvert[], juniors: LinkAdvert[]]>();
  for (const [node, systemId] of systemIds.entries()) {
    for (const end of network.get(systemId)!.links) {
      if (work.spend(2 * Effort.lookup)) yield;
      const neighbor = nodes.get(end.neighbor);
      if (neighbor === undefined || neighbor === node) continue;
      const isSenior = (idHigh[node] - idHigh[neighbor] || idLow[node] - idLow[neighbor]) < 0;
      const key = isSenior ? node * size + neighbor : neighbor * size + node;
      const pair = pairs.get(key);
      if (pair) pair[isSenior ? 0 : 1].push(end);
      else pairs.set(key, isSenior ? [[end], []] : [[], [end]]);
    }
  }

  // RFC 1142 §7.2.8: a link counts only if both ends report it.
  const links = [];
  for (const key of Float64Array.from(pairs.keys()).sort()) {
    const [seniors, juniors] = pairs.get(key)!;
    const link = chooseLink(seniors, juniors);
    if (link) links.push({ senior: Math.floor(key / size), junior: key % size, link });
    if (work.spend(2 * (seniors.length + juniors.length) * Effort.lookup)) yield;
  }
  for (const [lanId, members] of segments) {
    const node = systemIds.push(lanId) - 1;
    writeMac(id, 0, systemIdOf(lanId));
    idHigh[node] = (pseudonodeOf(lanId) << 16) | id.readUInt16BE(0);
    idLow[node] = id.readUInt32BE(2);
    for (const { bridge, metric, localId } of members) {
      const senior = { neighbor: lanId, metric, localId, remoteId: undefined };
      const junior = { neighbor: bridge.systemId, metric: 0, localId: 0, remoteId: localId };
      const link = { senior, junior, cost: Math.max(metric, 1) };
      links.push({ senior: nodes.get(bridge.systemId)!, junior: node, link });
    }
    if (work.spend(members.length * Effort.lookup)) yield;
  }
  return { systemIds, bridges, nodes, idHigh, idLow, overloaded, nodeData, links };
}

/** Whether two networks differ only in what `buildTopology` does not read, such as services and names. */
export function sameTopology(one: Network, other: Network): boolean {
  if (one.size !== other.size) return false;
  for (const [systemId, ours] of one) {
    const theirs = other.get(systemId);
    if (theirs !== ours && (theirs === undefined || !samePlace(ours, theirs))) return false;
  }
  return true;
}

function samePlace(a: BridgeAdvert, b: BridgeAdvert): boolean {
  const fields = ['neighbor', 'metric', 'localId', 'remoteId'] as const;
  return (
    a.priority === b.priority &&
    a.overloaded === b.overloaded &&
    sameEctData(a.ectData, b.ectData) &&
    (a.segments === b.segments || isDeepStrictEqual(a.segments, b.segments)) &&
    a.links.length === b.links.length &&
    a.links.every((link, index) => fields.every((field) => link[field] === b.links[index][field])) &&
    a.links.every((link, index) => sameEctData(link.ectData, b.links[index].ectData))
  );
}
