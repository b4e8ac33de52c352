/**
 * Bundles the `spbd` command into dist/command/, and has V8 compile it ahead. Most of a start would otherwise go on
 * finding, reading and compiling modules. The library and the store's thread use the compiler's output as it is.
 */
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { bundleNamed, cacheOf, VERBS_OF } from '../bin/bundle.js';
import { licencesOf } from './licences.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const OUT = dirname(bundleNamed('all'));

const NATIVE = ['koffi', 'better-sqlite3'];
const LOADED_ON_DEMAND = ['prom-client', '@fastify/swagger'];
/** Fastify would load these for `inject`, and if api/server.ts did not give it compilers. */
const NEVER_LOADED = ['light-my-request', '@fastify/ajv-compiler', '@fastify/fast-json-stringify-compiler'];

const ENTRY = `
  import { nameSourcesInTraces } from './cli/stack-traces.ts';
  nameSourcesInTraces(__filename);
  export { main } from './cli/main.ts';`;

const NOT_ASCII = /[\u0080-\uffff]/g;
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/**
 * Gives each module the URL that it has in dist/, so that it finds the same files beside it whether bundled or not.
 * Also escapes what is not ASCII, which esbuild leaves in regular expressions. Neither moves a line.
 */
function ownSources(bundler) {
  bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
    const place = relative(OUT, join(ROOT, 'dist', relative(ROOT, path))).replace(/\.ts$/, '.js');
    const url = `new URL(${JSON.stringify(place)}, require('node:url').pathToFileURL(__filename)).href`;
    const contents = readFileSync(path, 'utf8').replaceAll('import.meta.url', url).replace(NOT_ASCII, escaped);
    return { contents, loader: 'ts' };
  });
}

/** zod's messages in some fifty languages would be a seventh of the bundle. */
function englishOnly(bundler) {
  bundler.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({
    contents: "export { default as en } from './en.js';",
  }));
}

/** Libraries ask for these at once, for TLS, HTTP/2 and subcommands in other programs, none of which we use. */
function lateBuiltins(bundler) {
  bundler.onResolve({ filter: /^node:(https|http2|child_process)$/ }, ({ path, importer }) =>
    /\/node_modules\/(fastify|commander)\//.test(importer) ? { path, namespace: 'late' } : undefined,
  );
  bundler.onLoad({ filter: /./, namespace: 'late' }, ({ path }) => ({
    contents: `module.exports = new Proxy({}, { get: (_, key) => process.getBuiltinModule('${path}')[key] });`,
  }));
}

/** cli/main.ts imports only the verb that is asked for, so the others can be left out. */
function onlyVerbs(bundler, verbs) {
  bundler.onResolve({ filter: /^\.\// }, ({ path, importer, kind }) => {
    const isVerb = importer === join(ROOT, 'cli/main.ts') && kind === 'dynamic-import';
    return isVerb && !verbs.some((verb) => path === `./${verb}.ts`) ? { external: true } : undefined;
  });
}

/** V8 would leave each function until its first call, and so out of the cache. */
function codeCache(source, filename) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  // A cache is accepted only under the flags that were in force when it was written.
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** Returns the contents of the files to write, by path, and the paths of the sources. */
async function bundle(name) {
  const file = bundleNamed(name);
  const setup = (bundler) => {
    for (const step of [ownSources, englishOnly, lateBuiltins]) step(bundler);
    if (VERBS_OF[name]) onlyVerbs(bundler, VERBS_OF[name]);
  };
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    stdin: { contents: ENTRY, resolveDir: ROOT },
    outfile: file,
    bundle: true,
    platform: 'node',
    target: 'node20',
    // Node 20 caches the code of scripts, but not of ES modules. In a cached script, import() does not work.
    format: 'cjs',
    supported: { 'dynamic-import': false },
    banner: { js: "(function (module, require, __filename) { 'use strict';" },
    footer: { js: '})' },
    external: [...NATIVE, ...LOADED_ON_DEMAND, ...NEVER_LOADED],
    // Names stay, for stack traces. Lines are short, as Node prints the one where an uncaught error arose.
    minifyWhitespace: true,
    lineLimit: 120,
    legalComments: 'none',
    sourcemap: 'external',
    sourcesContent: false,
    metafile: true,
    write: false,
    plugins: [{ name: 'spbd', setup }],
  });
  const textOf = (path) => outputFiles.find((output) => output.path === path).text;
  const code = textOf(file);
  const stray = code.search(NOT_ASCII);
  if (stray >= 0) throw new Error(`bin/bundle.js reads ASCII, but a library has "${code.slice(stray, stray + 40)}".`);
  const source = `${code}// ${createHash('sha256').update(code).digest('hex').slice(0, 16)}\n`;
  return {
    files: { [cacheOf(file, source)]: codeCache(source, file), [`${file}.map`]: textOf(`${file}.map`), [file]: source },
    inputs: Object.keys(metafile.inputs),
  };
}

const bundles = await Promise.all(['all', ...Object.keys(VERBS_OF)].map(bundle));
const inputs = bundles.flatMap((each) => each.inputs);
const files = Object.assign(
  { [join(OUT, 'LICENSES.txt')]: licencesOf(ROOT, inputs) },
  ...bundles.map((each) => each.files),
);

mkdirSync(OUT, { recursive: true });
for (const [path, contents] of Object.entries(files)) {
  // A command that starts meanwhile must not read half a file.
  writeFileSync(`${path}.new`, contents);
  renameSync(`${path}.new`, path);
}
for (const name of readdirSync(OUT)) if (!(join(OUT, name) in files)) rmSync(join(OUT, name));
