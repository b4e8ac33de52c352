import assert from 'node:assert/strict';
import { test } from 'node:test';
import { UsageError } from '../../bridge/errors.ts';
import { yamlOf } from '../../daemon/config/document.ts';
import { Backbone } from '../../lab/compare/backbone.ts';
import { printDraft } from '../../lab/draft/draft.ts';
import { generate } from '../../lab/draft/shapes.ts';
import { parseTopology } from '../../lab/topology.ts';
import { warningsOf } from '../../lab/warnings.ts';

function textOf(words, options = {}) {
  const [shape, ...sizes] = words.split(' ');
  return printDraft(generate(shape, sizes, { hosts: 2, ...options }));
}
const topologyOf = (words, options = {}) => parseTopology(yamlOf(textOf(words, options), 'file'));
const membersOf = ({ bridges }) => bridges.filter(({ config }) => config.services.length > 0).map(({ name }) => name);

for (const [words, bridges, links, members] of [
  ['ring 6', 6, 6, 'b1 b4'],
  ['chain 4', 4, 3, 'b1 b4'],
  ['chain 1', 1, 0, 'b1'],
  ['grid 3', 9, 12, 'r1c1 r3c3'],
  ['grid 2x4', 8, 10, 'r1c1 r2c4'],
  ['leaf-spine 4 3', 7, 12, 'leaf1 leaf2'],
  ['random 2', 2, 1, 'b1 b2'],
]) {
  test(`${words} has ${links} links, and hosts far apart on ${members}`, () => {
    const topology = topologyOf(words);
    assert.deepEqual([topology.bridges.length, new Backbone(topology).links.length], [bridges, links]);
    assert.equal(membersOf(topology).join(' '), members);
    assert.deepEqual(warningsOf(topology), []);
  });
}

test('a random network is connected, has no parallel links, and follows its seed', () => {
  for (const [seed, links] of [19, 20, 30, 190].entries()) {
    const backbone = new Backbone(topologyOf('random 20', { seed, links }));
    assert.equal(backbone.waysFrom('b1').size, 20);
    assert.equal(new Set(backbone.links.map(({ ends }) => `${ends.map(({ node }) => node).sort()}`)).size, links);
  }
  const [first, again, other] = [7, 7, 8].map((seed) => topologyOf('random 20', { seed }).links);
  assert.deepEqual(first, again);
  assert.notDeepEqual(first, other);
});

test('hosts can be left out, and may outnumber the bridges and a /24', () => {
  assert.deepEqual(membersOf(topologyOf('ring 3', { hosts: 0 })), []);
  const { hosts, bridges } = topologyOf('ring 3', { hosts: 300 });
  assert.equal(new Set(hosts.map(({ ipv4 }) => ipv4)).size, 300);
  assert.equal(hosts[299].ipv4, '198.18.1.44/16');
  for (const { config } of bridges) assert.equal(config.services[0].ports.length, 100);
});

test('sizes that make no sense are refused', () => {
  for (const [words, options, message] of [
    ['ring 2', {}, /at least 3/],
    ['ring 3 4', {}, /as in "ring 5"/],
    ['chain 2.5', {}, /number of bridges/],
    ['grid 3 0', {}, /rows and columns/],
    ['grid 1000', {}, /1000000 bridges, and the limit is 10000/],
    ['leaf-spine 500 500', {}, /250000 links/],
    ['random 5', { links: 11 }, /--links from 4 to 10/],
    ['ring 5', { seed: 3 }, /only for the shape "random"/],
    ['ring 5', { name: 'a b' }, /name: "a b"/],
  ]) {
    assert.throws(() => textOf(words, options), { constructor: UsageError, message }, words);
  }
});
