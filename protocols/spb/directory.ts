/** What SPB knows of other bridges, for the protocols that ask through the Core. */
import type { Directory } from '../../bridge/directory.ts';
import { sendingVid } from './migration/migrations.ts';
import type { Role } from './roles/role.ts';
import type { RoutedPaths } from './routed/routed.ts';

export function directoryOf(role: Role, routed: RoutedPaths): Directory {
  const { network } = role.adverts;
  return {
    bridges: network,
    complete: role.name === 'full',
    acquaintances: role.acquaintances && [...role.acquaintances, ...routed.farEnds().keys()],
    rollCall: role.rollCall,
    get adrift() {
      return role.name !== 'full' && role.adoptions().every(({ state }) => state === 'orphan');
    },
    isStranded: (isid) => routed.isStranded(isid),
    reaches: (systemId) => role.reach(systemId) !== undefined,
    sendingVid(systemId, isid) {
      const advert = network.get(systemId);
      const migration = advert?.moves?.find((each) => each.isid === isid);
      const memberships = advert?.services.filter((each) => each.isid === isid) ?? [];
      return migration
        ? sendingVid(migration)
        : (memberships.find(({ transmit }) => transmit) ?? memberships.at(0))?.vid;
    },
  };
}
