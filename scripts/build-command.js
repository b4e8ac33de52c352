/**
 * Bundles the `spbd` command into dist/command/, and has V8 compile it ahead. Most of a start would otherwise go on
 * finding, reading and compiling modules. The library and the store's thread use the compiler's output as it is.
 */
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { bundleNamed, cacheOf, evaluate, VERBS_OF } from '../bin/bundle.js';
import {
  englishOnly,
  lateBuiltins,
  lateYaml,
  noSchemas,
  NOT_ASCII,
  onlyVerbs,
  ownSources,
  ROOT,
} from './bundle-steps.js';
import { licencesOf } from './licences.js';

const OUT = dirname(bundleNamed('all'));

const NATIVE = ['koffi', 'better-sqlite3'];
const LOADED_ON_DEMAND = ['prom-client', '@fastify/swagger'];
/** Fastify would load these for `inject`, and if api/server.ts did not give it compilers. */
const NEVER_LOADED = ['light-my-request', '@fastify/ajv-compiler', '@fastify/fast-json-stringify-compiler'];

const ENTRY = `
  import { nameSourcesInTraces } from './cli/stack-traces.ts';
  nameSourcesInTraces(__filename);
  export { main } from './cli/main.ts';`;

/** V8 would leave each function until its first call, and so out of the cache. */
function cacheOfAll(source, filename) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  // A cache is accepted only under the flags that were in force when it was written.
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** Has only the code that loading `verbs` runs. The client carries every protocol, and calls next to none of it. */
async function cacheOfLoading(source, filename, verbs) {
  const script = new Script(source, { filename });
  const { main } = evaluate(script, filename);
  const { write } = process.stdout;
  process.stdout.write = () => true;
  for (const verb of verbs) {
    await main([process.execPath, 'spbd', verb, '--help']);
    if (process.exitCode) throw new Error(`"spbd ${verb} --help" fails in ${filename}.`);
  }
  process.stdout.write = write;
  return script.createCachedData();
}

/** Returns the contents of the files to write, by path, and the paths of the sources. */
async function bundle(name) {
  const file = bundleNamed(name);
  const setup = (bundler) => {
    for (const step of [ownSources, englishOnly, lateBuiltins]) step(bundler);
    if (name === 'client') for (const step of [lateYaml, noSchemas]) step(bundler);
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
  const cache = name === 'client' ? await cacheOfLoading(source, file, VERBS_OF[name]) : cacheOfAll(source, file);
  return {
    files: { [cacheOf(file, source)]: cache, [`${file}.map`]: textOf(`${file}.map`), [file]: source },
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

await import('./build-descriptions.js');
