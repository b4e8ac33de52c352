import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Guests } from '../../protocols/guests/guests.ts';
import { stormAmongGuests } from './guests.ts';

test('the storm among guests finds a bridge that passes one over', (t) => {
  const storms = () => [1, 2].forEach((seed) => stormAmongGuests(seed));
  storms();
  const { expand } = Guests.prototype;
  t.mock.method(Guests.prototype, 'expand', function (service, names) {
    return expand.call(this, service, new Map([...names].map(([pattern, all]) => [pattern, all.slice(1)])));
  });
  assert.throws(storms, /has \d guests of/);
});
