/** The map of the network, and the ways across it. */
import { z } from 'zod';
import { formatRows } from '../../../bridge/tables/format.ts';
import { isid, vid } from '../../../bridge/tables/parameters.ts';
import type { Table } from '../../../bridge/tables/table.ts';
import { printable } from '../../../codec/text.ts';
import { ECT_FORMS, readEct } from '../config/algorithms.ts';
import type { Spb } from '../spb.ts';
import { PathRow, SourceTree, Topology } from './shapes.ts';
import { paths, topology, tree, type PathQuery, type TreeQuery } from './topology.ts';

const bridge = z
  .string('must be given once, as a name or a system ID')
  .min(1)
  .max(255)
  .describe('A name or a system ID');

const bridgeOrThis = bridge.optional().describe('A name or a system ID; by default, the bridge that answers');

const ect = z.string().refine((text) => readEct(text) !== undefined, `must be ${ECT_FORMS}`);

export const topologyTable: Table<Spb> = {
  name: 'topology',
  shape: Topology,
  question: { summary: 'Bridges and links', query: {} },
  read: topology,
  layout: ({ complete, links }: Topology) =>
    formatRows(links, complete ? 'No links.' : 'An S2IS holds no map of the network. Ask a Full IS.', {
      bridge: (link) => link.a,
      neighbor: (link) => link.b,
      metric: (link) => (link.usable ? link.metric : 'unusable'),
    }),
};

export const pathsTable: Table<Spb> = {
  name: 'paths',
  shape: z.array(PathRow),
  question: {
    summary: 'The path between two bridges on each VLAN',
    query: { from: bridgeOrThis, to: bridge, vid: vid.optional() },
    options: { from: ['bridge', 'where they begin (default: this bridge)'], to: ['bridge', 'where they end'] },
  },
  read: (spb, _now, query: PathQuery) => paths(spb, query),
  layout: (rows: readonly PathRow[]) =>
    formatRows(rows, 'No VLANs.', {
      VID: (row) => row.vid,
      ECT: (row) => row.ect,
      cost: (row) => row.cost,
      hops: (row) => row.hops,
      path: (row) => row.path.join(' > ') || 'unreachable',
    }),
};

export const treeTable: Table<Spb> = {
  name: 'tree',
  shape: SourceTree,
  question: {
    summary: "A bridge's shortest path tree, whole or pruned to the receivers of a service",
    query: {
      source: bridgeOrThis,
      vid: vid.optional().describe("By default, the service's VLAN or else the first"),
      ect: ect
        .optional()
        .describe('In place of vid: any algorithm that the bridge knows, whether or not a VLAN uses it'),
      isid: isid.optional(),
    },
    options: {
      source: ['bridge', 'its root (default: this bridge)'],
      ect: ['ect', 'an algorithm, as 1 to 16, a name or an identifier, in place of --vid'],
    },
  },
  read: (spb, _now, query: TreeQuery) => tree(spb, query),
  layout: ({ source, links }: SourceTree) =>
    formatRows(links, `The tree of ${printable(source)} has no links.`, {
      parent: (link) => link.parent,
      child: (link) => link.child,
    }),
};
