/** The stages of `npm test`, and the summary of them all. A stage ends as `{title, outcomes: [{name, outcome}]}`. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { runPool } from './pool.js';
import { ROOT } from './setup.js';
import { linkTools } from './tools.js';

const REPORTER = `--test-reporter=${new URL('reporter.js', import.meta.url)}`;

/** `auto` would hide a kernel datapath that no longer loads, and both runs of a file would test userspace. */
export const firstDatapath = (env) => (env.CI ? 'kernel' : 'auto');

/** Runs files in one process, prints what it said, and returns its outcomes. */
async function runFiles(files, env, options) {
  writeFileSync(env.SPBD_TEST_OUTCOMES, '');
  const began = performance.now();
  const paths = files.map((file) => resolve(ROOT, file));
  const imports = paths.map((path) => `import ${JSON.stringify(pathToFileURL(path))};`).join('\n');
  const entry = `${env.SPBD_TEST_OUTCOMES}.mjs`;
  writeFileSync(entry, imports);
  const args = ['--import', 'tsx', REPORTER, ...options, entry];
  const child = spawn(process.execPath, args, { cwd: ROOT, stdio: ['ignore', 'pipe', 'pipe'], env });
  const [out, errors, [status, signal]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  const name = relative(ROOT, paths[0]) + (paths.length > 1 ? ` and ${paths.length - 1} more` : '');
  const seconds = Math.round((performance.now() - began) / 1000);
  process.stdout.write(`# ${name}, datapath ${env.SPBD_TEST_DATAPATH}, ${seconds} s\n${out}${errors}`);
  const lines = readFileSync(env.SPBD_TEST_OUTCOMES, 'utf8').split('\n').slice(0, -1);
  const outcomes = lines.map((line) => JSON.parse(line));
  if (signal || (status !== 0 && !outcomes.some(isFailed)))
    outcomes.push({ name: `${name} ended with ${signal ?? `status ${status}`}`, outcome: 'failed' });
  return outcomes;
}

/**
 * Runs each `{files, datapath}`, and returns a stage for each datapath. The tests find only the declared programs.
 * `options` go to Node.
 */
export async function runTests(runs, options = []) {
  const [links, records] = ['tools', 'outcomes'].map((name) => mkdtempSync(join(tmpdir(), `spbd-${name}-`)));
  try {
    const common = { ...process.env, ...linkTools('test', links) };
    const outcomes = [];
    await runPool(
      runs.map(({ files, datapath }, at) => async () => {
        const env = { ...common, SPBD_TEST_DATAPATH: datapath, SPBD_TEST_OUTCOMES: join(records, `${at}`) };
        outcomes[at] = await runFiles(files, env, options);
      }),
    );
    return [...new Set(runs.map(({ datapath }) => datapath))].map((datapath) => ({
      title: `datapath ${datapath}${datapath === 'auto' ? ' (userspace wherever the kernel refuses)' : ''}`,
      outcomes: outcomes.filter((_, at) => runs[at].datapath === datapath).flat(),
    }));
  } finally {
    for (const directory of [links, records]) rmSync(directory, { recursive: true });
  }
}

/** Runs the command lines side by side, and keeps what they print in `output`. */
export async function runLinters(commands) {
  const env = { ...process.env, PATH: `${join(ROOT, 'node_modules/.bin')}:${process.env.PATH}` };
  const results = await Promise.all(
    commands.map(async (command) => {
      const child = spawn('sh', ['-c', `exec ${command} 2>&1`], {
        cwd: ROOT,
        env,
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const [output, [status]] = await Promise.all([text(child.stdout), once(child, 'close')]);
      return { output, name: command, outcome: status === 0 ? 'passed' : 'failed' };
    }),
  );
  return { title: 'lint', outcomes: results, output: results.map(({ output }) => output).join('') };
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
