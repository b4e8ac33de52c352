import type { Bridge } from '../../bridge/bridge.ts';
import type { TcnRow } from '../../bridge/tables/shapes.ts';
import { selectorName } from '../../forwarding/edge/selector.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Snooped } from './snooping.ts';

/** A row for each service that a customer's BPDU has crossed, or that has a port which sets the Snoop bit. */
export function tcn({ forwarder, tcnSnooping }: Bridge, now: Instant): TcnRow[] {
  const nothing = new Snooped();
  return [...forwarder.edge.services.values()].flatMap((service) => {
    const record = tcnSnooping.of(service) ?? nothing;
    const setters = service.attachments.filter(({ spec }) => spec.snoopBit !== 'pass');
    if (record === nothing && setters.length === 0) return [];
    const isMarking = setters.map((each) => each.spec.snoopBit !== 'mark' || record.uplinks.get(each)?.steady === true);
    const names = setters.map(({ spec }) => selectorName(spec));
    const { bpdus, flushes } = record;
    return {
      isid: service.spec.isid ?? null,
      vid: service.spec.vid,
      tcn: service.spec.tcn,
      bpdus: Object.values(bpdus).reduce((sum, count) => sum + count),
      changes: bpdus.change,
      inside: bpdus.inside,
      flushes,
      lastFlush: flushes > 0 ? Math.max(0, Math.floor((now - record.flushedAt) / 1000)) : null,
      lastSender: bpdus.change > 0 ? record.sender : null,
      running: record.runs.size,
      marking: names.filter((_, index) => isMarking[index]),
      unsure: names.filter((_, index) => !isMarking[index]),
    };
  });
}
