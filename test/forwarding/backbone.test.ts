import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../bridge/explain.ts';
import { Frame } from '../../codec/frame.ts';
import { mcidDigest } from '../../codec/mcid.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { planFdb } from '../../lab/plan.ts';
import { warningsOf } from '../../lab/warnings.ts';
import { mcidOf } from '../../protocols/spb/isis/region.ts';
import { backboneFrame } from '../support/frames.ts';
import { converged, ethernet, ring, simulate, topologyOf } from '../support/sim.ts';

const id = (name) => `02:00:00:00:00:0${name}`;

/** `rows` maps a destination to the neighbor that leads there. */
const bridge = (name, rows, peers = {}) => ({
  'system-id': id(name),
  vlans: [
    {
      vid: 300,
      mode: 'static',
      rows: Object.entries(rows).map(([to, via]) => ({ address: id(to), out: `to-${via}` })),
    },
    100,
  ],
  services: Object.entries(peers).map(([isid, peer]) => ({ isid, peer: id(peer), ports: [`c${isid}`] })),
});

/** Static frames go clockwise, so no path is the reverse of its way back. a and b share c's row for d. */
const clockwise = () => ({
  links: ring('a b c d'),
  services: { 1: ['a', 'd'] },
  nodes: {
    a: bridge('a', { d: 'b', b: 'b' }, { 3: 'd' }),
    b: bridge('b', { d: 'c' }, { 4: 'd' }),
    c: bridge('c', { d: 'd' }),
    d: bridge('d', { a: 'a', b: 'a' }, { 3: 'a', 4: 'b' }),
  },
});

const frame = (from, to, vid, isid) =>
  backboneFrame(
    { from: id(from), to: to.length > 1 ? to : id(to), vid, isid },
    ethernet({ from: '0a:00:00:00:00:77' }),
  );

test('static services follow their rows beside computed ones, through every change of role', () => {
  const net = converged(clockwise());
  const check = () => {
    assert.deepEqual(net.broadcast(3, 'a').pathTo('d'), ['a', 'b', 'c', 'd']);
    assert.deepEqual(net.unicast(3, 'd', 'a').pathTo('a'), ['d', 'a']);
    assert.deepEqual(net.unicast(4, 'b', 'd').pathTo('d'), ['b', 'c', 'd']);
  };
  assert.deepEqual(net.show('a', 'fdb'), planFdb(topologyOf(clockwise()), 'a'));
  assert.deepEqual(
    net.show('c', 'services').map(({ isid }) => isid),
    [1, 1],
  );
  assert.equal(net.show('a', 'services').at(-1).peer, id('d'));
  for (const role of ['s2is', 'full']) {
    for (const name of ['a', 'c']) net.edit(name, (config) => (config.role = role));
    check();
    net.runUntilConverged();
    check();
    assert.deepEqual(net.unicast(1, 'a', 'd').pathTo('d'), ['a', 'd']);
  }
});

test('a static VLAN floods nothing, admits only the peer, and stops a frame that returns', () => {
  const net = converged(clockwise());
  for (const [node, port, bytes, reason] of [
    ['c', 'to-b', frame('a', 'e', 300, 3), 'unknown-destination'],
    ['b', 'to-a', frame('a', 'ff:ff:ff:ff:ff:ff', 300, 3), 'unknown-destination'],
    ['d', 'to-c', frame('b', 'd', 300, 3), 'not-peer'],
    ['d', 'to-a', frame('a', 'd', 100, 3), 'unknown-isid'],
    ['a', 'to-d', frame('a', 'd', 300, 3), 'rpfc'],
  ]) {
    const { hops, deliveries } = net.send(node, port, bytes);
    assert.deepEqual([hops, deliveries, net.drops(node, reason)], [[], [], 1], reason);
  }
  net.edit('c', (config) => config.ports.forEach((port) => (port.shared = true)));
  assert.deepEqual(net.broadcast(3, 'a').receivers, []);
});

test('a VID that turns static and back, however fast, ends with its computed rows', () => {
  const net = converged({ links: ['a-b'] });
  const rows = net.show('a', 'fdb');
  for (const wait of [0, 20_000]) {
    net.edit(
      'a',
      (config) => (config.vlans[0] = { vid: 4051, mode: 'static', rows: [{ address: id('f'), out: 'to-b' }] }),
    );
    if (wait > 0) net.advance(wait);
    assert.deepEqual(
      net.show('a', 'fdb').flatMap((row) => (row.vid === 4051 ? row.address : [])),
      [id('f')],
    );
    net.edit('a', (config) => (config.vlans[0] = 4051));
    net.runUntilConverged();
    assert.deepEqual(net.show('a', 'fdb'), rows);
  }
});

test('bridges with static VLANs alone converge and carry their service', () => {
  const nodes = { a: bridge('a', { b: 'b' }, { 3: 'b' }), b: { ...bridge('b', { a: 'a' }, { 3: 'a' }), role: 's2is' } };
  for (const node of Object.values(nodes)) node.vlans.pop();
  const net = converged({ links: ['a-b'], nodes });
  assert.equal(net.show('a', 'neighbors')[0].state, 'up');
  assert.deepEqual(net.unicast(3, 'a', 'b').receivers, ['b']);
});

