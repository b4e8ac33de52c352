/** The ports, and the frames that each has dropped. */
import { DROP_REASONS, type DropReason } from '../../forwarding/drops.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { Port, Traffic } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Tally } from '../baselines.ts';
import type { Bridge } from '../bridge.ts';
import { ownProblems } from '../problems.ts';
import { DropRow, PortRow } from './shapes.ts';
import { listTable } from './table.ts';
import { wholeSeconds } from './time.ts';

const trafficOf = (port: Port): Tally<Record<keyof Traffic | 'kernelFrames' | 'rpfcWaived', number>> => ({
  owner: port,
  port,
  counts: { ...port.traffic, kernelFrames: port.kernelFrames, rpfcWaived: port.rpfcWaived },
});

const dropsOf = (port: Port): Tally => ({ owner: port.drops, port, counts: Object.fromEntries(port.drops) });

function ports(bridge: Bridge, now: Instant): PortRow[] {
  bridge.core.host.collectCounters?.();
  const { baselines } = bridge.core;
  const ago = (at: Instant | undefined): number | null => (at === undefined ? null : wholeSeconds(now - at));
  const problems = new Map(
    ownProblems(bridge, now)
      .toReversed()
      .map(({ port, message }) => [port, message]),
  );
  const servicesOn = (port: Port): ServiceSpec[] => [
    ...new Set(bridge.forwarder.edge.attachmentsOn(port).map(({ service }) => service.spec)),
  ];
  return [...bridge.ports.values()].map((port) => ({
    port: port.name,
    kind: port.kind,
    state: port.link === undefined ? 'missing' : port.hasCarrier ? 'up' : 'down',
    mtu: port.link?.mtu ?? null,
    mac: port.link?.mac ?? null,
    metric: null,
    services: servicesOn(port).flatMap(({ isid }) => isid ?? []),
    vids: servicesOn(port).flatMap(({ isid, vid }) => (isid === undefined ? vid : [])),
    ...baselines.since(trafficOf(port)),
    drops: Object.values(baselines.since(dropsOf(port))).reduce((sum, frames) => sum + frames, 0),
    cleared: ago(baselines.portsClearedAt.get(port)),
    shared: port.shared,
    bridged: port.bridged,
    pattern: null,
    host: port.ofHost,
    superframes: false,
    superframesReason: null,
    problem: problems.get(port) ?? null,
    ...Object.assign({}, ...bridge.protocols.all.map((protocol) => protocol.describePort?.(port))),
  }));
}

function drops(bridge: Bridge): DropRow[] {
  bridge.core.host.collectCounters?.();
  return [...bridge.ports.values()].flatMap((port) =>
    Object.entries(bridge.core.baselines.since(dropsOf(port)))
      .filter(([, frames]) => frames > 0)
      .map(([reason, frames]) => ({ port: port.name, reason, frames, meaning: DROP_REASONS[reason as DropReason] })),
  );
}

export const portsTable = listTable({
  name: 'ports',
  row: PortRow,
  read: ports,
  tallies: (bridge) => [...bridge.ports.values()].map(trafficOf),
  empty: 'No ports.',
  columns: {
    port: (row) => row.port,
    kind: (row) =>
      [row.kind, row.shared && 'shared', row.bridged && 'bridged', row.host && 'host', row.pattern && 'guest']
        .filter(Boolean)
        .join(', '),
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
    superframes: (row) => row.superframesReason && `${row.superframes ? 'on' : 'off'}: ${row.superframesReason}`,
    problem: (row) => row.problem,
  },
});

export const dropsTable = listTable({
  name: 'drops',
  row: DropRow,
  read: drops,
  tallies: (bridge) => [...bridge.ports.values()].map(dropsOf),
  empty: 'No frames have been dropped.',
  columns: {
    port: (row) => row.port,
    reason: (row) => row.reason,
    frames: (row) => row.frames,
    meaning: (row) => row.meaning,
  },
});
