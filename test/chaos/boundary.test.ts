import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Boundary } from '../../protocols/stp/boundary.ts';
import { stormAtBoundary } from './boundary.ts';

const SEEDS = 8;

const storms = (most) => {
  for (let seed = 1; seed <= most; seed++) stormAtBoundary(seed);
};

test(`a site whose root is the fabric comes through ${SEEDS} storms`, () => storms(SEEDS));

test('a notice is made good if a frame crosses it, or if it is lost', () =>
  [108, 200].forEach((seed) => stormAtBoundary(seed)));

test('it does not if moves are kept quiet', (t) => {
  t.mock.method(Boundary.prototype, 'notify', () => {});
  assert.throws(() => storms(40), /for the silent host/);
});
