import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { loadTopology } from '../../lab/topology.ts';
import { foresee } from '../../lab/warnings.ts';
import { chain, converged, ring, Story, topologyOf, withRole } from '../support/sim.ts';

const pair = (a, b, defaults = {}) => ({ links: ['a-b'], nodes: { a, b }, defaults });
const member = (vid, keys = {}) => ({ services: [{ isid: 1000, vid, ports: ['c'], ...keys }] });
const onVlan = (mode, keys = {}) => ({ vlans: [{ vid: 100, mode, ...keys }], services: [{ vid: 100, ports: ['c'] }] });

const folder = mkdtempSync(join(tmpdir(), 'spbd-keys-'));
after(() => rmSync(folder, { recursive: true }));
function keyed(secret) {
  writeFileSync(join(folder, secret), secret.repeat(8), { mode: 0o600 });
  return { authentication: { keys: [{ id: 1, file: join(folder, secret) }] } };
}
const withEct = (ect, ...vids) => ({
  vlans: [100, { vid: 200, ect }],
  services: vids.map((vid) => ({ isid: 10 * vid, vid, ports: [`c${10 * vid}`] })),
});
const line = (a, b, c, defaults = {}) => ({ links: chain('a b c'), nodes: { a, b, c }, defaults });
const onHub = (a, defaults = {}) => ({ links: ['a-s', 'b-s'], nodes: { a, s: { kind: 'hub' } }, defaults });
const TREES = onVlan('fastpath-trees');

/** What is wrong, the codes that it earns, what both must say of it, and the network. */
const FAULTS = [
  [
    'two overloaded members in a row',
    'overload-cut',
    /every way crosses/,
    {
      links: chain('c a b d'),
      defaults: member(4051),
      nodes: Object.fromEntries(
        [...'abcd'].map((name, at) => [name, { 'system-id': `02:00:00:00:00:0${at + 1}`, overload: at < 2 }]),
      ),
    },
  ],
  ['another area', 'neighbor', /its area is/, pair({}, { area: '49.0001' })],
  ['another region', 'neighbor', /its region is/, pair({}, { region: { name: 'other' } })],
  ['other VLANs', 'neighbor', /its VLANs are/, pair({}, { vlans: [100] })],
  ['another pool', 'neighbor', /spvid-pool/, pair({}, { 'spvid-pool': '3000-3099' })],
  ['one source-id twice', 'source-id-clash', /source-id 7 is/, pair({ 'source-id': 7 }, { 'source-id': 7 })],
  ['one SPVID twice', 'spvid-unavailable', /spvid 3700 is/, pair({}, {}, onVlan('spbv', { spvid: 3700 }))],
  ['too small a pool', 'spvid-unavailable', /no SPVID left/, pair({}, {}, { ...onVlan('spbv'), 'spvid-pool': '9-9' })],
  ['a service on two VIDs', 'service-mismatch', /Give both the same vid/, pair(member(4051), member(4052))],
  [
    "a leaf I-SID that is another's service",
    'isid-clash',
    /the leaf-isid of service 1000/,
    pair(member(4051, { etree: { 'leaf-isid': 1001 } }), member(4051, { isid: 1001 })),
  ],
  [
    'an E-Tree on one member only',
    'etree-mismatch',
    /no E-Tree/,
    pair(member(4051, { etree: { 'leaf-isid': 1001 } }), member(4051)),
  ],
  ['another key', 'neighbor', /another secret/, pair(keyed('one'), keyed('two'))],
  ['another key on Fastpath', 'neighbor', /another secret/, pair(keyed('one'), keyed('two'), TREES)],
  ['no key on Fastpath', 'neighbor', /not signed/, pair({}, keyed('two'), onVlan('fastpath'))],
  ['an unused VLAN under two algorithms', 'neighbor', /VID 200 is spbm with/, pair(withEct(2, 100), withEct(3, 100))],
  [
    'a service on a disputed VLAN',
    'neighbor vlan-disputed',
    /2000 waits for b/,
    pair(withEct(2, 200), withEct(3, 200)),
  ],
  ['two Fastpath modes', 'neighbor', /has mode fastpath.*same mode/, pair(onVlan('fastpath'), TREES)],
  [
    'two loop preventions',
    'neighbor',
    /same loop-prevention/,
    pair(onVlan('fastpath-trees', { 'loop-prevention': 'lock-only' }), TREES),
  ],
  ['Fastpath beside SPB', 'neighbor', /100 only at the neighbor/, pair(onVlan('fastpath'), onVlan('spbv'))],
  ['a looped Fastpath port', 'neighbor', /looped back/, { links: ['a-a'], defaults: TREES }],
  ['two pools for trees', 'pool-mismatch', /same spvid-pool/, pair({}, { 'spvid-pool': '3000-3099' }, TREES)],
  [
    'one tree VID twice',
    'tree-vid-unavailable',
    /spvid 3700 is/,
    pair({}, {}, onVlan('fastpath-trees', { spvid: 3700 })),
  ],
  ['too few tree VIDs', 'tree-vid-unavailable', /no VID left/, pair({}, {}, { ...TREES, 'spvid-pool': '9-9' })],
  [
    "an isis-vid in the neighbor's pool",
    'control-mistagged neighbor',
    /tagged with VID 3700/,
    pair({}, { 'spvid-pool': '3000-3099', ports: [{ interface: 'to-a', 'isis-vid': 3700 }] }),
  ],
  ['no receiver', 'service-floodless', /receive: true/, pair({}, {}, member(4051, { receive: false }))],
  [
    'an overload on the only way',
    'overload-cut',
    /between a and c.*\(b\)/,
    line(member(4051), { overload: true }, member(4051)),
  ],
  ['an overload in SPBV', 'overload-cut', /VLAN 100 cannot/, line({}, { overload: true }, {}, onVlan('spbv'))],
  [
    "a site's bridge with no neighbor",
    'stp-cut-off',
    /c leads to no other bridge/,
    { links: ['a-s'], nodes: { a: member(4051, { ports: [{ interface: 'c', stp: 'root' }] }), s: { kind: 'hub' } } },
  ],
  [
    'continuity that passes a segment by',
    'setting-ignored',
    /continuity has no effect on to-s,.*"continuity: off"/,
    onHub({ continuity: '1s' }),
  ],
  [
    "an ECT algorithm's data on a segment",
    'setting-ignored',
    /ports.link-id, ports.secondary-metric have no effect/,
    onHub({ ports: [{ interface: 'to-s', 'link-id': 1, 'secondary-metric': 1 }] }),
  ],
  ['no adopter', 'orphan', /is an orphan/, { links: chain('a b'), nodes: withRole('s2is', 'a b') }],
  ['an S2IS with three links', 'neighbor', /s2is/, { links: ['a-b', 'a-c', 'a-d'], nodes: withRole('s2is', 'a') }],
  [
    'a Fastpath VLAN at one end',
    'neighbor',
    /Fastpath VLANs differ/,
    pair(onVlan('fastpath'), { vlans: [100, 200].map((vid) => ({ vid, mode: 'fastpath' })) }),
  ],
];

