/** Takes a fresh clone to a built spbd: system tools, then npm packages, then the compiler. */
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { canInstall, install } from './apt.js';
import { describeMissing, missingTools, packagesOf } from './tools.js';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

process.env.PATH = process.env.SPBD_TOOL_PATH ?? `${process.env.PATH}:/usr/sbin:/sbin`;

/** Runs a program in the checkout and returns its exit status. */
export function run(program, args, env = {}) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: 'inherit', env: { ...process.env, ...env } });
  if (error) fail(`Cannot run ${program}: ${error.message}`);
  return status ?? 1;
}

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Returns the tools that are still missing afterwards. */
function provide(purpose) {
  const missing = missingTools(purpose);
  if (missing.length > 0 && canInstall()) install(packagesOf(missing));
  return missingTools(purpose);
}

/** Compares the lock file with npm's own record of what it installed. */
export function needsPackages(root) {
  const modules = join(root, 'node_modules');
  // A link leads to packages that other checkouts share, and `npm ci` would empty it.
  if (lstatSync(modules, { throwIfNoEntry: false })?.isSymbolicLink()) return false;
  const record = join(modules, '.package-lock.json');
  if (!existsSync(record)) return true;
  const read = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;
  const installed = read(record);
  return Object.entries(read(join(root, 'package-lock.json'))).some(([path, wanted]) =>
    installed[path] ? installed[path].version !== wanted.version : path !== '' && !wanted.optional,
  );
}

function installPackages() {
  const compilers = provide('compile');
  console.log('Installing npm packages (a few minutes if better-sqlite3 has to be compiled)');
  // With the headers that came with this Node, node-gyp has nothing to download.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, 'include/node/node.h')) ? { npm_config_nodedir: prefix } : {};
  const args = ['ci', '--include=dev', '--no-audit', '--no-fund', '--loglevel=error'];
  if (run('npm', args, { JOBS: 'max', ...headers }) === 0) return;
  fail(`"npm ci" failed.${compilers.length > 0 ? ` It may need a compiler. ${describeMissing(compilers)}` : ''}`);
}

/** `purpose` selects rows of the table in tools.js. */
export function requireTools(purpose) {
  if (process.platform !== 'linux') fail('spbd runs on Linux only.');
  const missing = provide(purpose);
  if (missing.length > 0) fail(describeMissing(missing));
}

/** The build is also the type check. */
export function setUp(purpose) {
  requireTools(purpose);
  if (needsPackages(ROOT)) installPackages();
  console.log('Building');
  if (run('npm', ['run', '--silent', 'build']) !== 0) fail('The build failed.');
}
