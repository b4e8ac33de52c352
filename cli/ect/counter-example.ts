import { formatTable } from '../../bridge/tables/format.ts';
import { formatEct } from '../../codec/isis/identifiers.ts';
import type { Mac } from '../../codec/mac.ts';
import { printable } from '../../codec/text.ts';
import type { CounterExample, Rule } from '../../lab/ect/verify.ts';
import { Graph } from '../../protocols/spb/paths/graph.ts';
import type { EctData } from '../../protocols/spb/paths/network.ts';

export interface ExampleReport {
  readonly rule: Rule;
  readonly message: string;
  readonly bridges: { name: string; systemId: Mac; priority: number; overload: boolean; data: string[] }[];
  readonly links: { a: string; b: string; metric: number; aData: string[]; bData: string[] }[];
  readonly paths: string[][];
}

const SENTENCES: Record<Exclude<Rule, 'no errors'>, (one: string, other: string) => string> = {
  symmetry: (one, other) => `The path there is ${one}, but the path back is ${other}.`,
  congruence: (one, other) => `The path is ${one}, but its second bridge would go on by ${other}.`,
  'computing bridge': (one, other) =>
    `One bridge computes ${one}. Another, which starts afresh and still holds a departed bridge's LSP, computes ${other}.`,
  'input order': (one, other) => `The path is ${one}, but with the candidates in another order it is ${other}.`,
};

const dataOf = (entries: readonly EctData[] = []): string[] =>
  entries.map(({ ect, data }) => `${formatEct(ect)}=${data}`);

/** Bridges without names get letters, in order of system ID. */
export function reportOf({ rule, network, paths, error }: CounterExample): ExampleReport {
  const graph = new Graph(network);
  const { from, to, cost, reverse, localId } = graph;
  const adverts = graph.systemIds.map((systemId) => network.get(systemId)!);
  const names = adverts.map(({ name }, node) => name ?? String.fromCharCode(0x61 + node));
  const named = paths.map((path) => path.map((systemId) => names[graph.nodeOf(systemId)!]));
  const [one, other] = named.map((path) => path.join(' > '));
  const said = (arc: number): string[] =>
    dataOf(adverts[from[arc]].links.find((link) => link.localId === localId[arc])?.ectData);
  return {
    rule,
    message: rule === 'no errors' ? `It fails: ${error}.` : SENTENCES[rule](one, other),
    bridges: adverts.map(({ systemId, priority, overloaded: overload, ectData }, node) => ({
      name: names[node],
      systemId,
      priority,
      overload,
      data: dataOf(ectData),
    })),
    links: [...from.keys()]
      .filter((arc) => from[arc] < to[arc])
      .map((arc) => ({
        a: names[from[arc]],
        b: names[to[arc]],
        metric: cost[arc],
        aData: said(arc),
        bData: said(reverse[arc]),
      })),
    paths: named,
  };
}

export function formatExample(algorithm: string, { rule, message, bridges, links }: ExampleReport): string {
  const tables = [
    formatTable(bridges, {
      bridge: (row) => row.name,
      'system id': (row) => row.systemId,
      priority: (row) => row.priority,
      overload: (row) => row.overload,
      data: (row) => row.data,
    }),
    formatTable(links, {
      link: (row) => `${row.a}-${row.b}`,
      metric: (row) => row.metric,
      'data at first': (row) => row.aData,
      'data at second': (row) => row.bData,
    }),
  ].filter((table) => table.includes('\n'));
  const heading = printable(`${algorithm} breaks the rule "${rule}". ${message}`);
  return [heading, ...tables.map((table) => table.replace(/^/gm, '  '))].join('\n\n');
}
