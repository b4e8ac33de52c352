/** A configuration in the file's form, taken apart into items that can be compared and replaced one by one. */
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../bridge/config/faults.ts';
import { inWords, LISTS, newItemInWords } from './words.ts';

export type Document = Record<string, unknown>;

/** Items are named like `priority`, `isis`, `port eth1`, `service 1000` and `service vid200`. */
export type Items = Map<string, unknown>;

export function itemsOf(document: Document): Items {
  return new Map(
    Object.entries(document).flatMap(([name, value]): [string, unknown][] => {
      if (!Object.hasOwn(LISTS, name)) return [[name, value]];
      const [word, nameOf] = LISTS[name];
      return (value as Document[]).map((entry) => [`${word} ${nameOf(entry)}`, entry]);
    }),
  );
}

export function documentOf(items: Items): Document {
  const document: Document = {};
  for (const [item, value] of items) {
    const list = Object.keys(LISTS).find((name) => item.startsWith(`${LISTS[name][0]} `));
    if (list === undefined) document[item] = value;
    else ((document[list] ??= []) as unknown[]).push(value);
  }
  return document;
}

export function changedItems(before: Items, after: Items): string[] {
  const names = new Set([...before.keys(), ...after.keys()]);
  return [...names].filter((name) => !isDeepStrictEqual(before.get(name), after.get(name)));
}

/** A line for each difference, as `+ port eth3`, `- service 1000` or `~ port eth1: metric 10 -> 20`. */
export function describeDifferences(before: Items, after: Items): string[] {
  return changedItems(before, after).flatMap((item) => {
    const [old, now] = [before.get(item), after.get(item)];
    if (old === undefined) return [`+ ${item}`, newItemInWords(item, now)].filter(Boolean).join(': ');
    if (now === undefined) return `- ${item}`;
    if (!isRecord(old) || !isRecord(now)) return `~ ${item}: ${inWords(old)} -> ${inWords(now)}`;
    const keys = changedItems(new Map(Object.entries(old)), new Map(Object.entries(now)));
    return keys.map((key) => `~ ${item}: ${key} ${inWords(old[key])} -> ${inWords(now[key])}`);
  });
}
