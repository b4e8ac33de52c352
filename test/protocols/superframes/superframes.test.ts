import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OFFER_TYPE } from '../../../codec/superframes.ts';
import { superframes } from '../../../protocols/superframes/index.ts';
import { converged } from '../../support/sim.ts';

const ENDS = { a: { index: 2, mac: '0a:00:00:00:00:0a' }, b: { index: 3, mac: '0a:00:00:00:00:0b' } };
const BOOT = '5a'.repeat(16);

/** Gives a node a kernel that describes its port, and starts it again. Returns what its datapath was told. */
function boot(net, name, { inKernel = true, ...veth } = {}) {
  const [node, told] = [net.node(name), []];
  const [near, far] = name === 'a' ? [ENDS.a, ENDS.b] : [ENDS.b, ENDS.a];
  node.superframes = {
    vethOf: () => ({ bootId: BOOT, namespace: near.index, isLocal: false, near, far, ...veth }),
    forwardsInKernel: () => inKernel,
    decided: (port) => told.push(node.bridge.protocols.of(superframes).takes(port)),
  };
  node.start();
  return told;
}

function pair(ofB = {}) {
  const net = converged({ links: ['a-b'] });
  const told = boot(net, 'a');
  boot(net, 'b', ofB);
  net.advance(100);
  return { net, told };
}

function countOffers(node) {
  const send = node.sendControl.bind(node);
  let offers = 0;
  node.sendControl = (port, frame) => {
    if (frame.u16(12) === 0x88b5 && frame.u8(19) === OFFER_TYPE) offers++;
    send(port, frame);
  };
  return () => offers;
}

const reason = (net, name) => net.show(name, 'ports')[0].superframesReason;

test('the two ends of a veth agree within moments, and stay agreed', () => {
  const { net, told } = pair();
  assert.deepEqual(told, [true]);
  assert.match(reason(net, 'b'), /one veth/);
  net.advance(60_000);
  assert.deepEqual(told, [true]);
});

for (const [what, ofB, words] of [
  ['another kernel', { bootId: '00'.repeat(16) }, /another kernel/],
  ['another index', { near: { ...ENDS.b, index: 9 } }, /not at the other end/],
  ['the same indexes on another veth', { near: { ...ENDS.b, mac: '0a:00:00:00:00:0c' } }, /not at the other end/],
  ['another far end', { far: { ...ENDS.a, mac: '0a:00:00:00:00:0c' } }, /not at the other end/],
  ['our namespace, which the veth leaves', { namespace: 2 }, /not at the other end/],
  ['the userspace datapath', { inKernel: false }, /neighbor's port/],
]) {
  test(`a neighbor with ${what} is sent no superframes`, () => {
    const { net, told } = pair(ofB);
    net.advance(10_000);
    assert.deepEqual(told, []);
    assert.match(reason(net, 'a'), words);
  });
}

const forbid = (config) => (config.ports = [{ interface: 'to-a', superframes: false }]);
for (const [what, act, within] of [
  ['stops', (net) => net.node('b').stop(), 50],
  ['starts again in userspace', (net) => boot(net, 'b', { inKernel: false }), 50],
  ['is reloaded to forbid them', (net) => net.edit('b', forbid), 50],
  ['is killed', (net) => net.node('b').kill(), 3050],
]) {
  test(`superframes end within ${within} ms when the neighbor ${what}`, () => {
    const { net, told } = pair();
    act(net);
    net.advance(within);
    assert.deepEqual(told, [true, false]);
  });
}

test('a refusal stands in silence, and superframes begin when it is lifted', () => {
  const { net, told } = pair();
  net.edit('b', forbid);
  net.advance(100);
  const offers = countOffers(net.node('a'));
  net.advance(60_000);
  assert.equal(offers(), 0);
  net.edit('b', (config) => (config.ports = ['to-a']));
  net.advance(100);
  assert.match(reason(net, 'b'), /one veth/);
  net.advance(60_000);
  assert.deepEqual(told, [true, false, true]);
});

test('a neighbor that never answers is asked four times, and can still begin later', () => {
  const net = converged({ links: ['a-b'] });
  const offers = countOffers(net.node('a'));
  const told = boot(net, 'a');
  net.advance(120_000);
  assert.deepEqual([offers(), told], [4, []]);
  boot(net, 'b');
  net.advance(100);
  assert.deepEqual(told, [true]);
});
