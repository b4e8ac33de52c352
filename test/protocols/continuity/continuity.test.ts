import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeCcm, encodeCcm } from '../../../codec/ccm.ts';
import { planOf } from '../../../bridge/foresight.ts';
import { foresee } from '../../../protocols/continuity/problems.ts';
import { converged, ring, withRole } from '../../support/sim.ts';

function square(defaults = {}, nodes = {}) {
  const net = converged({
    links: ring('a b c d'),
    services: { 1000: ['a', 'b'] },
    defaults: { continuity: '10ms', ...defaults },
    nodes,
  });
  net.advance(100);
  return net;
}

const rowOf = (net, node, far) => net.show(node, 'continuity').find(({ port }) => port === `to-${far}`);
const states = (net) => [rowOf(net, 'a', 'b')?.state, rowOf(net, 'b', 'a')?.state];
const problems = (net, node) => net.show(node, 'problems').filter(({ code }) => code.startsWith('continuity'));
const isCheck = (frame) => frame.readUInt16BE(12) === 0x8902;
const isJoined = (net) => net.show('a', 'neighbors').find(({ port }) => port === 'to-b').state === 'up';

function assertUndisturbed(net) {
  for (const node of 'ab')
    assert.deepEqual([...net.events(node, 'continuity-lost'), ...net.events(node, 'adjacency-down')], []);
}

const FABRICS = {
  spbm: [],
  s2is: [{}, withRole('s2is', 'b')],
  ...Object.fromEntries(
    ['spbv', 'fastpath', 'fastpath-trees'].map((mode) => [mode, [{ vlans: [{ vid: 100, mode }] }]]),
  ),
};

for (const [name, [defaults, nodes]] of Object.entries(FABRICS)) {
  for (const sender of [undefined, 'b']) {
    test(`${name}: frames go round a link that loses what ${sender ?? 'either end'} sends, within 80 ms`, () => {
      const isBare = !['spbm', 's2is'].includes(name);
      const edge = { services: [{ ...(isBare ? { vid: 100 } : { isid: 1000 }), ports: ['c1000'] }] };
      const net = converged({
        links: ring('a b c d'),
        defaults: { continuity: '10ms', ...defaults },
        nodes: { a: edge, b: { ...edge, ...nodes?.b } },
      });
      const delivered = () =>
        ['ab', 'ba'].map(([from, to]) => net.send(from, 'c1000', net.frame(from, to)).deliveries.length);
      net.advance(500);
      for (const node of 'ab') net.broadcast(1000, node);
      assert.deepEqual(delivered(), [1, 1]);
      // Until the broadcasts' locks have run out.
      if (name === 'fastpath') net.advance(1000);
      net.link('a', 'b').silence(sender);
      net.advance(70);
      // There, a repair begins with a frame that finds no path.
      if (name === 'fastpath') delivered();
      net.advance(5);
      assert.deepEqual(states(net), ['silent', sender === 'b' ? 'one-way' : 'silent']);
      assert.deepEqual(delivered(), [1, 1]);
      assert.equal(problems(net, 'a')[0].code, 'continuity-lost');
      net.link('a', 'b').mend();
      net.advance(1000);
      assert.deepEqual([states(net), isJoined(net), problems(net, 'a')], [['up', 'up'], true, []]);
    });
  }
}

test('a link that flaps is held twice as long each time, until it has been calm', () => {
  const net = square({ continuity: '100ms' });
  function flap() {
    net.link('a', 'b').silence();
    net.advance(400);
    net.link('a', 'b').mend();
    const { holdMs } = rowOf(net, 'a', 'b');
    net.advance(holdMs - 1);
    assert.deepEqual([states(net), isJoined(net)], [['damped', 'damped'], false]);
    net.advance(200);
    assert.ok(isJoined(net), 'the link is back');
    return holdMs;
  }
  assert.deepEqual([flap(), flap(), flap()], [500, 1000, 2000]);
  net.advance(121_000);
  assert.equal(flap(), 500);
});

