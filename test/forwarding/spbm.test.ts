import assert from 'node:assert/strict';
import { test } from 'node:test';
import { converged, ethernet } from '../support/sim.ts';

const RING = ['a-b', 'b-c', 'c-d', 'd-a'];
const [H1, H2, H3] = ['0a:00:00:00:01:01', '0a:00:00:00:01:02', '0a:00:00:00:01:03'];
const where = (journey) => journey.deliveries.map(({ node, port }) => `${node}:${port}`).sort();

test('a frame arrives unchanged, by the shortest path, behind an 802.1ah header', () => {
  const net = converged({ links: ['a-b', 'b-c', ['a-c', { metric: 21 }]], services: { 1000: ['a', 'c'] } });
  const journey = net.unicast(1000, 'a', 'c');
  const sent = ethernet({ from: net.host('a'), to: net.host('c') });
  assert.deepEqual(journey.pathTo('c'), ['a', 'b', 'c']);
  assert.deepEqual(journey.deliveries[0].frame, sent);
  assert.equal(
    journey.hops[1].frame.toString('hex'),
    `020000000003020000000001${'88a80fd3'}88e7000003e8${sent.toString('hex')}`,
  );
  assert.deepEqual(net.show('b', 'macs'), [], 'the core learns nothing');
});

test('traffic goes the long way round when a link falls silent, and no customer MAC is flushed', () => {
  const net = converged({ links: RING, services: { 1000: ['a', 'b'] } });
  assert.deepEqual(net.unicast(1000, 'a', 'b').pathTo('b'), ['a', 'b']);
  net.link('a', 'b').silence();
  net.runUntilConverged();
  assert.equal(net.show('a', 'macs').length, 2);
  assert.deepEqual(net.unicast(1000, 'a', 'b').pathTo('b'), ['a', 'd', 'c', 'b']);
});

test('a broadcast reaches each member once, and no other service', () => {
  const net = converged({ links: [...RING, 'a-c', 'd-e'], services: { 1000: ['a', 'b', 'd'], 2000: ['b', 'e'] } });
  assert.deepEqual(where(net.broadcast(1000, 'b')), ['a:c1000', 'd:c1000']);
  assert.deepEqual(where(net.broadcast(2000, 'e')), ['b:c2000']);
  assert.deepEqual(where(net.send('a', 'c1000', ethernet({ from: H1, to: net.host('e') }))), ['b:c1000', 'd:c1000']);
  assert.deepEqual(new Set(net.show('e', 'fdb').map(({ isid }) => isid)), new Set([null, 2000]));
});

test('two VLANs with opposite masks take opposite sides of a ring', () => {
  const services = [
    { isid: 1000, ports: ['c1000'] },
    { isid: 2000, vid: 4052, ports: ['c2000'] },
  ];
  const net = converged({ links: RING, nodes: { a: { services }, c: { services } } });
  assert.deepEqual(net.unicast(1000, 'a', 'c').pathTo('c'), ['a', 'b', 'c']);
  assert.deepEqual(net.unicast(2000, 'a', 'c').pathTo('c'), ['a', 'd', 'c']);
});

test('both ends pick the same one of several parallel links, and another when it fails', () => {
  const nodes = { b: { ports: [{ interface: 'to-a3' }, { interface: 'to-a', metric: 50 }] } };
  const net = converged({ links: ['a-b', 'a-b', 'a-b'], nodes, services: { 1000: ['a', 'b'] } });
  const used = () =>
    [net.unicast(1000, 'a', 'b'), net.unicast(1000, 'b', 'a')].map(
      ({ hops, receivers }) => `${hops[0].port}>${receivers}`,
    );
  assert.deepEqual(used(), ['to-b2>b', 'to-a2>a']);
  net.link('a:to-b2').cut();
  net.runUntilConverged();
  assert.deepEqual(used(), ['to-b3>b', 'to-a3>a']);
});

test('an overloaded bridge keeps its own services, and carries nobody else’s', () => {
  const net = converged({ links: RING, nodes: { b: { overload: true } }, services: { 1000: ['a', 'b', 'c'] } });
  assert.deepEqual(net.unicast(1000, 'a', 'c').pathTo('c'), ['a', 'd', 'c']);
  assert.deepEqual(net.broadcast(1000, 'b').receivers, ['a', 'c']);
});

