import assert from 'node:assert/strict';
import { test } from 'node:test';
import { spreadOf } from '../../lab/ect/compare.ts';
import { randomNetwork } from '../../lab/ect/sketch.ts';
import { seeded } from '../../lab/sim/random.ts';
import { loadTopology, lowestSum, networkOf, pathsOf, standardEct, verifyEct } from '../../library/paths.ts';
import { PathComputer, entriesOf } from '../../protocols/spb/paths/computer.ts';
import { BUILT_IN_ECTS, HASH_ECT, LINK_ECT, SPREAD_ECT } from '../../protocols/spb/paths/ect-classes.ts';
import { guarded } from '../../protocols/spb/paths/ect-guard.ts';
import { ring, topologyOf } from '../support/sim.ts';

const example = (name) => networkOf(loadTopology(new URL(`../../examples/ect/${name}.yaml`, import.meta.url).pathname));
const series = (first, length) => Array.from({ length }, (_, index) => BUILT_IN_ECTS.get(first + index));
const LOW = BUILT_IN_ECTS.get(standardEct(1));

/** Every path of least cost and fewest hops, by trying all simple paths. */
function equalPaths(network, from, to) {
  const found = [];
  const walk = (path, cost) => {
    const here = network.get(path.at(-1));
    if (here.systemId === to) return found.push({ path, rank: 100 * cost + path.length });
    if (here.overloaded && path.length > 1) return;
    for (const { neighbor, metric } of here.links)
      if (!path.includes(neighbor)) walk([...path, neighbor], cost + metric);
  };
  walk([from], 0);
  const best = Math.min(...found.map(({ rank }) => rank));
  return found.filter(({ rank }) => rank === best).map(({ path }) => path);
}

test('each class obeys the rules', () => {
  for (const id of [
    standardEct(1),
    standardEct(9),
    LINK_ECT,
    LINK_ECT + 6,
    HASH_ECT + 15,
    SPREAD_ECT,
    SPREAD_ECT + 3,
  ]) {
    const { ties, counterExamples } = verifyEct(BUILT_IN_ECTS.get(id), { rounds: 40 });
    assert.deepEqual(counterExamples, []);
    assert.ok(ties > 500);
  }
});

test('with every value overridden, link-N and hash-N choose as a search of all paths does', () => {
  const random = seeded(7);
  let ties = 0;
  for (let round = 0; round < 40; round++) {
    const network = randomNetwork(8, 0, random);
    const values = new Map();
    const valueOf = (...ends) => {
      const key = ends.sort().join();
      if (!values.has(key)) values.set(key, Math.floor(random() * 2 ** 32));
      return values.get(key);
    };
    for (const { systemId, links } of network.values()) {
      for (const link of links) {
        const data = valueOf(systemId, link.neighbor).toString(16).padStart(8, '0');
        link.ectData = [LINK_ECT, HASH_ECT].map((ect) => ({ ect, data }));
      }
    }
    const along = (path) => path.slice(1).map((next, index) => valueOf(path[index], next));
    const sorted = (mask) => (path) =>
      along(path)
        .map((value) => ((value ^ mask) >>> 0).toString(16).padStart(8, '0'))
        .sort()
        .join();
    const scores = [
      [LINK_ECT, sorted(0)],
      [LINK_ECT + 2, sorted(0x88888888)],
      [HASH_ECT + 4, (path) => along(path).reduce((sum, value) => sum + value, 0)],
    ];
    const paths = pathsOf(network);
    for (const [from, to] of [...network.keys()].flatMap((a, _, all) => all.map((b) => [a, b]))) {
      const candidates = equalPaths(network, from, to);
      if (candidates.length > 1) ties++;
      for (const [ect, score] of scores) {
        assert.deepEqual(paths.path(from, to, ect), candidates.sort((a, b) => (score(a) < score(b) ? -1 : 1))[0]);
      }
    }
  }
  assert.ok(ties > 100);
});

