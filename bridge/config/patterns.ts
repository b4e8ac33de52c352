/** A customer port's name with one `*`, which stands for any text, or for none. */
export const isPattern = (name: string): boolean => name.includes('*');

export function endsOf(pattern: string): { head: string; tail: string } {
  const star = pattern.indexOf('*');
  return { head: pattern.slice(0, star), tail: pattern.slice(star + 1) };
}

export function matches(pattern: string, name: string): boolean {
  const { head, tail } = endsOf(pattern);
  return name.length >= head.length + tail.length && name.startsWith(head) && name.endsWith(tail);
}

/** Whether a customer port's entry, a pattern or not, stands for that interface. */
export const covers = (entry: string, name: string): boolean =>
  isPattern(entry) ? matches(entry, name) : entry === name;

/** A name that both match, if there is one. */
export function commonName(one: string, other: string): string | undefined {
  const [a, b] = [endsOf(one), endsOf(other)];
  const longer = (x: string, y: string): string => (x.length > y.length ? x : y);
  const name = `${longer(a.head, b.head)}0${longer(a.tail, b.tail)}`;
  return matches(one, name) && matches(other, name) ? name : undefined;
}
