import { components } from '../../../bridge/components.ts';
import { hasSharedLag } from '../../../bridge/config/lags.ts';
import type { Plan } from '../../../bridge/foresight.ts';
import type { Mac } from '../../../codec/mac.ts';
import { compareBridgeIds } from '../../../forwarding/bridge-id.ts';
import { hasLan } from '../lan/config.ts';
import type { Network } from '../paths/network.ts';

export type ForeseenRole = 'full' | 's2is' | 'orphan';

/** The role that each bridge would come to have, by the rules that running bridges follow. */
export function foreseeRoles({ bridges }: Plan, network: Network): Map<Mac, ForeseenRole> {
  const configs = new Map(bridges.map(({ config }) => [config.systemId, config]));
  const neighborsOf = (systemId: Mac): Mac[] => network.get(systemId)!.links.map((link) => link.neighbor);
  const isFirm = (systemId: Mac): boolean => {
    const { role, ports, lags } = configs.get(systemId)!;
    return (
      role === 'full' ||
      hasLan({ ports }) ||
      hasSharedLag({ lags }) ||
      (role === 'auto' && neighborsOf(systemId).length > 2)
    );
  };
  const roles = new Map<Mac, ForeseenRole>([...configs.keys()].filter(isFirm).map((systemId) => [systemId, 'full']));
  const others = [...configs.keys()].filter((systemId) => !roles.has(systemId));
  for (const chain of components(others, neighborsOf)) {
    const anchored = chain.some((member) => neighborsOf(member).some(isFirm));
    const [elected] = chain
      .map((member) => configs.get(member)!)
      .filter(({ role }) => role === 'auto' && !anchored)
      .sort(compareBridgeIds);
    for (const member of chain) roles.set(member, anchored || elected ? 's2is' : 'orphan');
    if (elected) roles.set(elected.systemId, 'full');
  }
  return roles;
}
