import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dissectFrame } from '../../../codec/dissect/frame.ts';
import { summarize } from '../../../codec/dissect/text.ts';
import { treeCodec } from '../../../codec/fastpath/trees.ts';
import { Frame } from '../../../codec/frame.ts';
import { IsisAddress } from '../../../codec/isis/index.ts';
import { fastpath } from '../../../protocols/fastpath/index.ts';
import { assertAllReach, treesNetwork, VID } from '../../support/fastpath-trees.ts';
import { chain, converged, ethernet, ring } from '../../support/sim.ts';

function grown(story) {
  const net = treesNetwork(story);
  net.advance(500);
  return net;
}

const pathOf = (net, from, to) =>
  net
    .say(from)
    .deliveries.find(({ node }) => node === to)
    .path.join('');
const growths = (net) => net.members.map((name) => net.tree(name, name).id);
const vidOf = (net, name) => net.tree(name, name)?.id.vid;
const problems = (net, name) => net.trees(name).problems().join();
const lineOf = (bytes) => summarize(dissectFrame(Frame.of(bytes)));

/** From a, c is reached sooner by b; from c, a is reached sooner by d. e hangs on b. */
function lopsided() {
  const net = treesNetwork({ links: [...ring('a b c d'), 'b-e'], members: 'a c e' });
  for (const [from, to] of ['ad', 'cb']) {
    const link = net.link(from, to);
    const carry = link.carry.bind(link);
    link.carry = (end, ...rest) => {
      link.conditions.delay = end.node.name === from ? 2 : 0.1;
      carry(end, ...rest);
    };
  }
  net.advance(500);
  return net;
}

test('the fastest permitted way wins, and later copies are counted', () => {
  const net = treesNetwork({ links: ring('a b c'), members: 'a c' });
  net.link('a', 'c').conditions.delay = 5;
  net.advance(500);
  assert.equal(pathOf(net, 'a', 'c'), 'abc');
  assert.ok(net.trees('c').counters.lateRequests > 0);
  assert.equal(net.tree('b', 'b'), undefined, 'a bridge with no service roots no tree');
});

test('a faster way with a prohibited turn does not, unless the VLAN is lock-only', () => {
  for (const [prevention, path] of [
    ['up-down', 'ab'],
    ['lock-only', 'acb'],
  ]) {
    const net = treesNetwork({
      links: ring('a b c'),
      members: 'a b',
      vlan: { all: { 'loop-prevention': prevention } },
    });
    net.link('a', 'b').conditions.delay = 5;
    net.advance(500);
    assert.equal(pathOf(net, 'a', 'b'), path);
  }
});

test("unicast takes its source's tree, though the way back is another", () => {
  const net = lopsided();
  assert.deepEqual([pathOf(net, 'a', 'c'), pathOf(net, 'c', 'a')], ['abc', 'cda']);
  assertAllReach(net);
  const rows = net.show('b', 'fdb').map((row) => `${row.kind} ${row.bridge} ${row.in} ${row.out}`);
  assert.ok(rows.includes('spvid a to-a to-c,to-e'));
});

test('a bridge that sees only one direction keeps the station, and follows its move', () => {
  const net = lopsided();
  assertAllReach(net);
  const { ageing } = net.node('b').config.macs;
  for (let spent = 0; spent < ageing + 20_000; spent += 10_000) {
    net.advance(10_000);
    net.say('c', 'a');
    assert.equal(net.say('a', 'c').hops.length, 2);
  }
  const delivered = () => net.node('a').bridge.ports.get('c').traffic.txFrames;
  const before = delivered();
  // Now at c, e's host speaks only to a's, and so never through b.
  net.send('c', 'c', net.frame('e', 'a'));
  net.advance(10);
  assert.deepEqual(net.say('a', 'e').receivers, ['c']);
  assert.equal(delivered(), before + 1, 'no customer gets an announcement');
});

test('a frame that comes in by another way than its tree is dropped', () => {
  const net = lopsided();
  const frame = ethernet({ from: net.host('a'), tags: [[0x8100, vidOf(net, 'a')]] });
  assert.deepEqual(net.send('c', 'to-d', frame).receivers, []);
  assert.equal(net.drops('c', 'rpfc'), 1);
  assert.deepEqual(net.send('c', 'to-b', frame).receivers, ['c']);
});

