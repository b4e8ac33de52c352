import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../bridge/explain.ts';
import { converged, ethernet, ring } from '../support/sim.ts';

/** Each port's name says what it is. */
const PORTS = { a: ['root1', 'root2'], b: ['root3', 'leaf1', 'leaf2'], c: ['leaf3'], d: ['leaf4', 'leaf5'] };
const ALL = Object.entries(PORTS).flatMap(([node, ports]) => ports.map((port) => ({ node, port })));
const macOf = (port) => `0a:00:00:00:00:0${ALL.findIndex((each) => each.port === port)}`;
const isLeaf = (port) => port.startsWith('leaf');

function etree(isolate, s2is = '') {
  const node = (name) => ({
    role: s2is.includes(name) ? 's2is' : 'full',
    services: [
      {
        isid: 1000,
        etree: { 'leaf-isid': 1001, 'isolate-roots': isolate },
        ports: PORTS[name].map((port) => ({ interface: port, leaf: isLeaf(port) })),
      },
    ],
  });
  return converged({ links: ring('a b c d'), nodes: Object.fromEntries([...'abcd'].map((n) => [n, node(n)])) });
}
const reached = (net, { node, port }, to?) =>
  net
    .send(node, port, ethernet({ from: macOf(port), to }))
    .deliveries.map((copy) => copy.port)
    .sort();

for (const isolate of [false, true]) {
  for (const s2is of ['', 'bc']) {
    test(`every pair of ports obeys the E-Tree, with isolate-roots ${isolate} and S2ISs "${s2is}"`, () => {
      const net = etree(isolate, s2is);
      const may = (from, to) => from !== to && (isLeaf(from) !== isLeaf(to) || (!isLeaf(from) && !isolate));
      for (const from of ALL) {
        const wanted = ALL.map(({ port }) => port).filter((port) => may(from.port, port));
        assert.deepEqual(reached(net, from), wanted.sort(), `broadcast from ${from.port}`);
      }
      for (const from of ALL) {
        for (const { port } of ALL) {
          const got = reached(net, from, macOf(port));
          if (may(from.port, port)) assert.deepEqual(got, [port], `${from.port} to ${port}`);
          else
            assert.ok(
              got.every((each) => may(from.port, each)),
              `${from.port} to ${port}: ${got}`,
            );
        }
      }
      assert.ok(net.drops('b', 'etree') > 0);
    });
  }
}

test("a bridge with only leaves is on no other leaf's tree", () => {
  const net = etree(false);
  const delivered = (node) =>
    net
      .show(node, 'fdb')
      .filter((row) => row.local)
      .map((row) => `${row.bridge} ${row.isid}`);
  assert.deepEqual(delivered('c'), ['a 1000', 'b 1000']);
  assert.deepEqual(delivered('a'), ['b 1000', 'b 1001', 'c 1001', 'd 1001']);
  const own = net.show('b', 'services').filter((row) => row.local);
  assert.deepEqual(
    own.map(({ isid, etree, ports }) => [isid, etree, ports]),
    [
      [1000, 'roots', ['root3']],
      [1001, 'leaves', ['leaf1', 'leaf2']],
    ],
  );
  assert.match(explain(net.node('b').bridge, { port: 'leaf1' }).steps.join('\n'), /leaf2 is left out: an E-Tree/);
});

test('a leaf that is made a root reaches the other leaves at once', () => {
  const net = etree(false);
  for (const from of ALL) reached(net, from);
  net.edit('c', (config) => (config.services[0].ports[0].leaf = false));
  net.runUntilConverged();
  assert.deepEqual(reached(net, { node: 'c', port: 'leaf3' }, macOf('leaf1')).includes('leaf1'), true);
  assert.deepEqual(reached(net, { node: 'b', port: 'leaf1' }, macOf('leaf3')), ['leaf3']);
});
