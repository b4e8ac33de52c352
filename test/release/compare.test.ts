/** The comparison fails for a loss or a change of type, and for nothing else. */
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Command, Option } from 'commander';
import { parse } from 'yaml';
import { scratch } from '../support/cli.ts';
import { breaches } from './compare.ts';
import { commands } from './surface/commands.ts';
import { kindsIn } from './surface/events.ts';
import { keys } from './surface/keys.ts';
import { dropReasons, metrics } from './surface/metrics.ts';
import { routes } from './surface/routes.ts';

test('a loss and a change of type are named, and an addition passes', () => {
  const recorded = { kept: 'string', lost: 'string', changed: 'number', constructor: 'function' };
  assert.deepEqual(breaches(recorded, { ...recorded, added: 'string' }), []);
  assert.deepEqual(breaches(recorded, { kept: 'string', changed: 'string' }), [
    'lost has gone',
    'changed was number, and is string',
    'constructor has gone',
  ]);
});

test('an argument may become optional, but may not go or become required', async () => {
  const surfaceOf = (...placeholders) => {
    const program = new Command('spbd');
    for (const each of placeholders) program.argument(each);
    return commands(async () => ({ status: 0, output: program.helpInformation() }));
  };
  const [required, optional] = [await surfaceOf('<node>'), await surfaceOf('[node]')];
  assert.deepEqual(breaches(required, optional), []);
  assert.deepEqual(breaches(required, await surfaceOf()), ['spbd argument 1 has gone']);
  assert.match(breaches(optional, required).join(), /needs 0 arguments, and is command that needs 1/);
});

test('a flag that goes, takes a value or loses a choice is found', async () => {
  const surfaceOf = (...options) => {
    const program = new Command('spbd');
    const show = program.command('show').argument('<what>');
    for (const option of options) show.addOption(option);
    return commands(async (word) => ({ status: 0, output: (word === 'show' ? show : program).helpInformation() }));
  };
  const level = (...choices) => new Option('--level <level>').choices(choices).default('info');
  const recorded = await surfaceOf(new Option('-j, --json'), level('info', 'warn'));
  const grown = await surfaceOf(new Option('-j, --json'), level('info', 'warn', 'error'), new Option('--wide'));
  assert.deepEqual(breaches(recorded, grown), []);
  assert.deepEqual(breaches(recorded, await surfaceOf(new Option('--json <file>'), level('info'))), [
    'spbd show -j has gone',
    'spbd show --json was switch, and is value',
    'spbd show --level = warn has gone',
  ]);
});

test('a key that is refused, ignored or narrowed is found', async (t) => {
  const directory = scratch(t);
  writeFileSync(join(directory, 'a.yaml'), 'metric: 5');
  const surfaceOf = (accepts, recorded) => {
    const check = async (_verb, file) =>
      accepts(parse(readFileSync(file, 'utf8')).metric) ? { status: 0 } : { status: 2, output: 'Give 1 to 9.' };
    return keys(check, directory, 'a.yaml', recorded);
  };
  const upTo = (most) => (metric) => metric <= most;
  const recorded = await surfaceOf(upTo(9));
  assert.deepEqual(breaches(recorded, await surfaceOf(upTo(99), recorded)), []);
  assert.deepEqual(breaches(recorded, await surfaceOf(upTo(8), recorded)), ['metric = 9 has gone']);
  assert.deepEqual(breaches(recorded, await surfaceOf(() => true, recorded)), ['metric was number, and is ignored']);
  await assert.rejects(
    surfaceOf(() => false, recorded),
    /Give 1 to 9/,
  );
});

test('a field that changes its type, may be absent or is newly demanded is found', () => {
  const json = (properties, required) => ({
    content: { 'application/json': { schema: { type: 'object', properties, required } } },
  });
  const surfaceOf = (requestBody, answer) =>
    routes({ paths: { '/a': { put: { requestBody, responses: { 200: answer } } } } });
  const [text, count] = [{ type: 'string' }, { type: 'integer' }];
  const recorded = surfaceOf(json({ name: text }), json({ id: count, port: text }, ['id', 'port']));
  const grown = surfaceOf(
    json({ name: text, vid: count }),
    json({ id: count, port: text, vid: count }, ['id', 'port', 'vid']),
  );
  assert.deepEqual(breaches(recorded, grown), []);
  const broken = surfaceOf(json({ name: text, vid: count }, ['vid']), json({ id: text, port: text }, ['id']));
  assert.deepEqual(breaches(recorded, broken), [
    'PUT /a 200.id was integer, always there, and is string, always there',
    'PUT /a 200.port was string, always there, and is string',
    'PUT /a body needs was nothing, and is vid',
  ]);
});

test('a metric that changes its type or loses a label, and a drop reason that goes, are found', () => {
  const name = 'spbd_dropped_frames_total';
  const before = `# TYPE ${name} counter\n${name}{port="eth1",reason="runt"} 0\n`;
  const after = `# TYPE ${name} gauge\n${name}{interface="eth1",reason="short"} 0\n`;
  assert.deepEqual(breaches(metrics(before), metrics(after)), [
    `${name} was counter, and is gauge`,
    `${name}{port} has gone`,
  ]);
  assert.deepEqual(breaches(dropReasons(before), dropReasons(after)), ['runt has gone']);
});

test('an event kind counts where it is reported, and the same word elsewhere does not', () => {
  const source = `
    const state = up ? 'up' : 'down';
    report(now, up ? 'info' : 'warn', \`port-\${state}\`, message);
    function tell(kind) { events.add({ level: 'info', kind, message }); }
    tell('reloaded');
    log.warn({ kind: 'notify-failed' }, message);
    drop('flushed', { kind: 'unicast' }); // report(now, 'info', 'started', message)`;
  assert.deepEqual(kindsIn(source), ['port-up', 'port-down', 'reloaded', 'notify-failed']);
});
