import assert from 'node:assert/strict';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { run, scratch } from '../support/cli.ts';
import { EventHistory } from '../../daemon/runtime/events.ts';
import { createLog, forTerminal } from '../../daemon/runtime/log.ts';

test("on a terminal a neighbor's text stays text, on one line", () => {
  const line = JSON.stringify({ time: '2026-01-01T12:00:00Z', level: 'warn', port: 'eth1', msg: 'b\n\x1b[2J is up' });
  assert.equal(forTerminal(line).slice(9), 'warn  eth1: b\\x0a\\x1b[2J is up\n');
});

test('the event history keeps the latest thousand', () => {
  const history = new EventHistory(createLog('silent', 'a'));
  for (let count = 0; count < 2500; count++)
    history.add({ level: 'info', kind: 'port-up', port: `p${count}`, message: 'Up.' });
  const { rows } = history;
  assert.deepEqual([rows.length, rows[0].id, rows.at(-1).id], [1000, 1501, 2500]);
});

test('a storm on one port is summed up, hides nothing else, and is forgiven', (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] });
  const history = new EventHistory(createLog('silent', 'a'));
  const add = (kind, port, message) => history.add({ level: 'warn', kind, port, message });
  for (let count = 1; count <= 5000; count++) add('port-down', 'eth1', `number ${count}`);
  add('port-down', 'eth2', 'another port');
  add('port-up', 'eth1', 'another kind');
  assert.equal(history.rows.length, 22);
  t.mock.timers.tick(10_000);
  assert.equal(history.rows.length, 23);
  assert.match(history.rows.at(-1).message, /^Suppressed 4980 of kind port-down; .*: number 5000$/);
  assert.deepEqual([history.counts.warn, history.limiter.suppressed], [5002, 4980]);
  t.mock.timers.tick(10_000);
  add('port-down', 'eth1', 'later');
  assert.equal(history.rows.at(-1).message, 'later');
});

test('a log on a full disk neither ends the process nor keeps it from ending', async () => {
  const script = `const log = (await import('${new URL('../../dist/daemon/runtime/log.js', import.meta.url)}')).createLog('info', 'a');
    log.info('one'); setTimeout(() => (log.info('two'), console.log('alive')), 100);`;
  const command = ['-c', 'exec "$0" --input-type=module -e "$1" 2>/dev/full', process.execPath, script];
  const { status, stdout } = await run('sh', command, { timeout: 15_000, killSignal: 'SIGKILL' });
  assert.deepEqual([status, stdout], [0, 'alive\n']);
});

test('lines have a priority when they go to the journal, and only then', async (t) => {
  const script = `const log = (await import('${new URL('../../dist/daemon/runtime/log.js', import.meta.url)}')).createLog('debug', 'a');
    for (const level of ['debug', 'info', 'warn', 'error']) log[level]('text');`;
  const file = join(scratch(t), 'log');
  const prefixes = async (journal) => {
    writeFileSync(file, '');
    const { dev, ino } = statSync(journal, { bigint: true });
    const shell = `JOURNAL_STREAM=${dev}:${ino} exec "$0" --input-type=module -e "$1" 2>"$2"`;
    await run('sh', ['-c', shell, process.execPath, script, file]);
    return readFileSync(file, 'utf8').match(/^.*?\{/gm);
  };
  assert.deepEqual(await prefixes(file), ['<7>{', '<6>{', '<4>{', '<3>{']);
  assert.deepEqual(await prefixes('/'), ['{', '{', '{', '{']);
});
