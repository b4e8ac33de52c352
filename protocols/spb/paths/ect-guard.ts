/** Keeps the faults of a user's algorithm from spreading beyond its own VLANs. */
import type { EctAlgorithm, TieBreaker } from './ect.ts';
import type { EctId } from './network.ts';

export class EctFailure extends Error {
  constructor(
    readonly ect: EctId,
    cause: unknown,
  ) {
    super(describeThrown(cause), { cause });
  }
}

/** JavaScript may throw anything, even a value that cannot be made text. */
export function describeThrown(thrown: unknown): string {
  try {
    return String(thrown instanceof Error ? thrown.message : thrown)
      .split('\n')[0]
      .slice(0, 200);
  } catch {
    return 'an unreadable error';
  }
}

function wrongResult(name: string, result: unknown, wanted: string): Error {
  // An async function throws by rejecting, and a rejection that nobody handles ends the process.
  if (result instanceof Promise) result.catch(() => {});
  return new Error(`${name} returned ${result instanceof Promise ? 'a promise' : typeof result}, not ${wanted}`);
}

/** The same algorithm, which throws nothing but EctFailure, and throws that for an answer of the wrong type too. */
export function guarded(algorithm: EctAlgorithm): EctAlgorithm {
  const { id, name } = algorithm;
  return {
    id,
    name,
    prepare(graph): TieBreaker {
      let prefers: TieBreaker;
      try {
        prefers = algorithm.prepare(graph);
        if (typeof prefers !== 'function') throw wrongResult('prepare', prefers, 'a function');
      } catch (error) {
        throw new EctFailure(id, error);
      }
      return (a, b, arcInto) => {
        try {
          const verdict = prefers(a, b, arcInto);
          if (typeof verdict !== 'boolean') throw wrongResult('the tie-breaker', verdict, 'true or false');
          return verdict;
        } catch (error) {
          throw new EctFailure(id, error);
        }
      };
    },
  };
}
