import { z } from 'zod';
import { count, mac, name } from '../../../bridge/tables/shapes.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import type { Spb } from '../spb.ts';

export const SegmentRow = z.object({
  port: z.string(),
  lanId: z.string().nullable().describe("The pseudonode's name; null while there is no designated IS"),
  designated: mac.nullable().describe('The system ID of the designated IS'),
  designatedName: name,
  priority: count.describe('Ours, in the election'),
  neighbors: count.describe('Adjacencies that are up'),
  ways: count.describe('B-MACs and SPBV trees, on each VID, to which this bridge is the way from the segment'),
  problem: z.string().nullable().describe('Why the segment carries no frames'),
});
export type SegmentRow = z.infer<typeof SegmentRow>;

function segments({ core, isis, role, switchRefresh }: Spb): SegmentRow[] {
  return isis.lans.map(({ port, lanId, designated, priority, neighbors, bar }) => {
    const systemId = designated === 'us' ? core.config.systemId : designated?.adjacency.systemId;
    return {
      port: port.name,
      lanId: lanId ?? null,
      designated: systemId ?? null,
      designatedName: (systemId && role.nameOf(systemId)) ?? null,
      priority,
      neighbors: neighbors.filter(({ adjacency }) => adjacency.state === 'up').length,
      ways: switchRefresh.waysFrom(port),
      problem: bar ?? null,
    };
  });
}

export const segmentsTable = listTable({
  name: 'segments',
  row: SegmentRow,
  read: segments,
  empty: 'No port has "lan: true".',
  columns: {
    port: (row) => row.port,
    'LAN ID': (row) => row.lanId,
    'designated IS': (row) => row.designatedName ?? row.designated,
    priority: (row) => row.priority,
    neighbors: (row) => row.neighbors,
    ways: (row) => row.ways,
    problem: (row) => row.problem,
  },
});
