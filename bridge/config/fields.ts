/** The pieces that schemas are built from. Each takes source text as well as a JSON number or boolean. */
import { z } from 'zod';
import { isGroupMac, parseMac } from '../../codec/mac.ts';
import type { VidRange } from '../../forwarding/edge/selector.ts';
import type { Duration } from '../../forwarding/time.ts';
import { isRecord, quote, suggest } from './faults.ts';
import { formed, printed, printerOf, withTraits } from './file-form.ts';

function complaint(value: unknown, wanted: string): string {
  if (value === undefined || value === null) return `is missing. Give ${wanted}.`;
  const found = Array.isArray(value) ? 'a list' : isRecord(value) ? 'a map' : quote(String(value));
  return `${found} is not valid here. Give ${wanted}.`;
}

/** An empty section, in any of the ways that people and templates write one. */
export const isBlank = (value: unknown): boolean =>
  (value ?? '') === '' || (typeof value === 'object' && Object.keys(value!).length === 0);

/** One value. `read` returns undefined for text that it refuses, and `wanted` then completes "Give ...". */
export function scalar<T>(
  wanted: string,
  read: (text: string) => T | undefined,
  objection?: (text: string) => string | undefined,
): z.ZodType<T> {
  const schema = z.transform((value: unknown, context) => {
    const typed = value === undefined || typeof value === 'object' ? undefined : String(value).trim();
    const message = typed === undefined ? undefined : objection?.(typed);
    const result = typed === undefined || message !== undefined ? undefined : read(typed);
    if (result !== undefined) return result;
    context.issues.push({ code: 'custom', input: value, message: message ?? complaint(value, wanted) });
    return z.NEVER;
  });
  return withTraits(schema, { wanted });
}

type CamelCase<Key> = Key extends `${infer Head}-${infer Tail}` ? `${Head}${Capitalize<CamelCase<Tail>>}` : Key;
/** Keys as a file writes them, each with its schema. */
export type Keys = Readonly<Record<string, z.ZodType>>;

/** What those keys are read into. */
export type Values<Shape extends Keys> = { readonly [Key in keyof Shape as CamelCase<Key>]: z.output<Shape[Key]> };

export const camelCase = (key: string): string => key.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

const mendKey = (key: string, known: readonly string[]): string =>
  key.includes(':') ? 'Put a space after the colon.' : suggest(key, known);

/** A map with these keys, renamed from kebab-case to camelCase. A key with no value counts as left out. */
export function section<Shape extends Keys>(shape: Shape): z.ZodType<Values<Shape>> {
  const known = Object.keys(shape);
  const names = known.map(camelCase);
  const fillGaps = (value: unknown): unknown => {
    const map = isBlank(value) ? {} : value;
    return isRecord(map) ? { ...map, ...Object.fromEntries(known.map((key) => [key, map[key] ?? undefined])) } : map;
  };
  const strict = z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => `is not a known key. ${mendKey(key, known)}`).join('\n')
        : complaint(issue.input, `a map of "key: value", with keys such as ${known.slice(0, 3).join(', ')}`),
  });
  const rename = (map: Record<string, unknown>): Values<Shape> =>
    Object.fromEntries(known.map((key, index) => [names[index], map[key]])) as Values<Shape>;
  const members = known.map((key, index) => ({ key, name: names[index], schema: shape[key] }));
  const printers = members.map(({ schema }) => printerOf(schema));
  // Only declared keys are printed, so nothing secret can be shown by accident.
  const print = (values: Record<string, unknown>): object =>
    Object.fromEntries(
      known
        .map((key, index) => [key, printers[index](values[names[index]])])
        .filter(([, value]) => value !== undefined),
    );
  return withTraits(z.preprocess(fillGaps, strict).transform(rename), { members, print });
}

/** A section whose absence means something. */
export const optionalSection = <Shape extends Keys>(shape: Shape): z.ZodType<Values<Shape> | undefined> =>
  section(shape).optional();

/** Lets a lone scalar stand for a map that has only `key`. */
export const expandShorthand = (key: string, value: unknown): unknown =>
  typeof value === 'object' ? value : { [key]: value };

export const shorthand = <T>(key: string, map: z.ZodType<T>): z.ZodType<T> =>
  withTraits(
    z.preprocess((value) => expandShorthand(key, value), map),
    { shorthandFor: key },
    map,
  );

/** To YAML, `a,b` and `-a` are one word each, and Linux would take either for an interface's name. */
const isFailedList = (value: unknown): value is string => typeof value === 'string' && /^-|,/.test(value);

