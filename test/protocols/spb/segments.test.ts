import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Frame } from '../../../codec/frame.ts';
import { find, LanNeighbors } from '../../../codec/isis/index.ts';
import { compareEntries } from '../../../forwarding/fdb-entry.ts';
import { seconds } from '../../../forwarding/time.ts';
import { traceFrame } from '../../../forwarding/trace.ts';
import { networkOf, planFdb } from '../../../lab/plan.ts';
import { foresee } from '../../../lab/warnings.ts';
import { cfm } from '../../../protocols/cfm/index.ts';
import { traceroute } from '../../../protocols/cfm/probes.ts';
import { PingRequest } from '../../../protocols/cfm/shapes.ts';
import { SwitchRefresh } from '../../../protocols/spb/lan/switch-refresh.ts';
import { entriesOf } from '../../../protocols/spb/paths/computer.ts';
import { assertDelivery, ECT, randomStory, services, vlans } from '../../chaos/segments.ts';
import { Oracle } from '../../support/oracle.ts';
import { converged, topologyOf } from '../../support/sim.ts';

const on = (segment, names) => names.split(' ').map((name) => `${name}-${segment}`);

/** Two segments in a row. Both b and c join them, and both d and e lead on to f. */
const twoInARow = (kind, nodes = {}, defaults = {}) => ({
  links: [...on('s1', 'a b c'), ...on('s2', 'b c d e'), 'd-f', 'e-f'],
  nodes: { s1: { kind }, s2: { kind }, ...nodes },
  defaults: { vlans, services, ...defaults },
});

const codes = (net, name) => net.show(name, 'problems').map(({ code }) => code);
const designated = (net, name, port) => net.show(name, 'segments').find((row) => row.port === port).designatedName;

for (const kind of ['hub', 'switch']) {
  test(`two segments in a row, each a ${kind}, carry every frame once, whichever bridge goes`, () => {
    const story = twoInARow(kind);
    const net = converged(story);
    assertDelivery(net);
    assert.equal(net.unicast(2, 'a', 'f').deliveries[0].path.join(' '), 'a b d f');
    for (const { name } of net.running) {
      assert.deepEqual(codes(net, name), []);
      assert.equal(net.drops(name, 'rpfc'), 0);
      assert.deepEqual(net.show(name, 'fdb'), planFdb(topologyOf(story), name));
    }
    assert.ok(net.drops('c', 'filtered') > 0, 'c has heard frames that are for b to take');
    assert.deepEqual(foresee(topologyOf(story)), []);

    const first = designated(net, 'd', 'to-s2');
    for (const name of [first, 'd', 'b']) {
      net.node(name).kill();
      net.runUntilConverged();
      assert.notEqual(designated(net, name === 'c' ? 'b' : 'c', 'to-s2'), name);
      assertDelivery(net);
      assert.equal(net.broadcast(1, 'a').deliveries.length, 4);
      net.node(name).start();
      net.runUntilConverged();
      assertDelivery(net);
    }
  });
}

test('no flood circles while one bridge still names a designated IS that the others have lost', () => {
  const nodes = { s1: { kind: 'hub' }, g: { ports: [{ interface: 'to-s1', 'lan-priority': 100 }] } };
  const net = converged({ links: [...on('s1', 'a b f g'), 'a-f'], nodes, defaults: { vlans, services } });
  net.node('g').kill();
  // A restart gives each neighbor its whole holding time again.
  net.advance(1500);
  net.node('a').restart(100);
  net.advance(2000);
  assert.notEqual(designated(net, 'b', 'to-s1'), designated(net, 'a', 'to-s1'));
  const { hops } = net.inject('b', 'c1', net.frame('b'));
  net.advance(10);
  assert.ok(hops.length <= 3, `${hops.length} hops`);
  assert.ok(codes(net, 'b').includes('segment-unused'), 'b says why it stands aside');
  net.runUntilConverged();
  assertDelivery(net);
});

test('a switch is told of the new way to a bridge that says nothing', () => {
  const net = converged(twoInARow('switch'));
  net.broadcast(1, 'f');
  net.link('d', 'f').cut();
  net.advance(20);
  assert.equal(net.send('a', 'c1', net.frame('a', 'f')).deliveries[0]?.path.join(' '), 'a b e f');
});

