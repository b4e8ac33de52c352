/** The MTUs that a topology's ports would have in a lab. */
import { onceEach } from '../forwarding/unchanged.ts';
import { interfacesOf } from './config/lags.ts';
import { isPattern, matches } from './config/patterns.ts';
import type { ServiceConfig } from './config/types.ts';
import type { Plan, PlannedBridge, PlannedEnd } from './foresight.ts';
import { demandOf, fits, narrowPath, USUAL_BACKBONE_MTU, type Demand, type LinkMtus } from './mtu.ts';
import type { Problem } from './problem.ts';

const givenMtus = onceEach(
  ({ cables }: Plan) =>
    new Map(cables.flatMap(({ ends, mtu }) => (mtu ? ends.map(({ node, port }) => [`${node}:${port}`, mtu]) : []))),
);

const linkedInterfaces = onceEach(({ cables }: Plan) => {
  const byNode = new Map<string, { name: string }[]>();
  for (const { node, port } of cables.flatMap(({ ends }) => ends))
    if (!byNode.get(node)?.push({ name: port })) byNode.set(node, [{ name: port }]);
  return byNode;
});

/** The ends of its links. */
export const plannedInterfaces = (plan: Plan, { name }: PlannedBridge): readonly { name: string }[] =>
  linkedInterfaces(plan).get(name) ?? [];

/** Undefined if the port's link gives none. For a pattern it is the largest among its guests, and for a LAG the least. */
export function plannedMtu(plan: Plan, bridge: PlannedBridge, port: string): number | undefined {
  const given = (name: string): number | undefined => givenMtus(plan).get(`${bridge.name}:${name}`);
  if (!isPattern(port)) {
    const mtu = Math.min(...interfacesOf(bridge.config, port).map((name) => given(name) ?? Infinity));
    return mtu === Infinity ? undefined : mtu;
  }
  const isBackbone = (name: string): boolean => bridge.config.ports.some((each) => each.interface === name);
  const guests = plannedInterfaces(plan, bridge).filter(({ name }) => matches(port, name) && !isBackbone(name));
  return Math.max(0, ...guests.map(({ name }) => given(name) ?? 0)) || undefined;
}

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
