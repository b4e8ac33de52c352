/** What is wrong with a file, gathered so that an operator can mend it all in one go. */
import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { printable } from '../../codec/text.ts';
import { lineOf, type Path } from '../../daemon/config/document.ts';
import { UsageError } from '../errors.ts';

const MAX_LISTED = 50;
const MAX_KEPT = 10_000;

/** Ends the reading of a file that is wrong throughout. */
class Enough extends Error {}

interface Fault {
  readonly path: Path;
  /** The cause, and then the mend. */
  readonly message: string;
}

export type Report = (path: Path, message: string) => void;

const shorten = (text: string): string => (text.length > 60 ? `${text.slice(0, 60)}...` : text);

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

function formatPath(path: Path): string {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${shorten(String(key))}`));
  return steps.join('').replace(/^\./, '');
}

/** Runs `read`, and throws one UsageError for all that it reported: a line each, as `file:line: key: message`. */
export function orRefuse<T>(document: unknown, file: string | undefined, read: (report: Report) => T | undefined): T {
  const faults: Fault[] = [];
  try {
    const result = read((path, message) => {
      if (faults.push({ path, message }) >= MAX_KEPT) throw new Enough();
    });
    if (faults.length === 0 && result !== undefined) return result;
  } catch (error) {
    if (!(error instanceof Enough)) throw error;
  }
  const texts = faults
    .map((fault) => ({ ...fault, line: lineOf(document, fault.path) }))
    .sort((one, other) => one.line - other.line)
    .map(({ path, message, line }) =>
      [file && `${file}:${line}`, formatPath(path), message].filter(Boolean).join(': '),
    );
  const distinct = [...new Set(texts)];
  const listed = distinct.slice(0, MAX_LISTED).map(printable);
  if (distinct.length > MAX_LISTED) listed.push('and more');
  throw new UsageError(distinct.length === 1 ? listed[0] : ['There are several faults.', ...listed].join('\n'));
}