test('the designated IS has the highest priority, sends the CSNPs, and leaves no gap when it says goodbye', () => {
  const net = converged(twoInARow('switch', { a: { ports: [{ interface: 'to-s1', 'lan-priority': 100 }] } }));
  assert.equal(designated(net, 'c', 'to-s1'), 'a');
  const seen = net.watch(net.link('b', 's1'));
  net.advance(seconds(30));
  const sendersOf = (type) => [...new Set(seen.filter((pdu) => pdu.type === type).map((pdu) => pdu.systemId))];
  assert.deepEqual(sendersOf('csnp'), [net.node('a').config.systemId]);
  assert.deepEqual(sendersOf('psnp'), []);

  net.edit('a', (config) => (config.ports[0]['lan-priority'] = 1));
  net.advance(seconds(1));
  assert.equal(designated(net, 'a', 'to-s1'), 'c');
  assertDelivery(net);
  net.node(designated(net, 'd', 'to-s2')).stop();
  net.advance(200);
  assert.equal(net.broadcast(1, 'a').deliveries.length, 4);
});

test('a restart of any bridge changes no adjacency and no LSP', () => {
  const net = converged(twoInARow('switch'));
  const entries = () => net.running.map(({ name }) => net.show(name, 'fdb'));
  const changes = () => net.running.flatMap(({ name }) => net.events(name, 'adjacency-down'));
  const before = entries();
  for (const { name } of net.running) {
    const witness = net.node(name === 'a' ? 'b' : 'a').bridge;
    const { changedAt } = witness;
    net.node(name).restart(seconds(6));
    net.advance(seconds(6) + 1);
    assertDelivery(net, [1]);
    net.runUntilConverged();
    assert.equal(witness.changedAt, changedAt, `the restart of ${name} was news`);
  }
  assert.deepEqual([entries(), changes()], [before, []]);
});

test('the topology lists bridges alone, with a link for each two that share a segment', () => {
  const net = converged(twoInARow('hub'));
  const { nodes, links } = net.show('a', 'topology');
  assert.equal(nodes.map(({ name }) => name).join(' '), 'a b c d e f');
  assert.deepEqual([links.length, links.filter(({ segment }) => segment).length], [11, 9]);
  const [{ path, hops, cost }] = net.show('a', 'paths', { to: 'f' });
  assert.deepEqual([path.join(' '), hops, cost], ['a b d f', 3, 50]);
  const tree = net.show('a', 'tree', {}).links.map(({ parent, child }) => parent + child);
  assert.deepEqual(tree.sort(), ['ab', 'ac', 'bd', 'be', 'df']);
  assert.equal(
    net
      .show('a', 'neighbors')
      .map(({ name }) => name)
      .join(' '),
    'b c',
  );
});

test('SPBV crosses a switch, which is told where silent customers have gone', () => {
  const defaults = { vlans: [{ vid: 10, mode: 'spbv' }], services: [{ vid: 10, ports: ['c1'] }] };
  const net = converged(twoInARow('switch', {}, defaults));
  assertDelivery(net, [1]);
  net.link('b', 's2').cut();
  net.runUntilConverged();
  assert.equal(net.send('d', 'c1', net.frame('d', 'a')).deliveries[0]?.path.join(' '), 'd c a');
  assertDelivery(net, [1]);
});

test('across hubs, a traceroute has one answer from each bridge on the path, in SPBM and SPBV', () => {
  const defaults = { vlans: [101, { vid: 10, mode: 'spbv' }], services: [{ vid: 10, ports: ['c1'] }] };
  const net = converged(twoInARow('hub', {}, defaults));
  const names = [...'bcdef'];
  for (const vid of [101, 10]) {
    const answered = [];
    for (const name of names)
      net.node(name).tap = (_, frame) => {
        const isOwnReply = frame.u16(16) === 0x8902 && frame.u8(19) === 4 && frame.u8(11) === names.indexOf(name) + 2;
        if (isOwnReply) answered.push(name);
      };
    const request = PingRequest.parse({ vid, target: net.node('f').config.systemId });
    net.node('a').act((bridge, now) => traceroute(bridge.protocols.of(cfm), request, now, () => {}));
    net.advance(10);
    assert.deepEqual(answered, ['b', 'd', 'f'], `VID ${vid}`);
    net.advance(seconds(10));
  }
});

