/** The package's node_modules: of the checkout's, what a running spbd can load. */
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { requireTools, ROOT } from '../setup.js';
import { output } from './programs.js';

const SQLITE = 'node_modules/better-sqlite3';
const SQLITE_BINARY = 'build/Release/better_sqlite3.node';
const ONLY_FOR_INSTALLING = ['prebuild-install'];

const LOADABLE = /\.([cm]?js|json|node)$/;
/** Paths from a module's top. Its own modules are judged by themselves. */
const NEEDLESS = [
  /^(node_modules|tests?|docs?|examples?|bench(marks?)?|browser|bin|scripts)\//,
  /(^|\/)\./,
  // What the native modules are built from and with, and koffi for another C library.
  /^(deps\/|vendor\/|cnoke\.cjs$|musl_\w+\/|build\/(?!Release\/better_sqlite3\.node$).*\.node$)/,
];

const isNeeded = (file) => LOADABLE.test(file) && !NEEDLESS.some((pattern) => pattern.test(file));

/** Where Node would find `name` from `folder`. Both folders are paths from the checkout. */
function folderOf(name, folder) {
  const candidate = join(folder, 'node_modules', name);
  if (existsSync(join(ROOT, candidate))) return candidate;
  return folder === '.' ? undefined : folderOf(name, dirname(folder));
}

/** npm has left out the optional modules that are for other platforms. */
export function productionModules(folder = '.', found = new Set()) {
  const { dependencies, optionalDependencies = {} } = JSON.parse(readFileSync(join(ROOT, folder, 'package.json')));
  for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
    if (ONLY_FOR_INSTALLING.includes(name)) continue;
    const next = folderOf(name, folder);
    if (!next && !(name in optionalDependencies)) throw new Error(`The module ${name} is missing. Run "npm ci".`);
    if (next && !found.has(next)) productionModules(next, found.add(next));
  }
  return [...found];
}

export function copyModules(tree) {
  for (const folder of productionModules()) {
    const files = readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name).slice(join(ROOT, folder).length + 1));
    for (const file of files.filter(isNeeded)) cpSync(join(ROOT, folder, file), join(tree, folder, file));
  }
}

/** koffi fits every Node, but better-sqlite3 only one major version. The checkout keeps its own. */
export function compileSqlite(tree, runtime, work) {
  if (!existsSync(join(runtime.prefix, 'include/node/node.h')))
    throw new Error(`SQLite must be compiled for ${runtime.path}, but ${runtime.prefix}/include/node is missing.`);
  requireTools('compile');
  console.log(`Compiling SQLite for Node ${runtime.version} (a few minutes)`);
  const source = join(work, 'sqlite');
  cpSync(join(ROOT, SQLITE), source, { recursive: true });
  const env = { ...process.env, JOBS: 'max', npm_config_nodedir: runtime.prefix };
  output('npm', ['run', 'build-release'], { cwd: source, env });
  cpSync(join(source, SQLITE_BINARY), join(tree, SQLITE, SQLITE_BINARY));
  rmSync(source, { recursive: true });
}

export function requireNativeModules(tree, node) {
  const script = "new (require('better-sqlite3'))(':memory:').close(); require('koffi').load(null)";
  try {
    output(node, ['--input-type=commonjs', '--eval', script], { cwd: tree });
  } catch (cause) {
    const mend = 'If they were built for another Node, run "npm rebuild".';
    throw new Error(`${cause.stderr}\nThe native modules do not load. ${mend}`, { cause });
  }
}
