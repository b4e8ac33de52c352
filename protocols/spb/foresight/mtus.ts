import { warnOfLinks, type Plan, type PlannedEnd, type Warning } from '../../../bridge/foresight.ts';
import { fits, narrowPath, type Demand } from '../../../bridge/mtu.ts';
import { plannedDemand, plannedMtus } from '../../../bridge/planned-mtus.ts';
import { algorithmsOf } from '../config/algorithms.ts';
import { Graph } from '../paths/graph.ts';
import { jumboServices, routesWiderThan } from '../paths/narrow-links.ts';
import { Paths } from '../paths/paths.ts';
import { plannedNetwork } from './network.ts';

export function foreseeNarrowLinks(plan: Plan): Warning[] {
  if (!plan.cables.some(({ mtu }) => mtu)) return [];
  const bridges = new Map(plan.bridges.map((bridge) => [bridge.config.systemId, bridge]));
  const network = new Map(plannedNetwork(plan));
  for (const [systemId, bridge] of bridges) {
    const demands = bridge.config.services.flatMap((service) => plannedDemand(plan, bridge, service) ?? []);
    network.set(systemId, { ...network.get(systemId)!, demands });
  }
  const algorithms = new Map(plan.bridges.flatMap(({ config }) => [...algorithmsOf(config)]));
  const paths = new Paths(new Graph(network), algorithms);
  const narrowest = plan.links.reduce((least, end) => Math.min(least, plannedMtus(end).mtu), Infinity);
  const misfits = new Map<PlannedEnd, Demand>();
  for (const { demand, ect, bridges: route } of routesWiderThan(narrowest, jumboServices(network), paths)) {
    route.slice(1).forEach((next, at) => {
      const ends = bridges.get(route[at])!.ends.filter(({ far }) => far.bridge.config.systemId === next);
      const end = ends.find(
        ({ circuitId }) => ends.length === 1 || circuitId === paths.firstLink(route[at], next, ect),
      );
      if (end && !fits(demand, plannedMtus(end).mtu)) misfits.set(end, demand);
    });
  }
  return warnOfLinks(plan, (end) => (misfits.has(end) ? narrowPath(misfits.get(end)!, plannedMtus(end)) : undefined));
}
