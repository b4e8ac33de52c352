import type { Mac } from '../../codec/mac.ts';
import { splitMac } from '../../forwarding/address-table.ts';
import { selectorName } from '../../forwarding/edge/selector.ts';
import { serviceKey } from '../../forwarding/edge/service-id.ts';
import type { Bridge } from '../bridge.ts';
import { marked } from './format.ts';
import { sorted, type Rows } from './rows.ts';
import { ServiceRow } from './shapes.ts';
import { listTable } from './table.ts';

const keyOf = ({ isid, vid }: ServiceRow): number => serviceKey({ isid: isid ?? undefined, vid });

function* rows({ config, protocols, forwarder }: Bridge): Rows<ServiceRow> {
  const network = protocols.directory.bridges;
  const rows: ServiceRow[] = [];
  const spvidOf = (vid: number, systemId: Mac): number | null => {
    const { high, low } = splitMac(systemId);
    return forwarder.fdb.treeOf(vid, high, low)?.entry.vid ?? null;
  };
  for (const systemId of [...network.keys()].sort()) {
    const { name = null, services, vlans } = network.get(systemId)!;
    const local = systemId === config.systemId;
    for (const { isid, vid, transmit, receive } of services) {
      const membership = local ? forwarder.edge.memberships.get(isid) : undefined;
      const senders =
        membership?.service.spec.ports.filter(({ leaf }) => leaf === (membership.from === 'leaves')) ?? [];
      const etree = membership === undefined || membership.from === 'anyone' ? null : membership.from;
      rows.push({
        isid,
        vid,
        bridge: name,
        systemId,
        transmit,
        receive,
        local,
        ports: senders.map(selectorName),
        replication: membership?.service.spec.replication ?? null,
        copies:
          membership?.headEnd && !membership.receiveVids.includes(vid)
            ? forwarder.encapsulator.copiesOf(membership)
            : null,
        etree,
      });
    }
    for (const { vid, mode, inUse } of vlans) {
      if (local || mode !== 'spbv' || !inUse) continue;
      const spvid = spvidOf(vid, systemId);
      const member = { isid: null, vid, bridge: name, systemId, transmit: spvid !== null, receive: true, local };
      rows.push({ ...member, ports: [], etree: null, replication: null, copies: null, spvid });
    }
    yield;
  }
  for (const service of config.services) {
    // A routed service finds its peer, and may be on its protection path.
    const spec = service.path ? forwarder.edge.services.get(serviceKey(service))?.spec : undefined;
    const { isid = null, vid, peer, path, transmit, receive, ports } = spec ?? service;
    if ((peer ?? path) === undefined && isid !== null) continue;
    const member = { isid, vid, bridge: config.name, systemId: config.systemId, transmit, receive, local: true };
    rows.push({
      ...member,
      ports: ports.map(selectorName),
      etree: null,
      replication: null,
      copies: null,
      ...(peer || path ? { peer } : { spvid: spvidOf(vid, config.systemId) }),
    });
  }
  yield* yield* sorted(rows, (a, b) => keyOf(a) - keyOf(b));
}

export const servicesTable = listTable({
  name: 'services',
  row: ServiceRow,
  read: rows,
  empty: 'No services are known.',
  columns: {
    'I-SID': (row) => row.isid,
    VID: (row) => (row.spvid ? `${row.vid} (SPVID ${row.spvid})` : row.vid),
    bridge: (row) => (row.peer ? `${marked(row.bridge, row.local)} to ${row.peer}` : marked(row.bridge, row.local)),
    'system ID': (row) => row.systemId,
    transmit: (row) => (typeof row.copies === 'number' ? `head-end, to ${row.copies}` : row.transmit),
    receive: (row) => row.receive,
    ports: (row) => (row.etree && row.ports.length > 0 ? `${row.etree}: ${row.ports.join(', ')}` : row.ports),
  },
});
