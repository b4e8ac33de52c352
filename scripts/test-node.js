/**
 * `npm run test:node` runs `npm test` on each maintained release of Node, and `npm run test:node -- 22` on one.
 * Compiled packages fit one release only, so each gets a clone of the last commit, with packages of its own.
 */
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fail, requireTools, ROOT, run } from './setup.js';
import { locate } from './tools.js';

const MAINTAINED = ['22', '24'];
/** Some tests give up root, and could not run a Node that lies in root's home. */
const CACHE = process.getuid() === 0 ? '/var/cache/spbd-node' : join(homedir(), '.cache/spbd-node');

function must(program, ...args) {
  if (run(program, args) !== 0) fail(`"${program} ${args.join(' ')}" failed.`);
}

/** Returns the folder that holds `node` and `npm`. */
function provideNode(release) {
  const prefix = join(CACHE, `node-${release}`);
  if (!existsSync(join(prefix, 'bin/node'))) {
    if (!locate('micromamba'))
      fail(
        `Node ${release} is not in ${prefix}. Unpack it there, or install micromamba, which fetches it from conda-forge.`,
      );
    must('micromamba', 'create', '-y', '-q', '-p', prefix, '-c', 'conda-forge', `nodejs=${release}`);
  }
  return join(prefix, 'bin');
}

function provideClone(release) {
  const clone = join(CACHE, `spbd-${release}`);
  must('git', 'init', '-q', clone);
  must('git', '-C', clone, 'fetch', '-q', ROOT, 'HEAD');
  must('git', '-C', clone, 'checkout', '-q', '--force', 'FETCH_HEAD');
  // The tests look for public data beside the checkout.
  if (existsSync(join(ROOT, '../shared'))) must('ln', '-sfn', join(ROOT, '../shared'), join(CACHE, 'shared'));
  return clone;
}

const releases = process.argv.length > 2 ? process.argv.slice(2) : MAINTAINED;
const odd = releases.find((release) => !/^\d\d$/.test(release));
if (odd) fail(`${JSON.stringify(odd)} is no release of Node. Give its first number, as in "npm run test:node -- 22".`);

requireTools('node');
const failed = releases.filter((release) => {
  const bin = provideNode(release);
  const script = join(provideClone(release), 'scripts/test.js');
  return run(join(bin, 'node'), [script], { PATH: `${bin}:${process.env.PATH}` }) !== 0;
});
if (failed.length > 0) fail(`The tests failed on Node ${failed.join(' and ')}.`);
console.log(`The tests passed on Node ${releases.join(' and ')}.`);
