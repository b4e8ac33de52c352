/** Loads a bundle that scripts/build-command.js has made, with V8's code for it if that fits. */

// An import of a built-in module evaluates all its getters, and so loads much that is never used.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const { createRequire } = process.getBuiltinModule('node:module');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const { Script } = process.getBuiltinModule('node:vm');

/** These verbs have smaller bundles, with less to read and to keep in memory. The bundle `all` has every verb. */
export const VERBS_OF = {
  run: ['run'],
  client: ['show', 'health', 'reload', 'port', 'set', 'flush'],
};

export const bundleNamed = (name) => fileURLToPath(new URL(`../dist/command/${name}.js`, import.meta.url));

export const bundleFor = (verb) =>
  bundleNamed(Object.keys(VERBS_OF).find((name) => VERBS_OF[name].includes(verb)) ?? 'all');

/**
 * V8 checks its own version and flags, but of the source only the length, and not the processor. So the name has
 * the digest that ends the bundle, and the architecture.
 */
export const cacheOf = (file, source) => `${file}.${source.slice(-17, -1)}.${process.arch}.cache`;

export function compile(file) {
  // The bundle is ASCII, and this is the quickest way to decode it.
  const source = readFileSync(file, 'latin1');
  const cache = cacheOf(file, source);
  return new Script(source, { filename: file, cachedData: existsSync(cache) ? readFileSync(cache) : undefined });
}

const loaded = new Map();

/** A bundle is one function expression, which takes what a CommonJS module is given. It is run once. */
export function load(file) {
  if (!loaded.has(file)) {
    const module = { exports: {} };
    compile(file).runInThisContext()(module, createRequire(file), file);
    loaded.set(file, module.exports);
  }
  return loaded.get(file);
}
