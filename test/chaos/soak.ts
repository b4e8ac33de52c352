/** `npm run soak` runs 10,000 seeds of chaos, `-- 1-500 900` runs those, and one seed alone tells its story. */
import { readInteger } from '../../bridge/config/fields.ts';
import { replay } from './replay.ts';
import { Tally } from './tally.ts';

const USAGE = 'Give seeds from 1 to 1000000, or ranges of them, as in "npm run soak -- 17" or "npm run soak -- 1-500".';

function seedsOf(word) {
  const bounds = word.split('-').map((text) => readInteger(text, 1, 1_000_000));
  const [first, last] = [bounds[0], bounds.at(-1)];
  if (bounds.length <= 2 && first <= last) return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  console.error(`${JSON.stringify(word)} is no seed. ${USAGE}`);
  process.exit(2);
}

const seeds = (process.argv.length > 2 ? process.argv.slice(2) : ['1-10000']).flatMap(seedsOf);
if (seeds.length === 1) {
  const { story, failure } = replay(seeds[0]);
  console.log(story.join('\n'));
  process.exitCode = failure === undefined ? 0 : 1;
} else {
  const tally = new Tally();
  for (const seed of seeds) {
    const failure = tally.run(seed);
    if (failure !== undefined) console.log(failure);
    if (tally.seeds % 500 === 0) console.log(`${tally.seeds} of ${seeds.length} seeds, ${tally.failed} failed`);
  }
  console.log(tally.summary());
  process.exitCode = tally.failed === 0 ? 0 : 1;
}
