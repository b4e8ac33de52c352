/** Members that take part in a service as other vendors' manuals say. The bridge v plays the vendor's. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { groupAddress } from '../../codec/pbb.ts';
import { foresee } from '../../lab/warnings.ts';
import { spb } from '../../protocols/spb/index.ts';
import { chain, converged, ethernet, simulate, topologyOf } from '../support/sim.ts';

const member = (keys = {}, role = 'full') => ({ role, services: [{ isid: 1000, ports: ['c1000'], ...keys }] });
const problems = (net, node) => net.show(node, 'problems').map(({ code, message }) => `${code}: ${message}`);
const idOf = (net, node) => net.node(node).config.systemId;
const SILENT = { replication: 'head-end', receive: false };

function setKeys(net, node, keys) {
  net.edit(node, ({ services }) => Object.assign(services[0], keys));
  net.runUntilConverged();
}

/** v announces T=0 and R=0, without the mark by which spbd says that it means it. */
function besideSilent(a) {
  const net = simulate({ links: chain('a b v c'), nodes: { a, c: member(), v: member(SILENT) } });
  const protocol = net.node('v').bridge.protocols.of(spb);
  const advert = protocol.advert.bind(protocol);
  protocol.advert = () => ({ ...advert(), meansSilence: false });
  net.runUntilConverged();
  return net;
}

for (const role of ['full', 's2is']) {
  for (const replication of ['tandem', 'head-end']) {
    test(`a silent member is a problem until a ${replication} service of role ${role} has copy-to-silent`, () => {
      const net = besideSilent(member({ replication }, role));
      assert.deepEqual(net.broadcast(1000, 'a').receivers, ['c']);
      const name = role === 'full' ? 'v' : idOf(net, 'v');
      assert.match(
        problems(net, 'a').join('\n'),
        RegExp(`^silent-member: ${name} announces I-SID 1000.*copy-to-silent.*$`),
      );
      setKeys(net, 'a', { 'copy-to-silent': true });
      assert.deepEqual([net.broadcast(1000, 'a').receivers, problems(net, 'a')], [['c', 'v'], []]);
      assert.deepEqual(net.broadcast(1000, 'v').receivers, ['a', 'c']);
      setKeys(net, 'a', { 'copy-to-silent': false });
      assert.deepEqual([net.broadcast(1000, 'a').receivers, problems(net, 'a')], [['c'], []]);
    });
  }

  test(`an spbd that wants no floods is no problem for role ${role}, and one with R gets no second copy`, () => {
    const net = converged({ links: chain('a b v'), nodes: { a: member({}, role), v: member(SILENT) } });
    assert.deepEqual([net.broadcast(1000, 'a').receivers, problems(net, 'a')], [[], []]);
    setKeys(net, 'a', { 'copy-to-silent': true });
    assert.deepEqual(net.broadcast(1000, 'a').receivers, ['v']);
    setKeys(net, 'v', { receive: true });
    assert.deepEqual(net.broadcast(1000, 'a').receivers, ['v']);
  });

  test(`role ${role} hears both switches of a pair with receive-vids, and names the key without it`, () => {
    const pair = (vid) => member({ vid, 'receive-vids': [4051, 4052] });
    const story = { links: [...chain('a b v'), 'b-w'], nodes: { a: member({}, role), v: pair(4051), w: pair(4052) } };
    const net = converged(story);
    assert.deepEqual(net.broadcast(1000, 'w').receivers, ['v']);
    const name = role === 'full' ? 'w' : idOf(net, 'w');
    assert.match(problems(net, 'a').join('\n'), RegExp(`^member-sends-elsewhere: ${name} .*VID 4052.*receive-vids.*$`));
    assert.match(problems(net, 'w').join('\n'), /^member-not-listening: a does not have I-SID 1000 on VID 4052.*$/);
    assert.deepEqual(
      foresee(topologyOf(story)).map(({ bridge, code }) => `${bridge} ${code}`),
      ['a member-sends-elsewhere', 'w member-not-listening'],
    );
    setKeys(net, 'a', { 'receive-vids': [4052] });
    for (const from of 'avw') {
      const others = [...'avw'].filter((node) => node !== from);
      assert.deepEqual([net.broadcast(1000, from).receivers, problems(net, from)], [others, []]);
      for (const to of others) assert.deepEqual(net.unicast(1000, from, to).receivers, [to]);
    }
    story.nodes.a = member({ 'receive-vids': [4052] }, role);
    assert.deepEqual(foresee(topologyOf(story)), []);
  });

  test(`role ${role} passes on a frame with no I-TAG, and a Full IS checks where it came from`, () => {
    const nodes = { v: member({ isid: 1000 }), b: { role }, d: member() };
    const net = converged({ links: chain('v b c d'), nodes });
    const bare = (from, to) => ethernet({ from: idOf(net, from), to, tags: [[0x8100, 4051]], type: 0x0800 });
    const way = (frame) => net.send('b', 'to-v', frame).hops.map(({ node, frame: sent }) => sent.equals(frame) && node);
    assert.deepEqual(way(bare('v', idOf(net, 'd'))), ['b', 'c']);
    const tree = net.broadcast(1000, 'v').hops[0].frame.toString('hex', 0, 6).match(/../g).join(':');
    assert.deepEqual(way(bare('v', tree)), ['b', 'c']);
    assert.equal(net.drops('d', 'not-pbb'), 2);
    assert.deepEqual(way(bare('d', idOf(net, 'v'))), role === 'full' ? [] : ['b']);
    assert.equal(net.drops(role === 'full' ? 'b' : 'c', 'rpfc'), 1);
    for (const to of ['ff:ff:ff:ff:ff:ff', '01:80:c2:00:00:02', idOf(net, 'b')])
      assert.deepEqual(way(bare('v', to)), []);
    assert.equal(net.drops('b', 'not-pbb'), 3);
  });
}

