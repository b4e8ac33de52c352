import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compareEntries } from '../../forwarding/fdb-entry.ts';
import { PathComputer, entriesOf } from '../../protocols/spb/paths/computer.ts';
import { STANDARD_ECTS } from '../../protocols/spb/paths/ect.ts';
import { diceOf } from '../support/dice.ts';
import { Oracle } from '../support/oracle.ts';
import { addServices, bridge, connect, ECTS, join, mac, networkOf, portOf, sketch, VLANS } from './paths-networks.ts';

const ONE = [VLANS[0]];
const changes = (run) => [...run].filter(Boolean);
const multicast = (network, self) =>
  entriesOf(network, mac(self), ONE, portOf).filter((row) => row.kind === 'multicast');

/** A table that refuses anything but a true difference. */
function strictTable() {
  const rows = new Map();
  const key = (row) => `${row.vid} ${row.kind} ${row.address}`;
  return {
    rows: () => [...rows.values()].sort(compareEntries),
    apply(change) {
      for (const row of change?.remove ?? []) {
        assert.deepEqual(rows.get(key(row)), row);
        rows.delete(key(row));
      }
      for (const row of change?.put ?? []) {
        assert.notDeepEqual(rows.get(key(row)), row);
        rows.set(key(row), row);
      }
    },
  };
}

function mesh(seed, size, services) {
  const random = diceOf(seed).below;
  const bridges = Array.from({ length: size }, (_, index) => bridge(mac(index + 1)));
  bridges.slice(1).forEach((each, index) => {
    connect(each, bridges[random(index + 1)]);
    connect(each, bridges[random(index + 1)]);
  });
  addServices(bridges, random, services, 5);
  return networkOf(bridges);
}

test('differences stay right wherever runs are abandoned', () => {
  const random = diceOf(1).below;
  const networks = [mesh(1, 150, 300), mesh(2, 200, 300), mesh(3, 12, 20), new Map()];
  const computer = new PathComputer(mac(1));
  const table = strictTable();
  let abandoned = 0;
  for (let round = 0; round < 80; round++) {
    const network = networks[random(networks.length)];
    const vlans = VLANS.slice(random(8));
    const run = computer.compute(network, vlans, portOf);
    let step = run.next();
    for (let left = random(10); !step.done; step = run.next()) {
      table.apply(step.value);
      if (left-- === 0) break;
    }
    if (step.done) assert.deepEqual(table.rows(), entriesOf(network, mac(1), vlans, portOf));
    else abandoned++;
  }
  assert.ok(abandoned > 15 && abandoned < 65, `${abandoned} of 80 runs were abandoned`);
  for (const change of computer.compute(networks[2], VLANS, portOf)) table.apply(change);
  assert.deepEqual(table.rows(), new Oracle(networks[2]).rows(mac(1), VLANS, portOf));
});

test('a run that a newer one has overtaken gives nothing more', () => {
  const computer = new PathComputer(mac(1));
  const old = computer.compute(mesh(1, 200, 50), VLANS, portOf);
  assert.equal(old.next().done, false);
  changes(computer.compute(mesh(2, 10, 5), VLANS, portOf));
  assert.deepEqual([...old], []);
});

test('a large table comes in small changes between pauses, unicast first, and goes the same way', () => {
  const computer = new PathComputer(mac(1));
  for (const network of [mesh(1, 400, 1500), new Map()]) {
    const batches = [];
    let sincePause = 0;
    for (const change of computer.compute(network, VLANS, portOf)) {
      if (change) batches.push([...change.put, ...change.remove]);
      sincePause = change ? sincePause + batches.at(-1).length : 0;
      assert.ok(sincePause <= 2000);
    }
    const kinds = batches.flat().map((row) => row.kind);
    assert.ok(kinds.length > 7000);
    assert.equal(kinds.lastIndexOf('unicast') + 1, kinds.indexOf('multicast'));
  }
});

test('a service change recomputes no path, and a metric change does', () => {
  let ties = 0;
  const prepare = (graph) => {
    const prefers = STANDARD_ECTS.get(ECTS[0]).prepare(graph);
    return (...choice) => ++ties && prefers(...choice);
  };
  const computer = new PathComputer(mac(2), new Map([[ECTS[0], { id: ECTS[0], prepare }]]));
  const { at, network } = sketch('1-2 2-4 1-3 3-4');
  const run = () => changes(computer.compute(structuredClone(network), ONE, portOf));
  for (const member of [1, 4]) join(at[member], 101, 1000);
  run();
  assert.ok(ties > 0);
  assert.deepEqual(run(), []);

  ties = 0;
  join(at[1], 101, 2000);
  join(at[4], 101, 2000, { transmit: false });
  const row = { vid: 101, kind: 'multicast', address: '03:00:01:00:07:d0', in: 'eth1', out: ['eth2'], local: false };
  assert.deepEqual(run(), [{ put: [row], remove: [] }]);
  assert.equal(ties, 0);

  at[2].links[1].metric = 2;
  assert.equal(run().flatMap((change) => change.remove).length, 3);
  assert.deepEqual(computer.paths.path(mac(1), mac(4), ECTS[0]), [1, 3, 4].map(mac));
});

