import assert from 'node:assert/strict';
import { test } from 'node:test';
import { clearAdjacencies, clearCounters } from '../../bridge/clear.ts';
import { problemsOf } from '../../bridge/problems.ts';
import { converged, ethernet, ring, withRole } from '../support/sim.ts';

const square = (more?) => converged({ links: ring('a b c d'), services: { 1000: ['a', 'c'] }, ...more });
function act(net, action, what) {
  let result;
  net.node('a').act((bridge, now) => (result = action(bridge, what, now)));
  return result;
}

const row = (net, port) => net.show('a', 'ports').find((each) => each.port === port);

test('cleared counters start from zero in the tables, and run on beneath', () => {
  const net = square({ defaults: { continuity: '1s' } });
  const { bridge } = net.node('a');
  const stray = () => net.inject('a', 'to-b', ethernet({ from: net.host('b'), tags: [[0x88a8, 4051]], type: 0x88e7 }));
  for (let second = 0; second < 30; second++) {
    for (let times = 0; times < 20; times++) stray();
    net.advance(1000);
  }
  const beneath = () => [
    [...bridge.ports.values()].map(({ traffic, drops }) => [{ ...traffic }, [...drops]]),
    problemsOf(bridge, net.now),
  ];
  const before = beneath();
  assert.equal(row(net, 'to-b').drops, 600);
  assert.deepEqual(net.show('a', 'summary').problemCodes, ['drops-rising']);
  assert.equal(net.tables('a').drops.footnote(), undefined);

  assert.deepEqual(act(net, clearCounters, ['to-b']), ['to-b']);
  assert.deepEqual(beneath(), before);
  assert.deepEqual([row(net, 'to-b').rxBytes, row(net, 'to-b').cleared, row(net, 'to-d').cleared], [0, 0, null]);
  assert.ok(row(net, 'to-d').rxFrames > 0, 'another port was cleared');
  assert.deepEqual(net.show('a', 'drops'), []);
  assert.deepEqual(
    net.show('a', 'continuity').map(({ sent }) => sent > 0),
    [false, true],
  );
  stray();
  assert.deepEqual([row(net, 'to-b').rxFrames, net.show('a', 'drops')[0].frames], [1, 1]);

  net.advance(1000);
  act(net, clearCounters, undefined);
  assert.deepEqual(
    net.show('a', 'ports').map(({ txFrames }) => txFrames),
    [0, 0, 0],
  );
  net.advance(5000);
  act(net, clearCounters, ['to-d']);
  assert.equal(net.tables('a').drops.footnote(), 'Counters were cleared 5s ago, and on to-d 0s ago.');
  assert.equal(net.events('a', 'counters-cleared').length, 3);
  assert.throws(() => act(net, clearCounters, ['to-b', 'to-x']), /no port "to-x"/);
  assert.equal(row(net, 'to-b').cleared, 5);
});

test("Fastpath's counts are cleared with all counters, and not with a port's", () => {
  const net = converged({
    links: ring('a b c d'),
    defaults: { vlans: [{ vid: 10, mode: 'fastpath' }], services: [{ vid: 10, ports: ['p'] }] },
  });
  for (const name of 'abcd') net.send(name, 'p', net.frame(name));
  for (const name of 'bcd') net.send('a', 'p', net.frame('a', name));
  const counted = () => net.show('a', 'repairs').some(({ count }) => count > 0);
  act(net, clearCounters, ['to-b']);
  assert.equal(counted(), true);
  act(net, clearCounters, undefined);
  assert.equal(counted(), false);
});

const fastpath = (mode) => ({ services: {}, defaults: { vlans: [{ vid: 10, mode }] } });

for (const [title, more, protocol] of [
  ['a Full IS', {}, 'adjacency'],
  ['an S2IS', { nodes: withRole('s2is', 'a') }, 'adjacency'],
  ['an adopter', { nodes: withRole('s2is', 'b') }, 'adjacency'],
  ['a Fastpath bridge', fastpath('fastpath'), 'fastpath-neighbor'],
]) {
  test(`${title} takes a cleared adjacency down, and has it again with no wait for a hello`, () => {
    const net = square(more);
    const kinds = (node) => net.node(node).events.flatMap(({ kind }) => (kind.startsWith(protocol) ? kind : []));
    const fdb = net.show('a', 'fdb');
    for (const name of ['to-b', 'b', net.node('b').config.systemId]) {
      const [here, there] = [kinds('a').length, kinds('b').length];
      assert.deepEqual(
        act(net, clearAdjacencies, name).map(({ port }) => port),
        ['to-b'],
      );
      assert.equal(net.show('a', 'summary').neighbors, 1);
      net.advance(100);
      assert.deepEqual(kinds('a').slice(here).slice(-2), [`${protocol}-down`, `${protocol}-up`]);
      assert.equal(kinds('b').slice(there).at(-1), `${protocol}-up`);
      net.runUntilConverged();
      assert.deepEqual([net.show('a', 'fdb'), net.show('a', 'problems')], [fdb, []]);
    }
  });
}

test('on a segment, one neighbor can be cleared, or all', () => {
  const net = square({ links: ['a-s', 'b-s', 'c-s'], nodes: { s: { kind: 'switch' } } });
  const up = (node) => net.show(node, 'neighbors').flatMap(({ name, state }) => (state === 'up' ? name : []));
  for (const [name, left] of [
    ['b', ['c']],
    ['c', ['b']],
    ['to-s', []],
  ]) {
    act(net, clearAdjacencies, name);
    assert.deepEqual(up('a'), left);
    net.advance(100);
    assert.deepEqual(up('a'), ['b', 'c']);
    net.runUntilConverged();
    assert.deepEqual(
      net.unicast(1000, 'a', 'c').deliveries.map(({ node }) => node),
      ['c'],
    );
  }
  assert.deepEqual([net.events('b', 'adjacency-down').length, net.events('c', 'adjacency-down').length], [2, 2]);
});

test('an adjacency that cannot be cleared is refused with the cause', () => {
  const net = square();
  net.link('a', 'b').cut();
  net.runUntilConverged();
  assert.throws(() => act(net, clearAdjacencies, 'b'), /b on to-b is down already: .*link/);
  assert.throws(() => act(net, clearAdjacencies, 'c1000'), /customer port/);
  assert.throws(() => act(net, clearAdjacencies, 'c'), /no port or neighbor "c"/);
  assert.deepEqual(net.events('a', 'adjacency-cleared'), []);
});
