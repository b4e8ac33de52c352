/** How the routes name, take and give the parts of a configuration that they can change. */
import { z } from 'zod';
import { quote } from '../bridge/config/faults.ts';
import { readVlans } from '../bridge/config/service-keys.ts';
import { UsageError } from '../bridge/errors.ts';
import { interfaceName, isid, mac, vid } from '../bridge/tables/parameters.ts';
import type { Selector } from '../forwarding/edge/selector.ts';
import { vidInName, type ServiceId } from '../forwarding/edge/service-id.ts';
import { METRIC_UNUSABLE } from '../protocols/spb/paths/network.ts';

const AS_IN_THE_FILE = 'As in the configuration file, whose other keys may be given too';
const NOT_A_SERVICE = 'must be a whole number from 1 to 16777214, or a name such as vid200';

const metric = z
  .int()
  .min(1)
  .max(METRIC_UNUSABLE - 1);
const vlans = z.string().max(40_000).describe('A C-VLAN, "untagged", or a set such as "10-20+30"');
const selector = { 's-vlan': vid.optional(), vlan: z.union([vid, vlans, z.array(z.union([vid, vlans]))]).optional() };
export const CustomerPort = z.union([interfaceName, z.looseObject({ interface: interfaceName, ...selector })], {
  error: 'must be an interface name, or an object such as {"interface": "eth4", "vlan": 20}',
});
export const Service = z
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
export const idOf = (name: number | string): ServiceId =>
  typeof name === 'number' ? { isid: name } : { vid: vidInName(name) };
export const Port = z.looseObject({ interface: interfaceName, metric: metric.optional() }).describe(AS_IN_THE_FILE);

export const CustomerPorts = z.strictObject({ ports: z.array(CustomerPort) });
export const Overload = z.strictObject({ overload: z.boolean() });

export const service = z.object({ isid: ServiceName });
export const port = z.object({ interface: interfaceName });
export const customerPort = {
  params: service.extend(port.shape),
  querystring: z.strictObject({ 's-vlan': vid.optional(), vlan: vlans.optional() }),
};

export function selectorOf(name: string, query: z.infer<typeof customerPort.querystring>): Selector {
  const vlan = query.vlan === undefined ? undefined : readVlans(query.vlan);
  if (query.vlan !== undefined && vlan === undefined)
    throw new UsageError(`vlan: ${quote(query.vlan)} is not valid. Give it as "spbd show config" does.`);
  return { interface: name, sVlan: query['s-vlan'], vlan };
}
