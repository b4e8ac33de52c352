import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compareEntries } from '../../forwarding/fdb-entry.ts';
import { PathComputer, entriesOf } from '../../protocols/spb/paths/computer.ts';
import { STANDARD_ECTS } from '../../protocols/spb/paths/ect.ts';
import { fabric } from '../bench/support/fabrics.ts';
import { diceOf } from '../support/dice.ts';
import { Oracle } from '../support/oracle.ts';
import { connect, ECTS, join, mac, portOf, randomNetwork, sketch, VLANS } from './paths-networks.ts';

/** A computer that follows a network which the test edits in place. */
function follower(network, self, algorithms = STANDARD_ECTS) {
  const computer = new PathComputer(self, algorithms);
  const rows = new Map();
  const key = (row) => `${row.vid} ${row.address}`;
  return {
    rows: () => [...rows.values()].sort(compareEntries),
    /** Returns the work done. The run is dropped after `steps`. */
    run(steps = Infinity) {
      const before = computer.done;
      for (const change of computer.compute(structuredClone(network), VLANS, portOf)) {
        for (const row of change?.remove ?? []) rows.delete(key(row));
        for (const row of change?.put ?? []) rows.set(key(row), row);
        if (--steps <= 0) break;
      }
      return Object.fromEntries(Object.entries(computer.done).map(([name, total]) => [name, total - before[name]]));
    },
  };
}

let lastId = 10_000;

function disturb(network, random) {
  const bridges = [...network.values()];
  const [one, other] = [bridges[random(bridges.length)], bridges[random(bridges.length)]];
  const link = one.links[random(one.links.length)];
  const kind = random(20);
  if (kind < 5) one.links.splice(random(one.links.length), 1);
  else if (kind < 9) connect(one, other, { ids: [++lastId, ++lastId], metrics: [1 + random(4), 1] });
  else if (kind < 13 && link) link.metric = 1 + random(5);
  else if (kind < 15) one.services.splice(random(one.services.length), 1);
  else if (kind < 18) {
    const { vid, isid } = other.services[random(other.services.length)] ?? { vid: 101, isid: 1 };
    join(one, vid, isid, { transmit: random(3) > 0, bMac: random(4) ? one.systemId : `fe${one.systemId.slice(2)}` });
  } else if (kind === 18) one.sourceId = random(2) ? other.sourceId : ++lastId;
  else if (random(2)) one.overloaded = !one.overloaded;
  else one.priority = random(0x10000);
}

test('after any series of changes, the rows are those of a fresh computation and of the oracle', () => {
  for (let seed = 1; seed <= 16; seed++) {
    const random = diceOf(seed).below;
    const network = randomNetwork(seed);
    const followers = [...network.keys()].slice(0, 3).map((self) => ({ self, ...follower(network, self) }));
    for (let round = 1; round <= 30; round++) {
      for (let count = random(3); count >= 0; count--) disturb(network, random);
      const oracle = round % 10 === 0 ? new Oracle(network) : undefined;
      for (const { self, run, rows } of followers) {
        if (!oracle && random(5) === 0) {
          run(1 + random(2));
          continue;
        }
        run();
        assert.deepEqual(rows(), entriesOf(network, self, VLANS, portOf), `seed ${seed}, round ${round}`);
        if (oracle) assert.deepEqual(rows(), oracle.rows(self, VLANS, portOf));
      }
    }
  }
});

function settled(shape) {
  const { network, core } = fabric(shape, 100);
  const { run, rows } = follower(network, core.systemId);
  const check = () => assert.deepEqual(rows(), entriesOf(network, core.systemId, VLANS, portOf));
  return { bridges: [...network.values()], first: run(), run, check };
}

test('one search serves all 16 algorithms, and a new name costs nothing', () => {
  const { bridges, first, run } = settled('mesh');
  assert.ok(first.searches <= 100 && first.trees > 100, JSON.stringify(first));
  bridges[7].name = 'renamed';
  assert.deepEqual(run(), { graphs: 0, searches: 0, trees: 0, rows: 0 });
});

test("a change of services needs no search, and derives only that service's rows", () => {
  const { bridges, run, check } = settled('mesh');
  let mayBreakTies = 11;
  const arrive = () => join(bridges[7], 101, 1000);
  for (const change of [arrive, () => bridges[7].services.pop(), arrive]) {
    change();
    const { rows, trees, ...paths } = run();
    assert.deepEqual(paths, { graphs: 0, searches: 0 });
    // Ties that no row has hung on so far are broken now, and never again.
    assert.ok(trees <= mayBreakTies, `${trees} trees`);
    mayBreakTies = 0;
    assert.ok(rows > 0 && rows <= 11, `${rows} rows`);
    check();
  }
});

test("a link on no shortest path, or a stub's only link, leaves other bridges' trees alone", () => {
  const { bridges, run, check } = settled('mesh');
  // Our own search, and one from each end of the link.
  const little = { graphs: 1, searches: 3, trees: 16 };
  const paths = ({ graphs, searches, trees }) => ({ graphs, searches, trees });
  connect(bridges[3], bridges[50], { metrics: [90, 90] });
  assert.deepEqual(paths(run()), little);
  bridges[3].links.pop();
  assert.deepEqual(paths(run()), little);

  bridges[9].links.length = 1;
  run();
  const link = bridges[9].links.pop();
  assert.deepEqual(paths(run()), { ...little, searches: 1 });
  check();
  bridges[9].links.push(link);
  assert.deepEqual(paths(run()), { ...little, searches: 1 });
  check();
});

test('a link that fails disturbs only the trees that could use it', () => {
  const { bridges, first, run, check } = settled('weighted');
  let searches = 0;
  for (const each of bridges.slice(0, 10)) {
    each.links.pop();
    searches += run().searches;
    check();
  }
  assert.ok(searches < 0.75 * 10 * first.searches, `${searches} searches`);
});

test('the trees of an algorithm that may look at the whole graph are never kept', () => {
  const prepare = (graph) => STANDARD_ECTS.get(ECTS[graph.to.length > 8 ? 1 : 0]).prepare(graph);
  const { at, network } = sketch('1-2 2-4 1-3 3-4');
  for (const member of [1, 4]) join(at[member], 101, 1000);
  const { run, rows } = follower(network, mac(2), new Map([[ECTS[0], { id: ECTS[0], prepare }]]));
  const trees = () => rows().filter((row) => row.kind === 'multicast').length;
  run();
  assert.equal(trees(), 2);
  connect(at[2], at[3], { metrics: [9, 9] });
  run();
  assert.equal(trees(), 0);
});

test('a large graph is built in slices', () => {
  const { network, core } = fabric('mesh', 3000);
  const computer = new PathComputer(core.systemId);
  const run = computer.compute(network, VLANS, portOf);
  let pauses = 0;
  while (!run.next().done && computer.paths.graph.size === 0) pauses++;
  assert.ok(pauses >= 4, `${pauses} pauses`);
});
