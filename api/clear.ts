import { z } from 'zod';
import { clearAdjacencies, clearCounters } from '../bridge/clear.ts';
import { interfaceName } from '../bridge/tables/parameters.ts';
import { NeighborRow } from '../bridge/tables/shapes.ts';
import type { Api, ApiSource } from './source.ts';

const ClearedCounters = z.object({ ports: z.array(z.string()).describe('Those whose counters were cleared') });
const ClearedAdjacencies = z.object({
  adjacencies: z.array(NeighborRow.pick({ port: true, systemId: true, name: true, protocols: true })),
});

export type ClearedCounters = z.infer<typeof ClearedCounters>;
export type ClearedAdjacencies = z.infer<typeof ClearedAdjacencies>;

export function addClearRoutes(api: Api, source: ApiSource): void {
  // Refused here, or a port put in the wrong place would clear everything.
  const querystring = z.strictObject({}, { error: 'what to clear belongs in the body' });
  api.post(
    '/api/v1/clear/counters',
    {
      schema: {
        summary: 'Make the tables count from zero: for some ports, or all. Metrics run on',
        querystring,
        body: z.strictObject({ ports: z.array(interfaceName).min(1).optional() }).nullish(),
        response: { 200: ClearedCounters },
      },
      config: { lastResult: 'read' },
    },
    ({ body }) => ({ ports: source.act((bridge, now) => clearCounters(bridge, body?.ports, now)) }),
  );
  api.post(
    '/api/v1/clear/adjacency',
    {
      schema: {
        summary: 'Take adjacencies down, and let them form again',
        querystring,
        body: z.strictObject({
          name: z.string().min(1).max(255).describe("A port, or a neighbor's name or system ID"),
        }),
        response: { 200: ClearedAdjacencies },
      },
      config: { lastResult: 'read' },
    },
    ({ body }) => ({ adjacencies: source.act((bridge, now) => clearAdjacencies(bridge, body.name, now)) }),
  );
}
