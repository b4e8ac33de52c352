import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unsignedBody } from '../../codec/isis/index.ts';
import { Cable, IDEAL } from '../../lab/sim/link.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { fastpath } from '../../protocols/fastpath/index.ts';
import { chain, converged, ring, withRole } from '../support/sim.ts';

const DISTURBANCES =
  /adjacency-|orphaned|adopted|role-changed|neighbor-(up|down)|order-changed|tree-repaired|spvid-|ignored/;

/** All that a restart must leave as it is. */
function picture(net, restarted) {
  return net.running.map(({ name, bridge, spb, events }) => ({
    name,
    role: spb.role.name,
    entries: net.show(name, 'fdb'),
    lsps: spb.isis.update.database.sorted().map(({ lspId, bytes }) => lspId + unsignedBody(bytes).toString('hex')),
    computations: name === restarted ? undefined : structuredClone(spb.statistics.computations),
    events: events.filter(({ kind }) => DISTURBANCES.test(kind)),
    stations: [...bridge.forwarder.edge.services.values()].map(({ macs }) => macs.size),
  }));
}

const onVlan = (mode) => ({
  links: ring('a b c d'),
  defaults: { vlans: [{ vid: 100, mode }] },
  nodes: Object.fromEntries(['a', 'c'].map((name) => [name, { services: [{ vid: 100, ports: ['c1000'] }] }])),
});
const services = { 1000: ['a', 'c'] };

const STORIES = {
  spbm: { links: ring('a b c d'), services },
  'a chain of S2ISs': { links: chain('a b c d e'), services, nodes: withRole('s2is', 'b c d') },
  'automatic roles': { links: ring('a b c d'), services, defaults: { role: 'auto' } },
  spbv: onVlan('spbv'),
  fastpath: onVlan('fastpath'),
  'fastpath-trees': onVlan('fastpath-trees'),
};

const reached = (journey) => journey.deliveries.map(({ node }) => node);

for (const [title, story] of Object.entries(STORIES)) {
  test(`${title}: a restart that outlasts the holding time disturbs nobody`, () => {
    const net = converged(story);
    net.advance(30_000);
    for (const node of net.running) {
      net.unicast(1000, 'a', 'c');
      net.send('c', 'c1000', net.frame('c', 'a'));
      const before = picture(net, node.name);
      node.restart(3500);
      net.runUntil(() => node.running);
      assert.deepEqual(picture(net, node.name), before, `${node.name} has it all from the first moment`);
      assert.deepEqual(reached(net.send('a', 'c1000', net.frame('a', 'c'))), ['c']);
      net.advance(20_000);
      assert.deepEqual(picture(net, node.name), before, `after the restart of ${node.name}`);
    }
  });

  test(`${title}: a link that fails during a restart is routed round afterwards`, () => {
    for (const far of ['b', 'd']) {
      const net = converged({ ...story, links: ring('a b c d') });
      net.unicast(1000, 'a', 'c');
      net.node('a').restart(2000);
      net.advance(500);
      net.link('c', far).cut();
      net.advance(2000);
      net.runUntilConverged();
      // Fastpath learns of a broken path from the first frame on it.
      net.unicast(1000, 'a', 'c');
      net.advance(1000);
      assert.deepEqual(reached(net.unicast(1000, 'a', 'c')), ['c']);
      assert.deepEqual(reached(net.broadcast(1000, 'a')), ['c']);
    }
  });
}

/** Restarts a bridge with its configuration, in the file's form, as `change` leaves it. */
function restartWith(net, name, change) {
  const node = net.node(name);
  node.restart(500);
  const document = describeConfig(node.config);
  change(document);
  node.config = checkDocument(document);
  net.advance(500);
  net.runUntilConverged();
}

test('LSPs keep their layout, and circuits their IDs, whatever history gave them', () => {
  const many = (first, count) =>
    Array.from({ length: count }, (_, at) => ({
      isid: first + at,
      ports: [{ interface: 'c', vlan: first + at - 999 }],
    }));
  const net = converged({ links: ring('a b c'), nodes: { a: { services: many(2000, 300) } } });
  net.edit('a', (document) => (document.services = [...many(1000, 20), ...many(2100, 200)]));
  net.runUntilConverged();
  const before = picture(net, 'a');
  restartWith(net, 'a', (document) => document.ports.reverse());
  assert.deepEqual(picture(net, 'a'), before);
});