test('unicast and multicast on the wrong port are dropped as rpfc, and teach nothing', () => {
  const net = converged({ links: RING, services: { 1000: ['a', 'b'] } });
  const frames = [net.unicast(1000, 'a', 'b'), net.broadcast(1000, 'a')].map((journey) => journey.hops[0].frame);
  const rows = net.show('b', 'fdb');
  for (const frame of frames) {
    assert.deepEqual(net.send('b', 'to-c', frame).receivers, []);
    assert.deepEqual(net.send('b', 'to-a', frame).receivers, ['b']);
  }
  assert.deepEqual(
    net.show('b', 'drops').map(({ port, reason, frames }) => [port, reason, frames]),
    [['to-c', 'rpfc', 2]],
  );
  assert.deepEqual(net.show('b', 'fdb'), rows);
});

test('every backbone frame that cannot be forwarded is counted under its reason', () => {
  const net = converged({ links: ['a-b'], services: { 1000: ['a', 'b'] } });
  const good = net.unicast(1000, 'a', 'b').hops[0].frame;
  const altered = (offset, byte) => Buffer.from(good).fill(byte, offset, offset + 1);
  const cases = {
    runt: good.subarray(0, 35),
    'unknown-destination': altered(5, 9),
    rpfc: altered(11, 9),
    'unknown-vid': altered(15, 9),
    'not-pbb': altered(17, 9),
    malformed: altered(18, 1),
    'unknown-isid': altered(21, 9),
    'bad-source': altered(28, 1),
  };
  for (const [reason, frame] of Object.entries(cases)) {
    assert.deepEqual(net.send('b', 'to-a', frame).receivers, [], reason);
    assert.equal(net.drops('b', reason), 1, reason);
  }
});

test('C-VLAN services share a port, sites may number them differently, and priority is carried', () => {
  const site = (first, second) => ({
    'b-tag': first === 10 ? '0x8100' : '0x88a8',
    services: [
      { isid: 1000, ports: [{ interface: 'trunk', vlan: first }] },
      { isid: 2000, ports: [{ interface: 'trunk', vlan: second }] },
    ],
  });
  const net = converged({ links: ['a-b'], nodes: { a: site(10, 20), b: site(110, 120) } });
  const journey = net.send('a', 'trunk', ethernet({ from: H1, tags: [[0x8100, 0xb000 | 20]] }));
  assert.equal(journey.hops[0].frame.toString('hex', 12, 22), '8100bfd388e7b00007d0');
  assert.deepEqual(
    journey.deliveries.map(({ frame }) => frame),
    [ethernet({ from: H1, tags: [[0x8100, 0xb000 | 120]] })],
  );
  for (const tags of [[], [[0x8100, 30]], [[0x88a8, 10]]]) net.send('a', 'trunk', ethernet({ from: H1, tags }));
  assert.equal(net.drops('a', 'no-service'), 3);
});

test('a whole-port service carries tags as they are, but not link-local frames', () => {
  const net = converged({ links: ['a-b'], services: { 1000: ['a', 'b'] } });
  const frame = ethernet({
    from: H1,
    tags: [
      [0x88a8, 0x6005],
      [0x8100, 7],
    ],
  });
  const journey = net.send('a', 'c1000', frame);
  assert.deepEqual(journey.deliveries[0].frame, frame);
  assert.equal(journey.hops[0].frame[18], 0x60);
  assert.deepEqual(net.send('a', 'c1000', ethernet({ from: H1, to: '01:80:c2:00:00:01' })).receivers, []);
  assert.deepEqual(net.send('a', 'c1000', ethernet({ from: H1, to: '01:80:c2:00:00:00' })).receivers, ['b']);
});

test('ports of one service on one bridge switch locally', () => {
  const nodes = { a: { services: [{ isid: 1000, ports: ['p1', 'p2', { interface: 'p3', vlan: 5 }] }] } };
  const net = converged({ links: ['a-b'], nodes, services: { 1000: ['b'] } });
  assert.deepEqual(where(net.send('a', 'p2', ethernet({ from: H2 }))), ['a:p1', 'a:p3', 'b:c1000']);
  const reply = net.send('a', 'p1', ethernet({ from: H1, to: H2 }));
  assert.deepEqual([where(reply), reply.hops], [['a:p2'], []]);
  assert.deepEqual(where(net.send('a', 'p2', ethernet({ from: H3, to: H2 }))), []);
});