test('a move finishes although a member goes on receiving on the old VID, and loses no flood', () => {
  const both = { 'receive-vids': [4051, 4052] };
  const net = converged({ links: chain('a b v'), nodes: { a: member(both), v: member({ ...both, vid: 4052 }) } });
  net.edit('a', ({ services }) => (services[0].vid = 4052));
  for (let step = 0; step < 50; step++) {
    assert.deepEqual([net.broadcast(1000, 'a').receivers, net.broadcast(1000, 'v').receivers], [['v'], ['a']]);
    net.advance(100);
  }
  assert.equal(net.events('a', 'move-finished').length, 1);
});

test('a member that has the service on another VID alone is told of with the key', () => {
  const net = converged({ links: ['a-v'], nodes: { a: member(), v: member({ vid: 4052 }) } });
  assert.match(problems(net, 'a').join('\n'), /^service-mismatch: v has I-SID 1000 on VID 4052.*receive-vids.*$/);
  setKeys(net, 'a', { 'receive-vids': [4052] });
  assert.deepEqual([net.broadcast(1000, 'v').receivers, net.broadcast(1000, 'a').receivers], [['a'], []]);
  assert.match(problems(net, 'a').join('\n'), /^member-not-listening: v does not have I-SID 1000 on VID 4051.*$/);
});

test('a flood on a shared tree names its sender for five minutes, if that is a bridge', () => {
  const net = converged({ links: ['a-v'], services: { 1000: ['a', 'v'] } });
  const flood = Buffer.from(net.broadcast(1000, 'v').hops[0].frame);
  assert.equal(flood.toString('hex', 3, 6), groupAddress(1, 1000).slice(9).replaceAll(':', ''));
  flood.write('011e83', 'hex');
  net.send('a', 'to-v', Buffer.from(flood).fill(0x66, 6, 12));
  assert.deepEqual(problems(net, 'a'), []);
  assert.deepEqual(net.send('a', 'to-v', flood).receivers, []);
  assert.equal(net.drops('a', 'shared-tree'), 2);
  assert.match(problems(net, 'a').join('\n'), /^shared-tree: v floods I-SID 1000 on VID 4051 along one shared tree/m);
  net.advance(301_000);
  assert.deepEqual(problems(net, 'a'), []);
});

test('the keys are refused where they could do nothing', () => {
  const refuses = (a, words) => assert.throws(() => topologyOf({ links: ['a-b'], nodes: { a } }), words);
  refuses(member({ 'receive-vids': [77] }), /VID 77 is no spbm VLAN/);
  refuses(member({ 'copy-to-silent': true, transmit: false }), /no floods to copy/);
  for (const mode of ['spbv', 'fastpath', 'fastpath-trees', 'static']) {
    for (const keys of [{ 'copy-to-silent': true }, { 'receive-vids': [100] }])
      refuses({ vlans: [{ vid: 100, mode }], services: [{ vid: 100, ...keys }] }, /members announce no I-SID/);
  }
});
