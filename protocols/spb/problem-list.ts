/** Gathers what is wrong now from all parts of SPB in one bridge. */
import { problemsFrom, type Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import type { Instant } from '../../forwarding/time.ts';
import { orphan } from './conditions.ts';
import { algorithmsOf } from './config/algorithms.ts';
import { isisVlans } from './config/vlans.ts';
import { disputeProblem, disputesOn } from './isis/disputes.ts';
import { segmentsIgnored } from './lan/problems.ts';
import { memberProblems } from './member-facts.ts';
import { oddMemberProblems, sharedTreeProblem } from './member-problems.ts';
import { mismatchProblem } from './migration/words.ts';
import { MOST_TOLD, SPB_PROBLEMS } from './problems.ts';
import { FullRole } from './roles/full.ts';
import type { RunningSpb } from './running.ts';

export function problemsOf(spb: RunningSpb, now: Instant): Problem[] {
  const { core, isis, role, roles, migrations } = spb;
  const { config } = core;
  const { edge, spbm } = core.forwarder;
  const full = role instanceof FullRole ? role : undefined;
  const nameOf = (bridge: Mac): string => role.nameOf(bridge) ?? bridge;
  const mismatches = role
    .mismatches()
    .slice(0, MOST_TOLD)
    .map((tlv) => mismatchProblem(tlv, nameOf(tlv.bridge), algorithmsOf(config), migrations.adverts()));
  return [
    ...isis.problems(now),
    ...spb.isids.problems((bridge) => role.name === 's2is' || role.reach(bridge) !== undefined),
    ...disputeProblems(spb),
    ...spb.routed.problems(),
    ...(role.agreement?.problems() ?? []),
    ...(full ? [...memberProblems(core, full.computer.view), ...full.narrowLinks()] : []),
    ...roles.sourceId.problems(),
    ...problemsFrom(SPB_PROBLEMS['service-mismatch'], mismatches),
    ...oddMemberProblems(role.oddMembers(), edge.memberships, nameOf),
    ...spbm.sharedTrees.recent(now).map((flood) => sharedTreeProblem(flood, nameOf)),
    ...problemsFrom(SPB_PROBLEMS['spvid-unavailable'], spb.spvids.problems()),
    ...roles.support.problems(),
    ...spb.adoptionsNeeded.flatMap(({ problem }) => (problem ? orphan(problem) : [])),
    ...problemsFrom(SPB_PROBLEMS['ect-failed'], full?.ectProblems() ?? []),
    ...isis.lans.flatMap(({ port, bar }) => problemsFrom(SPB_PROBLEMS['segment-unused'], [bar], port)),
    ...(full
      ? segmentsIgnored(full.computer.view.network, (id) => id !== config.systemId && role.reach(id) !== undefined)
      : []),
    ...[...isis.circuits.values()].flatMap(({ port, speakers }) =>
      problemsFrom(SPB_PROBLEMS['third-speaker'], [speakers.problem], port),
    ),
  ];
}

function disputeProblems({ core, isis, migrations, waiting }: RunningSpb): Problem[] {
  return [...disputesOn(isis.circuits.values(), isisVlans(core.config))].flatMap(([{ name, systemId }, disputes]) =>
    disputes.flatMap(
      (each) => disputeProblem(each, name ?? systemId, migrations.services, waiting.vids.has(each.ours.vid)) ?? [],
    ),
  );
}
