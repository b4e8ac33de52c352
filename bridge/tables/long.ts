/** The tables that can run to hundreds of thousands of rows. They are made a little at a time, between frames. */
import type { Mac } from '../../codec/mac.ts';
import { joinMac, splitMac } from '../../forwarding/address-table.ts';
import { selectorName } from '../../forwarding/edge/selector.ts';
import { serviceKey } from '../../forwarding/edge/service-id.ts';
import type { Instant } from '../../forwarding/time.ts';
import { compareRows } from '../../protocols/spb/paths/computer.ts';
import type { Bridge } from '../bridge.ts';
import { rowNamer } from './fdb.ts';
import type { FdbRowShape, MacRow, ServiceRow } from './shapes.ts';

/** Rows in order, and undefined wherever work was done that gave none. The reader may pause at any step. */
export type Rows<Row> = Iterable<Row | undefined>;

const RUN = 1024;

const keyOf = ({ isid, vid }: ServiceRow): number => serviceKey({ isid: isid ?? undefined, vid });

export const allOf = <Row>(rows: Rows<Row>): Row[] => [...rows].filter((row) => row !== undefined);

export function* serviceRows({ config, isis, forwarder }: Bridge): Rows<ServiceRow> {
  const { network } = isis.role.adverts;
  const rows: ServiceRow[] = [];
  const spvidOf = (vid: number, systemId: Mac): number | null => {
    const { high, low } = splitMac(systemId);
    return forwarder.fdb.treeOf(vid, high, low)?.row.vid ?? null;
  };
  for (const systemId of [...network.keys()].sort()) {
    const { name = null, services, vlans } = network.get(systemId)!;
    const local = systemId === config.systemId;
    for (const { isid, vid, transmit, receive } of services) {
      const channel = local ? forwarder.edge.channels.get(isid) : undefined;
      const senders = channel?.service.spec.ports.filter(({ leaf }) => leaf === (channel.from === 'leaves')) ?? [];
      const etree = channel === undefined || channel.from === 'anyone' ? null : channel.from;
      rows.push({
        isid,
        vid,
        bridge: name,
        systemId,
        transmit,
        receive,
        local,
        ports: senders.map(selectorName),
        replication: channel?.service.spec.replication ?? null,
        copies: channel?.headEnd ? forwarder.uplink.copiesOf(channel) : null,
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
  for (const { isid = null, vid, peer, transmit, receive, ports } of config.services) {
    if (peer === undefined && isid !== null) continue;
    const member = { isid, vid, bridge: config.name, systemId: config.systemId, transmit, receive, local: true };
    rows.push({
      ...member,
      ports: ports.map(selectorName),
      etree: null,
      replication: null,
      copies: null,
      ...(peer ? { peer } : { spvid: spvidOf(vid, config.systemId) }),
    });
  }
  yield* yield* sorted(rows, (a, b) => keyOf(a) - keyOf(b));
}

export function* fdbRows({ isis, forwarder, fastpathTrees }: Bridge): Rows<FdbRowShape> {
  const named = rowNamer(isis.role.adverts.network, (root) => fastpathTrees.nameOf(root));
  for (const row of yield* sorted(forwarder.fdb.rows(), compareRows))
    yield forwarder.fdb.isStatic(row.vid) ? { ...named(row), static: true } : named(row);
}

export function* macRows({ isis, forwarder }: Bridge, now: Instant): Rows<MacRow> {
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
        bridge: systemId && (isis.role.nameOf(systemId) ?? systemId),
        systemId,
        age: Math.max(0, Math.floor((now - seenAt) / 1000)),
      };
    }
  }
}

/** A stable merge sort that can be paused, which Array.prototype.sort cannot. */
export function* sorted<Item>(items: Item[], compare: (a: Item, b: Item) => number): Generator<undefined, Item[]> {
  yield;
  if (items.length <= RUN) return items.sort(compare);
  const left = yield* sorted(items.slice(0, items.length >> 1), compare);
  const right = yield* sorted(items.slice(items.length >> 1), compare);
  for (let at = 0, l = 0, r = 0; at < items.length; at++) {
    const fromLeft = r === right.length || (l < left.length && compare(left[l], right[r]) <= 0);
    items[at] = fromLeft ? left[l++] : right[r++];
    if (at % RUN === 0) yield;
  }
  return items;
}
