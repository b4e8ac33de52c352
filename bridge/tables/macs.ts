import { lagNameOf } from '../../codec/lag-address.ts';
import { joinMac } from '../../forwarding/address-table.ts';
import { serviceKey } from '../../forwarding/edge/service-id.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Bridge } from '../bridge.ts';
import { span } from './format.ts';
import { sorted, type Rows } from './rows.ts';
import { MacRow } from './shapes.ts';
import { listTable } from './table.ts';

function* rows({ protocols, forwarder }: Bridge, now: Instant): Rows<MacRow> {
  for (const { spec, macs } of [...forwarder.edge.services.values()].sort(
    (a, b) => serviceKey(a.spec) - serviceKey(b.spec),
  )) {
    const stations = yield* sorted(macs.all(), (a, b) => a.high - b.high || (a.low >>> 0) - (b.low >>> 0));
    for (const station of stations) {
      const { high, low, attachment, bridgeHigh, bridgeLow, seenAt } = macs.refresh(station);
      const systemId = attachment === undefined ? joinMac(bridgeHigh, bridgeLow) : null;
      yield {
        isid: spec.isid ?? null,
        vid: spec.vid,
        address: joinMac(high, low),
        port: attachment?.port.name ?? null,
        bridge: systemId && (protocols.nameOf(systemId) ?? lagNameOf(systemId) ?? systemId),
        systemId,
        age: Math.max(0, Math.floor((now - seenAt) / 1000)),
      };
    }
  }
}

export const macsTable = listTable({
  name: 'macs',
  row: MacRow,
  read: rows,
  empty: 'No customer MACs have been learned.',
  columns: {
    'I-SID': (row) => row.isid,
    VID: (row) => row.vid,
    address: (row) => row.address,
    port: (row) => row.port,
    bridge: (row) => row.bridge,
    'system ID': (row) => row.systemId,
    age: (row) => span(row.age),
  },
});
