/** Warnings that belong to no one protocol. */
import { components } from '../bridge/components.ts';
import { warnAt, warnOfLinks, type Plan, type PlannedBridge, type Warning } from '../bridge/foresight.ts';
import { mistaggedInWords } from '../bridge/mistagged-control.ts';
import type { ProblemKind } from '../bridge/problem.ts';
import { CORE_PROBLEMS } from '../bridge/problems.ts';
import { serviceKey, serviceName } from '../forwarding/edge/service-id.ts';

export const mistaggedControl = (plan: Plan): Warning[] =>
  warnOfLinks(plan, ({ bridge: { config }, port, far }) => {
    const { isisVid } = far.port;
    if (isisVid === undefined) return undefined;
    const isPooled = isisVid >= config.spvidPool.first && isisVid <= config.spvidPool.last;
    const isTaken = isPooled || config.vlans.some(({ vid, mode }) => vid === isisVid && mode === 'fastpath');
    return isTaken ? CORE_PROBLEMS['control-mistagged'](mistaggedInWords(port.interface, isisVid)) : undefined;
  });

/** Members between which no chain of bridges has their VLAN. Rows decide for a static service. */
export function membersApart({ bridges }: Plan, kind: ProblemKind): Warning[] {
  const carriers = new Map<number, PlannedBridge[]>();
  for (const bridge of bridges) {
    for (const { vid, mode } of bridge.config.vlans) {
      if (!carriers.has(vid)) carriers.set(vid, []);
      if (mode !== 'static') carriers.get(vid)!.push(bridge);
    }
  }
  const warnings = new Map<number, Warning[]>();
  for (const [vid, all] of carriers) {
    const firstMembers = new Map<number, { island: PlannedBridge[]; name: string }>();
    for (const island of components(all, ({ ends }) => ends.map(({ far }) => far.bridge))) {
      for (const bridge of island) {
        for (const service of bridge.config.services.filter((each) => each.vid === vid)) {
          const key = serviceKey(service);
          const first = firstMembers.get(key) ?? { island, name: bridge.name };
          firstMembers.set(key, first);
          if (first.island === island || warnings.has(key)) continue;
          const message =
            `Service ${serviceName(service)} cannot reach ${first.name}: no chain of bridges with VID ${vid} joins the ` +
            'two. Add a link, or give the bridges between them that VLAN.';
          warnings.set(key, warnAt(bridge, kind(message)));
        }
      }
    }
  }
  return [...warnings.values()].flat();
}
