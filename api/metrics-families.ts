/**
 * Every metric, and where its value is read. The names are promises, and docs/reference/metrics.md lists them.
 *
 * A series exists, at zero, as soon as its port or service does: one that appeared with its first count would hide
 * that count from rate(). No label holds an address or a neighbour's text, so the wire cannot add series.
 */
import type { Bridge } from '../bridge/bridge.ts';
import { mtuProblem } from '../bridge/mtu.ts';
import type { Summary } from '../bridge/tables/shapes.ts';
import { DROP_REASONS, type DropReason } from '../forwarding/drops.ts';
import type { Service } from '../forwarding/edge/service.ts';
import { serviceKey, serviceName } from '../forwarding/edge/service-id.ts';
import type { Port } from '../forwarding/port.ts';
import type { Duration } from '../forwarding/time.ts';
import type { OrderLink } from '../protocols/fastpath/order.ts';
import { repairs } from '../protocols/fastpath/tables/repairs.ts';
import { spbvVlans } from '../protocols/spb/config/spbv.ts';
import type { Circuit } from '../protocols/spb/isis/circuit.ts';

export interface MetricsSource {
  readonly version: string;
  readonly runtime: {
    readonly bridge: Bridge;
    readonly faults: number;
    readonly events: {
      readonly counts: Readonly<Record<string, number>>;
      readonly limiter: { readonly suppressed: number };
    };
    collectCounters(): void;
  };
  summary(): Summary;
  health(): { readonly storeFailing: boolean; readonly reloadFailing: boolean };
}

/** What one scrape reads. The lists are copies, because the bridge may be reconfigured between two slices. */
interface Subject {
  readonly source: MetricsSource;
  readonly bridge: Bridge;
  readonly summary: Summary;
  readonly ports: readonly Port[];
  readonly circuits: readonly Circuit[];
  readonly orderLinks: readonly OrderLink[];
  readonly services: readonly Service[];
}

export function subjectOf(source: MetricsSource): Subject {
  const { runtime } = source;
  const { bridge } = runtime;
  runtime.collectCounters();
  return {
    source,
    bridge,
    summary: source.summary(),
    ports: [...bridge.ports.values()],
    circuits: [...bridge.isis.circuits.values()],
    orderLinks: [...bridge.fastpath.order.links.values()],
    services: [...bridge.forwarder.edge.services.values()],
  };
}

type Value = number | boolean;
export type Sample = readonly [value: Value, ...labels: (string | number)[]];

interface Series {
  readonly labels: readonly string[];
  read(subject: Subject): Iterable<Sample>;
}

export interface Family extends Series {
  readonly name: string;
  readonly type: 'counter' | 'gauge';
  readonly help: string;
}

const declare =
  (type: Family['type']) =>
  (name: string, help: string, series: Series): Family => ({ name: `spbd_${name}`, type, help, ...series });
const counter = declare('counter');
const gauge = declare('gauge');

const one = (value: (subject: Subject) => Value): Series => ({ labels: [], read: (subject) => [[value(subject)]] });

const by = (label: string, values: (subject: Subject) => Readonly<Record<string, Value>>): Series => ({
  labels: [label],
  read: (subject) => Object.entries(values(subject)).map(([key, value]) => [value, key]),
});

const info = (labels: string[], values: (subject: Subject) => string[]): Series => ({
  labels,
  read: (subject) => [[1, ...values(subject)]],
});

const each =
  <Item>(label: string, items: (subject: Subject) => readonly Item[], keyOf: (item: Item) => string | number) =>
  (value: (item: Item, subject: Subject) => Value): Series => ({
    labels: [label],
    *read(subject) {
      for (const item of items(subject)) yield [value(item, subject), keyOf(item)];
    },
  });

// prettier-ignore
const perPort = each('port', ({ ports }) => ports, (port) => port.name);
// prettier-ignore
const perCircuit = each('port', ({ circuits }) => circuits, (circuit) => circuit.port.name);
// prettier-ignore
const perOrderLink = each('port', ({ orderLinks }) => orderLinks, (link) => link.port.name);
// prettier-ignore
const perBackbonePort = each('port', ({ ports }) => ports.filter(({ kind }) => kind === 'backbone'), (port) => port.name);
// prettier-ignore
const perService = each('isid', ({ services }) => services, ({ spec }) => serviceName(spec));
// prettier-ignore
const perSpbvVlan = each('vid', ({ bridge }) => spbvVlans(bridge.config), (vlan) => vlan.vid);
// prettier-ignore
const perPathVlan = each('vid', ({ bridge }) => bridge.hostPaths.finders, ({ relay }) => relay.vid);

