import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../bridge/config/faults.ts';
import { formatDuration } from '../../bridge/config/fields.ts';
import { warnOfLinks, type Plan, type Warning } from '../../bridge/foresight.ts';
import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { Port } from '../../forwarding/port.ts';
import { associationOf, intervalOn } from './config.ts';
import type { Association, Doubt, State, Status } from './monitor.ts';

export const CONTINUITY_PROBLEMS = declareProblems({
  'continuity-lost': 'Continuity checks have taken a link out of use.',
  'continuity-unchecked': 'Continuity checks are on, but cannot watch a link. It is used all the same.',
});

/** Why a port in that state is blocked. */
export const BLOCKS: Partial<Record<State, string>> = {
  silent: 'its continuity checks have stopped',
  'one-way': 'it does not hear our continuity checks',
  damped: 'the link has only just recovered',
};

const DOUBTS = {
  unanswered: 'no neighbor sends any. Give it "continuity" too, or this port "continuity: off"',
  unheard: 'the neighbor does not hear ours. Check the link in that direction',
  crowded: 'more than one neighbor sends them. Give this port "continuity: off"',
};

const inWords = ({ level, maid }: Association): string => `level ${level} and MAID ${quote(maid)}`;

export function unchecked(name: string, doubt: Doubt, ours: Association, port?: Port): Problem {
  const cause =
    typeof doubt === 'string'
      ? DOUBTS[doubt]
      : `the neighbor has ${inWords(doubt)}, and we have ${inWords(ours)}. Give both the same continuity-level and continuity-maid`;
  return CONTINUITY_PROBLEMS['continuity-unchecked'](`Continuity checks do not watch ${name}: ${cause}.`, port);
}

export function lost(port: Port, { state, hold }: Status): Problem {
  const mend =
    state === 'damped'
      ? `It returns once it has been sound for ${formatDuration(hold)}`
      : 'Check the cable, whatever lies between, and that bridge';
  const message = `The neighbor on ${port.name} is out of use: ${BLOCKS[state]}. ${mend}.`;
  return CONTINUITY_PROBLEMS['continuity-lost'](message, port);
}

export const foresee = (plan: Plan): Warning[] =>
  warnOfLinks(plan, ({ bridge, port, far }) => {
    if (intervalOn(bridge.config, port) === undefined) return undefined;
    const [ours, theirs] = [associationOf(bridge.config), associationOf(far.bridge.config)];
    if (intervalOn(far.bridge.config, far.port) === undefined) return unchecked(port.interface, 'unanswered', ours);
    return isDeepStrictEqual(ours, theirs) ? undefined : unchecked(port.interface, theirs, ours);
  });
