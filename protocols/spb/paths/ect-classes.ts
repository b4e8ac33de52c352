/** Three further classes of ECT algorithm, 16 of each, under our own OUI. docs/protocols/ect.md specifies them. */
import { Searcher } from './dijkstra.ts';
import {
  lowestSum,
  MASKS,
  STANDARD_ECTS,
  standardEct,
  type EctAlgorithm,
  type EctRegistry,
  type TieBreaker,
} from './ect.ts';
import type { Graph } from './graph.ts';
import type { EctId } from './network.ts';
import { addLoads, Tree } from './tree.ts';
import { Effort, finish, WorkMeter, type Sliced } from './work.ts';

/** 02-53-42, which is locally administered, with index 0. */
export const OWN_ECT = 0x02534200;

/** The first of each class. An operator's override is announced under it, and holds for the whole class. */
export const LINK_ECT = OWN_ECT + 0x01;
export const HASH_ECT = OWN_ECT + 0x11;
export const SPREAD_ECT = OWN_ECT + 0x21;

/** The finalizer of MurmurHash3, in which each bit of the input moves every bit of the output. */
function mix(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}

/** Of the two system IDs, the lower first. Circuit IDs may differ after a restart, so they play no part. */
function linkHash({ from, to, idHigh, idLow }: Graph, arc: number, seed: number): number {
  const absorb = (hash: number, node: number): number => mix(mix(hash ^ (idHigh[node] & 0xffff)) ^ idLow[node]);
  return absorb(absorb(seed, Math.min(from[arc], to[arc])), Math.max(from[arc], to[arc]));
}

/** What the two ends of a link announce: none, one or two numbers. Data of another length counts for nothing. */
function overrides(graph: Graph, arc: number, ect: EctId): number[] {
  const ends = [graph.linkData(arc, ect), graph.linkData(graph.reverse[arc], ect)];
  return ends.flatMap((data) => (data?.length === 4 ? data.readUInt32BE() : []));
}

/** Between fork and join, the branch that holds the lowest masked link identifier wins. */
function lowLinkId(index: number): EctAlgorithm {
  const mask = Math.imul(MASKS[index], 0x01010101);
  return {
    id: LINK_ECT + index,
    name: `link-${index + 1}`,
    prepare(graph): TieBreaker {
      const { from, to, reverse } = graph;
      const ids = Uint32Array.from(to, (_, arc) => {
        const given = overrides(graph, arc, LINK_ECT);
        return (given.length > 0 ? Math.min(...given) : linkHash(graph, arc, LINK_ECT)) ^ mask;
      });
      // Links that share an identifier go by their system IDs, so that no two have one rank.
      const links = [...to.keys()].filter((arc) => from[arc] < to[arc]);
      links.sort((a, b) => ids[a] - ids[b] || from[a] - from[b] || to[a] - to[b]);
      const rank = new Int32Array(to.length);
      links.forEach((arc, place) => (rank[arc] = rank[reverse[arc]] = place));
      return (a, b, arcInto) => {
        let lowestA = rank[a];
        let lowestB = rank[b];
        while (from[a] !== from[b]) {
          lowestA = Math.min(lowestA, rank[(a = arcInto[from[a]])]);
          lowestB = Math.min(lowestB, rank[(b = arcInto[from[b]])]);
        }
        return lowestA < lowestB;
      };
    },
  };
}

const hashedMetric = (graph: Graph, arc: number, ect: EctId): number => linkHash(graph, arc, ect) >>> 16;

function lowHashSum(index: number): EctAlgorithm {
  const id = HASH_ECT + index;
  return {
    id,
    name: `hash-${index + 1}`,
    prepare: (graph) =>
      lowestSum(graph, (arc) => {
        const given = overrides(graph, arc, HASH_ECT);
        return given.length > 0 ? Math.max(...given) : hashedMetric(graph, arc, id);
      }),
  };
}

/** By graph, then by index, then by arc: the paths that the algorithms before that one have put on the link. */
const earlierLoads = new WeakMap<Graph, Float64Array[]>();

/**
 * The series is fixed: 00-80-C2-01, then spread-1, spread-2 and so on. Were it the configured VLANs, bridges would
 * disagree on paths while a VLAN was being added to one after another.
 */
function* loadsBefore(index: number, graph: Graph, work: WorkMeter): Sliced<Float64Array> {
  const series = earlierLoads.get(graph) ?? [];
  earlierLoads.set(graph, series);
  while (series.length <= index) {
    const step = series.length;
    const prefers = (step === 0 ? STANDARD_ECTS.get(standardEct(1))! : SPREADS[step - 1]).prepare(graph);
    const loads = series.at(-1)?.slice() ?? new Float64Array(graph.to.length);
    const searcher = new Searcher(graph);
    const memory = new Int32Array(graph.size);
    for (let root = 0; root < graph.size; root++) {
      const tree = new Tree(searcher.search(root), prefers, memory);
      addLoads(tree, loads);
      if (work.spend((graph.size + loads.length) * Effort.search + tree.steps * Effort.step)) yield;
    }
    series[step] = loads;
  }
  return series[index];
}

function leastLoaded(index: number): EctAlgorithm {
  const id = SPREAD_ECT + index;
  return {
    id,
    name: `spread-${index + 1}`,
    rehearse: (graph, work) => loadsBefore(index, graph, work),
    prepare(graph): TieBreaker {
      const loads = finish(loadsBefore(index, graph, new WorkMeter()));
      const byHash = lowestSum(graph, (arc) => hashedMetric(graph, arc, id));
      return lowestSum(graph, (arc) => loads[arc], byHash);
    },
  };
}

const sixteen = (make: (index: number) => EctAlgorithm): EctAlgorithm[] => MASKS.map((_, index) => make(index));
const SPREADS = sixteen(leastLoaded);

export const BUILT_IN_ECTS: EctRegistry = new Map(
  [...STANDARD_ECTS.values(), ...sixteen(lowLinkId), ...sixteen(lowHashSum), ...SPREADS].map((each) => [each.id, each]),
);
