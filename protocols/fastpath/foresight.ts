/** The problems that Fastpath would list in a topology. */
import { foreseeOwnFailure } from '../../bridge/authenticator.ts';
import { warnOfLinks, type Plan, type PlannedEnd, type Warning } from '../../bridge/foresight.ts';
import { neighborProblem } from '../../bridge/problems.ts';
import { fastpathVlans } from './config.ts';
import { vidMismatch } from './neighbors.ts';

export const foreseeFastpath = (plan: Plan): Warning[] =>
  warnOfLinks(plan, (end) => {
    const problem = linkProblem(end);
    return problem === undefined ? undefined : neighborProblem(end.far.bridge.name, end.port.interface, problem);
  });

function linkProblem({ bridge, far }: PlannedEnd): string | undefined {
  const [ours, theirs] = [bridge, far.bridge].map(({ config }) => fastpathVlans(config).map(({ vid }) => vid));
  return (
    (theirs.length > 0 ? foreseeOwnFailure(bridge.config, far.bridge.config) : undefined) ?? vidMismatch(ours, theirs)
  );
}