test('verify names the rule that a wrong algorithm breaks, on a small network', () => {
  let prepared = 0;
  const wrong = {
    symmetry: (graph) => lowestSum(graph, (arc) => (graph.idLow[graph.from[arc]] * graph.localId[arc]) % 7),
    // The sum of the two ends' IDs, so the same both ways, decides whether low or high wins.
    congruence: (graph) => {
      const [low, high] = [1, 2].map((index) => BUILT_IN_ECTS.get(standardEct(index)).prepare(graph));
      return (a, b, arcInto) => {
        let root = graph.from[a];
        while (arcInto[root] >= 0) root = graph.from[arcInto[root]];
        return ((graph.idLow[root] + graph.idLow[graph.to[a]]) % 2 ? low : high)(a, b, arcInto);
      };
    },
    'computing bridge': (graph) => BUILT_IN_ECTS.get(standardEct(1 + (prepared++ % 2))).prepare(graph),
    'input order': () => () => false,
    'no errors': (graph) => lowestSum(graph, (arc) => graph.linkData(arc, 1)?.readUInt32BE() ?? 0),
  };
  for (const [rule, prepare] of Object.entries(wrong)) {
    const found = verifyEct({ id: 1, prepare }, { rounds: 60 }).counterExamples.find((each) => each.rule === rule);
    assert.ok(found?.network.size <= 7, rule);
  }
  const byNumber = (graph) => lowestSum(graph, (arc) => (graph.from[arc] * graph.to[arc]) % 3);
  assert.deepEqual(
    verifyEct({ id: 1, prepare: byNumber }, { rounds: 30 }).counterExamples.map(({ rule }) => rule),
    ['computing bridge'],
  );
});

test('compare counts a square as one would on paper', () => {
  const network = networkOf(topologyOf({ links: ring('a b c d') }));
  const square = { pairs: 6, links: 4, linksUsed: 4, paths: 8, meanLoad: 2 };
  assert.deepEqual(spreadOf(network, [LOW, LOW]), { ...square, pathsUsed: 6, busiestLoad: 3 });
  assert.deepEqual(spreadOf(network, series(standardEct(1), 2)), { ...square, pathsUsed: 8, busiestLoad: 2 });
  const two = networkOf(topologyOf({ links: ring('a b c d'), services: { 1000: ['a', 'c'] } }));
  assert.deepEqual(spreadOf(two, [LOW]), {
    ...square,
    pairs: 1,
    linksUsed: 2,
    paths: 2,
    pathsUsed: 1,
    busiestLoad: 1,
    meanLoad: 0.5,
  });
});

test('on the fat tree and the grid, spread-N beats the standard masks with 8 and with 16 B-VIDs', () => {
  for (const network of ['fat-tree', 'grid'].map(example)) {
    for (const count of [8, 16]) {
      const standard = spreadOf(network, series(standardEct(1), count));
      const spread = spreadOf(network, [LOW, ...series(SPREAD_ECT, count - 1)]);
      assert.ok(spread.busiestLoad < standard.busiestLoad && spread.pathsUsed > standard.pathsUsed);
    }
  }
});

test('spread-N is worked out in slices', () => {
  const network = randomNetwork(300, 0, seeded(1));
  const pauses = (ect) =>
    [...new PathComputer([...network.keys()][0]).compute(network, [{ vid: 1, ect }], String)].filter((step) => !step);
  assert.ok(pauses(SPREAD_ECT + 1).length > pauses(HASH_ECT).length + 5);
});

test('whenever an algorithm fails, its rows go and the others stay', () => {
  const network = example('fat-tree');
  const self = [...network.values()].find(({ name }) => name === 'agg-a1').systemId;
  for (const bridge of network.values())
    bridge.services = bridge.services.flatMap((each) => [each, { ...each, vid: 2 }]);
  const vlans = [
    { vid: 4051, ect: LOW.id },
    { vid: 2, ect: 1 },
  ];
  const expected = new Set(entriesOf(network, self, vlans.slice(0, 1), String));
  let failed = 0;
  for (let budget = 0; failed === budget / 5; budget += 5) {
    let left = budget;
    const prepare = (graph) => {
      const prefers = LOW.prepare(graph);
      return (...tie) => (left-- > 0 ? prefers(...tie) : assert.fail('spent'));
    };
    const algorithms = new Map([...BUILT_IN_ECTS, [1, guarded({ id: 1, prepare })]]);
    const rows = new Map();
    for (const change of new PathComputer(self, algorithms, () => failed++).compute(network, vlans, String)) {
      for (const row of change?.remove ?? []) rows.delete(row.vid + row.address);
      for (const row of change?.put ?? []) rows.set(row.vid + row.address, row);
    }
    if (left < 0) assert.deepEqual(new Set(rows.values()), expected);
  }
  assert.ok(failed > 10);
});
