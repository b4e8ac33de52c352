import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { explain } from '../../bridge/explain.ts';
import { cfm } from '../../protocols/cfm/index.ts';
import { pingAll } from '../../protocols/cfm/probes.ts';
import { PingAllRequest } from '../../protocols/cfm/shapes.ts';
import { chain, converged, ethernet, ring } from '../support/sim.ts';

const links = [...ring('a core b s t'), 'core-c'];
const member = (keys = {}, role = 'full') => ({ role, services: [{ isid: 1000, ports: ['c1000'], ...keys }] });
const headEnd = { replication: 'head-end' };
const groupEntries = (net, nodes) =>
  nodes.flatMap((node) => net.show(node, 'fdb').filter((row) => row.kind === 'multicast'));
const steps = (net, node, request) => explain(net.node(node).bridge, request).steps.join('\n');
const receivers = (net, from) => net.broadcast(1000, from).receivers.join(' ');
const faults = (net, nodes) =>
  nodes.flatMap((node) => net.show(node, 'drops').filter((row) => row.reason !== 'chain-end'));

function pingEveryone(net, from, options = {}) {
  let result;
  net
    .node(from)
    .act((bridge, now) =>
      pingAll(bridge.protocols.of(cfm), PingAllRequest.parse(options), now, (all) => (result = all)),
    );
  assert.ok(net.runUntil(() => result !== undefined));
  return result.bridges;
}

test('a source only floods and a sink only listens, and unicast passes both ways', () => {
  const [source, sink] = [{ receive: false }, { transmit: false }];
  const net = converged({
    links,
    nodes: { a: member(source), b: member(sink), c: member(), s: member(source, 's2is'), t: member(sink, 's2is') },
  });
  assert.deepEqual(
    [...'abcst'].map((from) => receivers(net, from)),
    ['b c t', '', 'b t', 'b c t', ''],
  );
  for (const [from, to] of ['ba', 'ts', 'ta', 'bs']) assert.deepEqual(net.unicast(1000, from, to).receivers, [to]);
  assert.deepEqual(new Set(groupEntries(net, ['a', 'b', 'c', 'core']).map((row) => row.bridge)), new Set('acs'));
  assert.match(steps(net, 't', { port: 'c1000' }), /sink only \(transmit: false\)/);
  assert.match(steps(net, 'a', { port: 'to-core', backboneSource: 'c', isid: 1000 }), /source only \(receive: false\)/);
});

test('head-end replication sends each receiver one copy, and leaves no multicast row anywhere', () => {
  const net = converged({
    links,
    nodes: {
      a: member(headEnd),
      b: member(headEnd),
      c: member({ ...headEnd, receive: false }),
      s: member(headEnd, 's2is'),
      t: member({ ...headEnd, transmit: false }, 's2is'),
    },
  });
  const all = [...'abcst', 'core'];
  assert.deepEqual(groupEntries(net, all), []);
  assert.deepEqual(
    net
      .show('core', 'services')
      .map(({ bridge, transmit }) => [bridge, transmit])
      .sort(),
    [...'abcst'].map((name) => [name, false]),
  );
  assert.deepEqual(
    [...'abcs'].map((from) => receivers(net, from)),
    ['b s t', 'a s t', 'a b s t', 'a b t'],
  );
  assert.deepEqual(faults(net, all), []);
  assert.equal(receivers(net, 't'), '');
  const frame = ethernet({ from: net.host('s'), tags: [[0x8100, 0xa007]] });
  assert.deepEqual(
    net.send('s', 'c1000', frame).deliveries.map((each) => each.frame),
    [frame, frame, frame],
  );

  assert.match(steps(net, 's', { port: 'c1000' }), /one copy to each receiver of I-SID 1000, 3 in all/);
  assert.equal(net.node('s').bridge.forwarder.edge.services.get(1000).copies, 6);
  assert.equal(net.show('s', 'services').find((row) => row.local).copies, 3);

  net.edit('b', (config) => (config.services[0].receive = false));
  net.edit('c', (config) => (config.services[0].receive = true));
  net.runUntilConverged();
  assert.deepEqual(
    [...'as'].map((from) => receivers(net, from)),
    ['c s t', 'a c t'],
  );
  net.edit('c', (config) => (config.ports = []));
  net.runUntilConverged();
  assert.deepEqual(
    [...'as'].map((from) => receivers(net, from)),
    ['s t', 'a t'],
  );
});

