/** The routes that change a running bridge. Each edit is checked as a file would be, and answered once it is durable. */
import { z } from 'zod';
import { quote } from '../bridge/config/faults.ts';
import { readVlans } from '../bridge/config/service-keys.ts';
import { UsageError } from '../bridge/errors.ts';
import { describeOutage } from '../bridge/outage.ts';
import { interfaceName, isid, mac, vid } from '../bridge/tables/parameters.ts';
import * as edits from '../daemon/config/edits.ts';
import type { Document } from '../daemon/config/items.ts';
import type { Outcome } from '../daemon/runtime/config-manager.ts';
import { vidInName, type ServiceId } from '../forwarding/edge/service-id.ts';
import { METRIC_UNUSABLE } from '../protocols/spb/paths/network.ts';
import type { Api, ApiSource } from './source.ts';

const AS_IN_THE_FILE = 'As in the configuration file, whose other keys may be given too';
const NOT_A_SERVICE = 'must be a whole number from 1 to 16777214, or a name such as vid200';

const metric = z
  .int()
  .min(1)
  .max(METRIC_UNUSABLE - 1);
const vlans = z.string().max(40_000).describe('A C-VLAN, "untagged", or a set such as "10-20+30"');
const selector = { 's-vlan': vid.optional(), vlan: z.union([vid, vlans, z.array(z.union([vid, vlans]))]).optional() };
const CustomerPort = z.union([interfaceName, z.looseObject({ interface: interfaceName, ...selector })], {
  error: 'must be an interface name, or an object such as {"interface": "eth4", "vlan": 20}',
});
const Service = z
  .looseObject({
    isid: isid.optional().describe('Left out on a VLAN whose mode has none'),
    vid: vid.optional(),
    peer: mac.optional(),
    path: z.array(z.string()).optional().describe('On a static VLAN: the bridges from one end to the other'),
    transmit: z.boolean().optional(),
    receive: z.boolean().optional(),
    ports: z.array(CustomerPort).optional(),
  })
  .describe(AS_IN_THE_FILE);
const ServiceName = z
  .union([isid, z.string().regex(/^vid\d{1,4}$/, NOT_A_SERVICE)], {
    error: NOT_A_SERVICE,
  })
  .describe('An I-SID, or for a service that has none, its VID as in "vid200"');
const idOf = (name: number | string): ServiceId =>
  typeof name === 'number' ? { isid: name } : { vid: vidInName(name) };
const Port = z.looseObject({ interface: interfaceName, metric: metric.optional() }).describe(AS_IN_THE_FILE);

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
  addActionRoutes(api, source);
}

/** A dry run has routes of its own. An older bridge would overlook a parameter, and make the change. */
function addEditRoutes(api: Api, { configManager }: ApiSource, dryRun: boolean): void {
  const edit = async (change: (document: Document) => void): Promise<Differences> =>
    answerOf(await configManager.edit(change, dryRun));
  const root = dryRun ? '/api/v1/dry-run' : '/api/v1';
  const titled = (summary: string): string => (dryRun ? `Dry run: ${summary}` : summary);
  const service = z.object({ isid: ServiceName });
  const port = z.object({ interface: interfaceName });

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
        summary: titled('Move a service to another B-VID'),
        params: service,
        body: z.strictObject({ vid }),
        response,
      },
    },
    ({ params, body }) => edit((document) => void Object.assign(edits.findService(document, idOf(params.isid)), body)),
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
  api.delete(
    `${root}/services/:isid/ports/:interface`,
    {
      schema: {
        summary: titled('Remove a customer port from a service'),
        params: service.extend(port.shape),
        querystring: z.strictObject({ 's-vlan': vid.optional(), vlan: vlans.optional() }),
        response,
      },
    },
    ({ params, query }) => {
      const vlan = query.vlan === undefined ? undefined : readVlans(query.vlan);
      if (query.vlan !== undefined && vlan === undefined)
        throw new UsageError(`vlan: ${quote(query.vlan)} is not valid. Give it as "spbd show config" does.`);
      const unwanted = { interface: params.interface, sVlan: query['s-vlan'], vlan };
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
        summary: titled("Set a backbone port's metric"),
        params: port,
        body: z.strictObject({ metric }),
        response,
      },
    },
    ({ params, body }) => edit((document) => Object.assign(edits.findPort(document, params.interface), body)),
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
        body: z.strictObject({ overload: z.boolean() }),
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
    },
    async ({ body }) => answerOf(await configManager.reload(body ?? {})),
  );
}
