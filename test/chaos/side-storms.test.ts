import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LanCircuit } from '../../protocols/spb/lan/circuit.ts';
import { Boundary } from '../../protocols/stp/boundary.ts';
import { replay } from './replay.ts';
import { Tally } from './tally.ts';

for (const [name, seed, { prototype }, method, fault] of [
  ['the spanning-tree boundary', 50, Boundary, 'notify', /uplink/],
  ['shared segments', 5, LanCircuit, 'hearHello', /\d (cut|kill|stop) /],
]) {
  test(`the soak finds a fault in ${name}, and its seed replays it`, (t) => {
    assert.equal(new Tally().run(seed), undefined);
    t.mock.method(prototype, method, () => {});
    assert.match(new Tally().run(seed), RegExp(`npm run soak -- ${seed}$`));
    const [, story] = replay(seed).story.join('\n').split(`Then a storm for ${name}:`);
    assert.match(story, fault);
    assert.match(story, RegExp(`Seed ${seed} fails`));
  });
}
