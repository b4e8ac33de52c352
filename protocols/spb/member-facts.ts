/** Gives the conditions on members the facts of a running Full IS. */
import type { Core } from '../../bridge/core.ts';
import type { Problem } from '../../bridge/problem.ts';
import { onceEach } from '../../forwarding/unchanged.ts';
import { isisServices } from './config/vlans.ts';
import { floodless, overloadCuts } from './member-conditions.ts';
import { bridgesInReach } from './paths/adopted-members.ts';
import type { View } from './paths/computer.ts';
import { membersByIsid } from './paths/receivers.ts';
import { MOST_TOLD } from './problems.ts';

const cutsIn = onceEach(({ network, paths: { graph } }: View) =>
  graph.overloaded.includes(1) ? overloadCuts(network, graph) : [],
);

export function memberProblems({ config, forwarder }: Core, view: View): Problem[] {
  const { network } = view;
  // An S2IS cannot see it, so the Full ISs speak for it, unless its LSP only lingers after a partition.
  const ours = cutsIn(view).filter(
    ({ members }) => members.includes(config.systemId) || members.every((member) => network.get(member)!.s2is),
  );
  const joined = new Set(ours.length > 0 ? bridgesInReach(view, config.systemId).map(({ systemId }) => systemId) : []);
  const cuts = ours.filter(({ members }) => joined.has(members[0])).slice(0, MOST_TOLD);
  const silences = isisServices(config).flatMap((spec) => {
    if (spec.transmit && spec.receive) return [];
    const members = (membersByIsid(network).get(spec.isid!) ?? []).map(([, membership]) => membership);
    // A head end announces no T bit, so its absence counts only if customers speak here and nothing ever comes back.
    // A member that takes no floods would not hear a head end either.
    const traffic = forwarder.edge.services.get(spec.isid!)?.traffic;
    const isUnanswered = spec.receive && traffic !== undefined && traffic.rxFrames > 0 && traffic.txFrames === 0;
    const transmit = spec.transmit || !isUnanswered || members.some((member) => member.transmit);
    const receive = spec.copyToSilent === true || members.some((member) => member.receive);
    return floodless(spec, { count: members.length, transmit, receive }) ?? [];
  });
  return [...cuts.map(({ problem }) => problem), ...silences.slice(0, MOST_TOLD)];
}
