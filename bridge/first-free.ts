/** The lowest number from 1 that is not taken, or else `most`. */
export function firstFree(taken: Iterable<number>, most = Infinity): number {
  const known = new Set(taken);
  let number = 1;
  while (known.has(number) && number < most) number++;
  return number;
}
