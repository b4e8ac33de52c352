import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Guests } from '../../protocols/guests/guests.ts';
import { GuestChaos } from './guests.ts';

/** For a longer run: SPBD_GUEST_SEEDS=150. */
const SEEDS = Array.from({ length: Number(process.env.SPBD_GUEST_SEEDS ?? 4) }, (_, index) => index + 1);

test('guests that come and go disturb nobody, and end in their own services', () => {
  const failures = SEEDS.flatMap((seed) => {
    try {
      new GuestChaos(seed).run();
      return [];
    } catch (error) {
      return `seed ${seed}: ${error.message}`;
    }
  });
  assert.deepEqual(failures, []);
});

test('a bridge that passes over a guest is caught', (t) => {
  const { expand } = Guests.prototype;
  t.mock.method(Guests.prototype, 'expand', function (service, names) {
    return expand.call(this, service, new Map([...names].map(([pattern, all]) => [pattern, all.slice(1)])));
  });
  assert.throws(() => SEEDS.forEach((seed) => new GuestChaos(seed).run()), /has \d guests of/);
});
