/** Presses Tab in real shells. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { fileURLToPath } from 'node:url';

const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));

const home = mkdtempSync(join(tmpdir(), 'spbd-completion-'));
after(() => rmSync(home, { recursive: true }));
for (const folder of ['bin', 'functions', 'ring-state', 'labs/east', 'labs/west'])
  mkdirSync(join(home, folder), { recursive: true, mode: 0o700 });
symlinkSync(pathOf('../../bin/spbd.js'), join(home, 'bin/spbd'));
writeFileSync(join(home, 'ring.yaml'), '');
for (const name of ['east', 'west']) {
  const record = { name, rootless: false, nodes: [{ name: `core-${name}`, kind: 'bridge' }], links: [] };
  writeFileSync(join(home, 'labs', name, '.lab.json'), JSON.stringify(record));
}

const env = { PATH: `${home}/bin:${process.env.PATH}`, HOME: home, TERM: 'vt100', SPBD_LAB_DIR: join(home, 'labs') };
const run = (program, args, input?) =>
  execFileSync(program, args, { cwd: home, env, input, encoding: 'utf8', timeout: 120_000 });

/** What is typed after `spbd`, and what Tab makes of its last word. */
const CASES = [
  ['sho', 'show'],
  ['lab dep', 'deploy'],
  ['help rel', 'reload'],
  ['show nei', 'neighbors'],
  ['sh nei', 'neighbors'],
  ['show --json --port eth1 datab', 'database'],
  ['show macs --is', '--isid'],
  ['service add 1000:eth3 --no-tr', '--no-transmit'],
  ['run --log-level deb', 'debug'],
  ['run --log-level=deb', '--log-level=debug'],
  ['set overload of', 'off'],
  ['check ring.', 'ring.yaml'],
  ['run -c ring.', 'ring.yaml'],
  ['run --config=ring.', '--config=ring.yaml'],
  ['health --state-dir ring', 'ring-state'],
  ['lab wait --lab we', 'west'],
  ['lab exec --lab west co', 'core-west'],
  ['lab exec -l east core-east -- ping --he', '--he'],
  ['show neighbors ring.', 'ring.'],
  ['show --limit nei', 'nei'],
];

function check(lastWords) {
  const completed = CASES.map(([typed], index) => [typed, lastWords[index].replace(/\/$/, '')]);
  assert.deepEqual(completed, CASES);
}

function pressTab(shell, setUp) {
  // Ctrl-A goes to the line's start, where echo makes it print itself.
  const lines = CASES.map(([typed]) => `spbd ${typed}\t >> typed\x01echo `);
  run('zsh', ['-f', pathOf('press-tab.zsh'), ...shell], [setUp, ': > typed', ...lines, ''].join('\n'));
  const typed = readFileSync(join(home, 'typed'), 'utf8').split('\n');
  check(typed.map((line) => line.split(' ').at(-1)));
}

test('bash completes', () => pressTab(['bash', '--norc', '-i'], 'source <(spbd completion bash)'));

const ZSH = 'bindkey -e; autoload compinit; compinit -u -D';

test('zsh completes', () => pressTab(['zsh', '-f', '-i'], `${ZSH}; source <(spbd completion zsh)`));

test('zsh completes with the script in its function path', () =>
  pressTab(['zsh', '-f', '-i'], `spbd completion zsh > functions/_spbd; fpath+=($PWD/functions); ${ZSH}`));

test('fish completes, and describes what it offers', () => {
  const asked = [...CASES.map(([typed]) => typed), 'heal'].map((typed) => `complete -C 'spbd ${typed}'; echo ==`);
  const answers = run('fish', ['--no-config', '-c', ['spbd completion fish | source', ...asked].join('\n')]).split(
    '==\n',
  );
  check(CASES.map(([typed], index) => answers[index].trim().replace(/\t.*/g, '') || typed.split(' ').at(-1)));
  assert.match(answers[CASES.length], /^health\t\w+ /);
});
