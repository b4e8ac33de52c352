import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeDifferences } from '../../daemon/config/items.ts';
import { parseConfig } from '../../daemon/config/load.ts';
import { applyChanges, asBase, itemsOfConfig, standingChanges } from '../../daemon/config/overlay.ts';
import { chain, converged, ring } from '../support/sim.ts';

const downs = (net) => net.running.flatMap((node) => net.events(node.name, 'adjacency-down').map(() => node.name));

/** Sends a frame each millisecond, while the change spreads. */
function assertUndisturbed(net, isid, from, to) {
  for (let step = 0; step < 300; step++) {
    assert.deepEqual(net.unicast(isid, from, to).receivers, [to]);
    net.advance(1);
  }
}

for (const role of ['full', 's2is']) {
  test(`on a bridge with role ${role}, services come and go and the others lose no frame`, () => {
    const net = converged({ links: chain('a b c'), nodes: { c: { role } }, services: { 1: ['a', 'c'], 2: ['a'] } });
    net.edit('c', (config) => config.services.push({ isid: 2, ports: ['c2'] }));
    assertUndisturbed(net, 1, 'a', 'c');
    assert.deepEqual(net.unicast(2, 'a', 'c').receivers, ['c']);
    net.edit('c', (config) => config.services.shift());
    assertUndisturbed(net, 2, 'a', 'c');
    assert.deepEqual(net.broadcast(1, 'a').hops, []);
    assert.deepEqual(
      net.show('c', 'ports').map((row) => row.port),
      ['to-b', 'c2'],
    );
    assert.deepEqual(downs(net), []);
  });
}

test('a metric, the overload bit and a port each move traffic, and only the removed port loses its adjacency', () => {
  const net = converged({ links: ring('a b c d'), services: { 1: ['a', 'c'] } });
  const via = (node, change) => {
    net.edit(node, change);
    net.advance(1500);
    return net.unicast(1, 'a', 'c').pathTo('c')[1];
  };
  assert.equal(
    via('a', (config) => (config.ports[0].metric = 100)),
    'd',
  );
  assert.equal(
    via('d', (config) => (config.overload = true)),
    'b',
  );
  assert.equal(
    via('d', (config) => (config.overload = false)),
    'd',
  );
  assert.deepEqual(downs(net), []);
  assert.equal(
    via('a', (config) => config.ports.pop()),
    'b',
  );
  assert.equal(
    via('a', (config) => config.ports.unshift('to-d')),
    'd',
  );
  assert.deepEqual(downs(net), ['a', 'd']);
});

test('a port that is removed and put back in one instant carries traffic again', () => {
  const net = converged({ links: chain('a b'), services: { 1: ['a', 'b'] } });
  net.edit('a', (config) => (config.ports = []));
  net.edit('a', (config) => (config.ports = ['to-b']));
  net.runUntilConverged();
  assert.deepEqual(net.unicast(1, 'a', 'b').receivers, ['b']);
});

test('name, priority, SPSourceID and role change in service', () => {
  const net = converged({ links: [...chain('a b c'), 'b-d'], services: { 1: ['a', 'b', 'c'] } });
  net.edit('b', (config) => Object.assign(config, { name: 'bee', priority: 7, 'source-id': 99, role: 's2is' }));
  net.runUntilConverged();
  const { name, priority, sourceId, role } = net.show('a', 'nodes')[1];
  assert.deepEqual([name, priority, sourceId, role], ['bee', 7, 99, 's2is']);
  assert.deepEqual(net.broadcast(1, 'b').receivers, ['a', 'c']);
  assert.deepEqual(downs(net), ['b', 'd']);
});

test('a flush takes only the addresses that it names', () => {
  const net = converged({ links: chain('a b'), services: { 1: ['a', 'b'], 2: ['a', 'b'] } });
  for (const isid of [1, 2]) net.unicast(isid, 'a', 'b');
  const flush = (filter) => net.node('a').bridge.flush(filter, net.now);
  assert.deepEqual(
    [flush({ port: 'c1' }), flush({ isid: 2, address: net.host('b') }), flush({ isid: 1 }), flush({})],
    [1, 1, 1, 1],
  );
});

test('differences are told item by item', () => {
  const items = (document) => itemsOfConfig(parseConfig(document));
  const before = items({ ports: ['eth1', 'eth2'] });
  const after = items({ priority: 1, isis: { 'hello-multiplier': 5 }, ports: [{ interface: 'eth1', metric: 20 }] });
  assert.deepEqual(describeDifferences(before, after), [
    '~ priority: 32768 -> 1',
    '~ isis: hello-multiplier 3 -> 5',
    '~ port eth1: metric 10 -> 20',
    '- port eth2',
  ]);
});

test("a change of 0.1.0 stands over a file that leaves superframes out, and a later one sees the key's removal", () => {
  const forbidding = { interface: 'eth1', superframes: false };
  const [silent, explicit] = [['eth1'], [forbidding]].map((ports) => parseConfig({ ports }));
  const old = { item: 'port eth1', value: { ...forbidding, metric: 5 }, base: forbidding, time: '' };
  for (const file of [silent, explicit]) assert.deepEqual(standingChanges(file, [old]), [old]);
  assert.equal(applyChanges(silent, [old]).ports[0].superframes, false);
  const later = { ...old, base: asBase(itemsOfConfig(explicit).get('port eth1')) };
  assert.deepEqual(standingChanges(explicit, [later]), [later]);
  assert.deepEqual(standingChanges(silent, [later]), []);
});

test('a change stands until the file edits the same item, even if a newer version adds defaults to it', () => {
  const change = { item: 'port eth1', value: { interface: 'eth1', metric: 5 }, base: { interface: 'eth1' }, time: '' };
  const file = parseConfig({ ports: ['eth1', 'eth2'] });
  assert.deepEqual(standingChanges(file, [change]), [change]);
  assert.equal(applyChanges(file, [change]).ports[0].metric, 5);
  for (const ports of [['eth2'], [{ interface: 'eth1', ipv4: '192.0.2.1' }]]) {
    assert.deepEqual(standingChanges(parseConfig({ ports }), [change]), []);
  }
});
