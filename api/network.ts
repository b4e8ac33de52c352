import { z } from 'zod';
import { ect, isid, vid } from '../bridge/tables/parameters.ts';
import { PathRow, SourceTree, Topology } from '../protocols/spb/tables/topology.ts';
import type { Api } from './server.ts';
import type { ApiSource } from './source.ts';

const bridge = z
  .string('must be given once, as a name or a system ID')
  .min(1)
  .max(255)
  .describe('A name or a system ID');
const bridgeOrThis = bridge.optional().describe('A name or a system ID; by default, the bridge that answers');

/** The map of the network, and the ways across it. */
export function addNetworkRoutes(api: Api, source: ApiSource): void {
  api.get('/api/v1/topology', { schema: { summary: 'Bridges and links', response: { 200: Topology } } }, () =>
    source.topology(),
  );
  api.get(
    '/api/v1/paths',
    {
      schema: {
        summary: 'The path between two bridges on each VLAN',
        querystring: z.strictObject({ from: bridgeOrThis, to: bridge, vid: vid.optional() }),
        response: { 200: z.array(PathRow) },
      },
    },
    ({ query }) => source.paths(query),
  );
  api.get(
    '/api/v1/tree',
    {
      schema: {
        summary: "A bridge's shortest path tree, whole or pruned to the receivers of a service",
        querystring: z.strictObject({
          source: bridgeOrThis,
          vid: vid.optional().describe("By default, the service's VLAN or else the first"),
          ect: ect
            .optional()
            .describe('In place of vid: any algorithm that the bridge knows, whether or not a VLAN uses it'),
          isid: isid.optional(),
        }),
        response: { 200: SourceTree },
      },
    },
    ({ query }) => source.tree(query),
  );
}
