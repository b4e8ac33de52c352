/** Some tables run to hundreds of thousands of rows. They are made a little at a time, between frames. */

/** Rows in order, and undefined wherever work was done that gave none. The reader may pause at any step. */
export type Rows<Row> = Iterable<Row | undefined>;

const RUN = 1024;

export const allOf = <Row>(rows: Rows<Row>): Row[] => [...rows].filter((row) => row !== undefined);

/** A stable merge sort that can be paused, which Array.prototype.sort cannot. */
export function* sorted<Item>(items: Item[], compare: (a: Item, b: Item) => number): Generator<undefined, Item[]> {
  yield;
  if (items.length <= RUN) return items.sort(compare);
  const left = yield* sorted(items.slice(0, items.length >> 1), compare);
  const right = yield* sorted(items.slice(items.length >> 1), compare);
  for (let at = 0, l = 0, r = 0; at < items.length; at++) {
    const fromLeft = r === right.length || (l < left.length && compare(left[l], right[r]) <= 0);
    items[at] = fromLeft ? left[l++] : right[r++];
    if (at % RUN === 0) yield;
  }
  return items;
}
