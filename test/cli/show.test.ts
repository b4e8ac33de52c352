/** `spbd show` against the API of a simulated bridge: detail, watching and abbreviations. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { test } from 'node:test';
import { Command } from 'commander';
import { createApi } from '../../api/server.ts';
import { serveOnSocket } from '../../api/socket.ts';
import { Token } from '../../api/token.ts';
import { spellOutCommands } from '../../cli/abbreviations.ts';
import { DatabaseRow } from '../../protocols/spb/tables/shapes.ts';
import { serveApi, sourceOf } from '../support/api.ts';
import { run, scratch, SPBD, spbd } from '../support/cli.ts';
import { befriend, crowd, purgeOf } from '../support/crowd.ts';
import { eventually } from '../support/eventually.ts';
import { puppet } from '../support/puppet.ts';
import { converged, ring } from '../support/sim.ts';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const triangle = (more?) => converged({ links: ring('a b c'), services: { 1000: ['a', 'c'] }, ...more });

test('--detail opens the LSPs of one bridge or of all, and keeps their signatures back', async (t) => {
  const key = join(scratch(t), 'key');
  writeFileSync(key, 'a-key-for-this-test\n', { mode: 0o600 });
  const net = triangle({ defaults: { authentication: { keys: [key] } } });
  const { stateDir, get, call } = await serveApi(t, sourceOf(net, 'a'));
  const { stdout } = await spbd('show', 'database', '--detail', '--bridge', 'c', '--state-dir', stateDir);
  assert.match(stdout, /^LSP ID .*\n0200\.0000\.0003\.00-00 +c .*\n {2}\w/);
  assert.match(stdout, /^ {2}Authentication .* algorithm=hmac-sha-256 keyId=1 method=3$/m);
  assert.match(stdout, /^ {4,}.*isid=1000/m);
  assert.doesNotMatch(stdout, /0200\.0000\.0001\.00-00/);

  const [brief, detailed] = [await get('database'), await get('database?detail=true')];
  assert.deepEqual(
    detailed.map((row) => DatabaseRow.parse(row)),
    detailed,
  );
  assert.deepEqual(
    brief.map((row, at) => ({ ...row, tlvs: detailed[at].tlvs })),
    detailed,
  );
  assert.equal(
    brief.some((row) => 'tlvs' in row),
    false,
  );
  for (const query of ['lsp=0200.0000.0002.00-00', 'bridge=02:00:00:00:00:02', 'bridge=0200.0000.0002'])
    assert.deepEqual(await get(`database?detail=true&${query}`), [detailed[1]]);
  for (const path of ['database?lsp=b', 'database?detail=much', 'database?detail=true&limit=101', 'ports?detail=true'])
    assert.equal((await call(`/api/v1/${path}`)).status, 400, path);
});

test('a large database is sent whole in detail, with its purges', async (t) => {
  const play = puppet({});
  befriend(play);
  const lsps = [...crowd(300, () => [1000])];
  for (const lsp of [...lsps, purgeOf(lsps.at(-1))]) play.net.injectPdu('a', 'to-b', lsp);
  const { get } = await serveApi(t, sourceOf(play.net, 'a'));
  const detailed = await get('database?detail=true');
  assert.deepEqual(
    detailed.map(({ lspId }) => lspId),
    (await get('database')).map(({ lspId }) => lspId),
  );
  assert.ok(detailed.length > 300, `only ${detailed.length} LSPs`);
  assert.deepEqual(detailed.at(-1), { ...detailed.at(-1), lifetime: 0, tlvs: [] });
});

function start(t, program, args) {
  const child = spawn(program, args, { env: { ...process.env, TERM: 'xterm' } });
  t.after(() => child.kill('SIGKILL'));
  const seen = { stdout: '', stderr: '' };
  for (const name of Object.keys(seen)) child[name].on('data', (data) => (seen[name] += data));
  return { child, seen, ended: once(child, 'close') };
}

const watching = (table, stateDir) => [SPBD, 'show', table, '--watch', '--interval', '50ms', '--state-dir', stateDir];

test('--watch prints a line of JSON for each change, outlasts the bridge, and ends on Ctrl-C', async (t) => {
  const net = triangle();
  const source = sourceOf(net, 'a');
  const { api, stateDir } = await serveApi(t, source);
  const { child, seen, ended } = start(t, process.execPath, [...watching('topology', stateDir), '--json']);
  const links = () =>
    seen.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line).links.length);
  await eventually(() => assert.deepEqual(links(), [3]));

  await api.close();
  await eventually(() => assert.match(seen.stderr, /No bridge is listening/));
  const successor = createApi(source, new Token(undefined));
  t.after(() => successor.close());
  await serveOnSocket(successor, stateDir);
  await eventually(() => assert.match(seen.stderr, /answers again/));
  net.link('b', 'c').cut();
  net.runUntilConverged();
  await eventually(() => assert.deepEqual(links(), [3, 2]));
  child.kill('SIGINT');
  assert.deepEqual(await ended, [0, null]);
});

test('--watch does not print a table again because its footnote has aged', async (t) => {
  const stateDir = scratch(t);
  const api = createApi(sourceOf(triangle(), 'a'), new Token(undefined));
  let asked = 0;
  api.addHook('onRequest', async (_, reply) => void reply.header('spbd-footnote', `Cleared ${++asked}s ago.`));
  t.after(() => api.close());
  await serveOnSocket(api, stateDir);
  const { child, seen, ended } = start(t, process.execPath, watching('topology', stateDir));
  await eventually(() => assert.ok(asked > 3, 'it has not asked four times'));
  child.kill('SIGINT');
  await ended;
  assert.deepEqual(seen.stdout.match(/Cleared .*/g), ['Cleared 1s ago.']);
});

