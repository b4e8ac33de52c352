import { z } from 'zod';
import type { Tally } from '../../bridge/baselines.ts';
import { formatDuration } from '../../bridge/config/fields.ts';
import { span } from '../../bridge/tables/format.ts';
import { count, mac } from '../../bridge/tables/shapes.ts';
import { listTable } from '../../bridge/tables/table.ts';
import { wholeSeconds } from '../../bridge/tables/time.ts';
import type { Instant } from '../../forwarding/time.ts';
import { associationOf } from './config.ts';
import type { CheckedLink, Continuity } from './continuity.ts';
import { STATES } from './monitor.ts';

const ContinuityRow = z.object({
  port: z.string(),
  state: z.enum([...STATES, 'down']).describe('The link is out of use unless it is `up` or `waiting`'),
  age: count.describe('Seconds in this state'),
  intervalMs: count,
  level: count,
  maid: z.string(),
  mep: count,
  remoteAddress: mac.nullable(),
  remoteMep: count.nullable(),
  remoteIntervalMs: z.number().nullable(),
  holdMs: count.describe('For how long the link must be sound after its latest failure'),
  failures: count,
  sent: count,
  received: count,
});

const tallyOf = (link: CheckedLink): Tally<Record<'failures' | 'sent' | 'received', number>> => {
  const { failures, sent, received } = link.status;
  return { owner: link, port: link.port, counts: { failures, sent, received } };
};

const rows = ({ links, core, mep }: Continuity, now: Instant): z.infer<typeof ContinuityRow>[] =>
  [...links.values()].map((link) => {
    const { port, interval, since } = link;
    const { state, remote, hold } = link.status;
    return {
      port: port.name,
      state: port.hasCarrier ? state : 'down',
      age: wholeSeconds(now - since),
      intervalMs: interval,
      ...associationOf(core.config),
      mep,
      remoteAddress: remote?.address ?? null,
      remoteMep: remote?.mep ?? null,
      remoteIntervalMs: remote?.interval ?? null,
      holdMs: hold,
      ...core.baselines.since(tallyOf(link)),
    };
  });

export const continuityTable = listTable({
  name: 'continuity',
  row: ContinuityRow,
  read: rows,
  tallies: ({ links }) => [...links.values()].map(tallyOf),
  empty: 'No continuity checks. They run where the configuration has "continuity: 100ms", or another interval.',
  columns: {
    port: (row) => row.port,
    state: (row) => row.state,
    age: (row) => span(row.age),
    interval: (row) => formatDuration(row.intervalMs),
    mep: (row) => row.mep,
    'its mep': (row) => row.remoteMep,
    'its interval': (row) => (row.remoteIntervalMs === null ? null : formatDuration(row.remoteIntervalMs)),
    failures: (row) => row.failures,
    sent: (row) => row.sent,
    received: (row) => row.received,
  },
});
