import type { Port } from '../forwarding/port.ts';

/** Something that an operator has to mend. */
export interface Problem {
  /** Stable, for scripts and alerts. docs/reference/problems.md lists them. */
  readonly code: string;
  /** The cause, and then the mend. */
  readonly message: string;
  readonly port?: Port;
}

export interface ProblemKind {
  (message: string, port?: Port): Problem;
  readonly meaning: string;
}

export type ProblemKinds<Code extends string = string> = Readonly<Record<Code, ProblemKind>>;

/** Takes what each code means, and gives for each a function that makes such a problem. */
export function declareProblems<Code extends string>(meanings: Record<Code, string>): ProblemKinds<Code> {
  const kinds = Object.entries<string>(meanings).map(([code, meaning]) => [
    code,
    Object.assign((message: string, port?: Port): Problem => ({ code, message, port }), { meaning }),
  ]);
  return Object.fromEntries(kinds);
}

/** For causes that may or may not hold. */
export const problemsFrom = (kind: ProblemKind, messages: readonly (string | undefined)[], port?: Port): Problem[] =>
  messages.flatMap((message) => (message === undefined ? [] : kind(message, port)));
