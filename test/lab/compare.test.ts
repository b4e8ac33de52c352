import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Backbone } from '../../lab/compare/backbone.ts';
import { compare } from '../../lab/compare/compare.ts';
import { spanningTree } from '../../lab/compare/spanning-tree.ts';
import { spbd } from '../support/cli.ts';
import { chain, ring, topologyOf } from '../support/sim.ts';

const run = (story, options = {}) => compare(topologyOf(story), { hosts: 40, limit: 60_000, ...options });
const column = ({ schemes }, read) => Object.fromEntries(schemes.map((report) => [report.scheme, read(report)]));
const each = (spbm, fastpath, tree) => ({ spbm, fastpath, 'fastpath-trees': fastpath, 'spanning-tree': tree });

test('a ring of five has the figures that can be worked out on paper', () => {
  // The root is a, and d is lowest. Up/Down takes c to e the long way; the spanning tree blocks c-d.
  const comparison = run({ links: ring('a b c d e') });
  assert.deepEqual([comparison.links, comparison.turns, comparison.pairs], [5, 10, 20]);
  assert.deepEqual(
    column(comparison, ({ delivered }) => delivered),
    each(20, 20, 20),
  );
  assert.deepEqual(
    column(comparison, ({ stretch }) => stretch.worst),
    each(1, 1.5, 4),
  );
  assert.deepEqual(
    column(comparison, ({ stretch }) => stretch.shortest),
    each(1, 0.9, 0.7),
  );
  assert.deepEqual(
    column(comparison, ({ linksUsed }) => linksUsed),
    each(5, 5, 4),
  );
  assert.deepEqual(
    column(comparison, ({ prohibitedTurns }) => prohibitedTurns),
    each(0, 2, 4),
  );
  for (const { scheme, repair, controlFrames } of comparison.schemes.slice(0, 3)) {
    assert.ok(repair.outageMs > 0 && repair.controlFrames > 0 && controlFrames.start > 0, scheme);
  }
});

test('a slower link makes a longer repair', () => {
  const [fast, slow] = [0.1, 5].map((delay) => run({ links: ring('a b c d') }, { delay }).schemes);
  for (const index of [0, 1, 2])
    assert.ok(slow[index].repair.outageMs > fast[index].repair.outageMs, fast[index].scheme);
});

test('islands count only their own pairs, and a chain has nothing to repair', () => {
  const comparison = run({ links: [...chain('a b c'), 'x-y'] });
  assert.deepEqual(
    column(comparison, ({ delivered }) => delivered),
    each(8, 8, 8),
  );
  assert.deepEqual(
    column(comparison, ({ repair }) => repair),
    each(null, null, null),
  );
});

test('the spanning tree goes by priority, then cost, then the lower bridge, then the lower port', () => {
  const blocked = (story) => {
    const topology = topologyOf(story);
    const tree = spanningTree(topology.bridges, new Backbone(topology));
    return topology.links.filter((link) => !tree.has(link)).map(({ ends: [{ node, port }] }) => `${node}:${port}`);
  };
  assert.deepEqual(blocked({ links: ring('a b c d') }), ['c:to-d']);
  assert.deepEqual(blocked({ links: ring('a b c'), nodes: { c: { priority: 0 } } }), ['a:to-b']);
  assert.deepEqual(blocked({ links: [['a-b', { metric: 100 }], 'b-c', 'c-a'] }), ['a:to-b']);
  assert.deepEqual(blocked({ links: ['a-b', 'a-b'] }), ['a:to-b2']);
});

test('the command says what it sampled and what it did not simulate', async () => {
  const { stdout } = await spbd('sim', '--compare', '--hosts', '3', 'examples/mesh.yaml');
  assert.match(stdout, /a sample of 3 .* 6 pairs/);
  assert.match(stdout, /repair time( +\d+ ms){3} +not simulated/);
  assert.equal((await spbd('sim', '--compare', '--s2is', 'examples/mesh.yaml')).status, 2);
});

test("a LAG's link to a customer's bridge is no part of the backbone", () => {
  const lag = (port) => ({ lags: [{ name: 'lag', interfaces: [port] }], services: [{ isid: 1000, ports: ['lag'] }] });
  const { links, pairs, schemes } = run({ links: ['a-b', 'a-site'], nodes: { a: lag('to-site'), site: lag('to-a') } });
  assert.deepEqual([links, pairs], [1, 2]);
  assert.deepEqual(
    schemes.map(({ delivered }) => delivered),
    [2, 2, 2, 2],
  );
});
