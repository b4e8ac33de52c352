/** A bridge's place in the Fastpath order, and the turns that it therefore prohibits. */
import type { Bridge } from '../../../bridge/bridge.ts';
import { fastpathVlans, speaksIsis } from '../../../bridge/config/vlans.ts';
import type { FastpathSummary, OrderRow, TurnRow } from './shapes.ts';

export function fastpathSummary(bridge: Bridge): FastpathSummary | undefined {
  const { rank, changes, leads } = bridge.fastpath.order;
  const vids = fastpathVlans(bridge.config).map(({ vid }) => vid);
  if (vids.length === 0) return undefined;
  const open = leads.filter((slope) => slope !== undefined).length;
  return {
    only: !speaksIsis(bridge.config),
    vids,
    root: rank.root,
    hops: rank.hops,
    changes,
    turns: open * Math.max(0, open - 1),
    prohibitedTurns: turns(bridge).reduce((sum, { out }) => sum + out.length, 0),
  };
}

export function order({ fastpath }: Bridge): OrderRow[] {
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
export function turns({ config, fastpath }: Bridge): TurnRow[] {
  const vlans = fastpathVlans(config);
  return [...new Set(vlans.map((vlan) => fastpath.preventionOn(vlan)))].flatMap((rule) => {
    const vids = vlans.filter((vlan) => fastpath.preventionOn(vlan) === rule).map(({ vid }) => vid);
    const open = [...fastpath.order.links.keys()].filter((port) => rule.isOpen(port));
    return open.flatMap((from) => {
      const out = open.filter((to) => to !== from && !rule.permits(from, to)).map(({ name }) => name);
      return out.length > 0 ? { in: from.name, out, vids } : [];
    });
  });
}
