import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Precedence } from '../../daemon/continuity/precedence.ts';
import { libc } from '../../daemon/linux/libc.ts';

const [ORDINARY, REAL_TIME, RESET_ON_FORK] = [0, 1, 0x40000000];
const policy = () => Number(readFileSync('/proc/thread-self/stat', 'utf8').split(') ')[1].split(' ')[38]);
const adopt = (wanted) => libc.setScheduler(0, wanted | RESET_ON_FORK, Int32Array.of(wanted)) === 0;

test('the thread for continuity checks runs in real time where it may, but not amid a flood of them', (t) => {
  const best = adopt(REAL_TIME) ? REAL_TIME : ORDINARY;
  adopt(ORDINARY);
  t.after(() => adopt(ORDINARY));
  const precedence = new Precedence();
  assert.equal(policy(), best);
  const seen = [600, 5000, 5000, 600, 600].map((frames, second) => {
    for (let count = 0; count < frames; count++) precedence.countFrame(2, 1000 * second + count / 10);
    return policy();
  });
  assert.deepEqual(seen, [best, ORDINARY, ORDINARY, ORDINARY, best]);
});
