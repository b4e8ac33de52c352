/**
 * A surface is a set of parts, and a part maps each name to its type. A word from a fixed set, such as a choice of a
 * flag, has a name of its own, so that one more is an addition and one less is a loss.
 */

/** A line for each name that has gone or changed its type. Additions give none. */
export function breaches(recorded, present) {
  return Object.entries(recorded).flatMap(([name, type]) => {
    if (!Object.hasOwn(present, name)) return `${name} has gone`;
    return present[name] === type || becameOptional(name, type, present[name])
      ? []
      : `${name} was ${type}, and is ${present[name]}`;
  });
}

/** An argument that has become optional is an addition. One that has gone is missed under its own name. */
function becameOptional(name, recorded, present) {
  if (/ argument \d+$/.test(name)) return present === `optional ${recorded}`;
  const needed = (type) => Number(/^command that needs (\d+) arguments$/.exec(type)?.[1]);
  return needed(present) < needed(recorded);
}

/** The type of something that may be any of `kinds`, in whatever order they were declared. */
export const oneOf = (kinds) => [...new Set(kinds)].sort().join(' | ');
