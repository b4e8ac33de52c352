import type { BridgeConfig } from '../../../bridge/config/types.ts';
import type { Mac } from '../../../codec/mac.ts';
import { membershipsOf, vidsOf } from '../../../forwarding/edge/membership.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import { joined, onceEach, onceEachBlock } from '../../../forwarding/unchanged.ts';
import { isisServices, isisVlans } from '../config/vlans.ts';
import type { BridgeAdvert, Membership } from '../paths/network.ts';
import { defaultSourceId } from '../paths/source-id.ts';
import { routesOf } from '../routed/keys.ts';

const announced = new WeakMap<ServiceSpec, readonly Membership[]>();

/** The same objects for as long as the service stays, by which a fragment knows that it has not changed. */
function announcedOf(service: ServiceSpec, bMac: Mac): readonly Membership[] {
  const known = announced.get(service);
  if (known?.[0].bMac === bMac) return known;
  const all = membershipsOf(service).flatMap((membership) => {
    const { isid, transmit, receive } = membership;
    return [
      ...vidsOf(membership).map((vid) => ({ vid, isid, bMac, transmit, receive })),
      ...membership.receiveVids.map((vid) => ({ vid, isid, bMac, transmit: false, receive })),
    ];
  });
  announced.set(service, all);
  return all;
}

/**
 * What a bridge advertises by its configuration alone, before it has met a neighbor. Running bridges and plans both
 * start from this. `services` differ from the configured ones while some are moving to another B-VID.
 */
export function localAdvert(config: BridgeConfig, services: readonly ServiceSpec[] = config.services): BridgeAdvert {
  const isConfigured =
    services.length === config.services.length && services.every((each, index) => each === config.services[index]);
  return isConfigured ? configuredAdvert(config) : advertOf(config, services);
}

const configuredAdvert = onceEach((config: BridgeConfig) => advertOf(config, config.services));

const partsOf = onceEachBlock((services: readonly ServiceSpec[], own: Pick<BridgeConfig, 'systemId' | 'vlans'>) => {
  const memberships = joined(isisServices({ ...own, services }).map((each) => announcedOf(each, own.systemId)));
  const etrees = services
    .filter(({ isid, etree }) => etree && isid !== undefined)
    .map(({ isid, etree }) => ({ isid: isid!, ...etree! }));
  const hasSilent = memberships.some(({ transmit, receive }) => !transmit && !receive);
  const routes = services.flatMap(routesOf);
  return {
    memberships,
    etrees,
    routes,
    hasSilent,
    vids: [...new Set([...services, ...memberships].map(({ vid }) => vid))],
  };
});

function advertOf(config: BridgeConfig, services: readonly ServiceSpec[]): BridgeAdvert {
  const { systemId } = config;
  const parts = partsOf(services, { systemId, vlans: config.vlans });
  const memberships = joined(parts.map((part) => part.memberships));
  const etrees = joined(parts.map((part) => part.etrees));
  const routes = joined(parts.map((part) => part.routes));
  const usedVids = new Set(parts.flatMap(({ vids }) => vids));
  return {
    systemId,
    name: config.name,
    priority: config.priority,
    sourceId: config.sourceId ?? defaultSourceId(systemId),
    sourceIdAutomatic: config.sourceId === undefined,
    overloaded: config.overload,
    s2is: config.role === 's2is',
    vlans: isisVlans(config).map(({ vid, ect, mode }) => ({ vid, ect, mode, inUse: usedVids.has(vid) })),
    links: [],
    ectData: config.ectData,
    services: memberships,
    ...(routes.length > 0 && { routes }),
    // One I-SID cannot be mistaken for an E-Tree.
    ...(memberships.length > 1 && { etrees }),
    ...(parts.some(({ hasSilent }) => hasSilent) && { meansSilence: true }),
  };
}
