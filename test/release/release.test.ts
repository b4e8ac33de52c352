/** Whatever a release offered is still offered. record.ts makes the records. */
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import Database from 'better-sqlite3';
import { parse } from 'yaml';
import { scratch } from '../support/cli.ts';
import { needsRoot } from '../support/rig.ts';
import { breaches } from './compare.ts';
import { OBSERVERS } from './observe.ts';
import { withBridge } from './surface/bridge.ts';
import { layOut } from './surface/keys.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const RECORDS = join(ROOT, 'test/release/records');

/** `present` without the fields that `recorded` lacks, which are additions. */
function cutTo(recorded, present) {
  if (!(recorded instanceof Object && present instanceof Object)) return present;
  if (Array.isArray(present)) return present.map((each, index) => cutTo(recorded[index], each));
  return Object.fromEntries(Object.keys(recorded).map((key) => [key, cutTo(recorded[key], present[key])]));
}
const assertHolds = (present, recorded) => assert.deepEqual(cutTo(recorded, present), recorded);

for (const release of readdirSync(RECORDS)) {
  const text = (name) => readFileSync(join(RECORDS, release, name), 'utf8');
  const recorded = (part) => JSON.parse(text(`${part}.json`));
  const samples = (t) => {
    const directory = scratch(t);
    layOut(join(RECORDS, release, 'samples'), directory);
    return directory;
  };

  for (const [subject, { observe, runsBridge }] of Object.entries(OBSERVERS)) {
    test(`the ${subject} of ${release} are all here, with their types`, runsBridge ? needsRoot : {}, async (t) => {
      const found = Object.entries(await observe(ROOT, samples(t), recorded)).flatMap(([part, present]) => {
        assert.notDeepEqual(recorded(part), {}, `the record of ${part} is empty`);
        return breaches(recorded(part), present).map((breach) => `${part}: ${breach}`);
      });
      assert.deepEqual(found, []);
    });
  }

  test(`the state file of ${release} opens whole`, needsRoot, async (t) => {
    const directory = samples(t);
    const stateDir = join(directory, 'kept');
    mkdirSync(stateDir, { mode: 0o700 });
    const database = new Database(join(stateDir, 'state.db')).exec(text('state.sql'));
    const tables = database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
    const rows = Object.fromEntries(tables.map((name) => [name, database.prepare(`SELECT * FROM ${name}`).all()]));
    database.close();

    // Only a bridge that remembers the service's B-VID can know that this is a move.
    const config = parse(text('samples/stateful.yaml'));
    config.services[0].vid = 4052;
    writeFileSync(join(directory, 'moved.json'), JSON.stringify(config));
    const shown = recorded('state');
    shown.config.services.find(({ isid }) => isid === 1000).vid = 4052;

    await withBridge(ROOT, join(directory, 'moved.json'), stateDir, async (read) => {
      const show = (table) => read(`/api/v1/${table}`);
      const checks = {
        identity: async ([row]) => assert.equal((await show('summary')).systemId, row.system_id),
        async sequences([row]) {
          assert.ok(row.sequence > 1, 'a bridge that had forgotten the sequence number would pass it too');
          assert.ok((await show('database')).find(({ own }) => own).sequence > row.sequence);
        },
        async changes() {
          assertHolds(await show('changes'), shown.changes);
          const { services, ports, overload } = shown.config;
          assertHolds(await show('config'), { services, ports, overload });
        },
        events: async (events) => assertHolds((await show('events')).slice(0, events.length), events),
        moves: async () => assertHolds(await show('moves'), [{ isid: 1000, from: 4051, to: 4052 }]),
      };
      for (const table of tables) {
        assert.ok(table in checks, `nothing here shows that a bridge reads the table ${table}`);
        assert.ok(rows[table].length > 0, `${table} has no row`);
        await checks[table](rows[table]);
      }
    });
  });
}
