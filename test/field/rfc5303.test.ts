/** The three-way handshake, against a neighbor that the test plays. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ThreeWay } from '../../codec/isis/index.ts';
import { puppet } from '../support/puppet.ts';

const [A, B] = ['020000000001', '020000000002'];
const CODES = { up: '00', initializing: '01', down: '02' };

/** Values of TLV 240 are written by hand, in hexadecimal. The neighbor's circuit is 7, and ours is 1. */
function handshake(state) {
  const { net, seen, hello, replace } = puppet();
  const say = (hex) =>
    net.injectPdu('a', 'to-b', { ...hello, tlvs: replace(ThreeWay, { type: 240, value: Buffer.from(hex, 'hex') }) });
  if (state !== 'down') say(`${CODES[state === 'up' ? 'initializing' : 'down']}00000007`);
  return {
    net,
    say,
    state: () => net.show('a', 'neighbors')[0]?.state ?? 'down',
    ours: () =>
      seen
        .findLast((pdu) => pdu.type === 'hello' && pdu.from === 'a')
        .tlvs.find(({ type }) => type === 240)
        .value.toString('hex'),
  };
}

test('§3.2: every cell of the state table holds, and our hello reports the outcome', () => {
  const table = {
    down: { down: 'initializing', initializing: 'up', up: 'down' },
    initializing: { down: 'initializing', initializing: 'up', up: 'up' },
    up: { down: 'initializing', initializing: 'up', up: 'up' },
  };
  for (const [before, row] of Object.entries(table)) {
    for (const [received, after] of Object.entries(row)) {
      const { say, state, ours } = handshake(before);
      say(`${CODES[received]}00000007${A}00000001`);
      const echo = after === 'down' ? '' : `${B}00000007`;
      assert.deepEqual([state(), ours()], [after, `${CODES[after]}00000001${echo}`], `${before}, ${received}`);
    }
  }
});

for (const [what, hex] of Object.entries({
  'an invalid state': `0300000007${A}00000001`,
  'another system as its neighbor': '000000000702000000009900000001',
  'another circuit of ours as its neighbor': `0000000007${A}00000009`,
})) {
  test(`§3.2: a hello with ${what} changes no state, and does not renew the holding time`, () => {
    for (const before of ['down', 'initializing', 'up']) {
      const { net, say, state } = handshake(before);
      net.advance(2000);
      say(hex);
      assert.equal(state(), before);
      net.advance(1100);
      assert.equal(state(), 'down');
    }
  });
}

test('§3.1: a neighbor that gives its state alone comes up, and is told of no circuit ID that it never gave', () => {
  const { say, state, ours } = handshake('down');
  say(CODES.initializing);
  assert.deepEqual([state(), ours()], ['up', '0000000001']);
});

test('§3.1: a hello that leaves out the circuit ID is not taken for another circuit', () => {
  const { net, say, state } = handshake('up');
  say(CODES.up);
  assert.deepEqual([state(), net.events('a', 'adjacency-down')], ['up', []]);
});
