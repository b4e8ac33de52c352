/** Values of a configuration never change, and a new one shares those that stay. So identity tells what is new. */
import { isDeepStrictEqual } from 'node:util';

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

const BLOCK = 128;

/**
 * Works `derive` out for a long list block by block, and again only for the blocks that have changed. The others cost
 * a comparison of pointers, with no look at the items. `setting` stands for all else that `derive` depends on.
 */
export function onceEachBlock<Item extends object, Value, Setting = void>(
  derive: (block: readonly Item[], setting: Setting) => Value,
): (items: readonly Item[], setting: Setting) => Value[] {
  const byFirst = new WeakMap<Item, { block: readonly Item[]; setting: Setting; value: Value }>();
  return (items, setting) => {
    const values: Value[] = [];
    // A block ends where a known one begins, so that a removal does not shift all that follow.
    const endsAt = (start: number, end: number): boolean =>
      end === items.length || end - start === BLOCK || byFirst.has(items[end]);
    for (let start = 0; start < items.length;) {
      let known = byFirst.get(items[start]);
      if (
        !known?.block.every((item, index) => item === items[start + index]) ||
        !endsAt(start, start + known.block.length) ||
        !isDeepStrictEqual(known.setting, setting)
      ) {
        let end = start + 1;
        while (!endsAt(start, end)) end++;
        const block = items.slice(start, end);
        byFirst.set(block[0], (known = { block, setting, value: derive(block, setting) }));
      }
      values.push(known.value);
      start += known.block.length;
    }
    return values;
  };
}

/** As `flat`, which is many times slower. */
export const joined = <Item>(lists: readonly (readonly Item[])[]): Item[] => ([] as Item[]).concat(...lists);
