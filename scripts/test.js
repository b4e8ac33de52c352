/**
 * `npm test` runs the type check, the linters and the tests.
 * `npm test -- codec netns/frr` runs only the test files whose paths contain one of the words, and no linter.
 * `npm run test:long` leaves nothing out for its cost: see test-plan.js.
 * Options, such as --test-name-pattern=rpfc, go to Node's test runner.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, setUp } from './setup.js';
import { firstDatapath, isFailed, runLinters, runTests, summarize } from './stages.js';
import { planRuns } from './test-plan.js';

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
const all = filters.length > 0 || Boolean(process.env.SPBD_TEST_LONG);
const stages = await runTests(planRuns(files, firstDatapath(process.env), all), options);

if (args.length === 0) {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const lint = await runLinters(scripts.lint.split(' && '));
  process.stdout.write(lint.output);
  stages.push(lint);
}

console.log(`\n${summarize(stages)}`);
process.exitCode = stages.some((stage) => stage.outcomes.some(isFailed)) ? 1 : 0;
