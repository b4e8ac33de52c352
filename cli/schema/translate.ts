/** Turns the schemas that read a file into a JSON Schema of what the file may hold. */
import { z } from 'zod';
import { printerOf, traitsOf, type Traits } from '../../bridge/config/file-form.ts';
import { anyText, FLAG, integers, NOTATIONS, times, words, type Json } from './notations.ts';

export interface Place {
  /** Keys joined by dots, from the kind of file on, as in `bridge.services.ports.vlan`. Lists add nothing. */
  readonly path: string;
  readonly meaningOf: (path: string) => string | undefined;
  /** The map is merged with another, which may have the keys that it needs. */
  readonly partial?: boolean;
  /** By path: what stands for the keys that their schema leaves open. */
  readonly given?: Readonly<Record<string, Json>>;
}

export interface JsonMap extends Json {
  readonly properties: Readonly<Record<string, Json>>;
}

/** Its default is the host's name, which would be that of the machine that built the package. */
const VARYING_DEFAULT = 'bridge.name';

const FAILED_LIST = { type: 'string', pattern: '^-|,' };
const BLANKS = [null, '', [], {}];

/** Looks through defaults and conversions for the schema that says how the value is written. */
function coreOf(schema: z.ZodType): [z.ZodType, Traits] | undefined {
  const traits = traitsOf(schema);
  if (traits.form || traits.members || traits.wanted || schema instanceof z.ZodTuple) return [schema, traits];
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodOptional) return coreOf(schema.unwrap() as z.ZodType);
  if (schema instanceof z.ZodPipe) return coreOf(schema.in as z.ZodType) ?? coreOf(schema.out as z.ZodType);
  return undefined;
}

const either = (ways: readonly Json[]): Json => (ways.length === 1 ? ways[0] : { anyOf: ways });
const isMany = ({ type }: Json): boolean => type === 'object' || type === 'array';

/** Each way in which the value may be written. */
function waysOf(schema: z.ZodType, place: Place): Json[] {
  if (place.given?.[place.path]) return [place.given[place.path]];
  const found = coreOf(schema);
  if (!found) throw new Error(`${place.path} has no JSON Schema. Build its schema from bridge/config/fields.ts.`);
  const [core, { form, members, shorthandFor }] = found;
  if (core instanceof z.ZodTuple) {
    const { length } = core.def.items;
    const items = either(waysOf(core.def.items[0] as z.ZodType, place));
    return [{ type: 'array', items, minItems: length, maxItems: length }];
  }
  if (members || form?.kind === 'one-of') {
    const sections = form?.kind === 'one-of' ? form.sections : [core];
    const lone = traitsOf(sections[0]).members!.find(({ key }) => key === shorthandFor);
    return [
      ...sections.map((each) => mapOf(each, place)),
      ...(lone ? waysOf(lone.schema, below(place, lone.key)) : []),
    ];
  }
  switch (form?.kind) {
    case 'list': {
      const item = waysOf(form.item, { ...place, partial: false });
      const lone = item
        .filter((way) => !isMany(way))
        .map((way) => (way.type === 'string' ? { ...way, not: FAILED_LIST } : way));
      return [{ type: 'array', items: either(item), maxItems: form.most }, ...lone];
    }
    case 'integer':
      return integers(form.least, form.most);
    case 'time':
      return times(form.least, form.most);
    case 'text':
      return anyText(form.least, form.most);
    case 'choice':
      return words(...form.words);
    case 'flag':
      return FLAG;
    default:
      return NOTATIONS.find(([path]) => path.test(place.path))?.[1] ?? anyText();
  }
}

const below = (place: Place, key: string): Place => ({ ...place, path: `${place.path}.${key}` });
const takes = (schema: z.ZodType, value: unknown): boolean => schema.safeParse(value).success;

export function keyOf(schema: z.ZodType, place: Place): Json {
  const wanted = coreOf(schema)?.[1].wanted;
  const description = [place.meaningOf(place.path), wanted && `Give ${wanted}.`].filter(Boolean).join('\n\n');
  const hasDefault = schema instanceof z.ZodDefault && place.path !== VARYING_DEFAULT;
  // A key with no value counts as left out.
  const blanks = BLANKS.filter((blank) => (blank === null && place.partial) || takes(schema, blank ?? undefined));
  return {
    ...(description && { description }),
    ...(hasDefault && { default: printerOf(schema.unwrap() as z.ZodType)(schema.parse(undefined)) }),
    ...either([...waysOf(schema, place), ...(blanks.length > 0 ? [{ enum: blanks }] : [])]),
  };
}

export function mapOf(section: z.ZodType, place: Place): JsonMap {
  const members = traitsOf(section).members!;
  const required = place.partial ? [] : members.filter(({ schema }) => !takes(schema, undefined)).map(({ key }) => key);
  return {
    type: 'object',
    properties: Object.fromEntries(members.map(({ key, schema }) => [key, keyOf(schema, below(place, key))])),
    ...(required.length > 0 && { required }),
    additionalProperties: false,
  };
}
