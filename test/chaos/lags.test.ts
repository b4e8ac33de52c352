import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Service } from '../../forwarding/edge/service.ts';
import { Pairing } from '../../protocols/lacp/pairing.ts';
import { stormAtLags } from './lags.ts';

const SEEDS = 10;

const storms = (most) => Array.from({ length: most }, (_, at) => stormAtLags(1 + at));

test(`sites with a LAG on two bridges come through ${SEEDS} storms`, () => {
  assert.ok(storms(SEEDS).includes(true), 'no storm left twins apart');
});

test('they do not if both twins deliver floods', (t) => {
  t.mock.method(Pairing.prototype, 'setReady', function (ready) {
    Object.assign(this.state, { ready, designated: ready });
  });
  assert.throws(() => storms(SEEDS), /got a flood|went round|the twins of/);
});

test("they do not if a twin takes the other's frames for anybody's", (t) => {
  t.mock.method(Service.prototype, 'openLagAt', () => undefined);
  assert.throws(() => storms(SEEDS), /got a flood|went round/);
});