const codesOf = (problems) => [...new Set(problems.map(({ code }) => code))].sort().join(' ');

function listed(topology) {
  const net = new Story(topology, {});
  net.runUntilConverged();
  net.advance(15_000);
  return topology.bridges.flatMap(({ name }) => net.show(name, 'problems'));
}

for (const [fault, codes, words, story] of FAULTS) {
  test(`check and the running bridges both tell of ${fault}`, () => {
    for (const tell of [foresee, listed]) {
      const problems = tell(topologyOf(story));
      const text = problems.map(({ message }) => message).join('\n');
      assert.equal(codesOf(problems), codes, `${tell.name}: ${text}`);
      assert.match(text, words, `${tell.name}: ${text}`);
    }
  });
}

for (const [difference, story] of [
  ['b-tag', pair({ 'b-tag': '0x8100' }, {}, member(4051))],
  [
    'isis-vid and isis-address',
    pair({ ports: [{ interface: 'to-b', 'isis-vid': 7, 'isis-address': '01:80:c2:00:00:14' }] }, {}, member(4051)),
  ],
  ['overload with a way round', { links: ring('a b c d'), nodes: { b: { overload: true } }, defaults: member(4051) }],
  [
    'continuity off on a segment',
    onHub({ continuity: '1s', ports: [{ interface: 'to-s', continuity: 'off' }] }, member(4051)),
  ],
  ['overload at both ends', pair({}, {}, { overload: true, ...member(4051) })],
  ['a head end and a listener', pair(member(4051, { replication: 'head-end' }), member(4051, { transmit: false }))],
]) {
  test(`frames pass, and nothing is said, with ${difference}`, () => {
    const net = converged(story);
    net.send('a', 'c', net.frame('a'));
    const sent = (name) => net.node(name).bridge.ports.get('c').traffic.txFrames;
    const before = sent('b');
    net.send('a', 'c', net.frame('a'));
    assert.equal(sent('b'), before + 1);
    assert.deepEqual([foresee(topologyOf(story)), listed(topologyOf(story))], [[], []]);
  });
}

