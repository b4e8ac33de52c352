/** Finds the links that are too narrow for a service, among those on the paths between its members. */
import { fits, widestFirst, type Demand } from '../../../bridge/mtu.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { EctId, Network } from './network.ts';
import type { Paths } from './paths.ts';

/** For one question. Each source costs a shortest-path computation. */
const MOST_SOURCES = 64;

interface Member extends Demand {
  readonly bridge: Mac;
  readonly ect: EctId;
}

export interface Route {
  /** What both ends take. */
  readonly demand: Demand;
  readonly ect: EctId;
  readonly bridges: readonly Mac[];
}

/** For each service, the members that have jumbo customers. */
export function jumboServices(network: Network): Member[][] {
  const services = new Map<string, Member[]>();
  for (const { systemId, demands = [], vlans } of network.values()) {
    for (const demand of demands) {
      const vlan = vlans.find(({ vid }) => vid === demand.vid);
      const key = `${demand.vid} ${demand.isid}`;
      if (!services.has(key)) services.set(key, []);
      if (vlan !== undefined) services.get(key)!.push({ ...demand, bridge: systemId, ect: vlan.ect });
    }
  }
  return [...services.values()].map((members) => members.sort(widestFirst));
}

/** The paths between members that would not fit a link of this MTU. `matters` may pass over some destinations. */
export function* routesWiderThan(
  mtu: number,
  services: readonly (readonly Member[])[],
  paths: Paths,
  matters: (to: Member) => boolean = () => true,
): Generator<Route> {
  const sources = new Set<Mac>();
  for (const members of services) {
    const wide = members.filter((member) => !fits(member, mtu));
    const destinations = wide.filter(matters);
    for (const from of destinations.length > 0 ? wide : []) {
      if (!sources.has(from.bridge) && sources.size === MOST_SOURCES) continue;
      sources.add(from.bridge);
      for (const to of destinations) {
        const bridges = paths.path(from.bridge, to.bridge, to.ect);
        if (bridges) yield { demand: from.mtu < to.mtu ? from : to, ect: to.ect, bridges };
      }
    }
  }
}

/** A service that leaves `self` for the neighbor by the circuit, and does not fit its MTU. */
export function misfitOn(
  services: readonly (readonly Member[])[],
  paths: Paths,
  [self, neighbor]: readonly [Mac, Mac],
  circuitId: number,
  mtu: number,
): Demand | undefined {
  const liesBeyond = ({ bridge, ect }: Member): boolean => paths.firstLink(self, bridge, ect) === circuitId;
  for (const { demand, bridges } of routesWiderThan(mtu, services, paths, liesBeyond))
    if (bridges.includes(self) && bridges[bridges.indexOf(self) + 1] === neighbor) return demand;
  return undefined;
}
