/** How each of a bridge's tables looks on a terminal. */
import { stringify } from 'yaml';
import type { Table, TableName } from '../api/source.ts';
import { formatTable, type Columns } from '../bridge/tables/format.ts';
import type { FastpathSummary, NodeRow, Summary } from '../bridge/tables/shapes.ts';
import { printable } from '../codec/text.ts';
import { serviceName } from '../forwarding/edge/service-id.ts';
import type { PathRow, SourceTree, Topology } from '../protocols/spb/tables/topology.ts';

const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, '0')}`;
const sourceId = (value: number): string => (value === 0 ? 'none' : hex(value, 5));
const marked = (name: string | null, local: boolean): string | null => (local ? `${name ?? ''} *`.trim() : name);

/** The two largest units, as 3h05m. */
function span(seconds: number): string {
  const pair = (large: number, unit: string, small: number, smallUnit: string): string =>
    `${Math.floor(large)}${unit}${String(Math.floor(small)).padStart(2, '0')}${smallUnit}`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return pair(seconds / 60, 'm', seconds % 60, 's');
  if (seconds < 86400) return pair(seconds / 3600, 'h', (seconds / 60) % 60, 'm');
  return pair(seconds / 86400, 'd', (seconds / 3600) % 24, 'h');
}

function table<Row>(whenEmpty: string, columns: Columns<Row>): (rows: readonly Row[]) => string {
  return (rows) => (rows.length === 0 ? whenEmpty : formatTable(rows, columns));
}

type Line = (string | number)[];

const orderLines = ({ root, hops, turns, prohibitedTurns }: FastpathSummary): Line[] => [
  ['Order', hops === 0 ? 'this bridge is the root' : `${hops} hop${hops === 1 ? '' : 's'} below the root, ${root}`],
  ['Turns', `${prohibitedTurns} of ${turns} prohibited`],
];

function summary(bridge: Summary): string {
  const { fastpath } = bridge;
  const ofIsis = (...lines: Line[]): Line[] => (fastpath?.only ? [] : lines);
  const lines: Line[] = [
    ['Bridge', `${bridge.name} (${bridge.systemId})`],
    [
      'Role',
      fastpath?.only ? 'Fastpath alone, with no IS-IS' : `${bridge.role}${bridge.overload ? ', overloaded' : ''}`,
    ],
    ['Datapath', bridge.datapath],
    ...ofIsis(['Area', bridge.area]),
    ['Priority', bridge.priority],
    ...ofIsis(['SPSourceID', sourceId(bridge.sourceId)]),
    ...(bridge.rpfc === 'always' ? [] : [['RPFC', `${bridge.rpfc} for unicast`]]),
    ['Uptime', span(bridge.uptime)],
    ['Neighbors', `${bridge.neighbors} up`],
    ...ofIsis(
      ['Bridges', `${bridge.bridges} in reach`],
      ['LSPs', `${bridge.lsps}, ${bridge.settled ? 'settled' : 'changing'}, digest ${bridge.databaseDigest}`],
    ),
    ...(fastpath ? orderLines(fastpath) : []),
    ['FDB rows', bridge.rows],
    ['Services', bridge.services],
    ['MACs', bridge.macs],
    ...bridge.problems.map((problem) => ['Problem', problem]),
  ];
  return lines.map(([label, value]) => printable(`${String(label).padEnd(12)}${value}`)).join('\n');
}

function nodes(rows: readonly NodeRow[]): string {
  const names = new Map(rows.map((row) => [row.systemId, row.name]));
  return formatTable(rows, {
    name: (row) => marked(row.name, row.local),
    'system ID': (row) => row.systemId,
    role: (row) => row.role,
    priority: (row) => row.priority,
    SPSourceID: (row) => sourceId(row.sourceId),
    cost: (row) => row.cost ?? 'unreachable',
    hops: (row) => row.hops,
    overload: (row) => row.overload,
    neighbors: (row) => row.neighbors.map((systemId) => names.get(systemId) ?? systemId),
  });
}

/** A star marks what belongs to the bridge that answers. */
export const LAYOUTS: { [Name in TableName]: (table: Table<Name>) => string } = {
  summary,
  ports: table('No ports.', {
    port: (row) => row.port,
    kind: (row) => [row.kind, row.shared && 'shared', row.bridged && 'bridged'].filter(Boolean).join(', '),
    state: (row) => row.state,
    MTU: (row) => row.mtu,
    metric: (row) => row.metric,
    'I-SIDs': (row) => {
      const names = [...row.services, ...(row.vids ?? []).map((vid) => serviceName({ vid }))];
      return names.length > 4 ? `${names.length} services` : names;
    },
    'rx frames': (row) => row.rxFrames,
    'tx frames': (row) => row.txFrames,
    drops: (row) => row.drops,
    problem: (row) => row.problem,
  }),
  neighbors: table('No neighbors have been heard.', {
    port: (row) => row.port,
    name: (row) => row.name,
    'system ID': (row) => row.systemId,
    state: (row) => row.state,
    for: (row) => span(row.since),
    hold: (row) => span(row.holdTime),
    problem: (row) => row.problem,
  }),
  database: table('No LSPs.', {
    'LSP ID': (row) => row.lspId,
    name: (row) => marked(row.name, row.own),
    sequence: (row) => hex(row.sequence, 8),
    checksum: (row) => hex(row.checksum, 4),
    lifetime: (row) => row.lifetime || 'purged',
    length: (row) => row.length,
  }),
  nodes,
  adoptions: table('This bridge adopts no S2IS.', {
    S2IS: (row) => row.name,
    'system ID': (row) => row.systemId,
    adopter: (row) => row.adopterName ?? row.adopter,
    port: (row) => row.port,
    state: (row) => row.state,
    table: (row) => row.table,
    rows: (row) => row.rows,
    problem: (row) => row.problem,
  }),
  services: table('No services are known.', {
    'I-SID': (row) => row.isid,
    VID: (row) => (row.spvid ? `${row.vid} (SPVID ${row.spvid})` : row.vid),
    bridge: (row) => (row.peer ? `${marked(row.bridge, row.local)} to ${row.peer}` : marked(row.bridge, row.local)),
    'system ID': (row) => row.systemId,
    transmit: (row) => (typeof row.copies === 'number' ? `head-end, to ${row.copies}` : row.transmit),
    receive: (row) => row.receive,
    ports: (row) => (row.etree && row.ports.length > 0 ? `${row.etree}: ${row.ports.join(', ')}` : row.ports),
  }),
  fdb: table('No rows.', {
    VID: (row) => (row.baseVid ? `${row.vid} (in ${row.baseVid})` : row.vid),
    kind: (row) => (row.static ? 'static' : row.kind),
    address: (row) => row.address,
    bridge: (row) => row.bridge,
    'I-SID': (row) => row.isid,
    in: (row) => row.in,
    out: (row) => (row.local ? [...row.out, '(local)'] : row.out),
  }),
  macs: table('No customer MACs have been learnt.', {
    'I-SID': (row) => row.isid,
    VID: (row) => row.vid,
    address: (row) => row.address,
    port: (row) => row.port,
    bridge: (row) => row.bridge,
    'system ID': (row) => row.systemId,
    age: (row) => span(row.age),
  }),
  moves: table('No service of this bridge is moving.', {
    'I-SID': (row) => row.isid,
    from: (row) => row.from,
    to: (row) => row.to,
    stage: (row) => row.stage,
    'waits for': (row) => row.waitsFor,
  }),
  tcn: table("No customer's BPDU has crossed a service.", {
    'I-SID': (row) => row.isid ?? serviceName({ vid: row.vid }),
    TCN: (row) => row.tcn,
    BPDUs: (row) => row.bpdus,
    changes: (row) => row.changes,
    inside: (row) => row.inside,
    flushes: (row) => row.flushes,
    last: (row) => (row.lastFlush === null ? null : span(row.lastFlush)),
    sender: (row) => row.lastSender,
    marking: (row) => row.marking,
    unsure: (row) => row.unsure,
  }),
  order: table('This bridge has no Fastpath VLAN, or no backbone port.', {
    port: (row) => row.port,
    leads: (row) => row.state,
    to: (row) => row.name,
    'system ID': (row) => row.systemId,
    'its root': (row) => row.root,
    'its hops': (row) => row.hops,
    'its VIDs': (row) => row.vids,
  }),
  turns: table('This bridge prohibits no turn.', {
    in: (row) => row.in,
    'may not go out by': (row) => row.out,
    VIDs: (row) => row.vids,
  }),
  locks: table('No host is locked to a port.', {
    VID: (row) => row.vid,
    address: (row) => row.address,
    port: (row) => row.port,
    'ms left': (row) => row.leftMs,
  }),
  'host-paths': table('No path between two hosts passes here.', {
    VID: (row) => row.vid,
    host: (row) => row.address,
    by: (row) => (row.state === 'broken' ? null : (row.port ?? '(local)')),
    peer: (row) => row.peerAddress,
    'peer by': (row) => (row.state === 'broken' ? null : (row.peerPort ?? '(local)')),
    state: (row) => row.state,
    for: (row) => span(row.since),
    idle: (row) => (row.idle === null ? null : span(row.idle)),
    'set up by': (row) => (row.state === 'broken' ? null : (row.setUpBy ?? 'the hosts')),
  }),
  trees: table('No Fastpath tree is known.', {
    VID: (row) => row.vid,
    SPVID: (row) => row.spvid,
    root: (row) => marked(row.name, row.state === 'root'),
    'system ID': (row) => row.systemId,
    state: (row) => row.state,
    in: (row) => row.in,
    out: (row) => row.out,
    generation: (row) => row.generation,
    for: (row) => span(row.since),
  }),
  repairs: table('This bridge has no Fastpath VLAN.', {
    mode: (row) => row.mode,
    VID: (row) => row.vid,
    kind: (row) => row.kind,
    count: (row) => row.count,
    meaning: (row) => row.meaning,
  }),
  drops: table('No frames have been dropped.', {
    port: (row) => row.port,
    reason: (row) => row.reason,
    frames: (row) => row.frames,
    meaning: (row) => row.meaning,
  }),
  events: table('No events.', {
    time: (row) => row.time,
    level: (row) => row.level,
    kind: (row) => row.kind,
    port: (row) => row.port,
    message: (row) => row.message,
  }),
  changes: table('Nothing has been changed through the API.', {
    time: (row) => row.time,
    item: (row) => row.item,
    action: (row) => row.action,
    value: (row) => (row.value === null ? null : JSON.stringify(row.value)),
  }),
  config: (config) => stringify(config).trimEnd().split('\n').map(printable).join('\n'),
};

/** What `spbd show` prints beside the tables. */
export const NETWORK_LAYOUTS = {
  topology: ({ complete, links }: Topology): string =>
    table<Topology['links'][number]>(complete ? 'No links.' : 'An S2IS holds no map of the network. Ask a Full IS.', {
      bridge: (link) => link.a,
      neighbor: (link) => link.b,
      metric: (link) => (link.usable ? link.metric : 'unusable'),
    })(links),
  paths: table<PathRow>('No VLANs.', {
    VID: (row) => row.vid,
    ECT: (row) => row.ect,
    cost: (row) => row.cost,
    hops: (row) => row.hops,
    path: (row) => row.path.join(' > ') || 'unreachable',
  }),
  tree: ({ source, links }: SourceTree): string =>
    table<SourceTree['links'][number]>(`The tree of ${printable(source)} has no links.`, {
      parent: (link) => link.parent,
      child: (link) => link.child,
    })(links),
};