test('a trace says whether a bridge takes a frame off the segment', () => {
  const net = converged(twoInARow('hub'));
  const [{ frame }] = net.unicast(1, 'a', 'f').hops;
  const traceAt = (name) => {
    const { forwarder, ports } = net.node(name).bridge;
    return traceFrame(forwarder, ports.get('to-s1'), Frame.of(frame));
  };
  assert.match(traceAt('b').steps.join('\n'), /from the segment on to-s1, this bridge is the way there/);
  assert.match(traceAt('c').steps.join('\n'), /from the segment on to-s1, another bridge is the way there/);
  assert.equal(traceAt('c').drops[0].reason, 'filtered');
});

test('a bridge that has left a segment is a problem for ten minutes', () => {
  const defaults = { isis: { 'hello-interval': '20s' } };
  const net = converged({ links: on('s', 'a b c'), nodes: { s: { kind: 'hub' } }, defaults });
  net.node('c').stop();
  net.advance(seconds(500));
  assert.equal(codes(net, 'a').length, 1);
  net.advance(seconds(150));
  assert.deepEqual(codes(net, 'a'), []);
});

test('a bridge that comes back with another system ID is listed by the pseudonode, though its first hello is lost', () => {
  const nodes = { s: { kind: 'hub' }, a: { ports: [{ interface: 'to-s', 'lan-priority': 100 }] } };
  const net = converged({ links: [...on('s', 'a c'), 'a-b'], nodes, defaults: { vlans, services } });
  const c = net.node('c');
  const listsNobody = ({ type, from, tlvs }) => type === 'lan-hello' && from === 'c' && !find(tlvs, LanNeighbors);
  net.watch(net.link('c', 's'), (pdu) => !listsNobody(pdu));
  // The port's address, which is made of the last four bytes, stays.
  c.config = { ...c.config, systemId: `02:77${c.config.systemId.slice(5)}` };
  c.start();
  net.advance(seconds(10));
  assert.equal(net.broadcast(1, 'b').deliveries.length, 2);
});

test('an S2IS behind a bridge on a segment is adopted and reached', () => {
  const story = twoInARow('hub', { f: { role: 's2is' } }, { role: 'auto' });
  const net = converged(story);
  assert.deepEqual(
    net.running.map(({ spb }) => spb.role.name),
    ['full', 'full', 'full', 'full', 'full', 's2is'],
  );
  assert.equal(net.unicast(1, 'f', 'a').deliveries[0].path.join(' '), 'f d b a');
  assert.equal(net.broadcast(2, 'a').deliveries.length, 5);
});

test('a bridge with two ports on one segment uses one, and then the other', () => {
  const net = converged({ links: on('s', 'a a b c'), nodes: { s: { kind: 'switch' } }, defaults: { vlans, services } });
  assert.deepEqual(codes(net, 'a'), ['segment-unused']);
  assertDelivery(net);
  net.link('a:to-s2').cut();
  net.runUntilConverged();
  assert.equal(net.broadcast(1, 'b').deliveries.length, 2);
});

test('ports without lan are told of the key, and a reload mends them', () => {
  const plain = { ports: [{ interface: 'to-s', lan: false }] };
  const story = {
    links: on('s', 'a b c'),
    nodes: { s: { kind: 'hub' }, a: plain, b: plain, c: plain },
    defaults: { vlans, services },
  };
  const net = converged(story);
  const told = net.show('a', 'problems').find(({ code }) => code === 'third-speaker');
  assert.match(told.message, /set "lan: true" on every port/);
  assert.deepEqual(
    foresee(topologyOf(story)).map(({ code }) => code),
    Array(3).fill('third-speaker'),
  );

  const join = (name) => {
    net.edit(name, (config) => (config.ports[0].lan = true));
    net.runUntilConverged();
  };
  join('c');
  assert.match(net.show('c', 'neighbors')[0].problem, /give its port "lan: true" too/);
  assert.deepEqual(net.show('c', 'segments')[0].problem?.match(/as a point-to-point link/)?.length, 1);
  join('a');
  assert.match(JSON.stringify(net.show('b', 'problems')), /lan: true/);
  join('b');
  assertDelivery(net);
  assert.equal(net.broadcast(1, 'a').deliveries.length, 2);
  assert.deepEqual(
    ['a', 'b', 'c'].flatMap((name) => codes(net, name)),
    [],
  );
});

