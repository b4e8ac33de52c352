/** The configuration of a container that runs spbd, such as `spbd lab export` writes. */
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../bridge/config/faults.ts';
import { readDocument } from '../../daemon/config/document.ts';
import { configSchema, describeConfig } from '../../daemon/config/schema.ts';
import { orRefuse } from '../../daemon/config/refusal.ts';
import type { Keys } from '../draft/draft.ts';
import type { Notes } from './notes.ts';

/** Undefined if none of `binds` holds one. `file` is the topology's. */
export function configurationOf(binds: readonly string[], file: string, notes: Notes): Keys | undefined {
  const [, source, whole] =
    binds.map((bind) => /^([^:]+):\/etc\/spbd(\/spbd\.yaml)?\/?(:|$)/.exec(bind)).find(Boolean) ?? [];
  if (source === undefined) return undefined;
  const path = resolve(dirname(file), source, whole ? '' : 'spbd.yaml');
  if (!isFile(path)) return void notes.leaveOut('configurations that are not beside the file', source);
  const document = readDocument(path);
  const config = orRefuse(document, path, (report) => configSchema.read(document, report));
  if (config.ectModules.length > 0)
    notes.say('whatever reads this topology will run these as code', config.ectModules.join(', '));
  return withWholePaths(withoutDefaults(describeConfig(config)), '', dirname(path)) as Keys;
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Every path of keys in `value`, with lists looked through. */
function pathsIn(value: unknown): string[] {
  if (Array.isArray(value)) return [...new Set(value.flatMap(pathsIn))];
  if (!isRecord(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => [key, ...pathsIn(inner).map((path) => `${key}.${path}`)]);
}

function without(value: unknown, [key, ...rest]: string[]): unknown {
  if (Array.isArray(value)) return value.map((each) => without(each, [key, ...rest]));
  if (!isRecord(value) || !(key in value)) return value;
  const { [key]: inner, ...others } = value;
  return rest.length === 0 ? others : { ...value, [key]: without(inner, rest) };
}

/** Some defaults depend on other keys, so each key is tried: it goes if the configuration means the same without it. */
function withoutDefaults(described: Keys): unknown {
  const meaning = (keys: unknown): unknown => configSchema.read(keys, () => {});
  const wanted = meaning(described);
  // In a topology the name defaults to the node's, and not to the machine's.
  const paths = pathsIn(described).filter((path) => path !== 'name');
  return paths.reduce((keys: unknown, path) => {
    const fewer = without(keys, path.split('.'));
    return isDeepStrictEqual(fewer, keys) || isDeepStrictEqual(meaning(fewer), wanted) ? fewer : keys;
  }, described);
}

/** The topology is printed, so there is no telling where it will lie. */
function withWholePaths(value: unknown, key: string, directory: string): unknown {
  if (Array.isArray(value)) return value.map((each) => withWholePaths(each, key, directory));
  if (isRecord(value)) {
    return Object.fromEntries(
      Object.entries(value).map(([name, inner]) => [name, withWholePaths(inner, name, directory)]),
    );
  }
  return typeof value === 'string' && /(^|-)file$|^ect-modules$/.test(key) ? resolve(directory, value) : value;
}
