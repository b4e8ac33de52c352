import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { firstDatapath, runLinters, summarize } from '../../scripts/stages.js';
import { planRuns } from '../../scripts/test-plan.js';
import { toolPath } from '../../scripts/tools.js';
import { ROOT } from '../package/support.ts';
import { run, scratch } from '../support/cli.ts';

/** Runs test files with the given bodies as a pass of `npm test`, and returns all that is printed. */
async function pass(t, bodies, ...options) {
  const directory = scratch(t);
  const files = Object.entries(bodies).map(([name, body]) => {
    writeFileSync(join(directory, name), `import { test } from 'node:test';\n${body}`);
    return join(directory, name);
  });
  const script = `import { runTests, summarize } from './scripts/stages.js';
    console.log(summarize(await runTests(...${JSON.stringify([files.map((file) => ({ files: [file], datapath: 'kernel' })), options])})));`;
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined };
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, env });
  return stdout.replaceAll(`${relative(ROOT, directory)}/`, '');
}

test('the summary names each failed test and each file that breaks, and holds the only totals', async (t) => {
  const printed = await pass(t, {
    'a.mjs': `test('fine', () => {});
      test('left out', { skip: true }, () => {});
      test('outer', async (t) => {
        await t.test('good', () => {});
        await t.test('bad', () => { throw new Error('the cause'); });
      });`,
    'b.mjs': 'throw new Error();',
  });
  const [details, summary] = printed.split('Summary\n');
  assert.match(details, /the cause/);
  assert.doesNotMatch(details, /pass \d/);
  assert.deepEqual(summary.split('\n'), [
    '  datapath kernel: 2 passed, 3 failed, 1 skipped',
    '    FAILED a.mjs > outer > bad',
    '    FAILED a.mjs > outer',
    '    FAILED b.mjs ended with status 1',
    '2 passed, 3 failed, 1 skipped',
    '',
  ]);
});

test('every file runs once, and the long run adds the dear labs and the other datapath', () => {
  const files = ['codec/a', 'codec/b', 'api/a', 'netns/wire', 'netns/spbv', 'netns/frr', 'netns/abilene'];
  const plan = (all) =>
    planRuns(
      files.map((name) => `test/${name}.test.ts`),
      'kernel',
      all,
    ).map(({ files, datapath }) => `${datapath[0]} ${files.join().replace(/test\/|netns\/|\.test\.ts/g, '')}`);
  assert.deepEqual(plan(false), ['k wire', 'u wire', 'k spbv', 'k frr', 'k codec/a,codec/b', 'k api/a']);
  assert.deepEqual(
    plan(true).filter((run) => !plan(false).includes(run)),
    ['u spbv', 'k abilene', 'u abilene'],
  );
});

test('a runner that cannot start counts as a failure', async (t) => {
  assert.match(
    await pass(t, { 'a.mjs': '' }, '--no-such-option'),
    /FAILED a.mjs ended with status 9\n0 passed, 1 failed/,
  );
});

test('every linter runs, and the last line adds up the stages', async () => {
  const lint = await runLinters([`node -e 'console.error("a fault"); process.exit(1)'`, 'node -e 0']);
  assert.equal(lint.output, 'a fault\n');
  const summary = summarize([{ title: 'tests', outcomes: [{ name: 'one', outcome: 'passed' }] }, lint]);
  assert.match(summary, /lint: 1 passed, 1 failed.*\n +FAILED node -e 'console.*\n2 passed, 1 failed, 0 skipped$/);
});

test('tests and their labs find the declared programs, and no other that the machine has', async (t) => {
  const printed = await pass(t, {
    'a.mjs': `import { execFileSync } from 'node:child_process';
      const { runTool } = await import(${JSON.stringify(join(ROOT, 'lab/netns/processes.ts'))});
      test('declared', () => void execFileSync('ip', ['-Version']));
      test('declared, in a lab', () => runTool(['ethtool', '--version']));
      test('undeclared', () => void execFileSync('whoami'));
      test('undeclared, in a lab', () => runTool(['ldconfig', '--version']));`,
  });
  assert.match(printed, /FAILED a.mjs > undeclared\n +FAILED a.mjs > undeclared, in a lab\n2 passed, 2 failed/);
  assert.match(toolPath('isisd'), /^\/.*\/frr\/isisd$/);
  assert.throws(() => toolPath('bgpd'), /Declare it in the table/);
});

test('no test goes round the table with an absolute path', () => {
  const sources = readdirSync(join(ROOT, 'test'), { recursive: true }).filter((file) =>
    /(?<!\.slow)\.[jt]s$/.test(file),
  );
  const absolute = /['"` :=](\/usr)?\/(s?bin|lib|libexec|opt)[/:'"`]/;
  assert.match(`'${toolPath('isisd')}'`, absolute);
  assert.deepEqual(
    sources.filter((file) => absolute.test(readFileSync(join(ROOT, 'test', file), 'utf8'))),
    [],
  );
});

test('in CI the first pass demands the kernel datapath', async (t) => {
  assert.deepEqual([firstDatapath({ CI: 'true' }), firstDatapath({})], ['kernel', 'auto']);
  const printed = await pass(t, {
    'a.mjs': `const { topologyFile } = await import(${JSON.stringify(join(ROOT, 'test/support/lab.ts'))});
      const { readFileSync } = await import('node:fs');
      test('a lab', (t) => console.log(readFileSync(topologyFile(t, {}).file, 'utf8')));`,
  });
  assert.match(printed, /"datapath": "kernel"/);
});
