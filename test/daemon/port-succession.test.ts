/** Nothing that outlives a port may act on the port that takes its place. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { converged, ethernet } from '../support/sim.ts';

for (const successor of ['c2', 'c1']) {
  test(`a frame that waits on a removed port does not enter the service of the new port ${successor}`, () => {
    const net = converged({ links: ['a-b'], services: { 1: ['a', 'b'], 2: ['b'] } });
    net.node('a').pause();
    const waiting = net.inject('a', 'c1', ethernet({ from: net.host('a') }));
    net.edit('a', (config) => (config.services = []));
    net.edit('a', (config) => (config.services = [{ isid: 2, ports: [successor, 'other'] }]));
    net.node('a').resume();
    net.runUntilConverged();
    assert.deepEqual(waiting.receivers, []);
    assert.deepEqual(net.send('a', successor, ethernet({ from: net.host('a') })).receivers.toSorted(), ['a', 'b']);
  });
}

test('news of the link of a removed port does not bring it back', () => {
  const net = converged({ links: ['a-b'], services: { 1: ['a', 'b'] } });
  const { bridge } = net.node('a');
  const removed = bridge.ports.get('c1');
  const { link } = removed;
  net.edit('a', (config) => (config.services = [{ isid: 1, ports: ['c2'] }]));
  bridge.setLink(removed, link, net.now);
  assert.equal(removed.up, false);
});
