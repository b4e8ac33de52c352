/** Values of a configuration never change, and a new one shares those that stay. So identity tells what is new. */

/** Works `derive` out once for each object. */
export function onceEach<Key extends object, Value>(derive: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) known.set(key, (value = derive(key)));
    return value;
  };
}

/** What is left of two lists without the beginning and the end that they have in common. */
export function withoutCommonEnds<Item>(
  one: readonly Item[],
  other: readonly Item[],
  isSame: (a: Item, b: Item) => boolean,
): [Item[], Item[]] {
  const shorter = Math.min(one.length, other.length);
  let [head, tail] = [0, 0];
  while (head < shorter && isSame(one[head], other[head])) head++;
  while (head + tail < shorter && isSame(one[one.length - 1 - tail], other[other.length - 1 - tail])) tail++;
  return [one.slice(head, one.length - tail), other.slice(head, other.length - tail)];
}

/** The objects that only one of two lists has, in their order. Neither list may have an object twice. */
export function difference<Item extends object>(
  before: readonly Item[],
  after: readonly Item[],
): { gone: Item[]; added: Item[] } {
  const [former, latter] = withoutCommonEnds(before, after, Object.is);
  const gone = new Set(former);
  const added = latter.filter((item) => !gone.delete(item));
  return { gone: [...gone], added };
}
