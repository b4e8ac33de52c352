/** What the command's bundles change or leave out. Each step is the set-up function of a plugin for esbuild. */
import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleNamed } from '../bin/bundle.js';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

export const NOT_ASCII = /[\u0080-\uffff]/g;
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/**
 * Gives each module the URL that it has in dist/, so that it finds the same files beside it whether bundled or not.
 * Also escapes what is not ASCII, which esbuild leaves in regular expressions. Neither moves a line.
 */
export function ownSources(bundler) {
  bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
    const place = relative(dirname(bundleNamed('all')), join(ROOT, 'dist', relative(ROOT, path))).replace(
      /\.ts$/,
      '.js',
    );
    const url = `new URL(${JSON.stringify(place)}, require('node:url').pathToFileURL(__filename)).href`;
    const contents = readFileSync(path, 'utf8').replaceAll('import.meta.url', url).replace(NOT_ASCII, escaped);
    return { contents, loader: 'ts' };
  });
}

/** zod's messages in some fifty languages would be a seventh of the bundle. */
export function englishOnly(bundler) {
  bundler.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({
    contents: "export { default as en } from './en.js';",
  }));
}

/** Libraries ask for these at once, for TLS, HTTP/2 and subcommands in other programs, none of which we use. */
export function lateBuiltins(bundler) {
  bundler.onResolve({ filter: /^node:(https|http2|child_process)$/ }, ({ path, importer }) =>
    /\/node_modules\/(fastify|commander)\//.test(importer) ? { path, namespace: 'late' } : undefined,
  );
  bundler.onLoad({ filter: /./, namespace: 'late' }, ({ path }) => ({
    contents: `module.exports = new Proxy({}, { get: (_, key) => process.getBuiltinModule('${path}')[key] });`,
  }));
}

/** cli/main.ts imports only the verb that is asked for, so the others can be left out. */
export function onlyVerbs(bundler, verbs) {
  bundler.onResolve({ filter: /^\.\// }, ({ path, importer, kind }) => {
    const isVerb = importer === join(ROOT, 'cli/main.ts') && kind === 'dynamic-import';
    return isVerb && !verbs.some((verb) => path === `./${verb}.ts`) ? { external: true } : undefined;
  });
}

/** Of the client's verbs only `show config` uses yaml, which is slow to set up. */
export function lateYaml(bundler) {
  bundler.onResolve({ filter: /^yaml$/ }, ({ path, namespace }) =>
    namespace === 'file' ? { path, namespace: 'late yaml' } : undefined,
  );
  // An import copies a module's own properties at once, but keeps its prototype.
  bundler.onLoad({ filter: /./, namespace: 'late yaml' }, () => ({
    contents:
      "module.exports = Object.create(new Proxy({}, { get: (_, key) => key === '__esModule' || require('yaml')[key] }));",
    resolveDir: ROOT,
  }));
}

/**
 * Tables are declared together with their schemas, and protocols with their keys. The client prints what the bridge
 * answers and validates nothing, so it gets a `z` that builds nothing, and that throws if it is asked to validate.
 */
export function noSchemas(bundler) {
  bundler.onResolve({ filter: /^zod$/ }, ({ path }) => ({ path, namespace: 'no schemas' }));
  bundler.onLoad({ filter: /./, namespace: 'no schemas' }, () => ({
    contents: `
      function get(_, key) {
        if (typeof key === 'symbol') return undefined;
        if (!/^(safe)?(parse|decode|encode)/i.test(key)) return z;
        throw new Error('The client bundle has no zod. Do not parse while a module loads, or see VERBS_OF in bin/bundle.js.');
      }
      export const z = new Proxy(() => {}, { get, apply: () => z });`,
  }));
}
