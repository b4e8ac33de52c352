import { z } from 'zod';
import { counter, each, gauge, one, type MetricFamily } from '../../../bridge/metrics.ts';
import { mac } from '../../../bridge/tables/shapes.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import type { Spb } from '../spb.ts';
import { faultInWords } from './words.ts';

const RoutedPathRow = z.object({
  isid: z.int(),
  vid: z.int(),
  role: z.enum(['working', 'protection']),
  path: z.array(z.string()),
  peer: mac.nullable(),
  state: z.enum(['up', 'drained', 'down']),
  active: z.boolean().describe('This end sends on it'),
  cause: z.string().nullable().describe('Why it is not up'),
});

function rows({ routed }: Spb): z.infer<typeof RoutedPathRow>[] {
  return [...routed.services.values()]
    .sort((a, b) => a.routes[0].isid - b.routes[0].isid)
    .flatMap(({ routes, spec }) =>
      routes.map((route, index) => {
        const fault = routed.faultOf(route);
        return {
          isid: route.isid,
          vid: route.vid,
          role: index === 0 ? 'working' : 'protection',
          path: [...route.hops],
          peer: spec.peer ?? null,
          state: fault === undefined ? 'up' : fault.kind === 'drained' ? 'drained' : 'down',
          active: route.vid === spec.vid,
          cause: fault ? faultInWords(route, fault) : null,
        };
      }),
    );
}

export const routedPathsTable = listTable({
  name: 'routed-paths',
  row: RoutedPathRow,
  read: rows,
  empty: 'No service of this bridge has a path.',
  columns: {
    'I-SID': (row) => row.isid,
    VID: (row) => row.vid,
    role: (row) => row.role,
    path: (row) => row.path.join(' > '),
    state: (row) => row.state,
    active: (row) => row.active,
    cause: (row) => row.cause,
  },
});

// prettier-ignore
const perRouted = each('isid', ({ routed }: Spb) => routed.services.values(), ({ routes }) => routes[0].isid);

export const routedMetrics: MetricFamily<Spb>[] = [
  gauge(
    'routed_entries',
    'Entries that are derived from the paths through this bridge.',
    one(({ routed }) => routed.routing.entries.length),
  ),
  gauge(
    'routed_paths',
    'How many paths a service has: 2 with protection, or else 1.',
    perRouted(({ routes }) => routes.length),
  ),
  gauge(
    'routed_paths_up',
    "How many of a service's paths can carry frames.",
    perRouted(
      ({ routes }, { routed }) =>
        routes.filter((route) => (routed.faultOf(route)?.kind ?? 'drained') === 'drained').length,
    ),
  ),
  gauge(
    'routed_protecting',
    'Whether a service sends on its protection path.',
    perRouted(({ protecting }) => protecting),
  ),
  counter(
    'routed_switches_total',
    'Switches of a service between its two paths.',
    perRouted(({ switches }) => switches),
  ),
];
