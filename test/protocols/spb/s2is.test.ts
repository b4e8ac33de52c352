import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  ChainReport,
  LspEntries,
  lspIdOf,
  makeLsp,
  makePurge,
  snpEntries,
  withExtensions,
} from '../../../codec/isis/index.ts';
import { seconds } from '../../../forwarding/time.ts';
import { spb } from '../../../protocols/spb/index.ts';
import { chain, converged, ring, withRole } from '../../support/sim.ts';

const lspIds = (net, node) => net.show(node, 'database').map((row) => row.lspId);
const digest = (net, node) => net.show(node, 'summary').databaseDigest;
const role = (net, node) => net.show(node, 'summary').role;
const idOf = (net, node) => net.node(node).config.systemId;
const between = { links: chain('f s1 s2 s3 g'), nodes: withRole('s2is', 's1 s2 s3') };
const GONE = lspIdOf('02:00:00:00:99:99');

test('a chain appears whole to the Full ISs at its ends, and each S2IS holds its own LSP alone', () => {
  const net = converged(between);
  assert.equal(lspIds(net, 'f').length, 5);
  assert.equal(digest(net, 'f'), digest(net, 'g'));
  for (const s of ['s1', 's2', 's3']) assert.deepEqual(lspIds(net, s), [lspIdOf(idOf(net, s))]);
  assert.deepEqual(
    net.show('f', 'nodes').map((node) => node.role),
    ['full', 'full', 's2is', 's2is', 's2is'],
  );
  assert.deepEqual(
    net.show('s2', 'neighbors').map((row) => row.name),
    ['s1', 's3'],
  );
});

test("an SNP that mixes our entries with others' is answered, and passed on under our own addresses", () => {
  const net = converged(between);
  const [back, onward] = [net.watch(net.link('f', 's1')), net.watch(net.link('s1', 's2'))];
  const wanted = ['s1', 'g'].map((node) => ({
    lspId: lspIdOf(idOf(net, node)),
    sequence: 0,
    checksum: 0,
    lifetime: 9,
  }));
  const tlvs = LspEntries.split({ entries: wanted });
  net.injectPdu('s1', 'to-f', { type: 'psnp', level: 1, systemId: idOf(net, 'f'), tlvs });
  net.advance(10);
  const passed = onward.find((pdu) => pdu.type === 'psnp' && pdu.from === 's1');
  assert.equal(passed.systemId, idOf(net, 's1'));
  assert.equal(passed.frame.subarray(6, 12).toString('hex'), net.show('s1', 'ports')[1].mac.replaceAll(':', ''));
  assert.deepEqual(snpEntries(passed), wanted);
  const answers = back.filter((pdu) => pdu.type === 'lsp').map((pdu) => pdu.lspId);
  assert.deepEqual(answers, [wanted[0].lspId, wanted[1].lspId]);
});

test('the end of a stub chain acknowledges, so that nothing is sent twice', () => {
  const net = converged({ links: [...chain('a f s1 s2'), 'a-b'], nodes: withRole('s2is', 's1 s2') });
  const seen = net.watch(net.link('f', 's1'));
  net.link('a', 'b').cut();
  net.advance(seconds(60));
  assert.equal(seen.filter((pdu) => pdu.type === 'lsp').length, 1);
  assert.equal(lspIds(net, 's2').length, 1);
});

test('a chain mended in the middle is in step within a second, with no help from periodic CSNPs', () => {
  const defaults = { isis: { 'csnp-interval': '1000s' } };
  const net = converged({ ...between, links: [...between.links, 'f-x', 'g-y'], defaults });
  for (const ends of ['s1 s2', 'f x', 'g y']) net.link(...ends.split(' ')).cut();
  net.advance(seconds(20));
  assert.notEqual(digest(net, 'f'), digest(net, 'g'));
  net.link('s1', 's2').mend();
  net.advance(seconds(1));
  assert.equal(digest(net, 'f'), digest(net, 'g'));
});

test('periodic CSNPs make good what a chain has swallowed', () => {
  const net = converged(between);
  // As if the S2IS had acknowledged it while its other trunk was down.
  net.injectPdu('f', 'to-s1', makeLsp({ level: 1, lspId: GONE, sequence: 1, lifetime: 1200, tlvs: [] }));
  net.advance(seconds(12));
  assert.ok(lspIds(net, 'g').includes(GONE));
});

