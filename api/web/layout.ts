/** Gives nodes their places. The same network always gets the same picture, and a placed node stays put. */
import { forceCollide, forceLink, forceManyBody, forceSimulation, forceX, forceY } from 'd3-force';
import type { MapNode, Link, Network } from './network.ts';

export const LINK_LENGTH = 60;
const LANDMARKS = 16;
/** Screens and names are both wider than they are tall. */
const STRETCH = 1.25;

interface Spring {
  readonly source: MapNode;
  readonly target: MapNode;
  readonly hops: number;
}

/** Places newcomers. Returns true if they outnumbered the rest, so that the whole map was laid out afresh. */
export function placeNew(network: Network): boolean {
  const nodes = [...network.nodes.values()];
  const waiting = nodes.filter(({ x }) => Number.isNaN(x));
  if (waiting.length === 0) return false;
  if (waiting.length * 2 > nodes.length) {
    placeAll(network);
    return true;
  }
  const neighbors = neighborsIn(network);
  const placed = nodes.filter(({ x }) => !Number.isNaN(x));
  const margin = { x: Math.max(...placed.map(({ x }) => x)) + LINK_LENGTH, y: 0 };
  waiting.forEach((node, index) => {
    const anchor = [...hopsFrom(node, neighbors).keys()].find(({ x }) => !Number.isNaN(x)) ?? margin;
    node.x = anchor.x + (LINK_LENGTH / 2) * Math.cos(index + 1);
    node.y = anchor.y + (LINK_LENGTH / 2) * Math.sin(index + 1);
  });
  for (const node of placed) Object.assign(node, { fx: node.x, fy: node.y });
  relax(nodes, [...network.links.values()], [], 60);
  for (const node of placed) Object.assign(node, { fx: null, fy: null });
  return false;
}

/**
 * Springs along links alone leave long chains knotted. So each node is also held at its distance in hops from a few
 * landmarks that lie far apart, which unfolds the network first.
 */
export function placeAll(network: Network): void {
  const nodes = [...network.nodes.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  if (nodes.length === 0) return;
  const neighbors = neighborsIn(network);
  const nearest = new Map(nodes.map((node) => [node, Infinity]));
  const guides: Spring[] = [];
  for (let count = Math.min(LANDMARKS, nodes.length); count > 0; count--) {
    const source = nodes.reduce((best, node) => (nearest.get(node)! > nearest.get(best)! ? node : best));
    for (const [target, hops] of hopsFrom(source, neighbors)) {
      nearest.set(target, Math.min(hops, nearest.get(target)!));
      if (hops > 0) guides.push({ source, target, hops });
    }
  }
  for (const node of nodes) node.x = node.y = NaN;
  forceSimulation(nodes).stop().force('guides', springs(guides, 0.3)).tick(150);
  relax(nodes, [...network.links.values()], guides, 150);
  layFlat(nodes);
}

function springs(all: Spring[], strength: number): ReturnType<typeof forceLink<MapNode, Spring>> {
  return forceLink<MapNode, Spring>(all)
    .distance(({ hops }) => hops * LINK_LENGTH)
    .strength(strength);
}

function relax(nodes: MapNode[], links: Link[], guides: Spring[], ticks: number): void {
  const cables = links.map(({ a, b }) => ({ source: a, target: b, hops: 1 }));
  forceSimulation(nodes)
    .stop()
    .alphaDecay(4 / ticks)
    .force('guides', springs(guides, 0.02))
    .force('links', springs(cables, 0.5))
    .force(
      'apart',
      forceManyBody()
        .strength(-160)
        .distanceMax(6 * LINK_LENGTH),
    )
    .force('room', forceCollide(0.4 * LINK_LENGTH))
    .force('x', forceX().strength(0.002))
    .force('y', forceY().strength(0.002))
    .tick(ticks);
}

/** Turns the picture so that its long axis lies across the screen. */
function layFlat(nodes: MapNode[]): void {
  const mean = (of: (node: MapNode) => number): number => nodes.reduce((sum, each) => sum + of(each), 0) / nodes.length;
  const [midX, midY] = [mean(({ x }) => x), mean(({ y }) => y)];
  const skew = mean(({ x, y }) => (x - midX) * (y - midY));
  const angle =
    Math.atan2(
      2 * skew,
      mean(({ x, y }) => (x - midX) ** 2 - (y - midY) ** 2),
    ) / 2;
  for (const node of nodes) {
    const [x, y] = [node.x - midX, node.y - midY];
    node.x = STRETCH * (x * Math.cos(angle) + y * Math.sin(angle));
    node.y = y * Math.cos(angle) - x * Math.sin(angle);
  }
}

function neighborsIn({ nodes, links }: Network): Map<MapNode, MapNode[]> {
  const neighbors = new Map<MapNode, MapNode[]>([...nodes.values()].map((node) => [node, []]));
  for (const { a, b } of links.values()) {
    neighbors.get(a)!.push(b);
    neighbors.get(b)!.push(a);
  }
  return neighbors;
}

/** Nearest first. */
function hopsFrom(source: MapNode, neighbors: Map<MapNode, MapNode[]>): Map<MapNode, number> {
  const hops = new Map([[source, 0]]);
  for (const [node, count] of hops) {
    for (const next of neighbors.get(node)!) if (!hops.has(next)) hops.set(next, count + 1);
  }
  return hops;
}