test('a bridge with another key or region stays off the segment, and the rest carry on', () => {
  const key = (file) => ({ keys: [{ id: 1, file: `test/chaos/keys/${file}` }] });
  const story = {
    links: on('s', 'a b c d e'),
    nodes: { s: { kind: 'hub' }, d: { region: { name: 'other' } }, e: { authentication: key('stray') } },
    defaults: { vlans, services, authentication: key('first') },
  };
  const net = converged(story);
  const rows = net.show('a', 'neighbors');
  assert.deepEqual(
    rows.map(({ state, problem }) => [state, problem !== null]),
    [
      ['up', false],
      ['up', false],
      ['down', true],
      ['down', true],
    ],
  );
  assert.deepEqual(
    net
      .broadcast(1, 'a')
      .deliveries.map(({ node }) => node)
      .sort(),
    ['b', 'c'],
  );
  assert.ok(
    foresee(topologyOf(story)).some(({ message }) => message.includes('region')),
    'check names the region',
  );
});

test('a bridge that leaves pseudonodes out is named by the others', () => {
  const net = converged(twoInARow('hub'));
  const { spb } = net.node('f');
  const advert = spb.advert.bind(spb);
  spb.advert = () => ({ ...advert(), followsSegments: false });
  net.edit('f', () => {});
  net.runUntilConverged();
  assert.match(net.show('a', 'problems')[0].message, /^f cannot follow paths across a shared segment/);
});

test('what cannot work on a segment is refused with the reason', () => {
  const refused = (a, pattern) =>
    assert.throws(() => topologyOf({ links: ['a-s'], nodes: { s: { kind: 'hub' }, a } }), pattern);
  refused({ role: 's2is' }, /an S2IS has none/);
  for (const mode of ['fastpath', 'fastpath-trees'])
    refused({ vlans: [{ vid: 5, mode }] }, /tells neighbors apart by port/);
  refused({ ports: [{ interface: 'to-s', continuity: '10ms' }] }, /takes the whole port down/);
  assert.throws(
    () => topologyOf({ links: ['s-t', 's-t'], nodes: { s: { kind: 'hub' }, t: { kind: 'switch' } } }),
    /closes a loop/,
  );
});

test("in random networks the entries are the oracle's, and one bridge leads from a segment on every B-VID", () => {
  const both = vlans.map(({ vid, ect }) => ({ vid, ect: ECT + ect }));
  for (let seed = 1; seed <= 30; seed++) {
    const network = networkOf(topologyOf(randomStory(seed).story));
    const oracle = new Oracle(network);
    for (const self of network.keys()) {
      const entries = entriesOf(network, self, both, String);
      assert.deepEqual(entries, oracle.rows(self, both, String).sort(compareEntries), `seed ${seed}`);
      const ways = (vid) =>
        entries.filter((each) => each.vid === vid && each.takenFrom).map((each) => [each.address, each.takenFrom]);
      assert.deepEqual(ways(101), ways(102), `seed ${seed}`);
    }
  }
});

test('a switch that is told nothing loses the frames, so the simulated one does learn', (t) => {
  t.mock.method(SwitchRefresh.prototype, 'entriesChanged', () => {});
  const net = converged(twoInARow('switch'));
  net.broadcast(1, 'f');
  net.link('d', 'f').cut();
  net.advance(20);
  assert.deepEqual(net.send('a', 'c1', net.frame('a', 'f')).deliveries, []);
});

test('check follows typed rows across a segment to the bridges that would take the frames', () => {
  const idOf = (name) => `02:00:00:00:00:0${'abcd'.indexOf(name) + 1}`;
  const bridge = (rows, peer?) => ({
    vlans: [{ vid: 300, mode: 'static', rows: Object.entries(rows).map(([to, out]) => ({ address: idOf(to), out })) }],
    services: peer ? [{ isid: 5, peer: idOf(peer), ports: ['c5'] }] : [],
  });
  const through = { a: 'to-s', d: 'to-d' };
  for (const [atB, atC, copies, told] of [
    [{}, through, 1, /^$/],
    [through, through, 2, /^rows-duplicate b and c would each take .* at a:to-s/],
    [{}, { d: 'to-d' }, 0, /^peer-unreachable .* no bridge on the segment at a:to-s has both/],
  ]) {
    const ends = { a: bridge({ d: 'to-s' }, 'd'), d: bridge({ a: 'to-c' }, 'a') };
    const story = {
      links: [...on('s', 'a b c'), 'b-d', 'c-d'],
      nodes: { s: { kind: 'hub' }, ...ends, b: bridge(atB), c: bridge(atC) },
    };
    assert.equal(converged(story).broadcast(5, 'a').deliveries.length, copies);
    assert.match(
      foresee(topologyOf(story))
        .map(({ code, message }) => `${code} ${message}`)
        .join(),
      told,
    );
  }
});
