/** One topology under each way of bridging it. docs/tools/simulator.md defines each figure. */
import { UsageError } from '../../bridge/errors.ts';
import { seconds, type Duration } from '../../forwarding/time.ts';
import { seeded, type Random } from '../sim/random.ts';
import type { TrialOptions } from '../sim/trial.ts';
import type { Topology, TopologyLink } from '../topology.ts';
import { Backbone } from './backbone.ts';
import { timeRepair, type Repair } from './repair.ts';
import { spanningTree } from './spanning-tree.ts';
import { Testbed, type Mode, type Pair } from './testbed.ts';

export interface CompareOptions extends TrialOptions {
  /** How many bridges have a host, at most. */
  readonly hosts: number;
}

interface PathFigures {
  /** Of the pairs, those whose frame arrived. */
  readonly delivered: number;
  /** Hops taken over the fewest possible, and the share of pairs that took the fewest. Null if nothing arrived. */
  readonly stretch: { readonly mean: number; readonly worst: number; readonly shortest: number } | null;
  readonly linksUsed: number;
}

export interface SchemeReport extends PathFigures {
  readonly scheme: Mode | 'spanning-tree';
  readonly prohibitedTurns: number;
  /** Null for the spanning tree, whose protocol is not simulated. */
  readonly controlFrames: { readonly start: number; readonly perSecond: number } | null;
  /** Null also if no link in use has a detour. */
  readonly repair: Repair | null;
}

export interface Comparison {
  readonly bridges: number;
  readonly links: number;
  readonly turns: number;
  readonly hosts: number;
  /** Ordered pairs of hosts that the cables join. */
  readonly pairs: number;
  readonly schemes: readonly SchemeReport[];
}

interface Course extends Pair {
  readonly fewestHops: number;
}

type Ways = ReadonlyMap<Course, readonly TopologyLink[] | undefined>;

const MODES: readonly Mode[] = ['spbm', 'fastpath', 'fastpath-trees'];
const REST: Duration = seconds(20);
const PAIRS_PROBED = 8;

export function compare(topology: Topology, { hosts: most, limit, ...conditions }: CompareOptions): Comparison {
  if (topology.switches)
    throw new UsageError(
      '--compare runs Fastpath too, which cannot cross a hub or a switch. Link the bridges directly.',
    );
  const { seed = 1 } = conditions;
  const backbone = new Backbone(topology);
  const hosts = sample([...backbone.arms.keys()], most, seeded(seed));
  const courses = hosts.flatMap((from) => {
    const ways = backbone.waysFrom(from);
    return hosts.flatMap((to) => (to !== from && ways.has(to) ? { from, to, fewestHops: ways.get(to)!.length } : []));
  });
  const simulated = MODES.map((mode): SchemeReport => {
    const testbed = new Testbed(topology, backbone, mode, hosts, conditions);
    const controlFrames = startUp(testbed, limit);
    hosts.forEach((asker, index) => testbed.introduce(asker, hosts.slice(index + 1)));
    const ways = new Map(courses.map((course) => [course, testbed.wayOf(course)]));
    const figures = { ...pathFigures(ways), prohibitedTurns: testbed.prohibitedTurns(), controlFrames };
    return { scheme: mode, ...figures, repair: cutBusiest(testbed, backbone, ways, seeded(seed)) };
  });
  return {
    bridges: backbone.arms.size,
    links: backbone.links.length,
    turns: backbone.countTurns(),
    hosts: hosts.length,
    pairs: courses.length,
    schemes: [...simulated, underSpanningTree(topology, backbone, hosts, courses)],
  };
}

function startUp(testbed: Testbed, limit: Duration): SchemeReport['controlFrames'] {
  const { network } = testbed;
  const start = testbed.controlFrames(0, network.runUntilConverged(limit));
  network.advance(REST);
  return { start, perSecond: testbed.controlFrames(network.now - REST, network.now) / (REST / seconds(1)) };
}

function underSpanningTree(topology: Topology, backbone: Backbone, hosts: string[], courses: Course[]): SchemeReport {
  const tree = spanningTree(topology.bridges, backbone);
  const ways = new Map(hosts.map((from) => [from, backbone.waysFrom(from, (link) => tree.has(link))]));
  return {
    scheme: 'spanning-tree',
    ...pathFigures(new Map(courses.map((course) => [course, ways.get(course.from)!.get(course.to)]))),
    prohibitedTurns: backbone.countTurns((_, from, to) => !tree.has(from.link) || !tree.has(to.link)),
    controlFrames: null,
    repair: null,
  };
}

function pathFigures(ways: Ways): PathFigures {
  const ratios = [...ways].flatMap(([{ fewestHops }, way]) => (way ? way.length / fewestHops : []));
  const stretch = {
    mean: ratios.reduce((sum, ratio) => sum + ratio, 0) / ratios.length,
    worst: ratios.reduce((worst, ratio) => Math.max(worst, ratio), 1),
    shortest: ratios.filter((ratio) => ratio === 1).length / ratios.length,
  };
  return { delivered: ratios.length, stretch: ratios.length > 0 ? stretch : null, linksUsed: usersOf(ways).size };
}

function usersOf(ways: Ways): Map<TopologyLink, Pair[]> {
  const users = new Map<TopologyLink, Pair[]>();
  for (const [pair, way = []] of ways) {
    for (const link of way) (users.get(link) ?? users.set(link, []).get(link)!).push(pair);
  }
  return users;
}

/** Each scheme loses its own busiest link: one link for all might be idle under some. */
function cutBusiest(testbed: Testbed, backbone: Backbone, ways: Ways, random: Random): Repair | null {
  const busiest = [...usersOf(ways)]
    .sort((a, b) => b[1].length - a[1].length)
    .find(([link]) => backbone.hasDetour(link));
  if (busiest === undefined) return null;
  const [link, users] = busiest;
  const pairs = sample(users, PAIRS_PROBED, random).flatMap(({ from, to }) => [
    { from, to },
    { from: to, to: from },
  ]);
  return timeRepair(testbed, link, pairs);
}

function sample<Item>(items: readonly Item[], count: number, random: Random): Item[] {
  const left = [...items];
  return Array.from(
    { length: Math.min(count, items.length) },
    () => left.splice(Math.floor(random() * left.length), 1)[0],
  );
}
