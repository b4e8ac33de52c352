/** Gives a draft something to ping: hosts, and one service that joins them. */
import type { Draft } from './draft.ts';
import { distinctNames } from './names.ts';

export const ISID = 1000;

/** From a block that is kept for documentation or, if that is too small for `count`, the one for benchmarks. */
export function hostAddress(index: number, count: number): string {
  const number = index + 1;
  return count <= 254 ? `192.0.2.${number}/24` : `198.18.${number >> 8}.${number & 0xff}/16`;
}

/** Puts each bridge's ports that lead to hosts in the service. */
export function serveHosts({ nodes, links }: Draft): void {
  const keysOf = new Map(nodes.map(({ name, keys }) => [name, keys]));
  const ports = new Map<string, string[]>();
  for (const { ends } of links) {
    const [host, bridge] = ['host', undefined].map((kind) => ends.find(({ node }) => keysOf.get(node)!.kind === kind));
    if (host && bridge) ports.set(bridge.node, [...(ports.get(bridge.node) ?? []), bridge.port]);
  }
  for (const [node, names] of ports) keysOf.get(node)!.services ??= [{ isid: ISID, ports: names }];
}

/** For a draft of bridges whose ports `cabler` numbered. The hosts go on the bridges in `among`, far apart. */
export function addHosts(draft: Draft, count: number, among = draft.nodes.map(({ name }) => name)): void {
  if (count === 0) return;
  const neighbors = neighborsIn(draft);
  const places = farApart(among, count, neighbors);
  const wanted = Array.from({ length: count }, (_, index) => `h${index + 1}`);
  const names = distinctNames([...neighbors.keys(), ...wanted]).slice(neighbors.size);
  names.forEach((name, index) => {
    const node = places[index % places.length];
    const port = `eth${neighbors.get(node)!.push(name)}`;
    draft.nodes.push({ name, keys: { kind: 'host', ipv4: hostAddress(index, count) } });
    draft.links.push({
      ends: [
        { node, port },
        { node: name, port: 'eth0' },
      ],
    });
  });
  serveHosts(draft);
  const target = hostAddress(1, count).split('/')[0];
  if (count > 1) draft.heading.push(`Once it is deployed, try: spbd lab exec ${names[0]} -- ping -c3 ${target}`);
}

type Neighbors = Map<string, string[]>;

function neighborsIn({ nodes, links }: Draft): Neighbors {
  const neighbors: Neighbors = new Map(nodes.map(({ name }) => [name, []]));
  for (const { ends } of links) ends.forEach(({ node }, side) => neighbors.get(node)!.push(ends[1 - side].node));
  return neighbors;
}

/** The nodes of each part that no link joins to another, the largest first. */
export const islandsOf = (draft: Draft): string[][] => islands(neighborsIn(draft));

function islands(neighbors: Neighbors): string[][] {
  const hops = new Map<string, number>();
  const found = [...neighbors.keys()].flatMap((name) => (hops.has(name) ? [] : [spread(name, neighbors, hops)]));
  return found.sort((one, other) => other.length - one.length);
}

/** Lowers `hops` to the distances from `source`, and returns the nodes that it brought nearer. */
function spread(source: string, neighbors: Neighbors, hops: Map<string, number>): string[] {
  const reached = [source];
  hops.set(source, 0);
  for (const node of reached) {
    const next = hops.get(node)! + 1;
    for (const far of neighbors.get(node)!) {
      if (next >= (hops.get(far) ?? Infinity)) continue;
      hops.set(far, next);
      reached.push(far);
    }
  }
  return reached;
}

/** Each is the farthest from those before it. All are on one island, so that they can reach each other. */
function farApart(among: readonly string[], count: number, neighbors: Neighbors): string[] {
  const island = new Set(islands(neighbors)[0]);
  const candidates = among.filter((name) => island.has(name));
  const hops = new Map<string, number>();
  const distance = (name: string): number => hops.get(name) ?? Infinity;
  return Array.from({ length: Math.min(count, candidates.length) }, () => {
    const place = candidates.reduce((best, name) => (distance(name) > distance(best) ? name : best));
    spread(place, neighbors, hops);
    return place;
  });
}
