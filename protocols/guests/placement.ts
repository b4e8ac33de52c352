/** Which interfaces the patterns take. The running bridge and `spbd check` both ask here. */
import { matches } from '../../bridge/config/patterns.ts';
import { declareProblems, type Problem } from '../../bridge/problem.ts';
import { listSome } from '../../codec/text.ts';

/** An interface of the bridge's machine. */
export interface Candidate {
  readonly name: string;
  readonly alternativeNames?: readonly string[];
  /** Why it can be no guest's. */
  readonly unfit?: string;
  /** The Linux bridge, or the like, whose port it is. */
  readonly master?: string;
  /** What the host itself has on it. */
  readonly hostUse?: string;
  /** The names of a veth's other end, while that is on this machine too. */
  readonly peerNames?: readonly string[];
}

export const STATES = ['attached', 'over-limit', 'named', 'in-use', 'unfit'] as const;

export interface Placement {
  readonly name: string;
  readonly pattern: string;
  readonly state: (typeof STATES)[number];
  readonly reason?: string;
}

export interface Terms {
  readonly patterns: readonly string[];
  /** Every interface that the configuration names outright. */
  readonly named: ReadonlySet<string>;
  readonly limit: number;
}

export const GUEST_PROBLEMS = declareProblems({
  'guests-full': 'More interfaces match the patterns than `guest-limit` allows.',
});

/** `candidates` are in order of age. Those in `held` are ports already, and no newcomer displaces them. */
export function place(terms: Terms, candidates: readonly Candidate[], held: ReadonlySet<string>): Placement[] {
  const all = candidates.flatMap((candidate): Placement | [] => {
    const pattern = terms.patterns.find((each) => matches(each, candidate.name));
    if (pattern === undefined) return [];
    return { name: candidate.name, pattern, ...judge(terms, candidate, held.has(candidate.name)) };
  });
  const queue = all.filter(({ state }) => state === 'attached');
  queue.sort((a, b) => Number(held.has(b.name)) - Number(held.has(a.name)));
  const late = new Set(queue.slice(terms.limit));
  const reason = `guest-limit is ${terms.limit}`;
  return all.map((each) => (late.has(each) ? { ...each, state: 'over-limit', reason } : each));
}

function judge({ patterns, named }: Terms, candidate: Candidate, isHeld: boolean): Pick<Placement, 'state' | 'reason'> {
  const { name, alternativeNames = [], unfit, master, hostUse, peerNames = [] } = candidate;
  if ([name, ...alternativeNames].some((each) => named.has(each)))
    return { state: 'named', reason: 'the configuration names it' };
  if (master !== undefined) return { state: 'in-use', reason: `it is a port of ${master}` };
  // To let go of a guest because of a stray address would open the host to it.
  if (hostUse !== undefined && !isHeld) return { state: 'in-use', reason: `this host has ${hostUse} on it` };
  if (unfit !== undefined) return { state: 'unfit', reason: unfit };
  const [peer] = peerNames;
  if (peerNames.some((each) => named.has(each)) || (peer && patterns.some((each) => matches(each, peer))))
    return { state: 'unfit', reason: `its other end, ${peer}, is on this host too, and the two would make a loop` };
  return { state: 'attached' };
}

export function limitProblem(placements: readonly Placement[], limit: number): Problem | undefined {
  const late = placements.filter(({ state }) => state === 'over-limit').map(({ name }) => name);
  if (late.length === 0) return undefined;
  return GUEST_PROBLEMS['guests-full'](
    `This bridge has ${limit} guests, and no room for ${listSome(late, 4)}. Raise guest-limit, or remove some.`,
  );
}
