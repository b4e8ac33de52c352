/** Nothing that outlives a port may act on the port that takes its place. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { spb } from '../../protocols/spb/index.ts';
import { chain, converged, ethernet } from '../support/sim.ts';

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

const entriesOn = (bridge, name) =>
  bridge.forwarder.fdb.table.values().filter((entry) => [entry.in, ...entry.out].some((port) => port?.name === name));

const dropPort = (name) => (config) => (config.ports = config.ports.filter((port) => port.interface !== name));

test('an entry leads to no customer port, whatever port it names', () => {
  const net = converged({ links: ['a-b'], services: { 1: ['a', 'b'], 2: ['a'] } });
  const { bridge } = net.node('a');
  for (const entry of bridge.forwarder.fdb.entries())
    bridge.forwarder.fdb.put(bridge.protocols.of(spb).entries, { ...entry, in: 'c2', out: ['c2'] });
  assert.ok(bridge.forwarder.fdb.size > 0);
  assert.deepEqual(entriesOn(bridge, 'c2'), []);
  assert.deepEqual(net.broadcast(1, 'a').deliveries, []);
});

test('a computation ends when a reload gives one of its ports to a customer', () => {
  const net = converged({ links: chain('a b c'), services: { 1: ['a', 'b', 'c'] } });
  const { bridge } = net.node('b');
  const { computer } = bridge.protocols.of(spb).role;
  // As in a large network: the run has chosen its ports, and has many slices to go.
  const entries = bridge.forwarder.fdb.entries();
  let slices = 0;
  computer.compute = function* () {
    for (;;) {
      slices++;
      yield { put: entries, remove: [] };
      yield;
    }
  };
  // The third in a entry is not abandoned for news.
  for (let run = 0; run < 3; run++) bridge.protocols.of(spb).role.begin(net.now);
  delete computer.compute;
  net.edit('b', (config) => {
    dropPort('to-c')(config);
    config.services.push({ isid: 2, ports: ['to-c'] });
  });
  bridge.handleTimeout(net.now);
  assert.equal(slices, 3);
  assert.deepEqual(net.broadcast(1, 'a').receivers, ['b']);
  net.runUntilConverged();
  assert.deepEqual(entriesOn(bridge, 'to-c'), []);
});

for (const role of ['full', 's2is']) {
  test(`with role ${role}, a backbone port that is removed and added again gets only entries that were made for it`, () => {
    const net = converged({ links: chain('a b c'), nodes: { b: { role } }, services: { 1: ['a', 'b', 'c'] } });
    const { bridge } = net.node('b');
    const { id } = bridge.protocols.of(spb).isis.circuits.get(bridge.ports.get('to-c'));
    const offloaded = [];
    assert.notDeepEqual(entriesOn(bridge, 'to-c'), []);
    bridge.forwarder.offload = new Proxy(
      {},
      { get: (_, call) => (entry) => call === 'putEntry' && offloaded.push(entry) },
    );
    const entries = entriesOn(bridge, 'to-c').map(({ entry }) => entry);
    net.edit('b', dropPort('to-c'));
    assert.deepEqual(
      offloaded.map(({ entry }) => entry),
      entries,
      'the kernel is told too',
    );
    bridge.forwarder.offload = undefined;
    net.edit('b', (config) => config.ports.push('to-c'));
    assert.deepEqual(entriesOn(bridge, 'to-c'), []);
    assert.notEqual(bridge.protocols.of(spb).isis.circuits.get(bridge.ports.get('to-c')).id, id);
    net.runUntilConverged();
    assert.deepEqual(net.broadcast(1, 'a').receivers, ['b', 'c']);
    assert.deepEqual(net.unicast(1, 'b', 'c').receivers, ['c']);
  });
}
