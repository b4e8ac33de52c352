import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { bundleNamed, compile, VERBS_OF } from '../../bin/bundle.js';
import { run, scratch, SPBD, spbd } from '../support/cli.ts';
import { succeeded } from '../support/lab.ts';
import { ROOT } from './support.ts';

const debugging = (bin, ...args) => run(process.execPath, [bin, ...args], { env: { ...process.env, SPBD_DEBUG: '1' } });

/** The built command alone, to be tampered with. */
function copyOfCommand(t) {
  const root = scratch(t);
  for (const part of ['bin', 'dist/command', 'package.json']) {
    cpSync(join(ROOT, part), join(root, part), { recursive: true });
  }
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  return { bin: join(root, 'bin/spbd.js'), bundles: join(root, 'dist/command') };
}

test('a stack trace names the source files and lines, from each bundle', async (t) => {
  const absent = join(scratch(t), 'absent.yaml');
  for (const args of [
    ['show', 'nonsense'],
    ['run', '--config', absent],
    ['check', absent],
  ]) {
    const { stderr } = await debugging(SPBD, ...args);
    assert.doesNotMatch(stderr, /dist\/command/);
    const [, file, line, column] = /^ {4}at .*?(\/[^:]+\.ts):(\d+):(\d+)/m.exec(stderr) ?? assert.fail(stderr);
    const source = readFileSync(file, 'utf8').split('\n')[line - 1];
    assert.match(source.slice(column - 1), /^new UsageError\(/, stderr);
  }
});

test('an error keeps its message and its trace if the map is gone', async (t) => {
  const { bin, bundles } = copyOfCommand(t);
  rmSync(join(bundles, 'client.js.map'));
  const { status, stderr } = await debugging(bin, 'show', 'nonsense');
  assert.equal(status, 2);
  assert.match(stderr, /Error: There is no table.*\n {4}at .*client\.js:\d+/);
});

test('a command that meets no error reads no map', async (t) => {
  const trace = join(scratch(t), 'trace');
  const plan = [process.execPath, SPBD, 'plan', join(ROOT, 'examples/mesh.yaml'), '--node', 'west'];
  succeeded(await run('strace', ['--follow-forks', '--trace=%file', `--output=${trace}`, ...plan]));
  assert.match(readFileSync(trace, 'utf8'), /command\/all\.js"/);
  assert.doesNotMatch(readFileSync(trace, 'utf8'), /\.map"/);
});

test('V8 accepts the code that was compiled ahead', () => {
  for (const name of ['all', ...Object.keys(VERBS_OF)])
    assert.equal(compile(bundleNamed(name)).cachedDataRejected, false);
});

test('the command runs where V8 refuses that code', async (t) => {
  const { bin, bundles } = copyOfCommand(t);
  const caches = readdirSync(bundles).filter((file) => file.endsWith('.cache'));
  assert.equal(caches.length, 1 + Object.keys(VERBS_OF).length);
  for (const file of caches) writeFileSync(join(bundles, file), 'from another version of Node');
  for (const verb of Object.values(VERBS_OF).flat().concat('sim')) {
    assert.match(succeeded(await debugging(bin, verb, '--help')), new RegExp(`^Usage: spbd ${verb} `));
  }
});

test('the smaller bundles offer what the whole one does', async () => {
  const whole = "require(process.argv[1]).load(process.argv[2]).main(['node', 'spbd', process.argv[3], '--help'])";
  for (const verb of Object.values(VERBS_OF).flat()) {
    const expected = await run(process.execPath, ['-e', whole, join(ROOT, 'bin/bundle.js'), bundleNamed('all'), verb]);
    assert.equal(succeeded(await spbd(verb, '--help')), succeeded(expected));
  }
});

test('the bundled libraries come with their licences', () => {
  const licences = readFileSync(join(ROOT, 'dist/command/LICENSES.txt'), 'utf8');
  for (const name of ['commander', 'fastify', 'find-my-way', 'zod']) {
    assert.match(licences, new RegExp(`^${name}\\n\\n(.*\\n){0,8}.*Copyright`, 'm'));
  }
});
