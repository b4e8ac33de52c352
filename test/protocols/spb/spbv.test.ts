import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { explain } from '../../../bridge/explain.ts';
import { encodeBpdu, wrapBpdu } from '../../../codec/bpdu.ts';
import { pushTag } from '../../../codec/ethernet.ts';
import { Frame } from '../../../codec/frame.ts';
import { IsisAddress } from '../../../codec/isis/index.ts';
import { checkDocument } from '../../../daemon/config/overlay.ts';
import { planFdb } from '../../../lab/plan.ts';
import { warningsOf } from '../../../lab/warnings.ts';
import { Cable, IDEAL } from '../../../lab/sim/link.ts';
import { parseTopology } from '../../../lab/topology.ts';
import { bpdus } from '../../codec/samples.ts';
import { scratch, spbd } from '../../support/cli.ts';
import { comparableRows, rfcSpbvRows, rfcSpbvTopology } from '../../support/rfc6329.ts';
import { needsSharedData } from '../../support/shared.ts';
import { chain, converged, ethernet, ring, Story, topologyOf } from '../../support/sim.ts';

const GROUP = '01:00:5e:01:02:03';
const vlans = (keys = {}) => [{ vid: 100 }, { vid: 200, mode: 'spbv', ...keys }];
const defaults = { vlans: vlans() };
/** The story's helpers take 200 for the service, whose port is c200. */
const member = (keys = {}) => ({ services: [{ ports: ['c200'], ...keys }] });
const members = (names) => Object.fromEntries(names.split(' ').map((name) => [name, member()]));
const spvidOf = (net, node) => net.show(node, 'fdb').find((row) => row.kind === 'spvid' && row.in === null)?.vid;
const problems = (net, node) => net.show(node, 'summary').problems.join('\n');
const known = (net, from, to) => net.send(from, 'c200', net.frame(from, to));

test('plan and running bridges give the SPBV rows of RFC 6329', needsSharedData, async (t) => {
  const file = join(scratch(t), 'rfc.json');
  writeFileSync(file, JSON.stringify(rfcSpbvTopology()));
  const planned = JSON.parse((await spbd('plan', file, '--node', 'n2', '--json')).stdout);
  assert.equal(rfcSpbvRows().length, 10);
  assert.deepEqual(comparableRows(planned.filter(({ vid }) => vid !== 102)), rfcSpbvRows());
  assert.equal(planned.find(({ vid }) => vid === 102).out.length, 6);

  const topology = parseTopology(rfcSpbvTopology());
  const net = new Story(topology, {});
  net.runUntilConverged();
  for (const { name } of topology.bridges) assert.deepEqual(net.show(name, 'fdb'), planFdb(topology, name), name);
});

test('in a grid, through every cut, floods arrive once and unicast takes the computed path', () => {
  const links = [...['a b c', 'd e f', 'g h i', 'a d g', 'b e h', 'c f i'].flatMap(chain)];
  const names = ['a', 'c', 'e', 'g', 'i'];
  const story = { links, defaults, nodes: members(names.join(' ')) };
  const net = converged(story);
  for (const name of 'abcdefghi') assert.deepEqual(net.show(name, 'fdb'), planFdb(topologyOf(story), name));
  for (const from of names) net.broadcast(200, from);
  for (const link of net.links) {
    link.cut();
    net.runUntilConverged();
    // Before any flood, so that only what was learned before the cut can lead the way.
    for (const from of names) {
      for (const to of names.filter((name) => name !== from)) {
        const journey = known(net, from, to);
        const [one, other] = [from, to].map((name) => net.node(name).config.systemId);
        const path = net.node(from).spb.role.computer.paths.path(one, other, 0x0080c201);
        assert.deepEqual(journey.receivers, [to]);
        assert.deepEqual(
          journey.pathTo(to).map((name) => net.node(name).config.systemId),
          path,
        );
        assert.equal(journey.hops.length, path.length - 1);
      }
    }
    for (const from of names) {
      const journey = net.broadcast(200, from);
      assert.deepEqual(
        journey.receivers,
        names.filter((name) => name !== from),
      );
      assert.equal(journey.hops.length, 8);
    }
    link.mend();
  }
});

