/** What the two Fastpath modes have counted: races lost, turns refused, and paths and trees mended. */
import type { Tally } from '../../../bridge/baselines.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import { treesVlans } from '../config.ts';
import type { Fastpath } from '../fastpath.ts';
import type { HostPathCounters } from '../relays/host-paths.ts';
import type { TreeCounters } from '../tree-counters.ts';
import { RepairRow } from './shapes.ts';

type Count = readonly [kind: string, count: number, meaning: string];

const ofPaths = (counters: HostPathCounters): Count[] => [
  ['late-copy', counters.lateCopies, 'a broadcast lost its race, and was discarded'],
  ['prohibited-turn', counters.prohibitedTurns, 'a copy of a broadcast was not sent, because of the turn'],
  ['wrong-port', counters.wrongPort, "a unicast frame came by a port that is not on its pair's path"],
  ['confirmed', counters.confirmed, "hosts' own frames set up a path"],
  ['request', counters.requests, 'this bridge sent a Path Request'],
  ['search', counters.searches, 'it showed a frame at every edge, to find a silent host'],
  ['found', counters.found, 'it got a path that it had asked for'],
  ['repaired', counters.repairs, 'such a path replaced a broken one'],
  ['unanswered', counters.unanswered, 'it asked for a path in vain'],
  ['reject-sent', counters.rejectsSent, 'it sent a Path Reject towards a source'],
  ['reject-received', counters.rejectsReceived, 'a Path Reject made it ask anew'],
];

const ofTrees = (counters: TreeCounters): Count[] => [
  ['late-copy', counters.lateRequests, 'a Tree Request lost its race, and was discarded'],
  ['prohibited-turn', counters.prohibitedBranches, 'a branch was given up, as its turn became prohibited'],
  ['cut-link', counters.cuts.link, "the link towards a tree's root failed"],
  ['cut-upstream', counters.cuts.upstream, 'a tree failed nearer to its root'],
  ['cut-expired', counters.cuts.expired, "a tree's beacons stopped"],
  ['repaired', counters.repairs, 'this bridge grew its own tree again'],
  ['clash', counters.clashes, "another bridge took the VID of this bridge's tree"],
];

const tallyOf = (owner: object, counts: Count[]): Tally => ({
  owner,
  counts: Object.fromEntries(counts.map(([kind, count]) => [kind, count])),
});

export function repairs({ core: { config, baselines }, hostPaths, trees }: Fastpath): RepairRow[] {
  const rows = (mode: RepairRow['mode'], vid: number | null, owner: object, counts: Count[]): RepairRow[] => {
    const shown = baselines.since(tallyOf(owner, counts));
    return counts.map(([kind, , meaning]) => ({ mode, vid, kind, count: shown[kind], meaning }));
  };
  return [
    ...hostPaths.finders.flatMap(({ relay }) => rows('fastpath', relay.vid, relay.counters, ofPaths(relay.counters))),
    ...(treesVlans(config).length > 0 ? rows('fastpath-trees', null, trees.counters, ofTrees(trees.counters)) : []),
  ];
}

export const repairsTable = listTable({
  name: 'repairs',
  row: RepairRow,
  read: repairs,
  tallies: ({ hostPaths, trees }) => [
    ...hostPaths.finders.map(({ relay }) => tallyOf(relay.counters, ofPaths(relay.counters))),
    tallyOf(trees.counters, ofTrees(trees.counters)),
  ],
  empty: 'This bridge has no Fastpath VLAN.',
  columns: {
    mode: (row) => row.mode,
    VID: (row) => row.vid,
    kind: (row) => row.kind,
    count: (row) => row.count,
    meaning: (row) => row.meaning,
  },
});