test('--watch ends when its pipe is closed, though nothing changes', async (t) => {
  const { stateDir } = await serveApi(t, sourceOf(triangle(), 'a'));
  const line = ['-c', '"$@" | grep -m1 .', 'sh', process.execPath, ...watching('problems', stateDir)];
  assert.deepEqual(await run('sh', line), { status: 0, stdout: 'No problems.\n', stderr: '' });
});

test('--watch redraws a terminal', async (t) => {
  const net = triangle();
  const { stateDir } = await serveApi(t, sourceOf(net, 'a'));
  const command = [process.execPath, ...watching('topology', stateDir)].join(' ');
  const { child, seen, ended } = start(t, 'socat', ['-', `EXEC:${command},pty,setsid,ctty`]);
  const screen = () => seen.stdout.split('\x1b[H').at(-2) ?? '';
  await eventually(() => assert.match(screen(), /spbd show topology, every 50ms[^]*b +c +10/));
  net.link('b', 'c').cut();
  net.runUntilConverged();
  await eventually(() => assert.match(screen(), /a +c +10(?![^]*b +c)/));
  child.stdin.write('\x03');
  assert.deepEqual(await ended, [0, null]);
});

test('--watch ends at once if there is no bridge to begin with', async (t) => {
  const { status, stderr } = await run(process.execPath, watching('ports', scratch(t)));
  assert.deepEqual([status, /No bridge is listening/.test(stderr)], [1, true]);
});

test('commands and tables may be cut short, while that is unambiguous', async (t) => {
  const { stateDir } = await serveApi(t, sourceOf(triangle(), 'a'));
  const ask = (...words) => spbd(...words, '--state-dir', stateDir);
  assert.match((await ask('sh', 'nei')).stdout, /^to-b +b /m);
  // It begins "trees" too.
  assert.match((await ask('show', 'tree', '--json')).stdout, /^\{/);
  for (const [words, meant] of [
    ['re', /"re" could be reload or restart/],
    ['lab de', /"de" could be demo, deploy or destroy/],
    ['show tre', /"tre" could be tree or trees/],
  ]) {
    const { status, stderr } = await ask(...words.split(' '));
    assert.equal(status, 2);
    assert.match(stderr, meant);
  }
});

test('only the words that name a command are spelled out', () => {
  const program = new Command();
  for (const name of ['trace', 'traceroute']) program.command(name);
  program.command('lab').command('exec');
  for (const [typed, meant] of [
    ['trace tracer', 'trace tracer'],
    ['tracer la', 'traceroute la'],
    ['la ex ex -- la ex', 'lab exec ex -- la ex'],
    ['la -- ex', 'lab -- ex'],
    ['help la', 'help lab'],
    ['nothing la', 'nothing la'],
  ])
    assert.equal(spellOutCommands(program, typed.split(' ')).join(' '), meant);
});