test('the edge swaps tags, a transit bridge learns, and SPBM runs beside it', () => {
  const onVlan = (vlan) => ({ services: [{ vid: 200, ports: [{ interface: 'c200', vlan }] }] });
  const net = converged({
    links: chain('a b c'),
    defaults,
    nodes: { a: onVlan(20), c: onVlan(30) },
    services: { 1000: ['a', 'c'] },
  });
  const tagged = (vid) => ethernet({ from: net.host('a'), tags: [[0x8100, 0xa000 | vid]] });
  const { hops, deliveries } = net.send('a', 'c200', tagged(20));
  assert.deepEqual(
    hops.map(({ frame }) => frame),
    [tagged(spvidOf(net, 'a')), tagged(spvidOf(net, 'a'))],
  );
  assert.deepEqual(
    deliveries.map(({ port, frame }) => [port, frame]),
    [['c200', tagged(30)]],
  );
  assert.deepEqual(
    net.broadcast(1000, 'a').deliveries.map(({ port }) => port),
    ['c1000'],
  );
  assert.deepEqual(
    net.show('b', 'macs').map(({ isid, vid, bridge }) => [isid, vid, bridge]),
    [[null, 200, 'a']],
  );
  assert.deepEqual(
    net.show('b', 'services').map(({ isid, bridge, spvid }) => [isid, bridge, spvid]),
    [
      [1000, 'a', undefined],
      [1000, 'c', undefined],
      [null, 'a', 3601],
      [null, 'c', 3603],
    ],
  );
  net.advance(302_000);
  assert.deepEqual(net.show('b', 'macs'), []);
});

test('a frame is taken only from the port that leads to its tree, and trace says so', () => {
  const net = converged({ links: ring('a b c'), defaults, nodes: members('a b c') });
  const on = (vid) => ethernet({ from: net.host('a'), tags: [[0x8100, vid]] });
  for (const vid of [spvidOf(net, 'a'), spvidOf(net, 'b'), 3999, 200]) net.inject('b', 'to-c', on(vid));
  assert.deepEqual([net.drops('b', 'rpfc'), net.drops('b', 'no-tree')], [2, 2]);
  assert.deepEqual(net.show('b', 'macs'), []);
  const trace = (port) => explain(net.node('b').bridge, { port, backboneSource: 'a', vid: 200 });
  assert.equal(trace('to-c').drops[0].reason, 'rpfc');
  assert.deepEqual(
    trace('to-a').sent.map(({ port }) => port),
    ['c200'],
  );
});

test("a customer's IS-IS and 0x88B5 frames cross as data", () => {
  const net = converged({ links: chain('a b c d'), defaults, nodes: { ...members('a d'), c: { role: 's2is' } } });
  // A real hello, which would end an adjacency if it were believed.
  const seen = net.watch(net.link('c:to-d'));
  net.advance(2000);
  const hello = Buffer.from(seen.find(({ type }) => type === 'hello').frame);
  const own = ethernet({
    from: net.host('a'),
    to: IsisAddress.allSystems,
    type: 0x88b5,
    payload: Buffer.from('SPBD'.padEnd(46)),
  });
  const adjacencyEvents = () => [...'abcd'].map((name) => net.node(name).events.length);
  const before = adjacencyEvents();
  for (const frame of [hello, own]) {
    assert.deepEqual(
      net.send('a', 'c200', frame).deliveries.map((each) => [each.node, each.frame]),
      [['d', frame]],
    );
    const behindTag = Frame.of(frame);
    pushTag(behindTag, 0x8100, spvidOf(net, 'a'));
    assert.equal(
      explain(net.node('b').bridge, { port: 'to-a', hex: behindTag.view().toString('hex') }).outcome,
      'forwarded',
    );
  }
  assert.deepEqual(adjacencyEvents(), before);
});

test('an announced group goes only to its receivers, and any other to all', () => {
  const many = Array.from(
    { length: 1023 },
    (_, n) => `03:00:00:00:${(0x10000 + n).toString(16).replace(/.(..)/, '$1:')}`,
  );
  const nodes = {
    a: member({ groups: [...many, GROUP] }),
    b: member(),
    c: member({ groups: [...many, { address: GROUP, transmit: false }] }),
    d: member({ groups: [{ address: GROUP, receive: false }] }),
  };
  const net = converged({ links: chain('a b c d'), defaults, nodes });
  const send = (to) => net.send('a', 'c200', ethernet({ from: net.host('a'), to }));
  assert.deepEqual([send(GROUP).receivers, send(GROUP).hops.length], [['c'], 2]);
  for (const to of many) assert.deepEqual(send(to).receivers, ['c']);
  assert.deepEqual(send('01:00:5e:00:00:09').receivers, ['b', 'c', 'd']);
  net.edit('c', (config) => delete config.services[0].groups);
  net.runUntilConverged();
  assert.equal(send(GROUP).hops.length, 0);
});

test('bridges that all want one SPVID end up with one each, under loss', () => {
  const names = [...'abcdef'];
  const nodes = Object.fromEntries(
    names.map((name, n) => [name, { ...member(), 'system-id': `02:0${n}:00:00:00:01` }]),
  );
  for (let seed = 1; seed <= 5; seed++) {
    const tight = { 'spvid-pool': '3600-3611', vlans: [...vlans(), { vid: 201, mode: 'spbv', ect: 2 }] };
    const net = converged({ links: ring(names.join(' ')), defaults: tight, nodes, seed, controlLoss: 0.05 });
    const trees = net.show('a', 'fdb').filter(({ kind }) => kind === 'spvid');
    assert.equal(new Set(trees.map(({ baseVid, root }) => `${baseVid} ${root}`)).size, 12);
    const journey = net.send('a', 'c200', ethernet({ from: '0a:00:00:00:00:01' }));
    assert.deepEqual(journey.receivers, names.slice(1));
  }
});

