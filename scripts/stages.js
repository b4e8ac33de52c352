/** The stages of `npm test`, and the summary of them all. A stage ends as `{title, outcomes: [{name, outcome}]}`. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, constants, setPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ROOT } from './setup.js';
import { linkTools } from './tools.js';

/** Node would leave a core idle, and the namespace tests spend much of their time waiting. */
const CONCURRENCY = `--test-concurrency=${Math.min(availableParallelism() + 1, 8)}`;

const REPORTER = `--test-reporter=${new URL('reporter.js', import.meta.url)}`;

/** `auto` would hide a kernel datapath that no longer loads, and both passes would test userspace. */
export const firstDatapath = (env) => (env.CI ? 'kernel' : 'auto');

/** Runs test files, which find only the declared programs. `options` go to Node's test runner. */
export async function runTests(files, datapath, options = []) {
  const [links, records] = ['tools', 'outcomes'].map((name) => mkdtempSync(join(tmpdir(), `spbd-${name}-`)));
  const record = join(records, 'outcomes');
  try {
    writeFileSync(record, '');
    const env = {
      ...process.env,
      ...linkTools('test', links),
      SPBD_TEST_DATAPATH: datapath,
      SPBD_TEST_OUTCOMES: record,
    };
    const args = ['--import', 'tsx', '--test', CONCURRENCY, REPORTER, ...options, ...files];
    const [status, signal] = await once(spawn(process.execPath, args, { cwd: ROOT, stdio: 'inherit', env }), 'close');
    const lines = readFileSync(record, 'utf8').split('\n').slice(0, -1);
    const outcomes = lines.map((line) => JSON.parse(line));
    if (signal || (status !== 0 && !outcomes.some(isFailed))) {
      outcomes.push({ name: `the test runner ended with ${signal ?? `status ${status}`}`, outcome: 'failed' });
    }
    const caveat = datapath === 'auto' ? ' (userspace wherever the kernel refuses)' : '';
    return { title: `datapath ${datapath}${caveat}`, outcomes };
  } finally {
    for (const directory of [links, records]) rmSync(directory, { recursive: true });
  }
}

/** Runs each command line with the time that the tests leave, and keeps what it prints in `output`. */
export async function runLinters(commands) {
  const stage = { title: 'lint', outcomes: [], output: '' };
  for (const command of commands) {
    const env = { ...process.env, PATH: `${join(ROOT, 'node_modules/.bin')}:${process.env.PATH}` };
    const child = spawn('sh', ['-c', `exec ${command} 2>&1`], { cwd: ROOT, env, stdio: ['ignore', 'pipe', 'inherit'] });
    setPriority(child.pid, constants.priority.PRIORITY_LOW);
    const [output, [status]] = await Promise.all([text(child.stdout), once(child, 'close')]);
    stage.output += output;
    stage.outcomes.push({ name: command, outcome: status === 0 ? 'passed' : 'failed' });
  }
  return stage;
}

export const isFailed = ({ outcome }) => outcome === 'failed';

function tally(outcomes) {
  const count = (kind) => outcomes.filter(({ outcome }) => outcome === kind).length;
  return ['passed', 'failed', 'skipped'].map((kind) => `${count(kind)} ${kind}`).join(', ');
}

export function summarize(stages) {
  const lines = stages.flatMap(({ title, outcomes }) => [
    `  ${title}: ${tally(outcomes)}`,
    ...outcomes.filter(isFailed).map(({ name }) => `    FAILED ${name}`),
  ]);
  return ['Summary', ...lines, tally(stages.flatMap((stage) => stage.outcomes))].join('\n');
}
