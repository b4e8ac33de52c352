/** The SPVIDs that a topology's bridges would come to have. */
import type { Mac } from '../codec/mac.ts';
import { compareBridgeIds } from '../forwarding/bridge-id.ts';
import { spbvVlans, withSpbv } from '../protocols/spb/config/spbv.ts';
import type { BridgeAdvert } from '../protocols/spb/paths/network.ts';
import { allocateSpvids, spvidHolders } from '../protocols/spb/paths/spvids.ts';
import { foreseeRoles } from './roles.ts';
import type { Topology } from './topology.ts';

/** Where two would pick one value, running bridges may settle it otherwise, by the order in which they start. */
export function settleSpvids(topology: Topology, network: Map<Mac, BridgeAdvert>): void {
  const configs = topology.bridges.map(({ config }) => config).filter((config) => spbvVlans(config).length > 0);
  if (configs.length === 0) return;
  configs.sort(compareBridgeIds);
  const roles = foreseeRoles(topology, network);
  for (const config of configs) {
    const advert = { ...network.get(config.systemId)!, s2is: roles.get(config.systemId) !== 'full' };
    network.set(config.systemId, withSpbv(advert, config, new Map()));
  }
  const holders = spvidHolders(network.values());
  for (const config of configs) {
    const allocated = allocateSpvids(config, spbvVlans(config), config.spvidPool, new Map(), holders);
    const advert = withSpbv(network.get(config.systemId)!, config, allocated);
    network.set(config.systemId, advert);
    for (const [spvid, claim] of spvidHolders([advert])) if (!holders.has(spvid)) holders.set(spvid, claim);
  }
}

export function spvidWarnings({ bridges }: Topology): string[] {
  const owners = new Map<number, string>();
  return bridges.flatMap(({ name, config }) =>
    spbvVlans(config).flatMap(({ spvid }) => {
      if (typeof spvid !== 'number') return [];
      const first = owners.get(spvid);
      if (first === undefined) owners.set(spvid, name);
      return first === undefined ? [] : `${first} and ${name} both have spvid ${spvid}, so one of them cannot send.`;
    }),
  );
}
