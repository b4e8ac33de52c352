/** What is wrong with a file, gathered so that an operator can mend it all in one go. */
import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { printable } from '../../codec/text.ts';

export type Path = readonly PropertyKey[];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export type Report = (path: Path, message: string) => void;

export const shorten = (text: string): string => (text.length > 60 ? `${text.slice(0, 60)}...` : text);

export const quote = (text: string): string => `"${printable(shorten(text))}"`;

/** Asks after the nearest known word or, if none is near, lists them. */
export function suggest(typed: string, known: readonly string[]): string {
  if (known.length === 0) return 'There is none to choose from.';
  const word = shorten(typed).toLowerCase();
  const nearest = closest(word, known);
  const meant =
    distance(word, nearest) <= Math.max(2, word.length / 3) && distance(word, nearest) < word.length
      ? nearest
      : known.find((each) => word.length > 2 && each.includes(word));
  if (meant !== undefined) return `Did you mean "${meant}"?`;
  return `Choose from ${known.slice(0, 20).join(', ')}${known.length > 20 ? ' and others' : ''}.`;
}

/** Returns what the schema makes of `value`, or undefined once every fault is reported. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, report: Report): T | undefined {
  const result = schema.safeParse(value);
  for (const issue of result.error?.issues ?? []) {
    if (issue.code === 'unrecognized_keys') {
      // `section` writes a line for each unknown key.
      issue.message.split('\n').forEach((message, index) => report([...issue.path, issue.keys[index]], message));
    } else report(issue.path, issue.message);
  }
  return result.data;
}
