/** Lets a new configuration share the services that have not changed, so that all who take it can pass over them. */
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../bridge/config/types.ts';
import { serviceKey } from '../../forwarding/edge/service-id.ts';
import { difference } from '../../forwarding/unchanged.ts';
import type { Items } from './items.ts';
import { itemsOfConfig } from './overlay.ts';
import { configSchema } from './schema.ts';
import { mapInSlices } from './slices.ts';

/** `next`, with the very objects of `former` for the services that are equal. */
export async function sharingServices(former: Config, next: Config): Promise<Config> {
  const known = new Map(former.services.map((service) => [serviceKey(service), service]));
  const services = await mapInSlices(next.services, (service) => {
    const old = known.get(serviceKey(service));
    if (isDeepStrictEqual(old, service)) return old!;
    // Here it is done in slices, and later it would be done for all at once.
    configSchema.entryOf(service);
    return service;
  });
  return { ...next, services };
}

/** The items of each, without the services that they share. */
export function unsharedItems(before: Config, after: Config): [before: Items, after: Items] {
  const { gone, added } = difference(before.services, after.services);
  return [itemsOfConfig({ ...before, services: gone }), itemsOfConfig({ ...after, services: added })];
}
