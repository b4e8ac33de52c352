/** Makes `wanted` distinct by numbering the repeats. No name is taken from one that asked for it. */
export function distinctNames(wanted: readonly string[], longest = Infinity): string[] {
  const taken = new Set(wanted);
  const lastNumber = new Map<string, number>();
  return wanted.map((base) => {
    let [name, number] = [base, lastNumber.get(base) ?? 0];
    while (++number > 1) {
      name = `${base.slice(0, longest - `-${number}`.length)}-${number}`;
      if (!taken.has(name)) break;
    }
    lastNumber.set(base, number);
    taken.add(name);
    return name;
  });
}
