import { z } from 'zod';
import { listTable } from '../../bridge/tables/table.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import type { Guests } from './guests.ts';
import { STATES } from './placement.ts';

const GuestRow = z.object({
  pattern: z.string(),
  port: z.string().nullable().describe('Null for a pattern that matches nothing'),
  state: z.enum([...STATES, 'no-match']),
  services: z.array(z.string()).describe('That the pattern has put it in, as 1000 or vid200'),
  reason: z.string().nullable().describe('Why the pattern has not taken it'),
});
type GuestRow = z.infer<typeof GuestRow>;

function rows({ core, terms, placements }: Guests): GuestRow[] {
  const servicesOn = (name: string): string[] => {
    const attachments = core.forwarder.edge.attachmentsOn(core.ports.get(name)!);
    return [...new Set(attachments.map(({ service }) => serviceName(service.spec)))];
  };
  return terms.patterns.flatMap((pattern): GuestRow[] => {
    const own = placements.filter((each) => each.pattern === pattern);
    if (own.length === 0) return [{ pattern, port: null, state: 'no-match', services: [], reason: null }];
    return own.map(({ name, state, reason = null }) => ({
      pattern,
      port: name,
      state,
      services: state === 'attached' ? servicesOn(name) : [],
      reason,
    }));
  });
}

export const guestsTable = listTable({
  name: 'guests',
  row: GuestRow,
  read: rows,
  empty: 'No customer port is a pattern, such as "tap*".',
  columns: {
    pattern: (row) => row.pattern,
    port: (row) => row.port,
    state: (row) => row.state,
    services: (row) => row.services,
    reason: (row) => row.reason,
  },
});
