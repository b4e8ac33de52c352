import { setImmediate } from 'node:timers/promises';
import type { Duration } from '../../forwarding/time.ts';

const SLICE: Duration = 4;

/** Like `map`, but frames and hellos are served before it begins, every few milliseconds, and once it has ended. */
export async function mapInSlices<Item, Result>(
  items: readonly Item[],
  each: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  while (results.length < items.length) {
    await setImmediate();
    const end = performance.now() + SLICE;
    do results.push(each(items[results.length]));
    while (results.length < items.length && performance.now() < end);
  }
  await setImmediate();
  return results;
}
