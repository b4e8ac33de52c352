/** Refuses a file with all its faults at once, each with its line. */
import { shorten, type Path, type Report } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { printable } from '../../codec/text.ts';
import { lineOf } from './document.ts';

const MAX_LISTED = 50;

const MAX_KEPT = 10_000;

/** Ends the reading of a file that is wrong throughout. */
class Enough extends Error {}

interface Fault {
  readonly path: Path;
  /** The cause, and then the mend. */
  readonly message: string;
}

function formatPath(path: Path): string {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${shorten(String(key))}`));
  return steps.join('').replace(/^\./, '');
}

/** Runs `read`, and throws one UsageError for all that it reported: a line each, as `file:line: key: message`. */
export function orRefuse<T>(
  document: unknown,
  file: string | undefined,
  read: (report: Report) => T | undefined,
  placeOf: (path: Path) => string = formatPath,
): T {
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
    .map(({ path, message, line }) => [file && `${file}:${line}`, placeOf(path), message].filter(Boolean).join(': '));
  const distinct = [...new Set(texts)];
  const listed = distinct.slice(0, MAX_LISTED).map(printable);
  if (distinct.length > MAX_LISTED) listed.push('and more');
  throw new UsageError(distinct.length === 1 ? listed[0] : ['There are several faults.', ...listed].join('\n'));
}
