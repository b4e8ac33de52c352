/** Loads a bundle that scripts/build-command.js has made, with V8's code for it if that fits. */
const { existsSync, readFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { join } = require('node:path');
const { Script } = require('node:vm');

/** These verbs have smaller bundles, with less to read and to keep in memory. The bundle `all` has every verb. */
const VERBS_OF = {
  run: ['run'],
  client: ['show', 'health', 'reload', 'restart', 'port', 'set', 'flush', 'clear'],
};

const bundleNamed = (name) => join(__dirname, `../dist/command/${name}.js`);

const bundleFor = (verb) => bundleNamed(Object.keys(VERBS_OF).find((name) => VERBS_OF[name].includes(verb)) ?? 'all');

/**
 * V8 checks its own version and flags, but of the source only the length, and not the processor. So the name has
 * the digest that ends the bundle, and the architecture.
 */
const cacheOf = (file, source) => `${file}.${source.slice(-17, -1)}.${process.arch}.cache`;

function compile(file) {
  // The bundle is ASCII, and this is the quickest way to decode it.
  const source = readFileSync(file, 'latin1');
  const cache = cacheOf(file, source);
  return new Script(source, { filename: file, cachedData: existsSync(cache) ? readFileSync(cache) : undefined });
}

/** A bundle is one function expression, which takes what a CommonJS module is given. */
function evaluate(script, file) {
  const bundle = { exports: {} };
  script.runInThisContext()(bundle, createRequire(file), file);
  return bundle.exports;
}

const loaded = {};

const load = (file) => (loaded[file] ??= evaluate(compile(file), file));

module.exports = { VERBS_OF, bundleNamed, bundleFor, cacheOf, compile, evaluate, load };
