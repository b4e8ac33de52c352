/** A graph, whichever format it came in, and the topology that it makes. */
import { quote } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { metric as metricSchema } from '../../protocols/spb/config/keys.ts';
import { cabler, type Draft, type DraftLink } from '../draft/draft.ts';
import { MAX_NODES } from '../topology.ts';
import { labNameFrom, nodeNames } from './names.ts';
import type { Notes } from './notes.ts';
import { faultAt } from './tree.ts';

/** By the names that the file gives them. */
export type Attributes = ReadonlyMap<string, string>;

export interface GraphNode {
  readonly id?: string;
  readonly line: number;
  readonly attributes: Attributes;
  /** A box that a drawing has around other nodes. */
  readonly isGroup: boolean;
}

export interface GraphEdge {
  readonly source?: string;
  readonly target?: string;
  readonly line: number;
  readonly directed: boolean;
  readonly attributes: Attributes;
}

export interface Graph {
  readonly attributes: Attributes;
  readonly nodes: readonly GraphNode[];
  readonly edges: readonly GraphEdge[];
}

/** The first of the attributes `wanted` that has a value, in any case of letters. The others are noted as left out. */
function take(attributes: Attributes, wanted: readonly string[], owner: string, notes: Notes): string | undefined {
  const filled = [...attributes].filter(([, value]) => value.trim() !== '');
  const found = wanted.map((name) => filled.find(([key]) => key.toLowerCase() === name)).find(Boolean);
  for (const key of attributes.keys()) {
    const isBlankLabel = wanted.includes(key.toLowerCase()) && attributes.get(key)!.trim() === '';
    if (key !== found?.[0] && !isBlankLabel) notes.leaveOut(`attributes of ${owner}`, key);
  }
  return found?.[1].trim();
}

export function draftOfGraph(graph: Graph, file: string, fileName: string, notes: Notes): Draft {
  const linked = new Set(graph.edges.flatMap(({ source, target }) => [source, target]));
  const nodes = graph.nodes.flatMap(({ id, line, attributes, isGroup }) => {
    const label = take(attributes, ['label', 'name'], 'nodes', notes);
    if (!isGroup || linked.has(id)) return { id, line, label };
    notes.leaveOut('groups, but not the nodes in them', label ?? id ?? `line ${line}`);
    return [];
  });
  if (nodes.length === 0 || nodes.length > MAX_NODES) {
    throw new UsageError(
      `${file}: has ${nodes.length} nodes, and a topology takes 1 to ${MAX_NODES}. Give another graph.`,
    );
  }
  const names = nodeNames(nodes);
  const places = new Map<string | undefined, number>();
  nodes.forEach(({ id, line }, index) => {
    if (id === undefined) return;
    const first = nodes[places.get(id) ?? index];
    if (places.has(id)) {
      throw faultAt(
        file,
        line,
        `the node ID ${quote(id)} is already used on line ${first.line}. Give each node its own.`,
      );
    }
    places.set(id, index);
  });
  const nameOf = (id: string | undefined): string | undefined => names[places.get(id) ?? -1];
  return {
    name: labNameFrom(take(graph.attributes, ['label', 'name', 'network'], 'the graph', notes), fileName),
    heading: [],
    nodes: nodes.map(({ id, label = id }, index) => {
      const name = names[index];
      if (label === undefined || label === name) return { name, keys: {} };
      if (name !== `n${label}`) notes.say('renamed nodes, each with its label in a comment', name);
      return { name, keys: {}, comment: label };
    }),
    links: linksOf(graph.edges, nameOf, notes),
  };
}

function linksOf(edges: readonly GraphEdge[], nameOf: (id?: string) => string | undefined, notes: Notes): DraftLink[] {
  const join = cabler();
  return edges.flatMap(({ source, target, line, directed, attributes }) => {
    const [one, other] = [nameOf(source), nameOf(target)];
    if (one === undefined || other === undefined) {
      notes.leaveOut(
        'edges with an end that is no node',
        `${one ?? source ?? '?'} to ${other ?? target ?? '?'} (line ${line})`,
      );
      return [];
    }
    if (one === other) {
      notes.leaveOut('self-loops', `${one} (line ${line})`);
      return [];
    }
    if (directed) notes.say('left out the directions of edges: each is a link, so two opposite edges are two links.');
    // A weight may be a cost, a length or a capacity, so only what is called a metric is taken for one.
    const typed = take(attributes, ['metric'], 'edges', notes);
    const metric = typed === undefined ? undefined : metricSchema.safeParse(String(Number(typed))).data;
    if (typed !== undefined && metric === undefined) notes.leaveOut('metrics that SPB does not allow', typed);
    return { ends: join(one, other), keys: metric === undefined ? {} : { metric } };
  });
}
