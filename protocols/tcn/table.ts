import { z } from 'zod';
import type { Tally } from '../../bridge/baselines.ts';
import { span } from '../../bridge/tables/format.ts';
import { count, isid, mac } from '../../bridge/tables/shapes.ts';
import { listTable } from '../../bridge/tables/table.ts';
import { selectorName } from '../../forwarding/edge/selector.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Snooped, type TcnSnooping } from './snooping.ts';

const TcnRow = z.object({
  isid,
  vid: count,
  tcn: z.enum(['snoop', 'always', 'never']),
  bpdus: count.describe("Customers' BPDUs, from ports and from the backbone"),
  changes: count.describe('Topology changes that called for a flush, without their repeats'),
  inside: count.describe('BPDUs whose Snoop bit spared the service a flush'),
  flushes: count.describe('Fewer than the changes if the rate limit has merged some'),
  lastFlush: count.nullable().describe('Seconds ago'),
  lastSender: mac.nullable().describe('The source of the last change'),
  running: count.describe('Changes whose BPDUs may still be repeated'),
  marking: z.array(z.string()).describe('Ports that would set the Snoop bit now'),
  unsure: z.array(z.string()).describe('Ports with "snoop-bit: mark" that would leave it 0'),
});

type TcnRow = z.infer<typeof TcnRow>;

function tallyOf(record: Snooped): Tally<Record<'bpdus' | 'changes' | 'inside' | 'flushes', number>> {
  const { bpdus, flushes } = record;
  const all = Object.values(bpdus).reduce((sum, count) => sum + count);
  return { owner: record, counts: { bpdus: all, changes: bpdus.change, inside: bpdus.inside, flushes } };
}

/** A row for each service that a customer's BPDU has crossed, or that has a port which sets the Snoop bit. */
function rows(snooping: TcnSnooping, now: Instant): TcnRow[] {
  const nothing = new Snooped();
  return [...snooping.core.forwarder.edge.services.values()].flatMap((service) => {
    const record = snooping.of(service) ?? nothing;
    const setters = service.attachments.filter(({ spec }) => spec.snoopBit !== 'pass');
    if (record === nothing && setters.length === 0) return [];
    const isMarking = setters.map((each) => each.spec.snoopBit !== 'mark' || record.uplinks.get(each)?.steady === true);
    const names = setters.map(({ spec }) => selectorName(spec));
    const { bpdus, flushes } = record;
    return {
      isid: service.spec.isid ?? null,
      vid: service.spec.vid,
      tcn: service.spec.tcn ?? 'snoop',
      ...snooping.core.baselines.since(tallyOf(record)),
      lastFlush: flushes > 0 ? Math.max(0, Math.floor((now - record.flushedAt) / 1000)) : null,
      lastSender: bpdus.change > 0 ? record.sender : null,
      running: record.runs.size,
      marking: names.filter((_, index) => isMarking[index]),
      unsure: names.filter((_, index) => !isMarking[index]),
    };
  });
}

export const tcnTable = listTable({
  name: 'tcn',
  row: TcnRow,
  read: rows,
  tallies: (snooping) =>
    [...snooping.core.forwarder.edge.services.values()].flatMap((service) => snooping.of(service) ?? []).map(tallyOf),
  empty: "No customer's BPDU has crossed a service.",
  columns: {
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
  },
});