test('a newcomer leaves an allocated SPVID alone, and a configured one takes it with no address lost', () => {
  const nodes = {
    a: { ...member(), 'system-id': '02:00:00:00:00:07' },
    b: member(),
    c: { ...member(), 'system-id': '00:01:00:00:00:07' },
  };
  const net = new Story(topologyOf({ links: chain('a b c'), defaults, nodes }), {});
  net.link('b:to-c').cut();
  net.runUntilConverged();
  assert.deepEqual([spvidOf(net, 'a'), spvidOf(net, 'c')], [3607, undefined]);
  net.link('b:to-c').mend();
  net.runUntilConverged();
  assert.deepEqual([spvidOf(net, 'a'), spvidOf(net, 'c')], [3607, 3608]);

  net.broadcast(200, 'a');
  net.edit('c', (config) => (config.vlans[1].spvid = 3607));
  net.runUntilConverged();
  assert.deepEqual([spvidOf(net, 'a'), spvidOf(net, 'c')], [3608, 3607]);
  const journey = known(net, 'b', 'a');
  assert.deepEqual([journey.receivers, journey.hops.length], [['a'], 1]);
  assert.equal(problems(net, 'a') + problems(net, 'c'), '');
});

test('one SPVID configured twice serves the lower BridgeID, and both say so', () => {
  const twice = { ...member(), vlans: vlans({ spvid: 3700 }) };
  const story = { links: chain('a b c'), defaults, nodes: { a: twice, b: member(), c: twice } };
  assert.match(warningsOf(topologyOf(story)).join(), /at c: spvid 3700 is configured both here and on a/);
  const net = converged(story);
  assert.match(problems(net, 'a'), /spvid 3700 is configured both here and on c .* that bridge/);
  assert.match(problems(net, 'c'), /on a .* this bridge can send nothing into VID 200/);
  assert.deepEqual([net.broadcast(200, 'a').receivers, net.broadcast(200, 'c').receivers], [['b', 'c'], []]);
  net.node('a').stop();
  net.runUntilConverged();
  assert.deepEqual([net.broadcast(200, 'c').receivers, problems(net, 'c')], [['b'], '']);
});

test('a pool that has run dry is reported, and serves again once a value is given up', () => {
  const net = converged({
    links: chain('a b c'),
    defaults: { ...defaults, 'spvid-pool': '3600-3601' },
    nodes: members('a c'),
  });
  assert.match(problems(net, 'c'), /no SPVID left/);
  net.edit('b', (config) => (config.vlans[1].spvid = 'none'));
  net.runUntilConverged();
  assert.deepEqual([net.unicast(200, 'a', 'c').receivers, problems(net, 'c')], [['c'], '']);
});

test('S2ISs carry SPBV, and role auto stays one with a service there', () => {
  const nodes = { ...members('f g'), s1: { role: 's2is' }, s2: { role: 'auto' } };
  const net = converged({ links: ring('f s1 s2 g'), defaults, nodes });
  assert.equal(net.broadcast(200, 'f').hops.length, 1);
  net.link('f:to-g').cut();
  net.runUntilConverged();
  assert.deepEqual(known(net, 'g', 'f').pathTo('f'), ['g', 's2', 's1', 'f']);
  for (const [services, role, receivers] of [
    [member().services, 's2is', ['g', 's2']],
    [[], 's2is', ['g']],
  ]) {
    net.edit('s2', (config) => (config.services = services));
    net.runUntilConverged();
    assert.deepEqual([net.show('s2', 'summary').role, net.broadcast(200, 'f').receivers], [role, receivers]);
  }
});

test("a customer's topology change flushes the bridges on the way too", () => {
  const net = converged({ links: chain('a b c'), defaults, nodes: members('a c') });
  net.broadcast(200, 'c');
  const knowing = () =>
    [...'abc'].filter((node) => net.show(node, 'macs').some(({ address }) => address === net.host('c')));
  assert.deepEqual(knowing(), ['a', 'b', 'c']);
  assert.deepEqual(net.send('a', 'c200', wrapBpdu(encodeBpdu(bpdus[0]), net.host('a')).view()).receivers, ['c']);
  assert.deepEqual(knowing(), []);
  assert.deepEqual(
    net.show('b', 'tcn').map(({ isid, vid, flushes }) => [isid, vid, flushes]),
    [[null, 200, 1]],
  );
});

