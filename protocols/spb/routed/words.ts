import type { Problem } from '../../../bridge/problem.ts';
import type { PathFault } from '../../../codec/routed-rows.ts';
import type { RouteAdvert } from '../paths/network.ts';
import { SPB_PROBLEMS } from '../problems.ts';

/** The cause, and the mend. An S2IS may hold a verdict on a path that has been shortened since. */
export function faultInWords({ hops, vid }: RouteAdvert, { kind, hop, rival }: PathFault): string {
  const [at = 'a hop', next = 'the next'] = hops.slice(hop);
  return {
    unjudged: 'no Full IS has judged it. An S2IS needs an adopter that is newer than 0.1.0',
    unknown: `no bridge ${at} is known. Start it, or mend the name`,
    ambiguous: `several bridges are named ${at}. Rename one, or give the system ID`,
    repeated: `it passes ${at} twice. Name each bridge once`,
    elsewhere: 'it neither begins nor ends at this bridge. Put this bridge at one end',
    unanswered: `${at} announces no path for it on that VID. Give the service the same path there`,
    differs: `the far end names another path, which differs at ${at}. Give both ends the same`,
    conflict: `at ${at} it parts from the path of I-SID ${rival} to the same bridge. Give one of them another VID`,
    'no-link': `no link that SPB may use joins ${at} and ${next}. Mend the link, or the path`,
    segment: `only a shared segment joins ${at} and ${next}, where a third bridge could repeat its frames. Go by point-to-point links`,
    'typed-row': `${at} has a typed row on VID ${vid} that leads another way. Remove the row, or use another VID`,
    'no-entry': `${at} has derived no entry for it. It must be newer than 0.1.0, and so must its adopter if it is an S2IS`,
    drained: `${at} is overloaded`,
  }[kind];
}

/** A drained path still carries frames. */
export function pathProblem(route: RouteAdvert, isProtection: boolean, fault: PathFault | undefined): Problem[] {
  if (fault === undefined || fault.kind === 'drained') return [];
  const { isid, vid, hops } = route;
  const code = fault.kind === 'conflict' || fault.kind === 'typed-row' ? 'path-conflict' : 'path-broken';
  const path = `${isProtection ? 'protection path' : 'path'} ${hops.join(' > ')}`;
  return [SPB_PROBLEMS[code](`I-SID ${isid} cannot use its ${path} on VID ${vid}: ${faultInWords(route, fault)}.`)];
}