test('a cut is repaired in round trips, and no tree changes when the link returns or a leaf goes', () => {
  const net = grown({ links: [...ring('a b c d'), 'c-e'], members: 'a c' });
  const used = net.link('c', pathOf(net, 'a', 'c')[1]);
  used.cut();
  net.advance(3);
  assertAllReach(net);
  const before = growths(net);
  used.mend();
  net.advance(5000);
  net.node('e').stop();
  net.advance(10_000);
  assert.deepEqual(growths(net), before);
  assertAllReach(net);
});

test('a change of rank alone is no failure, but a turn that becomes prohibited is', () => {
  const pair = grown({ links: chain('a b'), members: 'a b' });
  const first = growths(pair);
  pair.edit('b', (config) => (config.priority = 4096));
  pair.advance(5000);
  assert.deepEqual(growths(pair), first);
  assert.equal(pair.node('a').bridge.protocols.of(fastpath).order.rank.hops, 1);
  assertAllReach(pair);

  const net = treesNetwork({ links: ring('a b c d'), members: 'b d' });
  net.link('b', 'c').conditions.delay = 1;
  net.advance(500);
  assert.equal(pathOf(net, 'b', 'd'), 'bad');
  net.edit('c', (config) => (config.priority = 4096));
  net.advance(200);
  assert.equal(pathOf(net, 'b', 'd'), 'bcd');
  assert.ok(net.trees('a').counters.prohibitedBranches > 0);
});

test('a link that falls silent, or loses only beacons, is given up after the holding time', () => {
  for (const keeps of [() => false, (bytes) => !lineOf(bytes).includes('tree-')]) {
    const net = grown({ links: ring('a b c'), members: 'a c' });
    net.link('a', 'c').filter = keeps;
    net.advance(3100);
    assert.equal(pathOf(net, 'a', 'c'), 'abc');
  }
});

test('a lost request, confirm or repair is made good', () => {
  for (const type of ['tree-request', 'tree-confirm', 'tree-repair']) {
    const net = grown({ links: ring('a b c'), members: 'a c' });
    let lost = 0;
    const until = net.now + 30;
    net.link('b', 'c').filter = (bytes) => !(net.now < until && lineOf(bytes).includes(type) && ++lost);
    net.link('a', 'c').cut();
    net.advance(1100);
    assert.ok(lost > 0);
    assertAllReach(net, net.members, type);
  }
});

test('a bridge that restarts gets every tree before any beacon, and its own VID again', () => {
  const net = grown({ links: ring('a b c d'), members: 'a b c d', defaults: { isis: { 'hello-interval': '10s' } } });
  const vid = vidOf(net, 'c');
  net.node('c').start();
  net.advance(200);
  assertAllReach(net);
  assert.equal(vidOf(net, 'c'), vid);
});

test('the tree of a bridge that has gone, or has no service any more, is forgotten', () => {
  const net = grown({ links: chain('a b c'), members: 'a b c' });
  net.node('a').kill();
  net.edit('c', (config) => (config.services = []));
  net.advance(7000);
  assert.deepEqual([...net.trees('c').all.keys()], [vidOf(net, 'b')]);
  assert.deepEqual(
    net
      .node('b')
      .bridge.forwarder.fdb.entries()
      .map(({ vid }) => vid),
    [vidOf(net, 'b')],
  );
});

test('a configured VID turns out an automatic one, and two configured ones are reported until mended', () => {
  const net = grown({ links: chain('a b c'), members: 'a b c' });
  const vid = vidOf(net, 'a');
  net.edit('b', (config) => (config.vlans[0].spvid = vid));
  net.advance(50);
  assert.equal(vidOf(net, 'b'), vid);
  assertAllReach(net);

  net.edit('c', (config) => (config.vlans[0].spvid = vid));
  net.advance(50);
  assert.match(problems(net, 'c'), /is configured both here and on b \(\S+02\), so this bridge can send nothing/);
  assert.deepEqual(net.say('c').receivers, []);
  net.edit('b', (config) => (config.vlans[0].spvid = 'auto'));
  net.advance(3100);
  assert.deepEqual([vidOf(net, 'c'), problems(net, 'c')], [vid, '']);
  assertAllReach(net);
});

test('a pool that is used up is reported', () => {
  const net = grown({ links: chain('a b c'), members: 'a b c', defaults: { 'spvid-pool': '3600-3601' } });
  assert.match(problems(net, 'c'), /spvid-pool 3600-3601 has no VID left/);
  assert.deepEqual(net.say('a').receivers, ['b', 'c']);
});

