/** Settings that are valid, but do nothing on the bridge that has them. docs/reference/features.md lists them. */
import { isDeepStrictEqual } from 'node:util';
import { camelCase, type Keys } from './fields.ts';
import type { Config, ConfigKeys } from './types.ts';

/** A configuration never changes, and its problems are asked for at every scrape. */
const known = new WeakMap<Config, readonly string[]>();

/** A sentence for each cause. `spbd check` warns of them, and a running bridge lists them as problems. */
export function ignoredSettings(
  modules: readonly { readonly config?: ConfigKeys }[],
  config: Config,
): readonly string[] {
  if (!known.has(config))
    known.set(
      config,
      modules.flatMap((module) => module.config?.ignored?.(config) ?? []),
    );
  return known.get(config)!;
}

/** Those of `names` that any of the entries has at another value than its default. */
export function keysInUse<Shape extends Keys>(
  shape: Shape,
  entries: readonly object[],
  ...names: (keyof Shape & string)[]
): string[] {
  return names.filter((name) => {
    const [field, usual] = [camelCase(name), shape[name].parse(undefined)];
    return entries.some((entry) => !isDeepStrictEqual(Reflect.get(entry, field), usual));
  });
}

/** No sentence if there are no keys. */
export function noEffect(keys: readonly string[], cause: string): string[] {
  if (keys.length === 0) return [];
  const [verb, them] = keys.length === 1 ? ['has', 'it'] : ['have', 'them'];
  return [`${keys.join(', ')} ${verb} no effect, because ${cause}. Remove ${them}.`];
}