test('no row is held off the path, at a root without receivers, or for an unknown algorithm', () => {
  const { at, network } = sketch('1-2 2-3 2-4');
  join(at[1], 101, 1000);
  join(at[3], 102, 1000);
  assert.deepEqual(multicast(network, 1), []);
  join(at[3], 101, 1000, { transmit: false });
  assert.deepEqual(
    [1, 2, 3, 4].map((self) => multicast(network, self).map((row) => [row.in, row.out, row.local])),
    [[[null, ['eth1'], false]], [['eth1', ['eth2'], false]], [['eth1', [], true]], []],
  );
  assert.deepEqual(entriesOf(network, mac(2), [{ vid: 101, ect: 0x0080c211 }], portOf), []);
});

test('no row names a port that has gone', () => {
  const { at, network } = sketch('1-2 2-3 2-4');
  for (const member of [1, 3, 4]) join(at[member], 101, 1000);
  const rows = entriesOf(network, mac(2), ONE, (localId) => (localId === 3 ? undefined : portOf(localId)));
  assert.deepEqual(
    rows.map((row) => `${row.in} ${row.out}`),
    ['null eth1', 'null eth2', 'eth1 eth2', 'eth2 eth1'],
  );
});

test("a B-MAC cannot take another bridge's system ID, and a contested one goes to the lowest BridgeID", () => {
  const { at, network } = sketch('1-2 1-3');
  at[2].priority = 1;
  for (const bMac of [mac(1), mac(2), mac(99), 'ff:ff:ff:ff:ff:ff']) join(at[3], 101, 1000, { bMac, transmit: false });
  join(at[2], 101, 1000, { bMac: mac(99), transmit: false });
  assert.deepEqual(
    entriesOf(network, mac(1), ONE, portOf).map((row) => [row.address, ...row.out]),
    [
      [mac(2), 'eth1'],
      [mac(3), 'eth2'],
      [mac(99), 'eth2'],
    ],
  );
});

/** The circuit ID that each of two bridges uses towards the other, given [localId, remoteId, metric] for each end. */
function chosen(ends1, ends2) {
  const links = (neighbor, ends) =>
    ends.map(([localId, remoteId, metric = 1]) => ({ neighbor: mac(neighbor), localId, remoteId, metric }));
  const network = networkOf([bridge(mac(1), { links: links(2, ends1) }), bridge(mac(2), { links: links(1, ends2) })]);
  return [1, 2].map((self) => entriesOf(network, mac(self), ONE, String)[0]?.out[0]).join(' ');
}

// prettier-ignore
test('both ends choose the same one of parallel links, whatever they leave unsaid', () => {
  assert.equal(chosen([[1, 9], [2, 8]], [[8, 2], [9, 1]]), '1 9', 'crossed cables');
  assert.equal(chosen([[1, 9], [2, 8]], [[8, 2], [9, 1, 5]]), '2 8', 'one end raises its metric');
  assert.equal(chosen([[1, 9], [2, 8]], [[8], [9]]), '1 9', 'only the first gives remote IDs');
  assert.equal(chosen([[1], [2]], [[8, 2], [9, 1]]), '1 9', 'only the second does');
  assert.equal(chosen([[2], [1]], [[9], [8]]), '1 8', 'neither does');
  assert.equal(chosen([[1, 77]], [[0x8004]]), '1 32772', 'a port identifier stands for the circuit ID');
  assert.equal(chosen([[1, 9]], [[8, 2]]), ' ', 'each reports a different link');
});

// prettier-ignore
test('beside a bridge that gives only port identifiers, the circuit IDs of the handshake choose the link', () => {
  const crossed = [[1, 6], [2, 5]];
  assert.equal(chosen([[0x8001], [0x8002]], crossed), '32769 2', 'crossed cables');
  assert.equal(chosen([[0x8001], [0x8002]], [[1, 5], [2, 6]]), '32769 1', 'straight cables');
  assert.equal(chosen([[0x8001, undefined, 5], [0x8002]], crossed), '32770 1', 'the senior raises a metric');
  assert.equal(chosen([[0x8001], [0x8002]], [[1, 6], [2, 5, 5]]), '32770 1', 'the junior does');
  assert.equal(chosen([[0x8001]], crossed), '32769 2', 'the senior lists one link');
  assert.equal(chosen([[4], [5]], crossed), '4 2', "a port identifier equals the other link's circuit ID");
  assert.equal(chosen(crossed, [[0x8001], [0x8002]]), '1 32770', 'the junior gives port identifiers');
  assert.equal(chosen(crossed, [[0x8001], [0x8002, undefined, 5]]), '2 32769', 'and raises a metric');
  assert.equal(chosen(crossed, [[0x8002]]), '1 32770', 'or lists one link');
});

test('a chain of 20,000 bridges does not overflow the stack', () => {
  const bridges = Array.from({ length: 20_000 }, (_, index) => bridge(mac(index + 1)));
  bridges.slice(1).forEach((each, index) => connect(bridges[index], each, { metrics: [0xfffffe, 1] }));
  const computer = new PathComputer(mac(1));
  changes(computer.compute(networkOf(bridges), [], portOf));
  assert.equal(computer.paths.path(mac(1), mac(20_000), ECTS[0]).length, 20_000);
  assert.deepEqual(computer.paths.reach(mac(1), mac(20_000)), { cost: 19_999 * 0xfffffe, hops: 19_999 });
});
