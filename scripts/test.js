/**
 * `npm test` runs the type check, the linters and every test.
 * `npm test -- codec netns/frr` runs only the test files whose paths contain one of the words, and no linter.
 * `npm run test:long` adds the largest networks.
 * Options, such as --test-name-pattern=rpfc, go to Node's test runner.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, setUp } from './setup.js';
import { firstDatapath, isFailed, runLinters, runTests, summarize } from './stages.js';

/** Namespace tests that choose their own datapaths, or give the kernel no frame to forward. */
const RUN_ONCE = [
  ...['authentication', 'differential', 'fairness', 'frr', 'host-rules', 'kernel', 'kernel-tables', 'lab'],
  ...['merged-frames', 'restart', 'rfc6329', 'web'],
].map((name) => `test/netns/${name}.test.ts`);

const args = process.argv.slice(2);
const options = args.filter((arg) => arg.startsWith('-'));
const filters = args.filter((arg) => !arg.startsWith('-'));

const files = readdirSync(join(ROOT, 'test'), { recursive: true })
  .map((path) => `test/${path}`)
  .filter((path) => /\.test\.[jt]s$/.test(path))
  .filter((path) => filters.length === 0 || filters.some((filter) => `./${path}`.includes(filter)))
  .sort();
if (files.length === 0) fail(`No test file has ${filters.join(' or ')} in its path.`);

setUp('test');
const onNamespaces = (file) => file.startsWith('test/netns/');
const runsOf = (file) => [
  { file, datapath: firstDatapath(process.env) },
  ...(onNamespaces(file) && !RUN_ONCE.includes(file) ? [{ file, datapath: 'userspace' }] : []),
];
// The namespace tests go first, so that the run does not end by waiting for a daemon on idle cores.
const stages = await runTests(
  [...files.filter(onNamespaces), ...files.filter((file) => !onNamespaces(file))].flatMap(runsOf),
  options,
);

if (args.length === 0) {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const lint = await runLinters(scripts.lint.split(' && '));
  process.stdout.write(lint.output);
  stages.push(lint);
}

console.log(`\n${summarize(stages)}`);
process.exitCode = stages.some((stage) => stage.outcomes.some(isFailed)) ? 1 : 0;