function ownSpvid({ vid }: { readonly vid: number }, { bridge: { forwarder } }: Subject): number {
  const { high, low } = forwarder.spbm.self;
  return forwarder.fdb.treeOf(vid, high, low)?.row.vid ?? 0;
}

const portKinds: Series = {
  labels: ['port', 'kind'],
  read: ({ ports }) => ports.map(({ name, kind }) => [1, name, kind]),
};

const drops: Series = {
  labels: ['port', 'reason'],
  *read({ ports }) {
    const reasons = Object.keys(DROP_REASONS) as DropReason[];
    for (const port of ports) for (const reason of reasons) yield [port.drops.get(reason) ?? 0, port.name, reason];
  },
};

const pdus = (direction: 'sent' | 'received'): Series => ({
  labels: ['port', 'type'],
  read: ({ circuits }) =>
    circuits.flatMap((circuit) =>
      Object.entries(circuit[direction]).map(([type, count]): Sample => [count, circuit.port.name, type]),
    ),
});

const pathEvents: Series = {
  labels: ['vid', 'kind'],
  read: ({ bridge }) =>
    repairs(bridge).flatMap(({ vid, kind, count }): Sample[] => (vid === null ? [] : [[count, vid, kind]])),
};

const treeEvents: Series = {
  labels: ['kind'],
  read: ({ bridge }) =>
    repairs(bridge).flatMap(({ vid, kind, count }): Sample[] => (vid === null ? [[count, kind]] : [])),
};

const inSeconds = (duration: Duration): number => duration / 1000;
const isOrphan = (bridge: Bridge): boolean => bridge.isis.role.adoptions().some(({ state }) => state === 'orphan');
const adoptees = (bridge: Bridge): number =>
  bridge.isis.role.name === 'full' ? bridge.isis.role.adoptions().length : 0;

