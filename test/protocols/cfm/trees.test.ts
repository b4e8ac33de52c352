import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeCfm, loopbackAddress, wrapCfm } from '../../../codec/cfm.ts';
import { probe } from '../../support/cfm.ts';
import { chain, converged, ring, withRole } from '../../support/sim.ts';

const member = { services: [{ vid: 200, ports: ['c200'] }] };
const idOf = (net, node) => net.node(node).config.systemId;
const stops = ({ paths }) => paths[0].hops.map((hop) => `${hop.name} ${hop.in} ${hop.out} ${hop.action}`);
const spbv = (keys) => [{ vid: 100 }, { vid: 200, mode: 'spbv', ...keys }];

/** In the middle are two S2ISs, and a Full IS that has no tree. */
const line = (links = chain('a s t n b')) =>
  converged({
    links,
    defaults: { vlans: spbv() },
    nodes: { ...withRole('s2is', 's t'), a: member, b: member, n: { role: 'full', vlans: spbv({ spvid: 'none' }) } },
  });

for (const mode of ['spbv', 'fastpath-trees']) {
  test(`${mode}: probes take the path of data through every cut, and no customer gets one`, () => {
    const members = ['a', 'c', 'g', 'i'];
    const net = converged({
      links: ['a b c', 'd e f', 'g h i', 'a d g', 'b e h', 'c f i'].flatMap(chain),
      defaults: { vlans: [{ vid: 200, mode }] },
      nodes: Object.fromEntries(members.map((name) => [name, member])),
    });
    const delivered = () => members.map((name) => net.node(name).bridge.ports.get('c200').traffic.txFrames);
    for (const link of net.links) {
      link.cut();
      net.runUntilConverged();
      for (const from of members) net.broadcast(200, from);
      for (const [from, to] of ['ai', 'ia', 'cg', 'ac']) {
        const { hops } = net.send(from, 'c200', net.frame(from, to));
        const before = delivered();
        const { reached, paths } = probe('traceroute', net, from, to);
        assert.ok(reached, `${from} to ${to}`);
        assert.deepEqual(
          [`${from} ${paths[0].port}`, ...paths[0].hops.map((hop) => `${hop.name} ${hop.out}`)],
          [...hops.map((hop) => `${hop.node} ${hop.port}`), `${to} null`],
        );
        assert.equal(probe('ping', net, from, to).port, hops[0].port);
        const { bridges } = probe('pingAll', net, from, to);
        const answered = bridges.flatMap(({ name, roundTrip }) => (roundTrip === null ? [] : name));
        assert.equal(answered.length, bridges.length);
        assert.deepEqual(
          answered.filter((name) => members.includes(name)),
          members.filter((name) => name !== from),
        );
        assert.deepEqual(delivered(), before);
      }
      link.mend();
      net.runUntilConverged();
    }
  });
}

test('bridges with no tree show in a traceroute, and say why they neither ask nor answer a ping', () => {
  const net = line();
  const on = (kind, from, to) => probe(kind, net, from, to, { vid: 200 });
  assert.deepEqual(stops(on('traceroute', 'a', 'b')), [
    's to-a to-t forwarded',
    't to-s to-n forwarded',
    'n to-t to-b forwarded',
    'b to-n null reached',
  ]);
  assert.deepEqual(
    on('pingAll', 'a', 'b').bridges.map(({ name, port }) => [name, port]),
    [['b', 'to-s']],
  );
  for (const to of 'sn')
    assert.throws(() => on('ping', 'a', to), /no tree to answer on.*S2IS with no service there, or holds no SPVID/);
  assert.throws(() => on('ping', 's', 'a'), /S2IS only carries/);
  assert.throws(() => on('pingAll', 'n', 'a'), /holds no SPVID/);

  // Only b's own tree is broken, so its customers' answers would be lost too.
  const { treeVid } = on('ping', 'b', 'a');
  net.link('t', 'n').filter = (frame) => frame.readUInt16BE(14) !== treeVid;
  assert.equal(on('ping', 'a', 'b').roundTrip, null);
  assert.deepEqual(stops(on('traceroute', 'b', 'a')), ['n to-b to-t forwarded']);
});

