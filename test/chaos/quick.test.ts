/** The first seeds of `npm run soak`. */
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { diceOf } from '../support/dice.ts';
import { Design } from './design.ts';
import { DISCORDS } from './discords.ts';
import { FAULT_KINDS } from './faults.ts';
import { replay } from './replay.ts';
import { Chaos } from './run.ts';
import { Tally } from './tally.ts';

const SEEDS = 50;
const MIXES = ['spbm', 'spbv', 'fastpath', 'fastpath-trees', 'static'].flatMap((mode) =>
  ['full', 'auto', 's2is'].map((role) => `${mode} ${role}`),
);

test(`${SEEDS} seeds break no invariant, and meet every fault, mode and role`, () => {
  const tally = new Tally();
  const failures = Array.from({ length: SEEDS }, (_, index) => tally.run(index + 1) ?? []).flat();
  assert.ok(failures.length === 0, failures.join('\n'));
  assert.deepEqual(Object.keys(tally.faults).sort(), FAULT_KINDS.toSorted());
  assert.deepEqual(Object.keys(tally.mixes).sort(), MIXES.toSorted());
  assert.deepEqual(Object.values(tally.sideStorms), [SEEDS / 5, SEEDS / 10, SEEDS / 10, SEEDS / 10]);
  assert.ok(tally.totals.aged > 0 && tally.totals.delivered > 0);
});

/** These lose no frame that the design promises. */
const HARMLESS = ['harmless', 'leaf-isid-taken', 'loop-prevention'];

for (const discord of Object.keys(DISCORDS).filter((kind) => !HARMLESS.includes(kind))) {
  test(`a difference in ${discord} keeps some hosts apart, and a problem explains it`, () => {
    for (let seed = 1; seed < 1000; seed++) {
      const { bridges, discords } = new Design(diceOf(~seed), { discord });
      if (bridges.length > 3 || discords.size === 0) continue;
      const chaos = new Chaos(seed, undefined, { discord });
      chaos.judgeDiscords();
      if (chaos.explained[discord] > 0) return;
    }
    assert.fail('It never did.');
  });
}

test('one seed tells the same story in any process', () => {
  const { status, stdout } = spawnSync(process.execPath, ['--import', 'tsx', 'test/chaos/soak.ts', '7']);
  assert.deepEqual([status, `${stdout}`], [0, `${replay(7).story.join('\n')}\n`]);
});
