import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { entriesOf } from '../../protocols/spb/paths/computer.ts';
import { Graph } from '../../protocols/spb/paths/graph.ts';
import { Paths } from '../../protocols/spb/paths/paths.ts';
import { diceOf } from '../support/dice.ts';
import { Oracle } from '../support/oracle.ts';
import { needsSharedData, sharedData } from '../support/shared.ts';
import {
  addServices,
  bridge,
  connect,
  ECTS,
  join,
  mac,
  networkOf,
  portOf,
  randomNetwork,
  sketch,
  VLANS,
} from './paths-networks.ts';

const pathsOf = (network) => new Paths(new Graph(network));
const allPairs = (network) => [...network.keys()].flatMap((from) => [...network.keys()].map((to) => [from, to]));

/** Returns how many pairs had more than one path of least cost. */
function assertPathsAgree(network, oracle, pairs) {
  const paths = pathsOf(network);
  for (const [from, to] of pairs) {
    for (const ect of ECTS) {
      const expected = oracle.path(from, to, ect);
      assert.deepEqual(paths.path(from, to, ect), expected);
      assert.equal(paths.firstLink(from, to, ect), expected?.[1] && oracle.localId(from, expected[1]));
      assert.deepEqual(paths.reach(from, to), expected && { cost: oracle.cost(from, to), hops: expected.length - 1 });
    }
  }
  return pairs.filter(([from, to]) => oracle.equalCostPaths(from, to).length > 1).length;
}

function assertTablesAgree(network, oracle, bridges) {
  for (const self of bridges)
    assert.deepEqual(entriesOf(network, self, VLANS, portOf), oracle.rows(self, VLANS, portOf));
}

test('all 16 algorithms give the paths and tables of a brute-force search on random networks', () => {
  let ties = 0;
  for (let seed = 1; seed <= 60; seed++) {
    const network = randomNetwork(seed);
    const oracle = new Oracle(network);
    ties += assertPathsAgree(network, oracle, allPairs(network));
    assertTablesAgree(network, oracle, network.keys());
  }
  assert.ok(ties > 500, `only ${ties} pairs had a tie to break`);
});

test('they do so on a grid, where ties are long and many', () => {
  const random = diceOf(1).below;
  const bridges = Array.from({ length: 25 }, (_, index) => bridge(mac(random(2 ** 32) * 256 + index)));
  bridges.forEach((each, index) => {
    if (index % 5 > 0) connect(each, bridges[index - 1]);
    if (index >= 5) connect(each, bridges[index - 5]);
  });
  addServices(bridges, random, 32, 8);
  const network = networkOf(bridges);
  const oracle = new Oracle(network);
  assert.equal(assertPathsAgree(network, oracle, allPairs(network)), 25 * 16);
  assertTablesAgree(network, oracle, network.keys());
});

for (const name of ['abilene', 'geant2012', 'spiralight', 'sunet', 'vtlwavenet2011', 'kdl']) {
  test(`they do so on ${name}`, needsSharedData, () => {
    const random = diceOf(7).below;
    const { nodes, links } = parse(readFileSync(sharedData(`topologies/${name}.yaml`), 'utf8')).topology;
    const named = new Map(Object.keys(nodes).map((node, index) => [node, bridge(mac(random(2 ** 24) * 4096 + index))]));
    for (const { endpoints } of links) connect(...endpoints.map((end) => named.get(end.split(':')[0])));
    const bridges = [...named.values()];
    addServices(bridges, random, 16, 5);

    const network = networkOf(bridges);
    const oracle = new Oracle(network);
    const any = () => bridges[random(bridges.length)].systemId;
    const pairs = bridges.length <= 40 ? allPairs(network) : Array.from({ length: 150 }, () => [any(), any()]);
    assertPathsAgree(network, oracle, pairs);
    const busiest = bridges.toSorted((a, b) => b.links.length - a.links.length)[0];
    assertTablesAgree(network, oracle, bridges.length <= 40 ? network.keys() : [busiest.systemId]);
  });
}

test('a path is the same from either end, from any bridge on it, and in any order of the database', () => {
  for (let seed = 101; seed <= 120; seed++) {
    const network = randomNetwork(seed);
    const paths = pathsOf(network);
    const reordered = [...network.values()].reverse().map((each) => ({ ...each, links: each.links.toReversed() }));
    assert.ok(paths.graph.equals(new Graph(networkOf(reordered))));
    for (const [from, to] of allPairs(network)) {
      for (const ect of ECTS) {
        const path = paths.path(from, to, ect);
        assert.deepEqual(paths.path(to, from, ect), path?.toReversed());
        if (path?.length > 1) assert.deepEqual(paths.path(path[1], to, ect), path.slice(1));
      }
    }
  }
});

test('a tree holds the last link of the path to each bridge in reach', () => {
  const network = randomNetwork(3);
  const oracle = new Oracle(network);
  for (const root of network.keys()) {
    const expected = [...network.keys()]
      .map((to) => oracle.path(root, to, ECTS[4])?.slice(-2))
      .filter((ends) => ends?.length === 2)
      .map(([parent, child]) => {
        return {
          parent,
          parentLocalId: oracle.localId(parent, child),
          child,
          childLocalId: oracle.localId(child, parent),
        };
      });
    assert.deepEqual(new Set(pathsOf(network).tree(root, ECTS[4])), new Set(expected));
  }
});

test('on a ring of six, the whole branch decides and not the next hop', () => {
  const paths = pathsOf(sketch('1-2 2-5 5-6 6-4 4-3 3-1').network);
  ECTS.forEach((ect, index) => {
    const expected = [1, 2, 3, 4, 9, 12, 13, 15].includes(index + 1) ? [1, 2, 5, 6] : [1, 3, 4, 6];
    assert.deepEqual(paths.path(mac(1), mac(6), ect), expected.map(mac));
  });
});

test('the SPBM tables and paths of the example in RFC 6329 are reproduced', needsSharedData, () => {
  const example = JSON.parse(readFileSync(sharedData('rfc6329-example.json'), 'utf8'));
  const at = Object.fromEntries(example.nodes.map((n) => [n.id, bridge(n.systemId, { sourceId: n.spSourceId })]));
  for (const { a, aIf, b, bIf } of example.links) connect(at[a], at[b], { ids: [aIf, bIf] });
  const { bVid, services, fdb } = example.spbm;
  for (const { isid, members } of services) {
    for (const { node, t, r } of members) join(at[node], bVid, isid, { transmit: t, receive: r });
  }
  const network = networkOf(Object.values(at));

  for (const { node, rows } of fdb) {
    const ours = entriesOf(network, at[node].systemId, [{ vid: bVid, ect: ECTS[0] }], portOf);
    // The RFC's tables do not show local delivery.
    assert.deepEqual(
      ours.filter((row) => row.out.length > 0).map((row) => [row.kind, row.vid, row.address, row.in, row.out]),
      rows.map((row) => [row.kind, row.vid, row.dest, row.inIf ? portOf(row.inIf) : null, row.outIfs.map(portOf)]),
    );
  }

  const assertTaken = (nodes) => {
    const path = nodes.map((node) => at[node].systemId);
    assert.deepEqual(pathsOf(network).path(path[0], path.at(-1), ECTS[0]), path);
  };
  [...example.twoHopPaths, ...example.treeOfNode1].forEach(assertTaken);
  at[example.priorityOverride.node].priority = example.priorityOverride.priority;
  assertTaken(example.priorityOverride.expectedPath);
});
