/** The narrow ports of a topology, and the narrow links of its static and Fastpath VLANs. */
import {
  warnAt,
  warnOfLinks,
  type Plan,
  type PlannedBridge,
  type PlannedEnd,
  type Warning,
} from '../../bridge/foresight.ts';
import { loadOf, MTU_PROBLEMS, narrowPort, USUAL_MTU, widestFirst, type Demand } from '../../bridge/mtu.ts';
import { plannedDemand, plannedMisfit, plannedMtu, plannedMtus } from '../../bridge/planned-mtus.ts';
import { onwardFrom } from '../../bridge/planned-rows.ts';
import type { Problem } from '../../bridge/problem.ts';
import { isFastpath } from './modes.ts';

export const foreseeMtus = (plan: Plan): Warning[] =>
  plan.cables.some(({ mtu }) => mtu) ? [ports, fastpathLinks, staticLinks].flatMap((foresee) => foresee(plan)) : [];

function ports(plan: Plan): Warning[] {
  const judge = (end: PlannedEnd): Problem | undefined => {
    const { services, vlans } = end.bridge.config;
    const mtus = services.flatMap((service) =>
      service.ports.map((port) => plannedMtu(plan, end.bridge, port.interface) ?? USUAL_MTU),
    );
    const load = loadOf(
      [...new Set(mtus)],
      vlans.some(({ mode }) => mode === 'spbm' || mode === 'static'),
    );
    const problem = narrowPort(end.port.interface, plannedMtus(end).mtu, load);
    return problem === undefined ? undefined : MTU_PROBLEMS['port-mtu'](problem);
  };
  // On a segment each port has a cable of its own, and is told of once however many bridges it faces.
  const isSpoke = ({ wire }: PlannedEnd): boolean => wire.length > 2;
  const spokes = plan.bridges.flatMap(({ ends }) => [
    ...new Map(ends.filter(isSpoke).map((end) => [end.port, end])).values(),
  ]);
  return [
    ...warnOfLinks(plan, (end) => (isSpoke(end) ? undefined : judge(end))),
    ...spokes.flatMap((end) => warnAt(end, judge(end))),
  ];
}

/** A frame needs a customer at each end, so the second widest of a VLAN counts. */
function fastpathLinks(plan: Plan): Warning[] {
  const vidsOf = ({ config }: PlannedBridge): number[] => config.vlans.filter(isFastpath).map(({ vid }) => vid);
  const widest = new Map<number, Demand[]>();
  for (const bridge of plan.bridges) {
    for (const service of bridge.config.services) {
      const demand = vidsOf(bridge).includes(service.vid) && plannedDemand(plan, bridge, service);
      if (demand) widest.set(demand.vid, [demand, ...(widest.get(demand.vid) ?? [])].sort(widestFirst).slice(0, 2));
    }
  }
  const leadsOn = ({ ends, config }: PlannedBridge, vid: number): boolean =>
    ends.length > 1 || config.services.some((service) => service.vid === vid);
  return warnOfLinks(plan, (end) =>
    vidsOf(end.bridge)
      .filter((vid) => vidsOf(end.far.bridge).includes(vid) && leadsOn(end.bridge, vid) && leadsOn(end.far.bridge, vid))
      .flatMap((vid) => plannedMisfit(widest.get(vid)?.[1], end) ?? [])
      .at(0),
  );
}

function staticLinks(plan: Plan): Warning[] {
  const found = new Map<PlannedEnd, Problem>();
  for (const bridge of plan.bridges) {
    for (const service of bridge.config.services) {
      const demand = service.peer === undefined ? undefined : plannedDemand(plan, bridge, service);
      const onward = (at: PlannedBridge): PlannedEnd | undefined =>
        onwardFrom(at, service.vid, bridge.config.systemId, service.peer!).at(0);
      const passed = new Set<PlannedEnd>();
      for (let end = demand && onward(bridge); end && !passed.has(end); end = onward(end.far.bridge)) {
        passed.add(end);
        const problem = plannedMisfit(demand, end);
        if (problem) found.set(end, problem);
      }
    }
  }
  return [...found].flatMap(([end, problem]) => warnAt(end, problem));
}