/** Nothing stands for an empty list, and a lone scalar for a list of one. */
export function expandList(value: unknown): unknown {
  return isBlank(value) ? [] : typeof value === 'object' || isFailedList(value) ? value : [value];
}

export function list<T>(item: z.ZodType<T>, most: number, why = 'the limit'): z.ZodType<readonly T[]> {
  const wanted = 'a list, as [a, b] or with a hyphen and a space before each entry';
  const bounded = z
    .array(z.unknown(), { error: (issue) => complaint(issue.input, wanted) })
    .max(most, `has more than ${most} entries, which is ${why}. Remove some.`);
  const print = printerOf(item);
  const items = formed({ kind: 'list', item, most }, z.preprocess(expandList, bounded).pipe(z.array(item)));
  return printed(items, (values) => values.map(print));
}

/** Decimal, even with leading zeros, or hexadecimal after 0x. */
export function readInteger(text: string, least: number, most: number): number | undefined {
  const value = /^(\+?\d+|0x[0-9a-f]+)$/i.test(text) ? Number(text) : NaN;
  return value >= least && value <= most ? value : undefined;
}

export const integer = (least: number, most: number, what = 'a whole number'): z.ZodType<number> =>
  formed(
    { kind: 'integer', least, most },
    scalar(`${what} from ${least} to ${most}`, (text) => readInteger(text, least, most)),
  );

export const choice = <const Word extends string>(...words: Word[]): z.ZodType<Word> =>
  formed(
    { kind: 'choice', words },
    scalar(words.join(' or '), (text) => words.find((word) => word === text.toLowerCase())),
  );

export const flag = formed(
  { kind: 'flag' },
  scalar('true or false', (text) =>
    /^(true|yes|on|1)$/i.test(text) ? true : /^(false|no|off|0)$/i.test(text) ? false : undefined,
  ),
);

export const text = (what: string, mostBytes: number, leastBytes = 1): z.ZodType<string> =>
  formed(
    { kind: 'text', least: leastBytes, most: mostBytes },
    scalar(`${what} of ${leastBytes} to ${mostBytes} bytes, with no control characters`, (typed) => {
      const bytes = Buffer.byteLength(typed);
      return bytes >= leastBytes && bytes <= mostBytes && !/\p{Cc}/u.test(typed) ? typed : undefined;
    }),
  );

const UNITS: Record<string, Duration> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };

export const formatDuration = (span: Duration): string => (span % 1000 === 0 ? `${span / 1000}s` : `${span}ms`);

/** A bare number counts seconds. */
export function readDuration(typed: string, least: Duration, most: Duration): Duration | undefined {
  const match = /^(\d+(?:\.\d+)?|\.\d+) ?(ms|s|m|min|h)?$/.exec(typed.toLowerCase());
  const span = match ? Math.round(Number(match[1]) * UNITS[match[2] ?? 's']) : NaN;
  return span >= least && span <= most ? span : undefined;
}

export function duration(least: Duration, most: Duration): z.ZodType<Duration> {
  const wanted = `a time from ${formatDuration(least)} to ${formatDuration(most)}, in ms, s, m or h`;
  const time = scalar(wanted, (typed) => readDuration(typed, least, most));
  return printed(formed({ kind: 'time', least, most }, time), formatDuration);
}

export const individualMac = scalar(
  'a MAC address such as 02:00:00:00:00:01, not all zeros and not a group address (its first byte must be even)',
  (typed) => {
    const mac = parseMac(typed);
    return mac && !isGroupMac(mac) && mac !== '00:00:00:00:00:00' ? mac : undefined;
  },
);

/** The rules of the kernel's dev_valid_name(). */
export function isInterfaceName(name: string): boolean {
  return /^[^\s/:\p{Cc}]+$/u.test(name) && Buffer.byteLength(name) <= 15 && name !== '.' && name !== '..';
}

/** An alternative name may be longer than an interface's own, and may hold a colon. */
export const interfaceName = scalar(
  'an interface name that Linux accepts, or an alternative name: 1 to 127 bytes, with no space, "/" or control character',
  (typed) => (/^(?!\.\.?$)[^ /\p{Cc}]+$/u.test(typed) && Buffer.byteLength(typed) <= 127 ? typed : undefined),
);

export const vid = integer(1, 4094, 'a VID');

export function readVidRange(typed: string): VidRange | undefined {
  const [first, last, ...rest] = typed.split(/-|\.\./).map((end) => readInteger(end.trim(), 1, 4094));
  return first && last && first <= last && rest.length === 0 ? { first, last } : undefined;
}
