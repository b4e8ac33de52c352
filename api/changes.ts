/** The routes that change a running bridge. Each edit is checked as a file would be, and answered once it is durable. */
import { z } from 'zod';
import { describeOutage } from '../bridge/outage.ts';
import { interfaceName, isid, mac, vid } from '../bridge/tables/parameters.ts';
import * as edits from '../daemon/config/edits.ts';
import type { Document } from '../daemon/config/items.ts';
import type { Outcome } from '../daemon/runtime/config-manager.ts';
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
import { addReadBackRoutes } from './read-back.ts';
import type { Api, ApiSource } from './source.ts';

export const Differences = z.object({
  differences: z.array(z.string()).describe('A line each, as "~ port eth1: metric 10 -> 20"; none if nothing changed'),
  outages: z
    .array(
      z.object({
        message: z.string(),
        services: z.array(z.string()).describe('Known to stop between some of their members'),
        vids: z.array(z.int()).describe('VLANs on which any service may stop'),
      }),
    )
    .describe('What the change takes down, apart from the services that it names'),
  warnings: z.array(z.string()).describe('The settings that have no effect on this bridge'),
});
export const Flushed = z.object({ flushed: z.int().describe('How many addresses were forgotten') });

export type Differences = z.infer<typeof Differences>;
export type Flushed = z.infer<typeof Flushed>;

const response = { 200: Differences };

const answerOf = ({ differences, outages, warnings }: Outcome): Differences => ({
  differences,
  warnings: [...warnings],
  outages: outages.map((outage) => ({
    message: describeOutage(outage),
    services: [...(outage.services ?? [])],
    vids: [...(outage.vids ?? [])],
  })),
});

export function addChangeRoutes(api: Api, source: ApiSource): void {
  addEditRoutes(api, source, false);
  addEditRoutes(api, source, true);
  addReadBackRoutes(api, source);
  addActionRoutes(api, source);
}

/** A dry run has routes of its own. An older bridge would overlook a parameter, and make the change. */
function addEditRoutes(api: Api, { configManager }: ApiSource, dryRun: boolean): void {
  const edit = async (change: (document: Document) => void): Promise<Differences> =>
    answerOf(await configManager.edit(change, dryRun));
  const root = dryRun ? '/api/v1/dry-run' : '/api/v1';
  const titled = (summary: string): string => (dryRun ? `Dry run: ${summary}` : summary);

  api.post(`${root}/services`, { schema: { summary: titled('Add a service'), body: Service, response } }, ({ body }) =>
    edit((document) => edits.addService(document, body)),
  );
  api.put(
    `${root}/services/:isid`,
    { schema: { summary: titled('Add a service, or replace it'), params: service, body: Service.partial(), response } },
    ({ params, body }) => edit((document) => edits.putService(document, idOf(params.isid), body)),
  );
  api.patch(
    `${root}/services/:isid`,
    {
      schema: {
        summary: titled("Set a service's B-VID, which moves it, and any other keys that are given"),
        params: service,
        body: Service.required({ vid: true }),
        response,
      },
    },
    ({ params, body }) => edit((document) => edits.patchService(document, idOf(params.isid), body)),
  );
  api.delete(
    `${root}/services/:isid`,
    { schema: { summary: titled('Remove a service'), params: service, response } },
    ({ params }) => edit((document) => edits.removeService(document, idOf(params.isid))),
  );
  api.post(
    `${root}/services/:isid/ports`,
    {
      schema: {
        summary: titled('Add customer ports to a service'),
        params: service,
        body: z.strictObject({ ports: z.array(CustomerPort).min(1) }),
        response,
      },
    },
    ({ params, body }) => edit((document) => edits.addCustomerPorts(document, idOf(params.isid), body.ports)),
  );
  api.put(
    `${root}/services/:isid/ports`,
    {
      schema: { summary: titled("Replace a service's customer ports"), params: service, body: CustomerPorts, response },
    },
    ({ params, body }) => edit((document) => edits.patchService(document, idOf(params.isid), body)),
  );
  api.delete(
    `${root}/services/:isid/ports/:interface`,
    {
      schema: {
        summary: titled('Remove a customer port from a service'),
        ...customerPort,
        response,
      },
    },
    ({ params, query }) => {
      const unwanted = selectorOf(params.interface, query);
      return edit((document) => edits.removeCustomerPort(document, idOf(params.isid), unwanted));
    },
  );

  api.post(`${root}/ports`, { schema: { summary: titled('Add a backbone port'), body: Port, response } }, ({ body }) =>
    edit((document) => edits.addPort(document, body)),
  );
  api.patch(
    `${root}/ports/:interface`,
    {
      schema: {
        summary: titled("Set a backbone port's metric, and any other keys that are given"),
        params: port,
        body: Port.partial().required({ metric: true }),
        response,
      },
    },
    ({ params, body }) => edit((document) => edits.patchPort(document, params.interface, body)),
  );
  api.delete(
    `${root}/ports/:interface`,
    { schema: { summary: titled('Remove a backbone port'), params: port, response } },
    ({ params }) => edit((document) => edits.removePort(document, params.interface)),
  );

  api.put(
    `${root}/overload`,
    {
      schema: {
        summary: titled('Set or clear the overload bit'),
        body: Overload,
        response,
      },
    },
    ({ body }) => edit((document) => edits.setOverload(document, body.overload)),
  );
}

function addActionRoutes(api: Api, { configManager }: ApiSource): void {
  api.post(
    '/api/v1/flush',
    {
      schema: {
        summary: 'Forget the customer MACs that match; with no filter, all',
        // Refused here, or a filter put in the wrong place would flush everything.
        querystring: z.strictObject({}, { error: 'filters belong in the body' }),
        body: z.strictObject({ isid, vid, port: interfaceName, address: mac }).partial().nullish(),
        response: { 200: Flushed },
      },
      config: { lastResult: 'read' },
    },
    ({ body }) => ({ flushed: configManager.flush(body ?? {}) }),
  );
  api.post(
    '/api/v1/reload',
    {
      schema: {
        summary: 'Read the configuration file again, and apply what differs',
        querystring: z.strictObject({}, { error: 'options belong in the body' }),
        body: z.strictObject({ dryRun: z.boolean(), discardChanges: z.boolean() }).partial().nullish(),
        response,
      },
      config: { lastResult: 'read' },
    },
    async ({ body }) => answerOf(await configManager.reload(body ?? {})),
  );
}
