/** The SPVIDs that a topology's bridges would come to have. */
import type { Plan } from '../../../bridge/foresight.ts';
import type { Mac } from '../../../codec/mac.ts';
import { compareBridgeIds } from '../../../forwarding/bridge-id.ts';
import { rootedVlans, spbvVlans, withSpbv } from '../config/spbv.ts';
import type { BridgeAdvert } from '../paths/network.ts';
import { allocateSpvids, spvidHolders } from '../paths/spvids.ts';
import { foreseeRoles } from './roles.ts';

/** Where two would pick one value, running bridges may settle it otherwise, by the order in which they start. */
export function settleSpvids(plan: Plan, network: Map<Mac, BridgeAdvert>): void {
  const configs = plan.bridges.map(({ config }) => config).filter((config) => spbvVlans(config).length > 0);
  if (configs.length === 0) return;
  configs.sort(compareBridgeIds);
  const roles = foreseeRoles(plan, network);
  for (const config of configs) {
    const advert = { ...network.get(config.systemId)!, s2is: roles.get(config.systemId) !== 'full' };
    network.set(config.systemId, withSpbv(advert, config, new Map()));
  }
  const holders = spvidHolders(network.values());
  for (const config of configs) {
    const vlans = rootedVlans(config, roles.get(config.systemId) !== 'full');
    const allocated = allocateSpvids(config, vlans, config.spvidPool, new Map(), holders);
    const advert = withSpbv(network.get(config.systemId)!, config, allocated);
    network.set(config.systemId, advert);
    for (const [spvid, claim] of spvidHolders([advert])) if (!holders.has(spvid)) holders.set(spvid, claim);
  }
}
