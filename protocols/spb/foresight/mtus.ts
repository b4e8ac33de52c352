import { warnOfLinks, type Plan, type PlannedEnd, type Warning } from '../../../bridge/foresight.ts';
import { plannedDemand, plannedMisfit, plannedMtus } from '../../../bridge/planned-mtus.ts';
import type { Problem } from '../../../bridge/problem.ts';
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
  const narrowest = plan.links
    .map(plannedMtus)
    .reduce((least, { mtu, farMtu }) => Math.min(least, mtu, farMtu), Infinity);
  const misfits = new Map<PlannedEnd, Problem>();
  for (const { demand, ect, bridges: route } of routesWiderThan(narrowest, jumboServices(network), paths)) {
    route.slice(1).forEach((next, at) => {
      const ends = bridges.get(route[at])!.ends.filter(({ far }) => far.bridge.config.systemId === next);
      const end = ends.find(
        ({ circuitId }) => ends.length === 1 || circuitId === paths.firstLink(route[at], next, ect),
      );
      const problem = end && plannedMisfit(demand, end);
      if (problem) misfits.set(end, problem);
    });
  }
  return warnOfLinks(plan, (end) => misfits.get(end));
}