test('a static VID is 0xFFE in the MCID', () => {
  const config = checkDocument({ ports: ['e'], 'spvid-pool': '9-9', vlans: [1, { vid: 2, mode: 'static' }] });
  assert.equal(mcidOf(config).digest, mcidDigest(new Map().set(1, 0xffc).set(2, 0xffe).set(9, 0xfff)));
});

test('faults in static VLANs are named', () => {
  const row = { address: id('b'), out: 'e' };
  const check =
    (keys, services = []) =>
    () =>
      checkDocument({ ports: ['e'], vlans: [1, { vid: 2, mode: 'static', ...keys }], services });
  assert.throws(check({ ect: 1 }), /vlan 2: ect: is for mode spbm or spbv/);
  assert.throws(check({ mode: 'fixed' }), /vlan 2: mode: .*spbm.*static/);
  assert.throws(check({ rows: [row, row] }), /has two rows/);
  assert.throws(check({ rows: [{ ...row, out: 'f' }] }), /f is not a backbone port/);
  assert.throws(check({}, [{ isid: 1, vid: 2 }]), /Give the service a peer/);
  assert.throws(check({}, [{ isid: 1, peer: id('b') }]), /no row of VID 2 leads to/);
  assert.throws(check({}, [{ isid: 1, vid: 1, peer: id('b') }]), /only a service on a static VLAN/);

  const story = clockwise();
  assert.deepEqual(warningsOf(topologyOf(story)), []);
  story.nodes.c = bridge('c', { d: 'b' });
  assert.match(warningsOf(topologyOf(story))[0], /loop through a > b > c > b/);
});

for (const role of ['full', 's2is']) {
  /** Frames from a belong on c's port to-a, and come by to-b. */
  const astray = (rpfc, keys = {}) => {
    const nodes = { a: { 'system-id': id('a') }, c: { 'system-id': id('c'), role, rpfc, ...keys } };
    const net = converged({ links: ring('a b c'), services: { 1: ['a', 'c'] }, nodes });
    const passed = (count, bytes = frame('a', 'c', 4051, 1)) =>
      Array.from({ length: count }, () => net.send('c', 'to-b', bytes).deliveries).flat().length;
    return { net, passed };
  };

  test(`RPFC of unicast follows the policy, and of multicast never does (${role})`, () => {
    for (const [rpfc, expected] of [
      [undefined, 0],
      ['off', 20],
      [{ unicast: 'sampled', sample: 5 }, 16],
      ['relaxed', 0],
    ]) {
      const { net, passed } = astray(rpfc);
      assert.equal(passed(20), expected);
      assert.equal(net.drops('c', 'rpfc'), 20 - expected);
      assert.equal(net.show('c', 'ports').find(({ port }) => port === 'to-b').rpfcWaived, expected);
      assert.equal(passed(1, frame('a', '03:00:0a:00:00:01', 4051, 1)), 0);
      assert.equal(passed(1, frame('c', 'c', 4051, 1)), 0);
    }
    assert.equal(astray('off', { ports: [{ interface: 'to-b', shared: true }] }).passed(5), 0);
  });

  test(`relaxed RPFC lasts for its time after a change, and trace says so (${role})`, () => {
    const { net, passed } = astray({ unicast: 'relaxed', 'relax-time': '1s' });
    const request = { port: 'to-b', hex: frame('a', 'c', 4051, 1).toString('hex') };
    const steps = () => explain(net.node('c').bridge, request, net.now).steps.join('\n');
    net.link('b', 'c').cut();
    net.link('b', 'c').mend();
    net.advance(500);
    assert.equal(passed(1), 1);
    assert.match(steps(), /has just changed/);
    net.advance(3000);
    assert.equal(passed(1), 0);
    assert.match(steps(), /has not changed lately/);
  });
}

for (const shared of [false, true]) {
  test(`of three bridges on a hub two stay neighbors, and all report it (shared: ${shared})`, () => {
    for (let seed = 1; seed <= 10; seed++) {
      const names = ['a', 'b', 'c'];
      // Each cable leads to a bridge that hears nothing. The hub is made of what the test copies between them.
      const nodes = Object.fromEntries(names.map((name) => [name, { ports: [{ interface: 'to-x', shared }] }]));
      const net = simulate({ links: names.map((name) => `${name}-x`), nodes, seed });
      let onHub = names;
      for (const name of names) {
        net.link(name, 'x').filter = (bytes, from) => {
          for (const other of onHub.includes(from.node.name) ? onHub.filter((each) => each !== name) : []) {
            const copy = Frame.of(Buffer.from(bytes));
            net.clock.schedule(net.now + 0.1, () => net.node(other).receive('to-x', copy, undefined));
          }
          return false;
        };
      }
      net.advance(10_000);
      const changes = () => names.map((name) => net.events(name, 'adjacency-up').length);
      const settled = changes();
      net.advance(60_000);
      assert.deepEqual(changes(), settled);
      const up = names.filter((name) => net.show(name, 'neighbors')[0].state === 'up');
      assert.equal(up.length, 2, `seed ${seed}`);
      for (const name of names) {
        assert.equal(net.events(name, 'third-speaker').length, 1);
        assert.match(net.show(name, 'summary').problems.join(), /to-x has a third speaker/);
      }
      onHub = names.filter((name) => name !== up[0]);
      net.advance(10_000);
      for (const name of onHub) assert.deepEqual(net.show(name, 'summary').problems, []);
    }
  });
}
