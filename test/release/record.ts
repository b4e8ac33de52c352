/**
 * Records what a release offers, in test/release/records/VERSION-COMMIT, where release.test.ts finds it.
 *
 *   node --import tsx test/release/record.ts [CHECKOUT]
 *
 * Run it as root, on a clean and built checkout: this one, unless another is named. First add the release's new keys to
 * samples/, and have `writeState` fill its new tables. Earlier records stay, and are never edited.
 */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'better-sqlite3';
import { OBSERVERS } from './observe.ts';
import { withBridge } from './surface/bridge.ts';
import { layOut } from './surface/keys.ts';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const root = resolve(process.argv[2] ?? here('../..'));
const git = (...args) => execFileSync('git', ['-C', root, ...args], { encoding: 'utf8' }).trim();
const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

/** Has the release write a state file, and gives what it then showed. */
function writeState(directory) {
  const stateDir = join(directory, 'kept');
  const spbd = (line) =>
    execFileSync(process.execPath, [join(root, 'bin/spbd.js'), ...line.split(' '), '--state-dir', stateDir]);
  return withBridge(root, join(directory, 'stateful.yaml'), stateDir, async (read) => {
    spbd('service add 2000:eth4.20 --vid 4052');
    spbd('port remove eth2');
    spbd('set overload on');

    return { changes: await read('/api/v1/changes'), config: await read('/api/v1/config') };
  });
}

/** As SQL, which can be read and reviewed as the file itself cannot. */
function dump(path) {
  const database = new Database(path, { readonly: true });
  const pragmas = ['application_id', 'user_version'];
  const lines = pragmas.map((name) => `PRAGMA ${name} = ${database.pragma(name, { simple: true })};`);
  const entries = database.prepare('SELECT type, name, sql FROM sqlite_schema WHERE sql NOT NULL').all();
  for (const { type, name, sql } of entries) {
    lines.push(`${sql};`);
    if (type !== 'table') continue;
    const columns = database.pragma(`table_info(${name})`).map((column) => `quote("${column.name}")`);
    const rows = database.prepare(`SELECT ${columns.join()} FROM ${name} ORDER BY rowid`).raw().all();
    assert.ok(rows.length > 0, `The table ${name} has no row. Have writeState make the bridge fill it.`);
    lines.push(...rows.map((row) => `INSERT INTO ${name} VALUES (${row.join(', ')});`));
  }
  database.close();
  return `${lines.join('\n')}\n`;
}

assert.equal(git('status', '--porcelain', '--untracked-files=no'), '', `${root} has changes. Commit them first.`);
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const record = here(`records/${version}-${git('rev-parse', '--short=7', 'HEAD')}`);
const directory = mkdtempSync(join(tmpdir(), 'spbd-'));
try {
  layOut(here('samples'), directory);
  const files = {};
  for (const { observe } of Object.values(OBSERVERS)) {
    for (const [part, facts] of Object.entries(await observe(root, directory))) {
      const sorted = Object.entries(facts).sort(([a], [b]) => (a < b ? -1 : 1));
      files[`${part}.json`] = json(Object.fromEntries(sorted));
      console.log(`${part}: ${sorted.length}`);
    }
  }
  files['state.json'] = json(await writeState(directory));
  files['state.sql'] = dump(join(directory, 'kept/state.db'));
  mkdirSync(record, { recursive: true });
  cpSync(here('samples'), join(record, 'samples'), { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(record, name), content);
  console.log(`Recorded in ${record}`);
} finally {
  rmSync(directory, { recursive: true });
}