test('a service in which nobody transmits is told of once a customer has spoken', () => {
  const story = pair({}, {}, member(4051, { transmit: false }));
  const net = converged(story);
  net.send('a', 'c', net.frame('a'));
  assert.deepEqual([foresee(topologyOf(story)), net.show('a', 'problems')].map(codesOf), [
    'service-floodless',
    'service-floodless',
  ]);
});

test('a member that neither sends nor takes floods does not call a service with a head end floodless', () => {
  const idle = member(4051, { transmit: false, receive: false });
  const net = converged(pair(idle, member(4051, { replication: 'head-end' })));
  net.send('a', 'c', net.frame('a'));
  assert.deepEqual(net.show('a', 'problems'), []);
});

test('a bridge that is cut off says nothing of an overload among the LSPs that linger', () => {
  const edge = { role: 's2is', ...member(4051) };
  const net = converged({ links: chain('a b c d e'), nodes: { a: edge, b: { overload: true }, c: edge } });
  assert.equal(codesOf(net.show('e', 'problems')), 'overload-cut');
  net.link('d', 'e').cut();
  net.runUntilConverged();
  assert.equal(codesOf(net.show('e', 'problems')), 'neighbor');
});

test('check tells of members that no link joins', () => {
  assert.equal(
    codesOf(foresee(topologyOf({ links: ['a-b', 'c-d'], services: { 1000: ['a', 'd'] } }))),
    'members-apart',
  );
});

for (const names of ['a b', 'a m n b']) {
  test(`in ${names}, a service on a disputed VLAN costs no adjacency, and begins once the bridges agree`, () => {
    const all = { a: withEct(2, 100), m: withEct(2), n: withEct(3), b: withEct(3, 100) };
    const nodes = Object.fromEntries(names.split(' ').map((name) => [name, all[name]]));
    const net = converged({ links: chain(names), nodes });
    const passes = (isid) => {
      const { traffic } = net.node('b').bridge.forwarder.edge.services.get(isid);
      const before = traffic.txFrames;
      net.broadcast(isid, 'a');
      return traffic.txFrames > before;
    };
    for (const name of 'ab')
      net.edit(name, ({ services }) => services.push({ isid: 2000, vid: 200, ports: ['c2000'] }));
    net.runUntilConverged();
    assert.equal(passes(1000), true);
    if (names === 'a b') assert.equal(passes(2000), false);
    for (const name in nodes) net.edit(name, ({ vlans }) => (vlans[1].ect = 2));
    net.runUntilConverged();
    assert.deepEqual([passes(1000), passes(2000)], [true, true]);
    for (const name in nodes)
      assert.deepEqual([net.events(name, 'adjacency-down'), net.show(name, 'problems')], [[], []]);
  });
}

test('a neighbor that comes to differ does not stop a service that already runs', () => {
  const net = converged(line(withEct(2, 200), withEct(2, 200), withEct(2)));
  net.edit('c', ({ vlans }) => (vlans[1].ect = 3));
  net.runUntilConverged();
  net.broadcast(2000, 'a');
  assert.equal(net.node('b').bridge.forwarder.edge.services.get(2000).traffic.txFrames, 1);
  assert.match(net.show('b', 'summary').problems.join(), /2000 may lose frames until we and c agree/);
});

test('drops on a static path are a problem while they last, and a short burst is none', () => {
  const peer = '02:00:00:00:00:03';
  const vlans = (rows) => [{ vid: 100, mode: 'static', rows }];
  const story = line(
    { vlans: vlans([{ address: peer, out: 'to-b' }]), ...member(100, { peer }) },
    {},
    {},
    { vlans: vlans([]) },
  );
  assert.equal(codesOf(foresee(topologyOf(story))), 'peer-unreachable');
  const net = converged(story);
  const afterFrames = (count, gap) => {
    for (let sent = 0; sent < count; sent++) {
      net.send('a', 'c', net.frame('a'));
      net.advance(gap);
    }
    return net.show('b', 'problems');
  };
  assert.deepEqual(afterFrames(100, 50), []);
  assert.deepEqual(afterFrames(4, 13_000), []);
  // As seldom as the kernel's counts come.
  const [{ code, port, message }] = afterFrames(3, 10_000);
  assert.deepEqual([code, port], ['drops-rising', 'to-a']);
  assert.match(message, /unknown-destination.*Add the row/);
  net.advance(3000);
  assert.deepEqual(net.show('b', 'problems'), []);
});

const examples = new URL('../../examples/', import.meta.url).pathname;
for (const file of readdirSync(examples, { recursive: true })) {
  if (!file.endsWith('.yaml') || !/^topology:/m.test(readFileSync(examples + file, 'utf8'))) continue;
  test(`examples/${file} has no warning and no problem`, () => {
    const topology = loadTopology(examples + file);
    assert.deepEqual([foresee(topology), listed(topology)], [[], []]);
  });
}