test('no change of the keys on one end takes the link down', () => {
  const net = square();
  const steps = [
    [{ continuity: '1s' }, ['up', 'up']],
    [{ continuity: '10ms' }, ['up', 'up']],
    [{ continuity: 'off' }, [undefined, 'waiting']],
    [{ continuity: '10ms' }, ['up', 'up']],
    [{ 'continuity-level': 3 }, ['waiting', 'waiting']],
    [{ 'continuity-level': 0 }, ['up', 'up']],
    [{ 'continuity-maid': 'core' }, ['waiting', 'waiting']],
  ];
  for (const [keys, wanted] of steps) {
    let isFirst = true;
    // The first word of each change is lost.
    net.link('a', 'b').filter = (frame, from) =>
      !(isCheck(frame) && from.node.name === 'a' && isFirst && !(isFirst = false));
    net.edit('a', (document) => Object.assign(document, keys));
    net.advance(4000);
    assert.deepEqual(states(net), wanted);
  }
  assertUndisturbed(net);
});

test('a neighbor waits for a bridge that restarts, and is armed again afterwards', () => {
  const net = square();
  net.node('a').restart(1000);
  net.advance(900);
  assert.equal(rowOf(net, 'b', 'a').state, 'waiting');
  net.advance(300);
  assert.deepEqual(states(net), ['up', 'up']);
  assertUndisturbed(net);
});

test('a neighbor without checks, or with others, is used, and the bridge says what check foresaw', () => {
  for (const [b, words] of [
    [{ continuity: 'off' }, /no neighbor sends any/],
    [{ 'continuity-maid': 'x/y' }, /the neighbor has level 0 and MAID "x\/y"/],
  ]) {
    const net = square({}, { b });
    net.advance(12_000);
    assertUndisturbed(net);
    assert.deepEqual(
      net.show('b', 'drops').filter(({ frames }) => frames > 0),
      [],
    );
    const [{ message }] = problems(net, 'a');
    assert.match(message, words);
    const nodes = ['a', 'b'].map((name) => ({ name, config: net.node(name).config }));
    const ends = [
      { node: 'a', port: 'to-b' },
      { node: 'b', port: 'to-a' },
    ];
    assert.deepEqual(
      foresee(planOf(nodes, [{ ends }])).map((warning) => warning.message),
      [message],
    );
  }
});

test('a link returns although the farewell of a neighbor that turned its checks off was lost', () => {
  const net = square();
  net.link('a', 'b').silence();
  net.advance(100);
  net.edit('b', (document) => (document.continuity = 'off'));
  net.advance(10_000);
  assert.equal(states(net)[0], 'silent');
  net.link('a', 'b').mend();
  net.advance(8000);
  assert.deepEqual([states(net)[0], isJoined(net)], ['waiting', true]);
});

test('a third sender disarms the port, and its complaint blocks nothing', () => {
  const net = square();
  const pdu = encodeCcm({ level: 0, maid: 'ovs/ovs', mep: 9, interval: 1000, rdi: true, sequence: 1 });
  for (let second = 0; second < 12; second++) {
    net.inject('a', 'to-b', Buffer.concat([Buffer.from('0180c20000300600000000998902', 'hex'), pdu]));
    net.advance(1000);
  }
  assert.match(problems(net, 'a')[0].message, /more than one neighbor/);
  net.advance(4000);
  assert.deepEqual(states(net), ['up', 'up']);
  assertUndisturbed(net);
});

test('LLDP keeps its neighbor on a blocked port, and a loss of carrier ends the block', () => {
  const net = square({ lldp: true });
  net.link('a', 'b').silence('a');
  net.advance(100);
  assert.equal(net.show('a', 'lldp').filter(({ port }) => port === 'to-b').length, 1);
  net.link('a', 'b').cut();
  net.advance(100);
  assert.deepEqual([states(net), problems(net, 'a')], [['down', 'down'], []]);
  net.link('a', 'b').mend();
  net.advance(100);
  assert.deepEqual([states(net), isJoined(net)], [['up', 'up'], true]);
});

test('a CCM has the bytes of Open vSwitch, and a MAID may lack a domain', () => {
  const ccm = { level: 0, rdi: false, interval: 10, sequence: 7, mep: 1, maid: 'ovs/ovs' };
  assert.equal(encodeCcm(ccm).toString('hex'), '0001024600000007000104036f767302036f7673'.padEnd(150, '0'));
  const other = { ...ccm, level: 7, rdi: true, maid: 'core' };
  assert.deepEqual(decodeCcm(encodeCcm(other)), other);
});
