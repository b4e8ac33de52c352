import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isisFrame, lsp } from '../codec/samples.ts';
import { converged, ethernet } from '../support/sim.ts';

test('every bad frame is counted, and each port logs the first at once and the rest once a minute', () => {
  const net = converged({ links: ['a-b'], services: { 1000: ['a', 'b'] } });
  const began = net.now;
  for (let sent = 0; sent < 1000; sent++) {
    net.inject('a', 'to-b', isisFrame(lsp).subarray(0, 50));
    if (sent === 10) net.inject('a', 'c1000', Buffer.alloc(5));
    if (sent === 20) net.inject('a', 'to-b', Buffer.alloc(5));
    net.advance(100);
  }
  net.advance(200_000);
  assert.deepEqual([net.drops('a', 'bad-pdu'), net.drops('a', 'runt')], [1000, 2]);
  const told = net.events('a', 'bad-frames');
  assert.deepEqual(
    told.map(({ at, port, message }) => [at - began, port, ...message.match(/\d+ [a-z-]+(?= \()/g)]),
    [
      [0, 'to-b', '1 bad-pdu'],
      [1000, 'c1000', '1 runt'],
      [60_000, 'to-b', '599 bad-pdu', '1 runt'],
      [120_000, 'to-b', '400 bad-pdu'],
    ],
  );
  assert.match(told[0].message, /wrong checksum.*spbd capture to-b/);
});

test('a sound frame that has nowhere to go is counted, but not logged', () => {
  const net = converged({ links: ['a-b'], services: { 1000: ['a'] } });
  net.send('a', 'c1000', ethernet({ from: net.host('a') }));
  net.advance(1000);
  assert.equal(net.drops('a', 'no-receiver'), 1);
  assert.deepEqual(net.events('a', 'bad-frames'), []);
});
