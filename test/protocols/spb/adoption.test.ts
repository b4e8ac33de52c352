import assert from 'node:assert/strict';
import { test } from 'node:test';
import { adoptionCodec } from '../../../codec/adoption.ts';
import { Frame } from '../../../codec/frame.ts';
import { isOwnFrame } from '../../../codec/own-frames.ts';
import { seconds } from '../../../forwarding/time.ts';
import { planFdb } from '../../../lab/plan.ts';
import { chain, converged, ethernet, ring, topologyOf, withRole } from '../../support/sim.ts';

const adoption = (net, node) => net.show(node, 'adoptions')[0];
const messageIn = (bytes) => (isOwnFrame(Frame.of(bytes)) ? adoptionCodec.decode(Frame.of(bytes)) : undefined);
const S = withRole('s2is', 's1 s2 s3 s4');
const ALL = ['f', 'g', 's1', 's2', 's3', 's4'];

/** Every broadcast arrives once at every other member, and unicast goes as it does between Full ISs. */
function assertAsIfFull(net, reference, isid, members) {
  for (const from of members) {
    const others = members.filter((node) => node !== from);
    assert.deepEqual(net.broadcast(isid, from).receivers, others);
    for (const to of others) {
      const journey = net.unicast(isid, from, to);
      assert.deepEqual(journey.receivers, [to]);
      assert.deepEqual(journey.pathTo(to), reference.unicast(isid, from, to).pathTo(to));
    }
  }
  for (const node of net.running) assert.equal(net.drops(node.name, 'rpfc'), 0, node.name);
}

const SHAPES = {
  'a stub chain': chain('g f s1 s2 s3 s4'),
  'a chain between two Full ISs': [...chain('f s1 s2 s3 s4 g'), 'f-g'],
  'a ring that starts and ends on one Full IS': [...ring('f s1 s2 s3 s4'), 'f-g'],
  'parallel links': ['f-s1', 'f-s1', 'f-g', ['g-s2', { metric: 50 }], 'g-s2', ...chain('g s3 s4')],
};
for (const [shape, links] of Object.entries(SHAPES)) {
  test(`services work on ${shape}, on two B-VIDs, before and after each cut`, () => {
    const services = [1, 2].map((isid) => ({ isid, vid: 4050 + isid, ports: [`c${isid}`] }));
    const story = { links, defaults: { services } };
    const [net, reference] = [converged({ ...story, nodes: S }), converged(story)];
    for (const isid of [1, 2]) assertAsIfFull(net, reference, isid, ALL);
    const topology = topologyOf({ ...story, nodes: S });
    const bare = (rows) => rows.map((row) => ({ ...row, bridge: null }));
    for (const node of ALL) assert.deepEqual(bare(net.show(node, 'fdb')), bare(planFdb(topology, node)));

    net.links.forEach((_, index) => {
      for (const each of [net, reference]) {
        each.links[index].cut();
        each.runUntilConverged();
      }
      const island = net.islands().find((nodes) => nodes.includes(net.node('f')));
      const members = island.map((node) => node.name).sort();
      for (const isid of [1, 2]) assertAsIfFull(net, reference, isid, members);
      for (const each of [net, reference]) {
        each.links[index].mend();
        each.runUntilConverged();
      }
    });
  });
}

const story = { links: [...chain('f s1 s2 s3 s4 g'), 'f-g'], nodes: S, services: { 1: ['f', 'g', 's1', 's4'] } };

test('the nearer end adopts, and both sides show it', () => {
  const net = converged(story);
  const pairs = (node) => net.show(node, 'adoptions').map((row) => `${row.adopterName} ${row.name} ${row.state}`);
  assert.deepEqual(pairs('f'), ['f s1 adopted', 'f s2 adopted']);
  assert.deepEqual(pairs('s3'), ['g s3 adopted']);
});

