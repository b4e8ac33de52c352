/** The problems that SPB would list in a topology. */
import { forEachRepeat } from '../../../bridge/config/checks.ts';
import { warnAt, warnOfLinks, type Plan, type PlannedBridge, type Warning } from '../../../bridge/foresight.ts';
import { neighborProblem } from '../../../bridge/problems.ts';
import { compareBridgeIds } from '../../../forwarding/bridge-id.ts';
import { membershipsOf } from '../../../forwarding/edge/membership.ts';
import { orphan, sourceIdClash, spvidClash, spvidShortage, thirdNeighbor } from '../conditions.ts';
import { algorithmsOf } from '../config/algorithms.ts';
import { spbvVlans } from '../config/spbv.ts';
import { isisServices, isisVlans } from '../config/vlans.ts';
import { foreseeClashes } from '../isids/foresight.ts';
import { foreseeThirdSpeakers } from '../lan/foresight.ts';
import { oddMemberProblems } from '../member-problems.ts';
import { mismatchProblem } from '../migration/words.ts';
import { oddMembers } from '../paths/odd-members.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import { disputeProblem, disputesWith } from '../isis/disputes.ts';
import { floodless, overloadCuts, type Membership } from '../member-conditions.ts';
import { Graph } from '../paths/graph.ts';
import { SPB_PROBLEMS } from '../problems.ts';
import { foreseeNarrowLinks } from './mtus.ts';
import { judgementsOf, plannedNetwork } from './network.ts';
import { foreseeRoles } from './roles.ts';

export const foreseeSpb = (plan: Plan): Warning[] =>
  [
    neighbors,
    foreseeThirdSpeakers,
    disputes,
    overloads,
    floods,
    sourceIds,
    spvids,
    roles,
    furtherVids,
    splitServices,
    foreseeClashes,
    foreseeNarrowLinks,
  ].flatMap((foresee) => foresee(plan));

function neighbors(plan: Plan): Warning[] {
  const judgements = judgementsOf(plan);
  return warnOfLinks(plan, (end) => {
    const problem = judgements.get(end)?.problem;
    return problem === undefined ? undefined : neighborProblem(end.far.bridge.name, end.port.interface, problem);
  });
}

function disputes(plan: Plan): Warning[] {
  const judgements = judgementsOf(plan);
  return [...judgements].flatMap(([end, { usable, problem }]) => {
    if (!usable || problem === undefined || !judgements.get(end.far)!.usable) return [];
    const [{ config }, far] = [end.bridge, end.far.bridge];
    return disputesWith(isisVlans(far.config), isisVlans(config)).flatMap((dispute) =>
      warnAt(end, disputeProblem(dispute, far.name, config.services, true)),
    );
  });
}

function overloads(plan: Plan): Warning[] {
  if (!plan.bridges.some(({ config }) => config.overload)) return [];
  const network = plannedNetwork(plan);
  const bridges = new Map(plan.bridges.map((bridge) => [bridge.config.systemId, bridge]));
  return overloadCuts(network, new Graph(network)).flatMap(({ members, problem }) =>
    warnAt(bridges.get(members[0])!, problem),
  );
}

function floods({ bridges }: Plan): Warning[] {
  const services = new Map<number | undefined, { bridge: PlannedBridge; spec: ServiceSpec } & Membership>();
  for (const bridge of bridges) {
    for (const spec of isisServices(bridge.config)) {
      const all = services.get(spec.isid) ?? { bridge, spec, count: 0, transmit: false, receive: false };
      const [transmit, receive] = [
        all.transmit || spec.transmit,
        all.receive || spec.receive || spec.copyToSilent === true,
      ];
      services.set(spec.isid, { ...all, count: all.count + 1, transmit, receive });
    }
  }
  return [...services.values()].flatMap((all) => warnAt(all.bridge, floodless(all.spec, all)));
}

const wins = (one: PlannedBridge, other: PlannedBridge): boolean => compareBridgeIds(one.config, other.config) < 0;

