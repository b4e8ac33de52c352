/** What the routes of changes.ts write, at the same paths, and in the form that they take. */
import { z } from 'zod';
import * as edits from '../daemon/config/edits.ts';
import {
  CustomerPort,
  customerPort,
  CustomerPorts,
  idOf,
  Overload,
  Port,
  port,
  selectorOf,
  Service,
  service,
} from './entries.ts';
import type { Api, ApiSource } from './source.ts';

export function addReadBackRoutes(api: Api, { configManager }: ApiSource): void {
  // The configuration's own schema has given these their form, so they are not typed by the route's.
  const giving = (summary: string, answer: z.ZodType): { summary: string; response: { 200: z.ZodType } } => ({
    summary,
    response: { 200: answer },
  });
  for (const root of ['/api/v1', '/api/v1/dry-run']) {
    api.get(
      `${root}/services/:isid`,
      { schema: { ...giving('A service, as it is configured', Service), params: service } },
      ({ params }) => edits.findService(configManager.document(), idOf(params.isid)),
    );
    api.get(
      `${root}/services/:isid/ports`,
      { schema: { ...giving("A service's customer ports", CustomerPorts), params: service } },
      ({ params }) => ({ ports: edits.findService(configManager.document(), idOf(params.isid)).ports }),
    );
    api.get(
      `${root}/services/:isid/ports/:interface`,
      { schema: { ...giving('A customer port of a service', CustomerPort), ...customerPort } },
      ({ params, query }) =>
        edits.findCustomerPort(configManager.document(), idOf(params.isid), selectorOf(params.interface, query)),
    );
    api.get(
      `${root}/ports/:interface`,
      { schema: { ...giving('A backbone port, as it is configured', Port), params: port } },
      ({ params }) => edits.findPort(configManager.document(), params.interface),
    );
    api.get(`${root}/overload`, { schema: giving('Whether the overload bit is configured', Overload) }, () => ({
      overload: configManager.document().overload,
    }));
  }
  // Outside the dry run, these two paths are tables.
  for (const [list, entry] of [
    ['services', Service],
    ['ports', Port],
  ] as const) {
    const schema = giving(`The ${list}, as they are configured`, z.array(entry));
    api.get(`/api/v1/dry-run/${list}`, { schema }, () => configManager.document()[list]);
  }
}