test('a host that moves is found by its first frame; a silent one ages out; an unplugged one is forgotten', () => {
  const net = converged({ links: RING, services: { 1000: ['a', 'b', 'c'] }, defaults: { macs: { ageing: 30 } } });
  const toH2 = () => net.send('a', 'c1000', ethernet({ from: H1, to: H2 })).receivers;
  net.send('b', 'c1000', ethernet({ from: H2 }));
  assert.deepEqual(toH2(), ['b']);
  net.send('c', 'c1000', ethernet({ from: H2 }));
  net.advance(29_000);
  assert.deepEqual(toH2(), ['c']);
  net.advance(2500);
  assert.deepEqual(toH2(), ['b', 'c']);
  assert.deepEqual(
    net.show('b', 'macs').map(({ address, port, bridge }) => [address, port, bridge]),
    [[H1, null, 'a']],
  );
  net.node('a').setCarrier('c1000', false);
  assert.deepEqual(net.show('a', 'macs'), []);
});

test('a full MAC table learns no more, evicts nothing, and still delivers', () => {
  const services = [
    { isid: 1000, 'mac-limit': 10, ports: ['c1000'] },
    { isid: 2000, ports: ['c2000'] },
  ];
  const net = converged({ links: ['a-b'], defaults: { services, macs: { limit: 15 } } });
  for (const port of ['c1000', 'c2000']) {
    for (let n = 10; n < 50; n++)
      assert.deepEqual(net.send('a', port, ethernet({ from: `0a:00:00:00:00:${n}` })).receivers, ['b']);
  }
  const learned = net.show('b', 'macs');
  assert.deepEqual(
    [1000, 2000].map((isid) => learned.filter((row) => row.isid === isid).length),
    [10, 5],
  );
  assert.equal(learned[0].address, '0a:00:00:00:00:10');
  assert.match(net.show('b', 'summary').problems[0], /Service 1000 has no room/);
});

test('members that only transmit or only receive get just those trees', () => {
  const member = (keys) => ({ services: [{ isid: 1000, ports: ['c1000'], ...keys }] });
  const nodes = { a: member({ receive: false }), b: member({}), c: member({ transmit: false }) };
  const net = converged({ links: RING, nodes });
  assert.deepEqual(
    ['a', 'b', 'c'].map((node) => net.broadcast(1000, node).receivers),
    [['b', 'c'], ['c'], []],
  );
});

test('a backbone MTU that is too small is named, and each frame that it stops is counted', () => {
  const net = converged({ links: [['a-b', { mtu: 1500 }]], services: { 1000: ['a', 'b'] } });
  const sized = (bytes) => net.send('a', 'c1000', ethernet({ from: H1, payload: Buffer.alloc(bytes) })).receivers;
  assert.deepEqual([sized(1478), sized(1479)], [['b'], []]);
  assert.equal(net.drops('a', 'too-big'), 1);
  assert.match(net.show('a', 'ports')[0].problem, /MTU 1500.*needs 1522/);
});

test('bridges whose automatic SPSourceIDs clash settle it, and all can broadcast', () => {
  const nodes = Object.fromEntries(['a', 'b', 'c'].map((name) => [name, { 'system-id': `02:0${name}:00:00:00:07` }]));
  const net = converged({ links: RING, nodes, services: { 1000: ['a', 'b', 'c'] } });
  const sourceIds = ['a', 'b', 'c'].map((node) => net.show(node, 'summary').sourceId);
  assert.equal(sourceIds[0], 7);
  assert.equal(new Set(sourceIds).size, 3);
  for (const node of ['a', 'b', 'c']) assert.equal(net.broadcast(1000, node).receivers.length, 2);
});

test('a clash between configured SPSourceIDs is reported, and ends when the winner leaves', () => {
  const net = converged({ links: RING, services: { 1000: ['a', 'b', 'c'] } });
  for (const node of [net.node('a'), net.node('c')]) {
    node.config = { ...node.config, sourceId: 77 };
    node.start();
  }
  net.runUntilConverged();
  assert.match(net.show('c', 'summary').problems[0], /source-id 77 is configured both here and on a/);
  assert.deepEqual([net.broadcast(1000, 'a').receivers, net.broadcast(1000, 'c').receivers], [['b', 'c'], []]);
  net.node('a').stop();
  net.runUntilConverged();
  assert.deepEqual(net.broadcast(1000, 'c').receivers, ['b']);
});