function sourceIds({ bridges }: Plan): Warning[] {
  const configured = bridges.filter(({ config }) => config.sourceId !== undefined);
  const warnings: Warning[] = [];
  forEachRepeat(
    configured.map(({ config }) => config.sourceId!),
    (sourceId, index, first) => {
      const [bridge, rival] = [configured[index], configured[first]];
      warnings.push(...warnAt(bridge, sourceIdClash(sourceId, rival.config, wins(bridge, rival))));
    },
  );
  return warnings;
}

function spvids(plan: Plan): Warning[] {
  const owners = new Map<number, { rival: PlannedBridge; vid: number }>();
  return plan.bridges.flatMap((bridge) =>
    spbvVlans(bridge.config).flatMap(({ vid, spvid }) => {
      const { systemId, services, spvidPool } = bridge.config;
      if (typeof spvid !== 'number') {
        const { vlans } = plannedNetwork(plan).get(systemId)!;
        const lacks = vlans.some((vlan) => vlan.vid === vid && vlan.tree?.spvid === 0);
        return lacks && services.some((each) => each.vid === vid) ? warnAt(bridge, spvidShortage(spvidPool, vid)) : [];
      }
      const first = owners.get(spvid);
      if (first === undefined) owners.set(spvid, { rival: bridge, vid });
      if (first === undefined) return [];
      const won = wins(bridge, first.rival);
      return warnAt(bridge, spvidClash(spvid, first.rival.config, won, won ? first.vid : vid));
    }),
  );
}

function roles(plan: Plan): Warning[] {
  const network = plannedNetwork(plan);
  const foreseen = foreseeRoles(plan, network);
  return plan.bridges.flatMap((bridge) => {
    const { role, systemId } = bridge.config;
    if (role !== 's2is') return [];
    const linked = new Set(network.get(systemId)!.links.map(({ localId }) => localId));
    const ends = bridge.ends.filter(({ circuitId }) => linked.has(circuitId));
    if (ends.length <= 2)
      return foreseen.get(systemId) === 'orphan' && isisVlans(bridge.config).length > 0
        ? warnAt(bridge, orphan('no Full IS is in reach'))
        : [];
    const cause = thirdNeighbor(ends.slice(0, 2).map(({ port }) => port.interface))!;
    return warnAt(ends[2], neighborProblem(ends[2].far.bridge.name, ends[2].port.interface, cause));
  });
}

/** Among bridges that are all spbd, only receive-vids can make a member odd. */
function furtherVids(plan: Plan): Warning[] {
  if (!plan.bridges.some(({ config }) => config.services.some(({ receiveVids }) => receiveVids?.length))) return [];
  const network = plannedNetwork(plan);
  return plan.bridges.flatMap((bridge) => {
    const findings = oddMembers(network, bridge.config.systemId, () => true);
    const memberships = isisServices(bridge.config).flatMap(membershipsOf);
    const byIsid = new Map(memberships.map((each) => [each.isid, each]));
    return warnAt(
      bridge,
      oddMemberProblems(findings, byIsid, (member) => network.get(member)?.name ?? member),
    );
  });
}

function splitServices({ bridges }: Plan): Warning[] {
  const firstMembers = new Map<number, { member: PlannedBridge; vid: number; vids: number[] }>();
  const warnings = new Map<number, Warning[]>();
  for (const bridge of bridges) {
    for (const { isid, vid, receiveVids = [] } of isisServices(bridge.config)) {
      const vids = [vid, ...receiveVids];
      const first = firstMembers.get(isid!) ?? { member: bridge, vid, vids };
      firstMembers.set(isid!, first);
      if (first.vids.some((each) => vids.includes(each)) || warnings.has(isid!)) continue;
      const tlv = { kind: 'other-vid', isid: isid!, vid: first.vid, value: 0 } as const;
      const message = mismatchProblem(tlv, first.member.name, algorithmsOf(bridge.config));
      warnings.set(isid!, warnAt(bridge, SPB_PROBLEMS['service-mismatch'](message)));
    }
  }
  return [...warnings.values()].flat();
}