test("a customer's loop between two bridges is broken at one end", () => {
  const net = converged({ links: ring('a b c'), defaults: { ...defaults, ...member({ ports: ['c200', 'p'] }) } });
  const ends = ['a', 'b'].map((name) => ({ node: net.node(name), port: 'p' }));
  const link = new Cable(ends, 1500, { ...IDEAL, delay: 5 }, net.clock, () => 0.5);
  for (const end of ends) end.node.cables.set(end.port, { link, end });
  const storm = net.inject('c', 'c200', ethernet({ from: net.host('c') }));
  net.advance(300);
  assert.deepEqual([storm.inFlight, problems(net, 'a')], [0, '']);
  assert.match(problems(net, 'b'), /Service vid200 has a loop from p to a port of a, so p is blocked/);
});

test('a VLAN changes mode on reload, and leaves no row behind', () => {
  const net = converged({ links: chain('a b c'), defaults: { vlans: [100, 200] } });
  const become = (mode, services) => {
    for (const name of 'abc')
      net.edit(name, (config) => Object.assign(config, { vlans: [100, { vid: 200, mode }], services }));
    net.runUntilConverged();
    assert.deepEqual(net.unicast(200, 'a', 'c').receivers, ['c']);
    return [...new Set(net.show('b', 'fdb').flatMap(({ vid, kind }) => (vid === 100 ? [] : kind)))];
  };
  assert.deepEqual(become('spbv', member().services), ['spvid']);
  assert.deepEqual(become('spbm', member({ isid: 1000, vid: 200 }).services), ['unicast', 'multicast']);
});

test('the MTU advice asks for room for 802.1ah only if a VLAN uses it', () => {
  const story = (all) =>
    converged({ links: [['a-b', { mtu: 1500 }]], defaults: { vlans: all }, nodes: members('a b') });
  assert.match(problems(story(vlans()), 'a'), /needs 1522 once encapsulated/);
  const net = story(vlans().slice(1));
  assert.equal(problems(net, 'a'), '');
  assert.deepEqual(net.send('a', 'c200', ethernet({ from: net.host('a'), payload: Buffer.alloc(1500) })).receivers, [
    'b',
  ]);
});

test('what SPBV cannot do is refused with a reason', () => {
  for (const [keys, message] of [
    [{ vlans: vlans({ spvid: 300 }) }, /outside spvid-pool 3600-3999/],
    [{ vlans: [...vlans({ spvid: 3601 }), { vid: 201, mode: 'spbv', spvid: 3601 }] }, /SPVID of VID 200 too/],
    [{ services: [{ isid: 1000, vid: 200 }] }, /bear no I-SID/],
    [{ services: [{ vid: 100 }] }, /isid: is missing/],
    [{ services: [{}, { vid: 200 }] }, /service of VID 200 is listed twice/],
    [{ services: [{ etree: { 'leaf-isid': 7 } }] }, /etree: VID 200 has mode spbv/],
    [{ services: [{ isid: 1000, groups: [GROUP] }] }, /only an spbv VLAN has groups/],
    [{ services: [{ groups: ['02:00:00:00:00:01'] }] }, /Give a group address/],
    [{ ...member(), vlans: vlans({ spvid: 'none' }) }, /no frame can enter/],
    [{ ports: [{ interface: 'eth1', 'isis-vid': 3601 }] }, /every frame is a customer's/],
  ]) {
    assert.throws(() => checkDocument({ ...defaults, ...keys }), message);
  }
});

test('no frame changes VLAN while a bridge has yet to give up an SPVID that another has taken', () => {
  const both = (keys) => [
    { vid: 200, mode: 'spbv', ...keys },
    { vid: 201, mode: 'spbv' },
  ];
  const services = [200, 201].map((vid) => ({ vid, ports: [`c${vid}`] }));
  // b hears of a's claim at first hand, and expects a's frames by way of c.
  const net = converged({ links: ['a-c', 'c-b', ['a-b', { metric: 100 }]], defaults: { vlans: both(), services } });
  const spvid = net.show('c', 'fdb').find((row) => row.baseVid === 201 && row.in === null).vid;
  net.node('c').pause();
  net.edit('a', (config) => (config.vlans = both({ spvid })));
  net.advance(500);
  const { hops, deliveries } = net.inject('c', 'c201', net.frame('c'));
  net.node('c').resume();
  net.runUntilConverged();
  assert.equal(hops.find(({ port }) => port === 'to-b').frame.readUInt16BE(14) & 0xfff, spvid);
  assert.deepEqual(
    deliveries.filter(({ port }) => port !== 'c201'),
    [],
  );
  assert.deepEqual(net.broadcast(200, 'a').receivers, ['b', 'c']);
  assert.deepEqual(net.broadcast(201, 'c').receivers, ['a', 'b']);
});
