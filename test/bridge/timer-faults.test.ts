import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Timers } from '../../bridge/timers.ts';
import { seconds } from '../../forwarding/time.ts';
import { chain, converged } from '../support/sim.ts';

const BUG = new Error('a bug');

/** Goes on after each of our own exceptions, as the daemon does, and returns their number. */
function survive(net, duration) {
  const until = net.now + duration;
  for (let faults = 0; ; faults++) {
    try {
      net.advance(until - net.now);
      return faults;
    } catch (error) {
      if (error !== BUG) throw error;
    }
  }
}

function throwOnce(object, method, when = () => true) {
  const original = object[method];
  object[method] = function (...values) {
    if (!when()) return original.apply(this, values);
    object[method] = original;
    throw BUG;
  };
}

test('a timer that always throws is tried again after a rest, and the others fire on time', () => {
  const timers = new Timers();
  const fired = [];
  const thrower = (before) => {
    const timer = timers.create((now) => {
      before(timer, now);
      throw BUG;
    });
    timer.set(0);
    return timer;
  };
  const throwers = [() => {}, (timer, now) => timer.set(now), (timer) => timer.set(700), (timer) => timer.cancel()].map(
    thrower,
  );
  timers.create((now) => fired.push(now)).set(0);
  assert.throws(() => timers.run(0), BUG);
  assert.deepEqual(fired, [0]);
  assert.deepEqual(
    throwers.map(({ at }) => at),
    [100, 100, 700, Infinity],
  );
});

for (const mode of ['spbm', 'fastpath', 'fastpath-trees']) {
  test(`in mode ${mode}, periodic frames go on after an exception while any one of them is sent`, () => {
    const services = [{ ...(mode === 'spbm' && { isid: 1 }), vid: 100, ports: ['c1'] }];
    const defaults = {
      vlans: [{ vid: 100, mode }],
      services,
      isis: { 'csnp-interval': 2, 'lsp-refresh': 3, 'lsp-lifetime': 8 },
    };
    for (let nth = 1; nth <= 12; nth++) {
      const net = converged({ links: ['a-b'], defaults });
      const a = net.node('a');
      let sent = 0;
      throwOnce(a, 'sendControl', () => ++sent >= nth && a.bridge.core.timers.firing !== undefined);
      const warnings = () => net.running.flatMap(({ events }) => events.filter(({ level }) => level !== 'info'));
      const before = warnings();
      assert.equal(survive(net, seconds(30)), 1);
      assert.deepEqual(warnings(), before);
      assert.deepEqual(net.broadcast(1, 'a').receivers, ['b']);
    }
  });
}

test('addresses still age after an exception in one sweep', () => {
  const net = converged({ links: ['a-b'], defaults: { macs: { ageing: 5 } }, services: { 1: ['a', 'b'] } });
  net.broadcast(1, 'a');
  assert.equal(net.show('a', 'macs').length, 1);
  throwOnce(net.node('a').bridge.forwarder.edge, 'expire');
  assert.equal(survive(net, seconds(10)), 1);
  assert.deepEqual(net.show('a', 'macs'), []);
});

test('a computation that meets an exception is done again', () => {
  const net = converged({ links: chain('a b c'), services: { 1: ['a', 'b'] } });
  throwOnce(net.node('b').spb.role.computer, 'compute');
  net.edit('c', (config) => (config.services = [{ isid: 1, ports: ['c1'] }]));
  assert.equal(survive(net, seconds(1)), 1);
  assert.deepEqual(net.broadcast(1, 'a').receivers, ['b', 'c']);
});
