/** What a key declares beside its parser: how its value is written and printed, and whether a change needs a restart. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';

type Printer<T = never> = (value: T) => unknown;

/** What a file may hold, as far as a JSON Schema can say it. */
export type Form =
  | { readonly kind: 'integer' | 'time' | 'text'; readonly least: number; readonly most: number }
  | { readonly kind: 'choice'; readonly words: readonly string[] }
  | { readonly kind: 'flag' }
  | { readonly kind: 'list'; readonly item: z.ZodType; readonly most: number }
  | { readonly kind: 'one-of'; readonly sections: readonly z.ZodType[] };

export interface Traits {
  readonly form?: Form;
  /** Of one value. Completes "Give ...". */
  readonly wanted?: string;
  /** Of a section: the key for which a lone value stands. */
  readonly shorthandFor?: string;
  readonly print?: Printer;
  /** Of a section. `name` is the key in camelCase. */
  readonly members?: readonly { readonly key: string; readonly name: string; readonly schema: z.ZodType }[];
  /** Of a key that needs a restart: equal for two ways of writing one thing. */
  readonly meaningOf?: Printer;
}

const declared = new WeakMap<z.ZodType, Traits>();

/** `.default()` and `.optional()` wrap a schema, and keep its traits. */
export function traitsOf(schema: z.ZodType): Traits {
  const inner = schema instanceof z.ZodDefault || schema instanceof z.ZodOptional ? schema.unwrap() : undefined;
  return declared.get(schema) ?? (inner ? traitsOf(inner as z.ZodType) : {});
}

export function withTraits<Schema extends z.ZodType>(schema: Schema, traits: Traits, like: z.ZodType = schema): Schema {
  declared.set(schema, { ...traitsOf(like), ...traits });
  return schema;
}

export const formed = <T>(form: Form, schema: z.ZodType<T>): z.ZodType<T> => withTraits(schema, { form });

/** The keys of a section, each with its schema. */
export const membersOf = (schema: z.ZodType): NonNullable<Traits['members']> => traitsOf(schema).members ?? [];

/** Turns a value back into the file's form. Undefined leaves the key out. */
export function printerOf<T>(schema: z.ZodType<T>): Printer<T> {
  const { print } = traitsOf(schema);
  return (value) => (value === undefined || print === undefined ? value : print(value as never));
}

export const printed = <T>(schema: z.ZodType<T>, print: Printer<T>): z.ZodType<T> => withTraits(schema, { print });

/** The key is not printed while it has its default. */
export function terse<T>(schema: z.ZodType<T>): z.ZodType<T> {
  const print = printerOf(schema);
  let usual: T | undefined;
  return printed(schema, (value) =>
    isDeepStrictEqual(value, (usual ??= schema.parse(undefined))) ? undefined : print(value),
  );
}

/** A running bridge cannot change the key. */
export const needsRestart = <T>(
  schema: z.ZodType<T>,
  meaningOf: Printer<NonNullable<T>> = (value) => value,
): z.ZodType<T> => withTraits(schema, { meaningOf });

/** `into`, with the value of `from` for each key that needs a restart: for all, or for those that mean the same. */
export function copyFixed<T>(schema: z.ZodType, from: T, into: T, which: 'all' | 'synonyms'): T {
  const { members, meaningOf } = traitsOf(schema);
  if (meaningOf) {
    const [one, other] = [from, into].map((value) => value && meaningOf(value as never));
    return which === 'all' || isDeepStrictEqual(one, other) ? from : into;
  }
  if (members === undefined || from === undefined || into === undefined) return into;
  const copied = members.map(({ name, schema }) => [
    name,
    copyFixed(schema, from![name as keyof T], into![name as keyof T], which),
  ]);
  return { ...into, ...Object.fromEntries(copied) };
}
