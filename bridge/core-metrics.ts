/** The metrics of ports, services and tables, which belong to no one protocol. */
import { DROP_REASONS, type DropReason } from '../forwarding/drops.ts';
import type { Bridge } from './bridge.ts';
import {
  by,
  counter,
  each,
  gauge,
  one,
  perPort,
  perService,
  within,
  type MetricFamily,
  type Series,
} from './metrics.ts';
import { mtuProblem } from './mtu.ts';
import { problemsOf } from './problems.ts';
import type { ProtocolModule } from './protocol.ts';
import { datapathOf } from './tables/summary.ts';

// prettier-ignore
const perBackbonePort = each('port', ({ ports }: Bridge) => [...ports.values()].filter(({ kind }) => kind === 'backbone'), (port) => port.name);

const identity: Series<Bridge> = {
  labels: ['name', 'datapath'],
  read: (bridge) => [[1, bridge.config.name, datapathOf(bridge)]],
};

const portKinds: Series<Bridge> = {
  labels: ['port', 'kind'],
  read: ({ ports }) => [...ports.values()].map(({ name, kind }) => [1, name, kind]),
};

const drops: Series<Bridge> = {
  labels: ['port', 'reason'],
  *read({ ports }) {
    const reasons = Object.keys(DROP_REASONS) as DropReason[];
    for (const port of [...ports.values()])
      for (const reason of reasons) yield [port.drops.get(reason) ?? 0, port.name, reason];
  },
};

// prettier-ignore
const CORE: readonly MetricFamily<Bridge>[] = [
  gauge('bridge_info', 'Always 1.', identity),
  gauge('problems', 'Problems that "spbd show summary" lists.', one((bridge, now) => problemsOf(bridge, now).length)),
  gauge('settled', '1 if no LSP waits and the tables match the database.', one(({ settled }) => settled)),

  gauge('port_info', 'Always 1. The kind is backbone or customer.', portKinds),
  gauge('port_up', '1 if the interface exists, is up and has carrier.', perPort((port) => port.hasCarrier)),
  gauge('port_mtu_too_small', "1 if a backbone port cannot carry a customer's largest frame.",
    perBackbonePort((port, { forwarder }) => mtuProblem(forwarder, port) !== undefined)),
  counter('port_received_frames_total', 'Frames received.', perPort(({ traffic }) => traffic.rxFrames)),
  counter('port_received_bytes_total', 'Bytes received.', perPort(({ traffic }) => traffic.rxBytes)),
  counter('port_sent_frames_total', 'Frames sent.', perPort(({ traffic }) => traffic.txFrames)),
  counter('port_sent_bytes_total', 'Bytes sent.', perPort(({ traffic }) => traffic.txBytes)),
  counter('port_kernel_frames_total', 'Frames received that the kernel forwarded.', perPort((port) => port.kernelFrames)),
  counter('dropped_frames_total', 'Frames dropped.', drops),
  counter('rpfc_waived_frames_total', 'Frames that failed the ingress check, and that the policy let through.',
    perBackbonePort((port) => port.rpfcWaived)),
  gauge('port_bridged', "1 if a Linux bridge has the port too, and is kept from spbd's frames.",
    perBackbonePort((port) => port.bridged)),

  gauge('services', 'Services configured here.', one(({ config }) => config.services.length)),
  counter('service_received_frames_total', 'Frames from customers.', perService(({ traffic }) => traffic.rxFrames)),
  counter('service_received_bytes_total', 'Bytes from customers.', perService(({ traffic }) => traffic.rxBytes)),
  counter('service_sent_frames_total', 'Frames to customers.', perService(({ traffic }) => traffic.txFrames)),
  counter('service_sent_bytes_total', 'Bytes to customers.', perService(({ traffic }) => traffic.txBytes)),
  counter('service_flooded_frames_total', 'Frames flooded.', perService(({ flooded }) => flooded)),
  counter('service_replicated_frames_total', 'Copies that head-end replication sent.', perService(({ copies }) => copies)),
  gauge('service_macs', 'Customer MACs that the service holds.', perService(({ macs }) => macs.size)),
  counter('service_mac_moves_total', 'Times that a MAC turned up elsewhere.', perService(({ macs }) => macs.moves)),
  counter('service_unlearnt_frames_total', 'Frames whose source found no room in the MAC table.',
    perService(({ macs }) => macs.refused)),
  gauge('macs', 'Customer MACs in all services.', one(({ forwarder }) => forwarder.edge.budget.used)),
  gauge('macs_limit', 'The most customer MACs in all services.', one(({ forwarder }) => forwarder.edge.budget.limit)),
  counter('mac_flushes_total', "Times that a service's MACs were flushed, wholly or in part.",
    by('cause', ({ forwarder }) => forwarder.edge.budget.flushes)),
  counter('flushed_macs_total', 'Customer MACs that flushes removed.',
    by('cause', ({ forwarder }) => forwarder.edge.budget.flushed)),
  gauge('fdb_rows', 'Rows in the backbone forwarding database.', one(({ forwarder }) => forwarder.fdb.size)),
];

/** The metrics of a bridge with these protocols: the core's, and then each protocol's. */
export const metricsOf = (modules: readonly ProtocolModule[]): MetricFamily<Bridge>[] => [
  ...CORE,
  ...modules.flatMap((module) => within(module.metrics ?? [], ({ protocols }: Bridge) => protocols.of(module))),
];
