import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TokenBucket } from '../../forwarding/token-bucket.ts';
import { seeded } from '../../lab/sim/random.ts';

function drain(bucket, rate, now) {
  let taken = 0;
  while (taken < 10_000 && bucket.take(rate, now)) taken++;
  return taken;
}

test('a bucket starts full, fills at its rate, and saves up no more than a burst', () => {
  const [bucket, rate] = [new TokenBucket(), { perSecond: 200, burst: 50 }];
  const taken = [0, 4, 5, 105, 60_000.1].map((now) => drain(bucket, rate, now));
  assert.deepEqual(taken, [50, 0, 1, 20, 50]);
});

test('a token is there at the instant that the bucket names, and not before', () => {
  const random = seeded(1);
  const [bucket, rate] = [new TokenBucket(), { perSecond: 30, burst: 7.5 }];
  for (let round = 0, now = 0; round < 1000; round++) {
    drain(bucket, rate, now + 100 * random());
    now = bucket.readyAt(rate);
    assert.equal(bucket.take(rate, now - 0.001), false);
    assert.equal(bucket.take(rate, now), true);
  }
});

test('a lower rate takes away what was saved up at the higher', () => {
  const bucket = new TokenBucket();
  bucket.take({ perSecond: 1000, burst: 250 }, 0);
  assert.equal(drain(bucket, { perSecond: 12, burst: 3 }, 0), 3);
});