test('a successor with a port and a service less keeps nothing of them', () => {
  const net = converged({ links: ring('a b c'), services: { 1000: ['a', 'c'], 2000: ['a', 'b'] } });
  restartWith(net, 'a', (document) => {
    document.ports = document.ports.filter((port) => port.interface !== 'to-c');
    document.services.pop();
  });
  const entries = net.show('a', 'fdb');
  assert.deepEqual(net.unicast(1000, 'a', 'c').deliveries[0].path, ['a', 'b', 'c']);
  net.node('a').start();
  net.runUntilConverged();
  assert.deepEqual(net.show('a', 'fdb'), entries);
});

for (const [what, spoil, words] of [
  ['a part of a later version', ({ parts }) => (parts.spb.version = 99), /spb \(it has version 99\)/],
  ['a damaged part', ({ parts }) => (parts.spb.state.lsps = 7), /spb \(it is damaged\)/],
  ['an envelope of a later version', (handover) => (handover.version = 99), /everything/],
  ["another bridge's handover", (handover) => (handover.systemId = '02:00:00:00:00:99'), /it is from/],
]) {
  test(`${what} is passed over, and the bridge starts afresh`, () => {
    const net = converged(STORIES.spbm);
    const handover = net.node('a').handOver();
    spoil(handover);
    net.node('a').start('all', handover);
    assert.deepEqual(net.show('a', 'fdb'), []);
    assert.match(net.events('a', 'handover-ignored')[0].message, words);
    net.advance(1000);
    assert.deepEqual(reached(net.unicast(1000, 'a', 'c')), ['c']);
  });
}

test('a successor that never comes is given up after the longer holding time', () => {
  const net = converged(STORIES.spbm);
  net.node('b').handOver();
  net.advance(14_900);
  assert.equal(net.events('a', 'adjacency-down').length, 0);
  net.advance(200);
  assert.equal(net.events('a', 'adjacency-down').length, 1);
});

test("a customer's loop stays blocked, and LLDP neighbors stay known at both ends", () => {
  const net = converged({
    links: ['a-b'],
    defaults: { lldp: true, services: [{ isid: 1000, ports: ['c1000', 'p', 'q'] }] },
  });
  const ends = ['p', 'q'].map((port) => ({ node: net.node('a'), port }));
  const loop = new Cable(ends, 1500, { ...IDEAL, delay: 5 }, net.clock, () => 0.5);
  for (const end of ends) end.node.cables.set(end.port, { link: loop, end });
  net.inject('b', 'c1000', net.frame('b'));
  net.advance(1000);
  const look = () => ({
    blocked: net.show('a', 'ports').flatMap(({ port, problem }) => (/blocked/.test(problem) ? port : [])),
    heard: ['a', 'b'].map((name) => net.show(name, 'lldp').find(({ port }) => port.startsWith('to-'))?.systemName),
  });
  net.node('a').restart(1000);
  for (const time of [1000, 10_000]) {
    net.advance(time);
    assert.deepEqual(look(), { blocked: ['q'], heard: ['b', 'a'] });
  }
  assert.equal(net.events('b', 'lldp-neighbor-down').length, 0);
});

test('a tree whose parent port a reload has just taken does not pass for our own after a restart', () => {
  const net = converged(STORIES['fastpath-trees']);
  const { parent } = [...net.node('a').bridge.protocols.of(fastpath).trees.all.values()].find((tree) => tree.parent);
  net.edit('a', (document) => (document.ports = document.ports.filter((port) => port.interface !== parent.name)));
  net.node('a').restart();
  net.runUntilConverged();
  assert.equal(net.events('a', 'spvid-allocated').length, 1);
});

test('a successor that has left a service withdraws its tree at once', () => {
  const net = converged(STORIES['fastpath-trees']);
  restartWith(net, 'a', (document) => (document.services = []));
  assert.equal(net.node('b').bridge.forwarder.fdb.size, 1);
});

// A restart waits for `settled`, or frames would be lost for all its pause.
test('a bridge is not settled while its neighbors use a new SPVID of its own and it does not', () => {
  const net = converged(STORIES.spbv);
  let lagged = false;
  for (let spvid = 3700; spvid < 3706; spvid++) {
    const uses = (name) => net.show(name, 'fdb').some(({ vid }) => vid === spvid);
    net.edit('a', (document) => (document.vlans[0].spvid = spvid));
    net.runUntil(() => {
      lagged ||= uses('b') && !uses('a');
      return net.node('a').bridge.settled;
    });
    assert.ok(uses('a'), `it has settled without ${spvid}`);
  }
  assert.ok(lagged, 'it never lagged behind');
});
