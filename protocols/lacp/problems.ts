import type { Core } from '../../bridge/core.ts';
import type { KnownBridge } from '../../bridge/directory.ts';
import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Aggregator } from './aggregator.ts';
import { TIMEOUT, type Member } from './member.ts';
import type { Difference } from './pairing.ts';

export const LAG_PROBLEMS = declareProblems({
  'lag-no-partner': "A LAG's member has carrier, and nothing answers its LACP.",
  'lag-miscabled': "A LAG's members, on one bridge or on its two, lead to different systems.",
  'lag-mismatch': "A LAG's two bridges differ in its mode or its services.",
  'lag-crowded': "More than two bridges have a LAG's id.",
  'lag-isolated': 'A bridge with no backbone neighbor leaves a LAG to its twin.',
  'lag-needs-standby': "A bridge in a LAG's service cannot follow active-active.",
});

export function mismatch(name: string, twin: string, difference: Difference, effect = ''): Problem {
  if (difference === 'partner')
    return LAG_PROBLEMS['lag-miscabled'](
      `The LAG ${name} leads to another system here than at ${twin}${effect}. Cable both bridges to one bond.`,
    );
  const what = difference === 'mode' ? 'another mode' : 'other I-SIDs, VLANs or leaves';
  return LAG_PROBLEMS['lag-mismatch'](`The LAG ${name} has ${what} here than at ${twin}${effect}. Give both the same.`);
}

export const crowded = (name: string, id: number, others: readonly string[]): Problem =>
  LAG_PROBLEMS['lag-crowded'](
    `The LAG ${name} has the id ${id}, and so have ${others.slice(0, 4).join(', ')}. Only two bridges serve it. Give each LAG its own id.`,
  );

export const isolated = (name: string): Problem =>
  LAG_PROBLEMS['lag-isolated'](
    `This bridge has no backbone neighbor, so it leaves the LAG ${name} to its twin. Check the backbone links.`,
  );

export const miscabled = (name: string, member: string, where: string, port?: Port): Problem =>
  LAG_PROBLEMS['lag-miscabled'](
    `${member} leads ${where}, so the LAG ${name} does not use it. Check the cable, and the bond.`,
    port,
  );

function ofMember(aggregator: Aggregator, member: Member, now: Instant): Problem[] {
  const { port, partner, heard } = member;
  const { name } = aggregator.lag;
  if (aggregator.isLooped(member)) return [miscabled(name, port.name, 'back to the LAG itself', port)];
  if (partner !== undefined) {
    const where = `to ${partner.system} key ${partner.key}, which does not aggregate it with the other members`;
    return aggregator.selects(member) ? [] : [miscabled(name, port.name, where, port)];
  }
  if (now < member.upSince + TIMEOUT) return [];
  const cause = member.isSilent ? 'no LACP comes in' : `${heard!.actor.system} does not hear our LACP`;
  const mend = member.isSilent ? 'Make the other end an 802.3ad bond' : 'Check the link in that direction';
  return [
    LAG_PROBLEMS['lag-no-partner'](
      `${port.name} has carrier, but ${cause}, so the LAG ${name} does not use it. ${mend}.`,
      port,
    ),
  ];
}

export function problemsOf(aggregator: Aggregator, { peers }: Core, now: Instant): Problem[] {
  const { lag, pairing, members, strangers } = aggregator;
  const problems = [...members.values()].flatMap((member) => ofMember(aggregator, member, now));
  if (pairing === undefined) return problems;
  const nameOf = ({ systemId }: KnownBridge): string => peers.nameOf(systemId) ?? systemId;
  const { twin, difference, yields } = pairing;
  const others = pairing.others.filter(({ inReach }) => inReach).map(({ bridge }) => nameOf(bridge));
  if (pairing.isolated) problems.push(isolated(lag.name));
  if (others.length > 1) problems.push(crowded(lag.name, pairing.id, others));
  else if (twin && difference)
    problems.push(
      mismatch(
        lag.name,
        nameOf(twin.bridge),
        difference,
        `, so ${yields ? 'this bridge stays out' : 'only one serves it'}`,
      ),
    );
  const [stranger, cause] =
    strangers.cutOff.length > 0
      ? [strangers.cutOff[0], 'is an S2IS whose adopter may be an older release, and then drops the frames of']
      : [
          twin && strangers.unaware.at(0),
          "is another vendor's or an older release, and sees addresses flap between the two bridges of",
        ];
  if (stranger !== undefined && !pairing.standby)
    problems.push(
      LAG_PROBLEMS['lag-needs-standby'](
        `${nameOf(stranger)} ${cause} the LAG ${lag.name}. Upgrade it, or give the LAG "mode: active-standby".`,
      ),
    );
  return problems;
}
