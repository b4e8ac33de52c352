/** A bridge's place in the Fastpath order, and the turns that it therefore prohibits. */
import { listTable, type Line, type SummaryPart } from '../../../bridge/tables/table.ts';
import { fastpathVlans } from '../config.ts';
import type { Fastpath } from '../fastpath.ts';
import { FastpathSummary, OrderRow, TurnRow } from './shapes.ts';

export function summaryOf(fastpath: Fastpath): FastpathSummary | undefined {
  const { rank, changes, leads } = fastpath.order;
  const vids = fastpathVlans(fastpath.core.config).map(({ vid }) => vid);
  if (vids.length === 0) return undefined;
  const open = leads.filter((slope) => slope !== undefined).length;
  return {
    only: vids.length === fastpath.core.config.vlans.length,
    vids,
    root: rank.root,
    hops: rank.hops,
    changes,
    turns: open * Math.max(0, open - 1),
    prohibitedTurns: turns(fastpath).reduce((sum, { out }) => sum + out.length, 0),
  };
}

function order(fastpath: Fastpath): OrderRow[] {
  return [...fastpath.order.links.values()].map(({ port, heard }) => ({
    port: port.name,
    systemId: heard?.systemId ?? null,
    name: heard?.name ?? null,
    state: fastpath.order.leads[port.id] ?? (heard ? 'agreeing' : 'no-neighbor'),
    root: heard?.rank.root ?? null,
    hops: heard?.rank.hops ?? null,
    vids: heard?.vids ?? [],
  }));
}

/** Asks the rule that the relays ask. */
function turns({ core: { config }, backbone }: Fastpath): TurnRow[] {
  const vlans = fastpathVlans(config);
  return [...new Set(vlans.map((vlan) => backbone.preventionOn(vlan)))].flatMap((rule) => {
    const vids = vlans.filter((vlan) => backbone.preventionOn(vlan) === rule).map(({ vid }) => vid);
    const open = [...backbone.order.links.keys()].filter((port) => rule.isOpen(port));
    return open.flatMap((from) => {
      const out = open.filter((to) => to !== from && !rule.permits(from, to)).map(({ name }) => name);
      return out.length > 0 ? { in: from.name, out, vids } : [];
    });
  });
}

const orderLines = ({ only, root, hops, turns, prohibitedTurns }: FastpathSummary): Line[] => [
  ...(only ? [['Role', 'Fastpath alone, with no IS-IS'] as const] : []),
  ['Order', hops === 0 ? 'this bridge is the root' : `${hops} hop${hops === 1 ? '' : 's'} below the root, ${root}`],
  ['Turns', `${prohibitedTurns} of ${turns} prohibited`],
];

export const fastpathSummary: SummaryPart<Fastpath> = {
  fields: { fastpath: FastpathSummary.optional().describe('Only with a Fastpath VLAN') },
  read(protocol) {
    const fastpath = summaryOf(protocol);
    return fastpath ? { fastpath } : {};
  },
  lines: ({ fastpath }) => (fastpath ? orderLines(fastpath) : []),
};

export const orderTable = listTable({
  name: 'order',
  row: OrderRow,
  read: order,
  empty: 'This bridge has no Fastpath VLAN, or no backbone port.',
  columns: {
    port: (row) => row.port,
    leads: (row) => row.state,
    to: (row) => row.name,
    'system ID': (row) => row.systemId,
    'its root': (row) => row.root,
    'its hops': (row) => row.hops,
    'its VIDs': (row) => row.vids,
  },
});

export const turnsTable = listTable({
  name: 'turns',
  row: TurnRow,
  read: turns,
  empty: 'This bridge prohibits no turn.',
  columns: {
    in: (row) => row.in,
    'may not go out by': (row) => row.out,
    VIDs: (row) => row.vids,
  },
});
