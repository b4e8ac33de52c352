import { seeded } from '../../lab/sim/random.ts';

/** Every random choice of a test, from its seed. */
export function diceOf(seed) {
  const random = seeded(seed);
  const below = (limit) => Math.floor(random() * limit);
  return {
    random,
    below,
    between: (least, most) => least + below(most - least + 1),
    chance: (odds) => random() < odds,
    oneIn: (count) => below(count) === 0,
    pick: (items) => items[below(items.length)],
    some: (items, odds) => items.filter(() => random() < odds),
    /** Below `limit`, and most often small: headers lie at the start, and a short cut leaves more to parse. */
    early: (limit) => Math.floor(random() ** 2 * limit),
    bytes(length) {
      const bytes = Buffer.allocUnsafe(length);
      for (let at = 0; at < length; at++) bytes[at] = below(256);
      return bytes;
    },
  };
}