test('a reload takes a member between tandem, sink and head-end, beside members of the other kind', () => {
  const net = converged({ links, nodes: { a: member(), c: member(), s: member({}, 's2is') } });
  for (const [node, others] of [
    ['a', 'c s'],
    ['s', 'a c'],
  ]) {
    for (const [transmit, replication] of [
      [true, 'head-end'],
      [true, 'tandem'],
      [false, 'tandem'],
      [true, 'head-end'],
    ]) {
      net.edit(node, (config) => Object.assign(config.services[0], { transmit, replication }));
      net.runUntilConverged();
      assert.equal(receivers(net, node), transmit ? others : '', `${node} ${transmit} ${replication}`);
      assert.equal(receivers(net, 'c'), 'a s');
      const hasTree = groupEntries(net, ['core']).some((row) => row.bridge === node);
      assert.equal(hasTree, transmit && replication === 'tandem');
    }
  }
});

test('head-end replication serves both I-SIDs of an E-Tree', () => {
  const site = (leaves, role?) => {
    const ports = leaves.map((leaf, index) => ({ interface: `p${index}`, leaf }));
    return member({ ...headEnd, etree: { 'leaf-isid': 1001 }, ports }, role);
  };
  const net = converged({
    links,
    nodes: { a: site([false]), b: site([true]), c: site([false, true]), s: site([false, true], 's2is') },
  });
  const reached = (node, port) =>
    net
      .send(node, port, ethernet({ from: net.host(node) }))
      .deliveries.map((each) => `${each.node}.${each.port}`)
      .sort()
      .join(' ');
  assert.equal(reached('s', 'p0'), 'a.p0 b.p0 c.p0 c.p1 s.p1');
  assert.equal(reached('s', 'p1'), 'a.p0 c.p0 s.p0');
  assert.equal(reached('c', 'p0'), 'a.p0 b.p0 c.p1 s.p0 s.p1');
  assert.equal(reached('b', 'p0'), 'a.p0 c.p0 s.p0');
  assert.deepEqual(groupEntries(net, ['a', 'b', 'c', 's', 'core']), []);
});

test('the default tree reaches every bridge once under every ECT, with no rows', () => {
  const vids = Array.from({ length: 16 }, (_, index) => 101 + index);
  const net = converged({
    links: ['a b c', 'd e f', 'g h i', 'a d g', 'b e h', 'c f i', 'b s t h', 'e u v'].flatMap(chain),
    defaults: { vlans: vids.map((vid) => ({ vid, ect: vid - 100 })) },
    nodes: Object.fromEntries([...'cstuv'].map((name) => [name, { role: 's2is' }])),
  });
  const [all, full] = [[...'abcdefghistuv'], [...'abdefghi']];
  for (const from of full) {
    for (const vid of vids) {
      const answered = pingEveryone(net, from, { vid }).filter(({ roundTrip }) => roundTrip !== null);
      assert.deepEqual(
        answered.map(({ name }) => name),
        all.filter((name) => name !== from),
      );
    }
  }
  for (const name of full) assert.equal(net.node(name).bridge.forwarder.defaultTree.received, 7 * 16);
  assert.deepEqual(faults(net, all), []);
  assert.deepEqual(groupEntries(net, all), []);
  assert.match(steps(net, 'e', { port: 'to-d', backboneSource: 'd', isid: 255 }), /default tree of .* leads to .*to-u/);
});

test('ping --all names the bridges behind a link that loses data, and follows the tree when it moves', () => {
  const net = converged({ links: [...ring('a b c d e'), 'c-f'] });
  const silent = () => pingEveryone(net, 'a').flatMap(({ name, roundTrip }) => (roundTrip === null ? name : []));
  net.link('b:to-c').filter = (bytes) => bytes.readUInt16BE(12) !== 0x88a8;
  assert.deepEqual(silent(), ['c', 'f']);
  net.edit('b', (config) => (config.overload = true));
  net.runUntilConverged();
  assert.deepEqual(silent(), []);
});

test('damaged frames on I-SID 255 harm nothing, and one from the wrong side goes no further', () => {
  const net = converged({ links: ring('a b c s'), nodes: { s: { role: 's2is' } } });
  let probe;
  net.link('a:to-b').filter = (bytes) => (
    (probe ??= bytes.readUInt16BE(16) === 0x88e7 ? Buffer.from(bytes) : undefined),
    true
  );
  pingEveryone(net, 'a');
  assert.equal(probe.length, 60);
  assert.deepEqual(net.send('b', 'to-c', probe).hops, []);
  assert.equal(net.drops('b', 'rpfc'), 1);
  const damage = [fc.constantFrom('b', 's'), fc.nat(59), fc.nat(255), fc.integer({ min: 14, max: 60 })] as const;
  let relayed = 0;
  const survives = fc.property(...damage, (node, at, value, length) => {
    const frame = Buffer.from(probe);
    frame[at] = value;
    const { hops } = net.send(node, 'to-a', frame.subarray(0, length));
    if (hops.length > 0) relayed++;
    assert.ok(hops.every(({ path }) => path.length <= 8));
  });
  fc.assert(survives, { seed: 1, numRuns: 500 });
  assert.ok(relayed > 0, 'some damaged frames must travel, or no loop could show');
});