function cpuTime(): Duration {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

// prettier-ignore
export const FAMILIES: readonly Family[] = [
  gauge('build_info', 'Always 1.',
    info(['version', 'node_version'], ({ source }) => [source.version, process.versions.node])),
  gauge('bridge_info', 'Always 1.',
    info(['name', 'datapath'], ({ summary }) => [summary.name, summary.datapath])),
  gauge('problems', 'Problems that "spbd show summary" lists.', one(({ summary }) => summary.problems.length)),
  gauge('overload', '1 if the overload bit is set.', one(({ summary }) => summary.overload)),
  gauge('store_failing', '1 while the state cannot be written.', one(({ source }) => source.health().storeFailing)),
  gauge('reload_failing', '1 if the last reload was refused.', one(({ source }) => source.health().reloadFailing)),
  counter('events_total', 'Events, suppressed ones included.', by('level', ({ source }) => source.runtime.events.counts)),
  counter('events_suppressed_total', 'Events that the rate limit kept out of the log and the history.',
    one(({ source }) => source.runtime.events.limiter.suppressed)),
  counter('internal_errors_total', 'Bugs that the bridge met and survived.', one(({ source }) => source.runtime.faults)),

  gauge('port_info', 'Always 1. The kind is backbone or customer.', portKinds),
  gauge('port_up', '1 if the interface exists, is up and has carrier.', perPort((port) => port.up)),
  gauge('port_mtu_too_small', "1 if a backbone port cannot carry a customer's largest frame.",
    perBackbonePort((port, { bridge }) => mtuProblem(bridge, port) !== undefined)),
  counter('port_received_frames_total', 'Frames received.', perPort(({ traffic }) => traffic.rxFrames)),
  counter('port_received_bytes_total', 'Bytes received.', perPort(({ traffic }) => traffic.rxBytes)),
  counter('port_sent_frames_total', 'Frames sent.', perPort(({ traffic }) => traffic.txFrames)),
  counter('port_sent_bytes_total', 'Bytes sent.', perPort(({ traffic }) => traffic.txBytes)),
  counter('port_kernel_frames_total', 'Frames received that the kernel forwarded.', perPort((port) => port.kernelFrames)),
  counter('dropped_frames_total', 'Frames dropped.', drops),
  counter('rpfc_waived_frames_total', 'Frames that failed the ingress check, and that the policy let through.',
    perCircuit(({ port }) => port.rpfcWaived)),
  gauge('port_bridged', "1 if a Linux bridge has the port too, and is kept from spbd's frames.",
    perBackbonePort((port) => port.bridged)),
  gauge('port_third_speaker', '1 while more than one other system sends hellos on the port.',
    perCircuit(({ port }) => port.crowded)),

  gauge('services', 'Services configured here.', one(({ summary }) => summary.services)),
  gauge('service_moving', '1 while the service is on its way to another B-VID.',
    perService(({ spec }, { bridge }) => bridge.moves.active.has(serviceKey(spec)))),
  counter('service_moves_total', 'Moves to another B-VID that have finished.', one(({ bridge }) => bridge.moves.finished)),
  counter('service_received_frames_total', 'Frames from customers.', perService(({ traffic }) => traffic.rxFrames)),
  counter('service_received_bytes_total', 'Bytes from customers.', perService(({ traffic }) => traffic.rxBytes)),
  counter('service_sent_frames_total', 'Frames to customers.', perService(({ traffic }) => traffic.txFrames)),
  counter('service_sent_bytes_total', 'Bytes to customers.', perService(({ traffic }) => traffic.txBytes)),
  counter('service_flooded_frames_total', 'Frames flooded.', perService(({ flooded }) => flooded)),
  counter('service_replicated_frames_total', 'Copies that head-end replication sent.', perService(({ copies }) => copies)),
  counter('default_tree_frames_total', "Frames received on other bridges' default trees.",
    one(({ bridge }) => bridge.forwarder.defaultTree.received)),
  gauge('service_macs', 'Customer MACs that the service holds.', perService(({ macs }) => macs.size)),
  counter('service_mac_moves_total', 'Times that a MAC turned up elsewhere.', perService(({ macs }) => macs.moves)),
  counter('service_unlearnt_frames_total', 'Frames whose source found no room in the MAC table.',
    perService(({ macs }) => macs.refused)),
  gauge('customer_loops', "Customers' loops that are blocked or reported.", one(({ bridge }) => bridge.loopGuard.loops().length)),
  counter('customer_loops_found_total', "Customers' loops found.", one(({ bridge }) => bridge.loopGuard.found)),
  counter('customer_bpdus_total', "Customers' BPDUs, by what they meant for their service.",
    by('verdict', ({ bridge }) => bridge.tcnSnooping.bpdus)),
  counter('marked_bpdus_total', 'BPDUs in which a port set the Snoop bit.', one(({ bridge }) => bridge.tcnSnooping.marked)),
  counter('service_tcn_flushes_total', "Flushes for a customer's topology change.",
    perService((service, { bridge }) => bridge.tcnSnooping.of(service)?.flushes ?? 0)),
  gauge('macs', 'Customer MACs in all services.', one(({ summary }) => summary.macs)),
  gauge('macs_limit', 'The most customer MACs in all services.', one(({ bridge }) => bridge.forwarder.edge.budget.limit)),
  counter('mac_flushes_total', "Times that a service's MACs were flushed, wholly or in part.",
    by('cause', ({ bridge }) => bridge.forwarder.edge.budget.flushes)),
  counter('flushed_macs_total', 'Customer MACs that flushes removed.',
    by('cause', ({ bridge }) => bridge.forwarder.edge.budget.flushed)),

  gauge('adjacency_up', '1 if the backbone port has an adjacency that is up.', perCircuit((circuit) => circuit.up)),
  counter('adjacency_changes_total', 'Times that the adjacency came up or went down.',
    perCircuit((circuit) => circuit.changes)),
  counter('received_pdus_total', 'Control PDUs received.', pdus('received')),
  counter('sent_pdus_total', 'Control PDUs sent.', pdus('sent')),
  gauge('lsps', 'LSPs in the database.', one(({ summary }) => summary.lsps)),
  gauge('database_full', '1 while the database has no room for an LSP.',
    one(({ bridge }) => bridge.isis.update.overflowing)),
  gauge('reachable_bridges', 'Bridges in reach, this one included.', one(({ summary }) => summary.bridges)),
  gauge('fdb_rows', 'Rows in the backbone forwarding database.', one(({ summary }) => summary.rows)),
  gauge('fdb_static_rows', 'Of those rows, the configured ones.',
    one(({ bridge: { forwarder: { fdb } } }) => fdb.size - fdb.computedSize)),
  gauge('spvid', "This bridge's SPVID in an SPBV VLAN; 0 while it has no tree there.", perSpbvVlan(ownSpvid)),
  gauge('settled', '1 if no LSP waits and the tables match the database.', one(({ summary }) => summary.settled)),
  counter('computations_total', 'Path computations, finished or abandoned for fresher news.',
    by('outcome', ({ bridge }) => bridge.statistics.computations)),
  counter('computation_seconds_total', "Time spent computing paths and installing this bridge's rows.",
    one(({ bridge }) => inSeconds(bridge.statistics.computing))),
  gauge('last_computation_seconds', 'Time spent on the last finished computation, without its pauses.',
    one(({ bridge }) => inSeconds(bridge.statistics.lastComputation))),

  gauge('role', '1 for the role in use, full or s2is, and 0 for the other.',
    by('role', ({ summary: { role } }) => ({ full: role === 'full', s2is: role === 's2is' }))),
  counter('role_changes_total', 'Times that the role changed.', one(({ bridge }) => bridge.statistics.roleChanges)),
  gauge('orphan', '1 if this bridge is an S2IS with no adopter.', one(({ bridge }) => isOrphan(bridge))),
  gauge('adoptees', 'S2ISs that this bridge has adopted.', one(({ bridge }) => adoptees(bridge))),

  gauge('fastpath_neighbor_up', '1 if the backbone port has a Fastpath neighbor that hears this bridge.',
    perOrderLink(({ port }, { bridge }) => bridge.fastpath.order.twoWay[port.id] === true)),
  gauge('fastpath_root_hops', 'Hops to the root of the order.', one(({ bridge }) => bridge.fastpath.order.rank.hops)),
  counter('fastpath_order_changes_total', "Times that this bridge's place in the order changed.",
    one(({ bridge }) => bridge.fastpath.order.changes)),
  gauge('fastpath_prohibited_turns', 'Turns that this bridge prohibits.',
    one(({ summary }) => summary.fastpath?.prohibitedTurns ?? 0)),
  counter('fastpath_received_frames_total', 'Fastpath control frames received.', one(({ bridge }) => bridge.fastpath.received)),
  counter('fastpath_sent_frames_total', 'Fastpath control frames sent.', by('type', ({ bridge }) => bridge.fastpath.sent)),
  gauge('fastpath_locks', 'Locks held, which count towards lock-limit.', perPathVlan(({ relay }) => relay.locks.size)),
  gauge('fastpath_paths', 'Paths held, which count towards path-limit.', perPathVlan(({ relay }) => relay.paths.size)),
  gauge('fastpath_paths_sought', 'Paths that this bridge is asking for.', perPathVlan(({ waiting }) => waiting.size)),
  counter('fastpath_path_events_total', 'What "spbd show repairs" counts for mode fastpath.', pathEvents),
  gauge('fastpath_trees', 'Fastpath trees that are known.', one(({ bridge }) => bridge.fastpathTrees.all.size)),
  gauge('fastpath_trees_cut_off', 'Of those, the ones whose root is out of reach.',
    one(({ bridge }) => [...bridge.fastpathTrees.all.values()].filter(({ cutOff }) => cutOff).length)),
  counter('fastpath_tree_events_total', 'What "spbd show repairs" counts for mode fastpath-trees.', treeEvents),

  gauge('process_start_time_seconds', 'When the process started, in Unix time.',
    one(() => inSeconds(performance.timeOrigin))),
  gauge('process_resident_memory_bytes', 'Resident memory.', one(() => process.memoryUsage.rss())),
  counter('process_cpu_seconds_total', 'Processor time, user and system.', one(() => inSeconds(cpuTime()))),
  counter('busy_seconds_total', 'Time that the forwarding thread was not idle. A rate of 1 is saturation.',
    one(() => inSeconds(performance.eventLoopUtilization().active))),
];
