/** The same derivation, over a network that does not run yet or a configuration that is not in force yet. */
import type { BridgeConfig } from '../../../bridge/config/types.ts';
import {
  warnAt,
  warnOfLinks,
  type Plan,
  type PlannedBridge,
  type PlannedEnd,
  type Warning,
} from '../../../bridge/foresight.ts';
import type { Outage } from '../../../bridge/outage.ts';
import { plannedDemand, plannedMisfit } from '../../../bridge/planned-mtus.ts';
import type { Problem } from '../../../bridge/problem.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { DerivedEntry, PathFault } from '../../../codec/routed-rows.ts';
import { onceEach } from '../../../forwarding/unchanged.ts';
import { plannedNetwork } from '../foresight/network.ts';
import { foreseeRoles } from '../foresight/roles.ts';
import type { HeldEntry, Network, RouteAdvert } from '../paths/network.ts';
import { routingAt, routingOf } from './derive.ts';
import { routesOf } from './keys.ts';
import { faultInWords, pathProblem } from './words.ts';

/** What a bridge would say of the entries that it is to derive. */
function heldUnder(
  { vlans }: BridgeConfig,
  entries: readonly DerivedEntry[],
  portOf: (circuitId: number) => string | undefined,
): HeldEntry[] {
  return entries.flatMap((entry) => {
    const vlan = vlans.find(({ vid }) => vid === entry.vid);
    if (vlan?.mode !== 'static') return [];
    const overridden = vlan.rows.some(
      ({ address, out }) => address === entry.address && out !== portOf(entry.circuitId),
    );
    return { ...entry, overridden };
  });
}

const faultIn = (network: Network, end: Mac, { isid, vid }: RouteAdvert): PathFault | undefined =>
  routingAt(network, end).verdicts.find((each) => each.isid === isid && each.vid === vid)?.fault;

const settledNetwork = onceEach((plan: Plan): Network => {
  const network = plannedNetwork(plan);
  if (routingOf(network).size === 0) return network;
  const roles = foreseeRoles(plan, network);
  return new Map(
    plan.bridges.map(({ config }) => {
      const { systemId, ports } = config;
      const entries = roles.get(systemId) === 'orphan' ? [] : routingAt(network, systemId).entries;
      const held = heldUnder(config, entries, (circuitId) => ports[circuitId - 1]?.interface);
      return [systemId, { ...network.get(systemId)!, held }];
    }),
  );
});

/** Those that no typed row stands in for. */
export const plannedEntries = (plan: Plan, { systemId, vlans }: BridgeConfig): HeldEntry[] =>
  (settledNetwork(plan).get(systemId)?.held ?? []).filter(
    ({ vid, address }) =>
      !vlans.some(
        (vlan) => vlan.vid === vid && vlan.mode === 'static' && vlan.rows.some((row) => row.address === address),
      ),
  );

export const foreseeRoutes = (plan: Plan): Warning[] =>
  plan.bridges.flatMap((bridge) =>
    bridge.config.services.flatMap((service) =>
      routesOf(service).flatMap((route, index) =>
        warnAt(bridge, pathProblem(route, index > 0, faultIn(settledNetwork(plan), bridge.config.systemId, route))),
      ),
    ),
  );

/** A protection path counts too, or jumbo frames would be lost only once it is needed. */
export function foreseeNarrowRoutes(plan: Plan): Warning[] {
  const found = new Map<PlannedEnd, Problem>();
  for (const bridge of plan.bridges) {
    for (const service of bridge.config.services) {
      const demand = service.path && plannedDemand(plan, bridge, service);
      if (demand === undefined) continue;
      const network = settledNetwork(plan);
      for (const { isid, vid, peer } of routingAt(network, bridge.config.systemId).verdicts) {
        if (isid !== service.isid) continue;
        const onward = ({ config, ends }: PlannedBridge): PlannedEnd | undefined => {
          const entry = routingAt(network, config.systemId).entries.find(
            (each) => each.vid === vid && each.address === peer,
          );
          return ends.find(({ circuitId }) => circuitId === entry?.circuitId);
        };
        // Where a port has a third speaker, its first far end need not be the next hop, and may lead back.
        const passed = new Set<PlannedEnd>();
        for (let end = onward(bridge); end && !passed.has(end); end = onward(end.far.bridge)) {
          passed.add(end);
          const problem = plannedMisfit(demand, end);
          if (problem) found.set(end, problem);
        }
      }
    }
  }
  return warnOfLinks(plan, (end) => found.get(end));
}

/** The paths, ours or others', that work now and would not under `next`, but for those that `next` gives up. */
export function routeOutages(
  network: Network,
  next: BridgeConfig,
  portOf: (circuitId: number) => string | undefined,
  lostIds: ReadonlySet<number>,
): Outage[] {
  const { systemId, name } = next;
  const own = network.get(systemId);
  if (own === undefined || routingOf(network).size === 0) return [];
  const links = own.links.filter(({ localId }) => !lostIds.has(localId));
  const advert = { ...own, name, links, routes: next.services.flatMap(routesOf) };
  const { entries } = routingAt(new Map(network).set(systemId, advert), systemId);
  const after = new Map(network).set(systemId, { ...advert, held: heldUnder(next, entries, portOf) });
  const isDown = (fault: PathFault | undefined): fault is PathFault => fault !== undefined && fault.kind !== 'drained';
  const outages = new Map<string, Outage>();
  for (const { systemId: end, routes = [] } of after.values()) {
    for (const route of routes) {
      const { isid, vid } = route;
      const isOurs = (each: RouteAdvert): boolean => each.isid === isid && each.vid === vid;
      const isGivenUp = own.routes?.some(isOurs) && !advert.routes.some(isOurs);
      const fault = faultIn(after, end, route);
      const worked = network.get(end)!.routes?.some(isOurs) && !isDown(faultIn(network, end, route));
      if (isGivenUp || !worked || !isDown(fault)) continue;
      const cause = `I-SID ${isid} would lose its path on VID ${vid}: ${faultInWords(route, fault).split('. ')[0]}`;
      if (end === systemId || !outages.has(`${isid} ${vid}`)) outages.set(`${isid} ${vid}`, { cause, vids: [vid] });
    }
  }
  return [...outages.values()];
}
