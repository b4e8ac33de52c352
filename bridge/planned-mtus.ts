/** The MTUs that a topology's ports would have in a lab. */
import type { ServiceConfig } from './config/types.ts';
import { once, type Plan, type PlannedBridge, type PlannedEnd } from './foresight.ts';
import { demandOf, fits, narrowPath, USUAL_BACKBONE_MTU, type Demand, type LinkMtus } from './mtu.ts';
import type { Problem } from './problem.ts';

const givenMtus = once(
  ({ cables }: Plan) =>
    new Map(cables.flatMap(({ ends, mtu }) => (mtu ? ends.map(({ node, port }) => [`${node}:${port}`, mtu]) : []))),
);

/** Undefined if the port's link gives none. */
export const plannedMtu = (plan: Plan, { name }: PlannedBridge, port: string): number | undefined =>
  givenMtus(plan).get(`${name}:${port}`);

export const plannedDemand = (plan: Plan, bridge: PlannedBridge, service: ServiceConfig): Demand | undefined =>
  demandOf(service, (port) => plannedMtu(plan, bridge, port));

export const plannedMtus = ({ port, far, mtu = USUAL_BACKBONE_MTU, trunkMtu = Infinity }: PlannedEnd): LinkMtus => ({
  name: port.interface,
  neighbor: far.bridge.name,
  mtu,
  farMtu: Math.min(far.mtu ?? USUAL_BACKBONE_MTU, trunkMtu),
});

/** For a link that the service's frames take. */
export function plannedMisfit(demand: Demand | undefined, end: PlannedEnd): Problem | undefined {
  const link = plannedMtus(end);
  return demand && !fits(demand, Math.min(link.mtu, link.farMtu)) ? narrowPath(demand, link) : undefined;
}
