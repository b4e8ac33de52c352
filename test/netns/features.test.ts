/** Walks docs/reference/features.md on real bridges: this datapath's column, and the commands in every mode and role. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { TABLES } from '../../daemon/tables.ts';
import { Bench } from '../features/bench.ts';
import { COMMANDS } from '../features/commands.ts';
import { KEYS, settingsOf } from '../features/keys.ts';
import { Ring } from '../features/ring.ts';
import { cellsOfModesAndRoles, homeOf, MODES, rowsUnder } from '../features/table.ts';
import { withTerminal } from '../release/surface/commands.ts';
import { needsRoot } from '../support/lab.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Each of their subcommands has a row. */
const FAMILIES = ['service', 'port', 'set', 'clear'];
const REASON = /fastpath|static|spbv|S2IS/i;

async function commandsUnder(spbd, ...words) {
  const { output } = await spbd(...words, '--help');
  const names = [...output.split('Commands:')[1].matchAll(/^ {2}([a-z-]+)/gm)].map(([, name]) => name);
  return names.filter((name) => name !== 'help').map((name) => [...words, name].join(' '));
}

test('every command and table has a row and a trial', () =>
  withTerminal(ROOT, async (spbd) => {
    const names = TABLES.map(({ name }) => `show ${name}`);
    for (const verb of await commandsUnder(spbd))
      if (verb !== 'show') names.push(...(FAMILIES.includes(verb) ? await commandsUnder(spbd, verb) : [verb]));
    assert.deepEqual(
      rowsUnder('Command')
        .map(({ name }) => name)
        .sort(),
      names.sort(),
    );
    assert.deepEqual(
      names.filter((name) => !(name in COMMANDS)),
      [],
    );
  }));

const VERDICTS = {
  yes: ({ status, output }, says) => status === 0 && says.test(output) && !output.includes('no effect'),
  refused: ({ status, output }) => status !== 0 && REASON.test(output),
  warns: ({ status, output }) => status === 0 && /warning: .* no effect, because/.test(output),
  'says why': ({ status, output }) =>
    status === 0 && /^(This bridge has (only|no)|An S2IS)/.test(output) && REASON.test(output),
};

/** A Fastpath VLAN of its own, so that no lock is left from the trial before. */
let nextVid = 300;
const placeFor = (mode, s2is) => ({ mode, s2is, vid: mode === 'fastpath' ? nextVid++ : 100 });

async function walkKey(bench, row) {
  const [without, settings] = settingsOf(row.name);
  const { see, needsRestart, atStartup } = KEYS[row.name];
  assert.equal(row[bench.datapath], 'yes', 'a key that depends on the datapath needs its trial in commands.ts');
  // The lab has given each bridge such a key already.
  const net = new Ring(placeFor(homeOf(row), false), needsRestart ? without : settings);
  await bench.become(net, atStartup ? [...settings.at(-1).on] : []);
  see(net);
  await (net.script.length > 0 ? bench.repeat(net.script) : bench.talk());
}

async function walkCommands(bench, rows, mode, s2is) {
  await bench.load(placeFor(mode, s2is), [{ key: 'vlans.lock-time', value: mode === 'fastpath' ? '1m' : undefined }]);
  await bench.talk();
  const faults = [];
  for (const [name, { run, says }] of Object.entries(COMMANDS)) {
    const row = rows.find((each) => each.name === name);
    const own = cellsOfModesAndRoles(row).find((each) => each.mode === mode && each.s2is === s2is)?.cell;
    if (own === undefined) continue;
    const cell = own === 'yes' && row[bench.datapath] !== '-' ? row[bench.datapath] : own;
    const result = await Promise.resolve(run(bench)).catch((error) => ({ error }));
    if (result.error || !VERDICTS[cell](result, typeof says === 'function' ? says(bench) : says))
      faults.push(`${name} is not "${cell}": ${result.error?.message ?? `status ${result.status}: ${result.output}`}`);
  }
  assert.ok(faults.length === 0, faults.join('\n'));
}

test('the table of features holds on real bridges', needsRoot, (t) =>
  withTerminal(ROOT, async (spbd) => {
    const bench = await Bench.deploy(t, spbd);
    const rows = [...rowsUnder('Key'), ...rowsUnder('Command')];
    for (const mode of MODES) {
      await t.test(`commands in mode ${mode}`, () => walkCommands(bench, rows, mode, false));
      if (rows.some((row) => row.name in COMMANDS && homeOf(row) === mode))
        await t.test(`commands on an S2IS in mode ${mode}`, () => walkCommands(bench, rows, mode, true));
      for (const row of rows.filter((each) => each.name in KEYS && homeOf(each) === mode))
        await t.test(row.name, () => walkKey(bench, row));
    }
  }),
);