test("a customer cannot forge a probe, and a customer's own CFM is data", () => {
  const net = line();
  const seen = [];
  net.link('a', 's').filter = (frame) => {
    if (frame.readUInt16BE(16) === 0x8902) seen.push(Buffer.from(frame));
    return true;
  };
  for (const kind of ['ping', 'pingAll', 'traceroute']) probe(kind, net, 'a', 'b', { vid: 200 });
  assert.equal(seen.length, 9);
  for (const tagged of seen.splice(0)) {
    for (const frame of [tagged, Buffer.concat([tagged.subarray(0, 12), tagged.subarray(16)])]) {
      const forged = net.send('a', 'c200', frame);
      assert.deepEqual([forged.hops, forged.deliveries], [[], []]);
      const own = Buffer.from(frame);
      own.write('0a0000000001', 6, 'hex');
      assert.deepEqual(
        net.send('a', 'c200', own).deliveries.map((each) => [each.node, each.frame]),
        [['b', own]],
      );
    }
  }
  assert.equal(net.drops('a', 'bad-source'), 18);
});

test('the search finds the size that passes and the narrow link, wherever it is', () => {
  const names = ['a', 's', 't', 'n', 'b'];
  for (const [index, narrow] of chain(names.join(' ')).entries()) {
    const net = line(chain(names.join(' ')).map((link) => (link === narrow ? [link, { mtu: 1400 }] : link)));
    const [near, far] = names.slice(index);
    for (const [vid, largest] of [
      [100, 1414],
      [200, 1418],
    ]) {
      const { link, ...found } = probe('pathSize', net, 'a', 'b', { vid, size: 1500 });
      assert.deepEqual(
        [found.largest, link.from.name, link.from.port, link.to.name, link.to.port],
        [largest, near, `to-${far}`, far, `to-${near}`],
      );
      const fitting = probe('pathSize', net, 'a', 'b', { vid, size: largest });
      assert.deepEqual([fitting.largest, fitting.link], [largest, null]);
    }
  }
});

test('the search bears a chance loss and a link that is narrow one way, and does not blame a dead one', () => {
  const net = line();
  for (const vid of [100, 200]) {
    let lost = 0;
    net.link('t', 'n').filter = (frame, from) =>
      from.node.name === 't' ? frame.length !== 780 || lost++ > 0 : frame.length <= 1200;
    const { largest, link } = probe('pathSize', net, 'a', 'b', { vid, size: 1500 });
    assert.deepEqual([largest, link.from.name, link.to.name, lost], [1200, 't', 'n', 2]);
    net.link('t', 'n').filter = (frame) => frame.readUInt16BE(16) !== 0x8902;
    const dead = probe('pathSize', net, 'a', 'b', { vid, size: 1500 });
    assert.deepEqual([dead.largest, dead.link], [null, null]);
  }
});

test('a Fastpath VLAN says why it has no probes', () => {
  const paths = { vid: 300, mode: 'fastpath' };
  for (const [vlans, vid] of [[[paths]], [[100, paths], 300]]) {
    const net = converged({ links: chain('a b c'), defaults: { vlans } });
    for (const kind of ['ping', 'pingAll', 'traceroute', 'pathSize'])
      assert.throws(() => probe(kind, net, 'a', 'c', { vid }), /VLAN 300 has mode fastpath, whose paths join hosts/);
  }
});

test('an S2IS pings the ends of its chain by name', () => {
  const net = converged({ links: ring('f s1 s2 s3 g'), nodes: withRole('s2is', 's1 s2 s3') });
  const [{ adopterName }] = net.show('s2', 'adoptions');
  assert.notEqual(probe('ping', net, 's2', adopterName).roundTrip, null);
});

test('the next bridge answers a multicast loopback message, in either role, and passes it no further', () => {
  for (const role of ['full', 's2is']) {
    const net = converged({ links: chain('a b c'), nodes: { b: { role } } });
    const pdu = encodeCfm({ type: 'lbm', level: 3, transaction: 7 });
    const addressing = { destination: loopbackAddress(3), source: idOf(net, 'a'), bTagType: 0x88a8, vid: 4051 };
    const { hops } = net.send('b', 'to-a', wrapCfm(addressing, pdu).view());
    const reply = wrapCfm(
      { ...addressing, destination: idOf(net, 'a'), source: idOf(net, 'b') },
      encodeCfm({ type: 'lbr', level: 3, transaction: 7 }),
    );
    assert.deepEqual(
      hops.map(({ port, frame }) => [port, frame]),
      [['to-a', reply.view()]],
    );
  }
});