test('SPBV beside it, and a VID outside the pool, are refused', () => {
  const net = grown({ links: ['a-b'], members: 'a b' });
  const add = (config) => config.vlans.push({ vid: 200, mode: 'spbv' });
  assert.throws(() => net.edit('a', add), /the two would take the same VIDs from spvid-pool/);
  assert.throws(() => net.edit('a', (config) => (config.vlans[0].spvid = 7)), /7 lies outside spvid-pool/);
});

test('the trees stand while IS-IS starts beside them, and a bridge becomes an S2IS', () => {
  const net = grown({ links: ring('a b c'), members: 'a b c' });
  const before = growths(net);
  for (const name of net.members) net.edit(name, (config) => config.vlans.push({ vid: 100 }));
  net.runUntilConverged();
  net.edit('b', (config) => (config.role = 's2is'));
  net.runUntilConverged();
  assert.equal(net.node('b').spb.role.name, 's2is');
  assertAllReach(net);
  assert.deepEqual(growths(net), before);
});

test('a reload turns an SPBV VLAN into this mode, with the same VIDs', () => {
  const vlan = { all: { mode: 'spbv' }, a: { spvid: 3700 }, c: { spvid: 3701 } };
  const net = treesNetwork({ links: ring('a b c'), members: 'a c', vlan });
  net.runUntilConverged();
  for (const name of 'abc')
    net.edit(name, (config) => (config.vlans = [{ vid: VID, mode: 'fastpath-trees', spvid: config.vlans[0].spvid }]));
  net.runUntilConverged();
  assertAllReach(net);
});

test("no frame changes VLAN when a late offer names a tree's VID for the VLAN that had it before", () => {
  const vlans = (...spvids) => spvids.map((spvid, index) => ({ vid: VID + index, mode: 'fastpath-trees', spvid }));
  const services = [VID, VID + 1].map((vid) => ({ vid, ports: [`c${vid}`] }));
  const nodes = { a: { vlans: vlans(3700, 3701), services }, b: { vlans: vlans(3710, 3711), services } };
  const net = converged({ links: ['a-b'], nodes });
  const { id: tree, beat } = net.node('b').bridge.protocols.of(fastpath).trees.all.get(3700);
  const offer = { type: 'tree-beacon', tree, beat, holdingTime: 3000, confirmed: 1, name: 'a' };
  net.edit('a', (config) => (config.vlans = vlans(3702, 3700)));
  net.runUntilConverged();
  const outlets = () => net.broadcast(VID + 1, 'a').deliveries.map(({ port }) => port);
  assert.deepEqual(outlets(), [`c${VID + 1}`]);
  net.inject('b', 'to-a', treeCodec.encode(offer, IsisAddress.allSystems, tree.root).view());
  assert.deepEqual(outlets(), []);
  net.runUntilConverged();
  assert.deepEqual(outlets(), [`c${VID + 1}`]);
});

test('made-up requests fill no more than the pool, and expire', () => {
  const net = grown({ links: ['a-b'], members: 'a b', defaults: { 'spvid-pool': '3600-3619' } });
  for (let vid = 0; vid < 4096; vid++) {
    const tree = { baseVid: VID, configured: false, vid, root: '06:00:00:00:00:99', run: vid, generation: 1 };
    const request = { type: 'tree-request', tree, beat: 1, holdingTime: 100, confirmed: 0, name: 'x' };
    if (vid !== vidOf(net, 'b'))
      net.inject('a', 'to-b', treeCodec.encode(request, IsisAddress.allSystems, tree.root).view());
  }
  assert.equal(net.trees('a').all.size, 20);
  net.advance(500);
  assert.equal(net.trees('a').all.size, 2);
  assertAllReach(net);
});

test('decode reads every message', () => {
  const net = treesNetwork({ links: ring('a b c'), members: 'a c', vlan: { a: { spvid: 3700 }, c: { spvid: 3701 } } });
  const lines = [];
  for (const link of net.links) link.filter = (bytes) => lines.push(lineOf(bytes)) > 0;
  net.advance(2000);
  net.say('a', 'c');
  net.link('a', 'c').cut();
  net.advance(10);
  for (const line of [
    /tree-request spvid 3700 of \S+:01 in vid 300 generation 1 beat 1$/m,
    /tree-beacon spvid 3700 .* beat 2$/m,
    /tree-confirm spvid 3700 .* members 3701$/m,
    /tree-repair spvid 3700 .* generation 1$/m,
    /> 03:53:42:00:00:02 vlan 3700 spbd tree-station$/m,
  ])
    assert.match(lines.join('\n'), line);
});