test('an S2IS holds rows only for the bridges that share a service with it', () => {
  const net = converged({ ...story, services: { 1: ['s1', 'g'], 2: ['f', 'g', 's3', 's4'] } });
  assert.deepEqual(
    net.show('s1', 'fdb').map((row) => [row.kind, row.isid, row.out]),
    [
      ['unicast', null, ['to-f']],
      ['multicast', 1, ['to-f']],
    ],
  );
  assert.deepEqual(net.show('s2', 'fdb'), []);
});

test('multicast that runs on to the far end is not counted as rpfc, but unicast on the wrong trunk is', () => {
  const net = converged(story);
  net.broadcast(1, 'f');
  assert.deepEqual([net.drops('g', 'chain-end'), net.drops('g', 'rpfc')], [1, 0]);
  const { frame } = net.unicast(1, 'f', 's1').hops[0];
  assert.deepEqual(net.send('s1', 'to-s2', frame).receivers, []);
  assert.equal(net.drops('s1', 'rpfc'), 1);
});

test('transmit and receive are honoured', () => {
  const member = (keys) => ({ role: 's2is', services: [{ isid: 1, ports: ['c1'], ...keys }] });
  const nodes = { ...S, s1: member({ receive: false }), s2: member({ transmit: false }) };
  const net = converged({ links: chain('f s1 s2 s3 s4'), nodes, services: { 1: ['f', 's3'] } });
  assert.deepEqual(net.broadcast(1, 'f').receivers, ['s2', 's3']);
  assert.deepEqual(net.broadcast(1, 's1').receivers, ['f', 's2', 's3']);
  assert.deepEqual(net.broadcast(1, 's2').receivers, []);
});

test('an S2IS turns to the other end when its adopter dies', () => {
  const net = converged(story);
  net.node('f').kill();
  net.advance(seconds(3.5));
  assert.equal(adoption(net, 's1').adopterName, 'g');
  assert.deepEqual(net.broadcast(1, 's1').receivers, ['g', 's4']);
});

test('when adoption frames are lost on one side it turns to the other, and on both it is an orphan', () => {
  const net = converged(story);
  const deafen = (...ends) => (net.link(...ends).filter = (bytes) => !messageIn(bytes));
  deafen('f', 's1');
  for (let step = 0; step < 200; step++) {
    assert.deepEqual(net.broadcast(1, 's1').receivers, ['f', 'g', 's4']);
    net.advance(100);
  }
  assert.equal(adoption(net, 's1').adopterName, 'g');
  assert.deepEqual(net.show('f', 'adoptions'), []);

  deafen('g', 's4');
  net.advance(seconds(30));
  assert.equal(adoption(net, 's1').state, 'orphan');
  assert.match(net.show('s1', 'summary').problems.join(), /orphan: no table comes from 02:00:00:00:00:01 or /);
  assert.equal(net.events('s1', 'orphaned').length, 1);
  assert.deepEqual(net.broadcast(1, 's1').hops, []);

  net.link('g', 's4').mend();
  net.advance(seconds(12));
  assert.deepEqual(net.broadcast(1, 's1').receivers, ['f', 'g', 's4']);
});

test('an orphan switches locally and passes transit frames', () => {
  const nodes = { s: { role: 's2is', services: [{ isid: 1, ports: ['c1', 'c2'] }] } };
  const net = converged({ links: chain('f s g'), nodes, services: { 1: ['f', 'g'] } });
  for (const link of net.links) link.filter = (bytes) => !messageIn(bytes);
  net.advance(seconds(20));
  const journey = net.send('s', 'c1', ethernet({ from: net.host('s') }));
  assert.deepEqual([journey.hops, journey.deliveries.map((copy) => copy.port)], [[], ['c2']]);
  assert.deepEqual(net.unicast(1, 'f', 'g').pathTo('g'), ['f', 's', 'g']);
});