for (const history of ['never had', 'has lost']) {
  test(`nothing circles in a ring that ${history} a Full IS`, () => {
    const nodes = withRole('s2is', history === 'never had' ? 'a b c d' : 'b c d');
    const net = converged({ links: ring('a b c d'), nodes, services: { 1: ['b', 'c'] } });
    const a = net.node('a');
    a.kill();
    a.config = { ...a.config, role: 's2is' };
    a.start();
    net.runUntilConverged();
    const seen = net.links.map((link) => net.watch(link));
    const tlvs = LspEntries.split({ entries: [{ lspId: GONE, sequence: 1, checksum: 1, lifetime: 9 }] });
    net.injectPdu('b', 'to-a', makeLsp({ level: 1, lspId: GONE, sequence: 1, lifetime: 1200, tlvs: [] }));
    net.injectPdu('b', 'to-a', makePurge({ level: 1, lspId: GONE, sequence: 1 }));
    net.injectPdu('b', 'to-a', { type: 'psnp', level: 1, systemId: idOf(net, 'a'), tlvs });
    net.advance(seconds(30));
    assert.deepEqual(
      seen.flat().flatMap((pdu) => (pdu.type === 'hello' ? [] : `${pdu.type} from ${pdu.from}`)),
      ['psnp from b'],
    );
    assert.deepEqual(net.broadcast(1, 'b').hops, []);
    assert.match(net.show('b', 'adoptions')[0].problem, /no Full IS is in reach/);
  });
}

test('word of a Full IS that has gone dies out in a closed ring', () => {
  const net = converged({ links: ring('a b c d'), nodes: { ...withRole('s2is', 'b c d'), a: { role: 'auto' } } });
  const { bridge } = net.node('b');
  const { adjacency } = [...bridge.protocols.of(spb).isis.circuits.values()][0];
  net.edit('a', (config) => (config.role = 's2is'));
  const ghost = { hops: 0, systemId: '02:00:00:00:99:99' };
  adjacency.chain = { ...adjacency.chain, full: ghost };
  net.node('b').act((_, now) => net.node('b').spb.roles.review(now));
  net.advance(seconds(2));
  for (const node of 'abcd') assert.equal(net.node(node).bridge.forwarder.chain.passing, false);
});

test('an S2IS that restarts outdoes its old LSP', () => {
  const net = converged(between);
  const sequence = () => net.show('g', 'database').find((row) => row.name === 's1').sequence;
  for (let flap = 0; flap < 6; flap++) {
    net.link('s1', 's2')[flap % 2 ? 'mend' : 'cut']();
    net.advance(2000);
  }
  const before = sequence();
  net.node('s1').kill();
  net.node('s1').start();
  net.runUntilConverged();
  assert.ok(sequence() > before);
  assert.equal(net.show('s1', 'database')[0].sequence, sequence());
});

test('s2is refuses a third neighbor and says so, and takes it when a trunk is free', () => {
  const net = converged({ links: ['s-a', 's-b', 's-c'], nodes: withRole('s2is', 's') });
  const states = () => net.show('s', 'neighbors').map((row) => row.state);
  assert.deepEqual(states(), ['up', 'up', 'down']);
  const events = net.events('s', 'neighbor-refused');
  assert.equal(events.length, 1);
  assert.match(events[0].message, /third IS neighbor.*to-a and to-b/);
  net.link('s', 'a').cut();
  net.runUntilConverged();
  assert.deepEqual(states(), ['down', 'up', 'up']);
});

test('a ring of auto bridges elects its lowest BridgeID, once, and carries traffic', () => {
  const nodes = { d: { priority: 4096 } };
  const net = converged({ links: ring('a b c d e'), nodes, defaults: { role: 'auto' }, services: { 1: ['a', 'b'] } });
  net.advance(seconds(600));
  assert.deepEqual(
    [...'abcde'].map((node) => [role(net, node), net.events(node, 'role-changed').length]),
    [...'abcde'].map((node) => (node === 'd' ? ['full', 1] : ['s2is', 0])),
  );
  assert.deepEqual(net.unicast(1, 'a', 'b').pathTo('b'), ['a', 'b']);

  net.node('d').kill();
  net.runUntilConverged();
  assert.equal(role(net, 'a'), 'full');
  net.node('d').start();
  net.runUntilConverged();
  assert.deepEqual([role(net, 'a'), role(net, 'd')], ['s2is', 'full']);
  assert.deepEqual(net.broadcast(1, 'a').receivers, ['b']);
});

