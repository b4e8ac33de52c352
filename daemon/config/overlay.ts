/** Changes made through the API lie over the file, item by item. For each item, the later edit wins. */
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../bridge/config/types.ts';
import { serviceKey, vidInName } from '../../forwarding/edge/service-id.ts';
import { documentOf, itemsOf, type Document, type Items } from './items.ts';
import { readConfig } from './load.ts';
import { orRefuse } from './refusal.ts';
import { configSchema } from './schema.ts';
import { placeInWords } from './words.ts';

/** Values are in the file's form, which later versions promise to read. Null: there is no such item. */
export interface Change {
  readonly item: string;
  readonly value: unknown;
  /** What the file said when the change was made. */
  readonly base: unknown;
  /** ISO 8601. */
  readonly time: string;
}

export const itemsOfConfig = (config: Config): Items => itemsOf(configSchema.describeShared(config));

/** Has at least the items with these names, and spares the work for the other services. */
export function namedItems(config: Config, names: Iterable<string>): Items {
  const keys = new Set<number>();
  for (const item of names) {
    const [word, name] = item.split(' ');
    if (word === 'service')
      keys.add(serviceKey(name.startsWith('vid') ? { vid: vidInName(name) } : { isid: Number(name) }));
  }
  return itemsOfConfig({ ...config, services: config.services.filter((service) => keys.has(serviceKey(service))) });
}

/** Unlike a file, a running bridge may be left with neither ports nor services. */
export const checkDocument = (document: Document): Config =>
  orRefuse(
    document,
    undefined,
    (report) => readConfig(document, report),
    (path) => placeInWords(document, path),
  );

const blamed = new WeakSet<Document>();

/** Marks a service as the one that an edit is about. A clash with another is then told as its fault. */
export function blameOn(service: Document): Document {
  blamed.add(service);
  return service;
}

/** The checks blame the later of two services, so a document that fails is read again with the edited one last. */
function checkWithBlame(document: Document): Config {
  try {
    return checkDocument(document);
  } catch (error) {
    const services = (document.services ?? []) as Document[];
    if (services.some((service) => blamed.has(service)))
      checkDocument({
        ...document,
        services: services.toSorted((a, b) => Number(blamed.has(a)) - Number(blamed.has(b))),
      });
    throw error;
  }
}

/** For a configuration that was made from `file`. It keeps the keys, whose files only a reload reads again. */
export function checkEdited(document: Document, { authentication, secrets, autoAttach }: Config): Config {
  const keyless = (document['auto-attach'] as Document[] | undefined)?.map((entry) => ({
    ...entry,
    'key-file': undefined,
  }));
  const config = checkWithBlame({ ...document, authentication: undefined, 'auto-attach': keyless });
  return { ...config, authentication, secrets, autoAttach };
}

function overlaid(file: Items, changes: readonly Change[], side: 'value' | 'base'): Document {
  const items = new Map(file);
  for (const change of changes) {
    if (change[side] === null) items.delete(change.item);
    else items.set(change.item, change[side]);
  }
  return documentOf(items);
}

/** Throws a UsageError if the two do not fit together. */
export function applyChanges(file: Config, changes: readonly Change[]): Config {
  return changes.length === 0 ? file : checkEdited(overlaid(itemsOfConfig(file), changes, 'value'), file);
}

const forbidsSuperframes = (item: unknown): item is Document => (item as Document | null)?.superframes === false;

/**
 * An item of the file as a change's `base`. Version 0.1.0 stored `superframes: false` for a port that left the key out,
 * so a file that does say so is recorded in another spelling.
 */
export const asBase = (item: unknown): unknown => (forbidsSuperframes(item) ? { ...item, superframes: 'off' } : item);

/** Takes the default of 0.1.0 out of a base, unless the file has it too. */
function withoutOldDefault(change: Change, file: Items): Change {
  if (!forbidsSuperframes(change.base) || forbidsSuperframes(file.get(change.item))) return change;
  const base = { ...change.base };
  delete base.superframes;
  return { ...change, base };
}

/** The changes to items that have not been edited in the file since. */
export function standingChanges(file: Config, changes: readonly Change[]): Change[] {
  if (changes.length === 0) return [];
  const items = itemsOfConfig(file);
  // Read afresh, so that a default which a newer spbd adds does not look like an edit.
  const current = changes.map((change) => withoutOldDefault(change, items));
  const former = configSchema.read(overlaid(items, current, 'base'), () => {});
  const named = new Set(changes.map(({ item }) => item));
  const bases = former && namedItems(former, named);
  return changes.filter(({ item }, index) =>
    bases
      ? isDeepStrictEqual(bases.get(item), items.get(item))
      : isDeepStrictEqual(current[index].base, asBase(items.get(item) ?? null)),
  );
}
