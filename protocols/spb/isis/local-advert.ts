import type { BridgeConfig } from '../../../bridge/config/types.ts';
import { membershipsOf, vidsOf } from '../../../forwarding/edge/membership.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import { isisServices, isisVlans } from '../config/vlans.ts';
import type { BridgeAdvert } from '../paths/network.ts';
import { defaultSourceId } from '../paths/source-id.ts';

/**
 * What a bridge advertises by its configuration alone, before it has met a neighbor. Running bridges and plans both
 * start from this. `services` differ from the configured ones while some are moving to another B-VID.
 */
export function localAdvert(config: BridgeConfig, services: readonly ServiceSpec[] = config.services): BridgeAdvert {
  const { systemId } = config;
  const memberships = isisServices({ vlans: config.vlans, services })
    .flatMap(membershipsOf)
    .flatMap((membership) => {
      const { isid, transmit, receive } = membership;
      return [
        ...vidsOf(membership).map((vid) => ({ vid, isid, bMac: systemId, transmit, receive })),
        ...membership.receiveVids.map((vid) => ({ vid, isid, bMac: systemId, transmit: false, receive })),
      ];
    });
  const etrees = services.flatMap(({ isid, etree }) => (etree && isid !== undefined ? { isid, ...etree } : []));
  const usedVids = new Set([...services, ...memberships].map(({ vid }) => vid));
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
    // One I-SID cannot be mistaken for an E-Tree.
    ...(memberships.length > 1 && { etrees }),
    ...(memberships.some(({ transmit, receive }) => !transmit && !receive) && { meansSilence: true }),
  };
}