test('auto follows its number of neighbors in service, and steps down without losing a frame', () => {
  const links = [...chain('f m g'), 'm-x'];
  const net = converged({ links, nodes: withRole('auto', 'm'), services: { 1: ['f', 'm', 'g', 'x'] } });
  assert.equal(role(net, 'm'), 'full');
  net.link('m', 'x').cut();
  net.advance(100);
  for (let step = 0; step < 800; step++) {
    assert.deepEqual(net.broadcast(1, 'f').receivers, ['g', 'm']);
    assert.deepEqual(net.broadcast(1, 'm').receivers, ['f', 'g']);
    net.advance(10);
  }
  assert.equal(role(net, 'm'), 's2is');
  assert.equal(lspIds(net, 'm').length, 1);

  net.link('m', 'x').mend();
  net.advance(100);
  assert.equal(role(net, 'm'), 'full');
  assert.deepEqual(net.broadcast(1, 'x').receivers, ['f', 'g', 'm']);
  assert.equal(net.events('f', 'adjacency-down').length + net.events('g', 'adjacency-down').length, 0);
});

test('a third link that keeps flapping does not keep the role flapping', () => {
  const net = converged({ links: [...chain('f m g'), 'm-x'], nodes: withRole('auto', 'm') });
  for (let flap = 0; flap < 15; flap++) {
    net.link('m', 'x').cut();
    net.advance(seconds(15));
    net.link('m', 'x').mend();
    net.advance(seconds(15));
  }
  assert.equal(net.events('m', 'role-changed').length, 5);
});

test('stale word of a Full IS dies in a ring, and raises no storm on links that repeat hellos', () => {
  const net = converged({ links: ['a-b', 'a-b'], nodes: withRole('s2is', 'a b'), delay: 1 });
  const seen = net.watch(net.link('a:to-b'));
  net.advance(1000);
  const hello = seen.find(({ type, from }) => type === 'hello' && from === 'a');
  const gone = { hops: 1, systemId: '02:00:00:00:00:99' };
  const stale = withExtensions([ChainReport.of({ full: gone, leader: { ...gone, firm: true, priority: 0 } })]);
  net.setConditions({ duplicate: 0.5 });
  net.injectPdu('b', 'to-a', {
    ...hello,
    tlvs: [...hello.tlvs.filter(({ type }) => type !== stale[0].type), ...stale],
  });
  const hellos = () => seen.filter(({ type }) => type === 'hello').length;
  assert.ok(!net.runUntil(() => seen.length > 3000, 2000), 'a storm');
  assert.ok(hellos() > 500);
  net.setConditions({ duplicate: 0 });
  net.advance(3000);
  for (const name of 'ab') assert.match(net.show(name, 'adoptions')[0].problem, /no Full IS is in reach/);
});

test('a CSNP that is too long for the next link is passed on in parts, with no entry lost and no gap', () => {
  const net = converged({ links: ['f-s', ['s-g', { mtu: 700 }]], nodes: withRole('s2is', 's') });
  const seen = net.watch(net.link('s', 'g'));
  const entry = (index) => ({ lspId: lspIdOf('06:00:00:00:00:01', index), sequence: 1, checksum: 1, lifetime: 9 });
  const entries = Array.from({ length: 90 }, (_, index) => entry(index));
  const range = { firstLspId: entry(0).lspId, lastLspId: entry(99).lspId };
  const tlvs = LspEntries.split({ entries });
  net.injectPdu('s', 'to-f', { type: 'csnp', level: 1, systemId: idOf(net, 'f'), ...range, tlvs });
  net.advance(5);
  const parts = seen.filter((pdu) => pdu.type === 'csnp' && pdu.from === 's');
  assert.deepEqual(parts.flatMap(snpEntries), entries);
  assert.deepEqual(
    parts.map(({ firstLspId, lastLspId }) => [firstLspId, lastLspId].map((id) => parseInt(id.slice(-2), 16))),
    [
      [0, 40],
      [41, 81],
      [82, 99],
    ],
  );
});

test('an LSP that an S2IS acknowledged while it knew of no Full IS is flooded again once it does', () => {
  const defaults = { isis: { 'csnp-interval': 600 } };
  const net = converged({ links: chain('f s1 s2'), nodes: withRole('s2is', 's1 s2'), defaults });
  const names = () => net.show('f', 'nodes').map(({ name }) => name);
  const { chain: place } = net.node('s1').spb.role.context;
  const review = () => net.node('s1').act((_, now) => net.node('s1').spb.role.chainChanged(now));
  // As when the hello that tells of the Full IS is lost, and no adjacency changes.
  Object.defineProperty(place, 'ends', { value: [], configurable: true });
  review();
  net.edit('s2', (config) => (config.name = 'renamed'));
  net.advance(1000);
  assert.ok(names().includes('s2'));
  delete place.ends;
  review();
  net.advance(1000);
  assert.ok(names().includes('renamed'));
});
