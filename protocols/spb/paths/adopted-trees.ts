/** The SPBV entries of an S2IS: those that it would have as a Full IS, for the trees of its services' members alone. */
import type { AdoptionRow } from '../../../codec/adoption.ts';
import { isGroupMac, type Mac } from '../../../codec/mac.ts';
import { pair, treeRow, treeRowsIn, unpair } from '../../../codec/tree-rows.ts';
import { compareEntries, type FdbEntry } from '../../../forwarding/fdb-entry.ts';
import type { PortOf, View, VlanEct } from './computer.ts';
import { LocalTree, type NextHops } from './local-tree.ts';
import type { BridgeAdvert } from './network.ts';
import { NO_BRIDGE } from './segments.ts';
import { spbvEntries } from './spbv-entries.ts';
import { WorkMeter } from './work.ts';

export const isSpbvMember = ({ vlans }: BridgeAdvert, baseVid: number): boolean =>
  vlans.some(({ vid, mode, inUse }) => vid === baseVid && mode === 'spbv' && inUse);

export function adoptedTreeRows(view: View, vlans: readonly VlanEct[], s2is: BridgeAdvert): AdoptionRow[] {
  const joined = vlans.filter(({ vid, mode }) => mode === 'spbv' && isSpbvMember(s2is, vid));
  if (joined.length === 0) return [];
  try {
    return entriesFor(view, joined, s2is.systemId).sort(compareEntries).flatMap(rowsOf);
  } catch (error) {
    // Once more without the algorithm that failed.
    view.paths.giveUp(error);
    return adoptedTreeRows(view, vlans, s2is);
  }
}

/** With circuit IDs for the names of ports. */
function entriesFor({ network, paths }: View, joined: readonly VlanEct[], s2is: Mac): FdbEntry[] {
  const { graph } = paths;
  const self = graph.nodeOf(s2is);
  if (self === undefined) return [];
  const work = new WorkMeter();
  const localTree = new LocalTree(graph, self, work);
  const ports = new Map<number, readonly [string]>();
  for (let arc = graph.firstArc[self]; arc < graph.firstArc[self + 1]; arc++) {
    // A row has 24 bits for it, and spbd numbers its circuits from 1.
    if (graph.localId[arc] < 2 ** 24) ports.set(arc, [`${graph.localId[arc]}`]);
  }
  const vlans = new Map<number, NextHops>();
  for (const { vid, ect } of joined) {
    const prefers = paths.tieBreaker(ect);
    if (prefers) vlans.set(vid, localTree.nextHops(paths.algorithms.get(ect)!, prefers));
  }
  const bridges = graph.systemIds.map((systemId) => network.get(systemId) ?? NO_BRIDGE);
  const entries = spbvEntries({ localTree, bridges, vlans, ports, work }, network.get(s2is)!.vlans, isSpbvMember);
  return [...entries].filter((entry) => entry !== undefined);
}

function rowsOf({ vid, address, in: from, out, local, baseVid, root }: FdbEntry): AdoptionRow[] {
  const value = pair(Number(local), baseVid!);
  return [
    address === null ? treeRow('tree', { vid, address: root, value }) : treeRow('group', { vid, address, value }),
    ...(from === null ? [] : [treeRow('in', { vid, value: Number(from) })]),
    ...out.map((circuitId) => treeRow('out', { vid, value: Number(circuitId) })),
  ];
}

/** The same rows as the S2IS's FDB holds them. A tree that comes by a trunk that has gone is left out. */
export function treeEntriesOf(rows: readonly AdoptionRow[], portOf: PortOf): FdbEntry[] {
  const drafts: (Omit<FdbEntry, 'in' | 'out'> & { in: string | null | undefined; out: string[] })[] = [];
  for (const { kind, vid, address, value } of treeRowsIn(rows, 'tree', 'group', 'in', 'out')) {
    const [flags, baseVid] = unpair(value);
    const common = { vid, in: null, out: [], local: (flags & 1) === 1, baseVid };
    const last = drafts.at(-1);
    if (kind === 'tree') drafts.push({ ...common, kind: 'spvid', address: null, root: address });
    else if (last?.vid !== vid) continue;
    else if (kind === 'in') last.in = portOf(value);
    else if (kind === 'out') last.out = [...new Set([...last.out, portOf(value) ?? []].flat())].sort();
    else if (isGroupMac(address)) drafts.push({ ...common, kind: 'multicast', address, root: last.root });
  }
  return drafts.flatMap((draft) => (draft.in === undefined ? [] : { ...draft, in: draft.in }));
}