test('a late table never replaces a newer one, from this epoch or an earlier', () => {
  const net = converged(story);
  const tables = [];
  const record = () =>
    (net.link('f', 's1').filter = (bytes) => {
      if (messageIn(bytes)?.type === 'adoption-table') tables.push(Buffer.from(bytes));
      return true;
    });
  const changeTwice = () => {
    for (const change of ['cut', 'mend']) {
      record();
      net.link('f', 'g')[change]();
      net.runUntilConverged();
    }
  };
  changeTwice();
  net.node('s1').kill();
  net.node('s1').start();
  net.runUntilConverged();
  changeTwice();
  const rows = net.show('s1', 'fdb');
  assert.ok(tables.length >= 4);
  for (const late of [...tables].reverse()) {
    net.inject('s1', 'to-f', late);
    assert.deepEqual(net.show('s1', 'fdb'), rows);
  }
});

test('copies of a table are acknowledged once, and again when the adopter has had time to miss that', () => {
  const net = converged(story);
  let [table, requests] = [undefined, 0];
  net.link('f', 's1').filter = (bytes) => {
    const message = messageIn(bytes);
    if (message?.s2is !== net.node('s1').bridge.config.systemId) return true;
    if (message.type === 'adoption-table') table = Buffer.from(bytes);
    if (message.type === 'adoption-request') requests++;
    return true;
  };
  net.link('f', 'g').cut();
  net.runUntilConverged();
  for (let round = 0; round < 2; round++) {
    net.advance(seconds(0.5));
    requests = 0;
    for (let copy = 0; copy < 20; copy++) net.inject('s1', 'to-f', table);
    net.advance(1);
    assert.equal(requests, 1);
  }
});

test('a table of many parts arrives whole over a link that loses, repeats and reorders', () => {
  const services = Array.from({ length: 4000 }, (_, index) => ({ isid: 1000 + index }));
  const nodes = { f: { services }, s1: { role: 's2is' }, s2: { role: 's2is', services } };
  const defaults = { isis: { 'hello-multiplier': 10 } };
  const net = converged({ links: chain('f s1 s2'), nodes, defaults, controlLoss: 0.1, duplicate: 0.1, reorder: 0.1 });
  assert.equal(net.show('s2', 'fdb').length, 4001);
});

test('an S2IS that loses its SPSourceID is given another', () => {
  const net = converged({ ...story, nodes: { ...S, g: { 'source-id': 3 } } });
  assert.notEqual(net.show('s1', 'summary').sourceId, 3);
  assert.equal(net.events('s1', 'source-id-changed').length, 1);
  assert.deepEqual(net.broadcast(1, 's1').receivers, ['f', 'g', 's4']);
  assert.deepEqual(net.broadcast(1, 'g').receivers, ['f', 's1', 's4']);
});

test('an SPSourceID that is configured twice is reported on the S2IS, which gets it once the conflict has gone', () => {
  const net = converged({ ...story, nodes: { ...S, g: { 'source-id': 77 }, s1: { role: 's2is', 'source-id': 77 } } });
  assert.match(net.show('s1', 'summary').problems.join(), /source-id 77 is configured both here and on g/);
  assert.deepEqual(net.broadcast(1, 's1').receivers, []);
  net.node('g').stop();
  net.runUntilConverged();
  assert.deepEqual(net.broadcast(1, 's1').receivers, ['f', 's4']);
});

test('a Full IS keeps nothing for a requester that is not in its chain', () => {
  const net = converged(story);
  const request = {
    epoch: 1,
    table: 0,
    digest: 0,
    nextPart: 0,
    wantsRoll: false,
    wantsReceivers: false,
    sourceIdConfigured: false,
    sourceId: 1,
  };
  for (const s2is of ['02:00:00:00:99:99', net.node('g').config.systemId]) {
    const frame = adoptionCodec.encode({ type: 'adoption-request', s2is, ...request }, '09:00:2b:00:00:05', s2is);
    net.inject('f', 'to-s1', frame.view());
  }
  assert.equal(net.show('f', 'adoptions').length, 2);
});
