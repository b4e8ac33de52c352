/** Which services would be parted if one bridge lost links, transit or its database. */
import type { Mac } from '../../../codec/mac.ts';
import { components } from '../../../bridge/components.ts';
import { serviceName } from '../../../forwarding/edge/service-id.ts';
import { METRIC_UNUSABLE, type BridgeAdvert, type Network } from '../paths/network.ts';
import { segmentsOf } from '../paths/segments.ts';

/** By the name of each service. */
export function membersOf(network: Network, isWanted: (vid: number) => boolean = () => true): Map<string, Set<Mac>> {
  const members = new Map<string, Set<Mac>>();
  for (const { systemId, services, vlans } of network.values()) {
    const bare = vlans.filter(({ mode, inUse }) => mode === 'spbv' && inUse);
    for (const service of [...services, ...bare]) {
      if (!isWanted(service.vid)) continue;
      const name = serviceName(service);
      members.set(name, (members.get(name) ?? new Set<Mac>()).add(systemId));
    }
  }
  return members;
}

/**
 * Two bridges can talk if they share a zone: a group of bridges that carry transit traffic, with the overloaded ones at
 * its rim; or one link between overloaded bridges. An S2IS with no Full IS in reach is in none.
 */
function zonesOf(network: Network): Map<Mac, string[]> {
  const heard = new Map<Mac, Set<Mac>>();
  for (const { systemId, links } of network.values())
    heard.set(systemId, new Set(links.flatMap(({ neighbor, metric }) => (metric < METRIC_UNUSABLE ? neighbor : []))));
  for (const members of segmentsOf(network).values())
    for (const one of members)
      for (const other of members) if (other !== one) heard.get(one.bridge.systemId)!.add(other.bridge.systemId);
  const neighborsOf = (id: Mac): Mac[] => [...heard.get(id)!].filter((far) => heard.get(far)?.has(id));
  const carries = (id: Mac): boolean => !network.get(id)!.overloaded;
  const groups = new Map<Mac, string>();
  for (const group of components([...network.keys()].filter(carries), neighborsOf))
    for (const id of group) groups.set(id, group[0]);

  const zones = new Map<Mac, string[]>();
  for (const island of components(network.keys(), neighborsOf)) {
    if (island.every((id) => network.get(id)!.s2is)) continue;
    for (const id of island) {
      const rim = (): string[] => neighborsOf(id).map((far) => groups.get(far) ?? [id, far].sort().join());
      zones.set(id, carries(id) ? [groups.get(id)!] : rim());
    }
  }
  return zones;
}

/** The services that have two members who can talk now, and could not once `future` replaced that bridge's advert. */
export function partedServices(network: Network, future: BridgeAdvert): string[] {
  const [before, after] = [zonesOf(network), zonesOf(new Map(network).set(future.systemId, future))];
  const meet = (zones: ReadonlyMap<Mac, readonly string[]>, one: Mac, other: Mac): boolean =>
    zones.get(one)?.some((zone) => zones.get(other)?.includes(zone)) === true;
  return [...membersOf(network)].flatMap(([service, members]) => {
    // Members in the same zones fare alike, so two of each kind stand for all.
    const kinds = new Map<string, Mac[]>();
    for (const id of members) {
      const kind = `${before.get(id)} ${after.get(id)}`;
      kinds.set(kind, [id, ...(kinds.get(kind)?.slice(0, 1) ?? [])]);
    }
    const some = [...kinds.values()].flat();
    const isParted = some.some((one) =>
      some.some((other) => one < other && meet(before, one, other) && !meet(after, one, other)),
    );
    return isParted ? service : [];
  });
}
