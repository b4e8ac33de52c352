import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bridgeNamed } from '../../../bridge/names.ts';
import { checkDocument } from '../../../daemon/config/overlay.ts';
import { describeConfig } from '../../../daemon/config/schema.ts';
import { planFdb } from '../../../lab/plan.ts';
import { foresee } from '../../../lab/warnings.ts';
import { converged, ring, topologyOf } from '../../support/sim.ts';

const vlansWith = (rows = []) => [100, { vid: 300, mode: 'static', rows }, { vid: 301, mode: 'static' }];
const routed = (isid, path, spare?) => ({
  isid,
  vid: 300,
  path: [...path],
  ...(spare && { protection: { vid: 301, path: [...spare] } }),
  ports: [`c${isid}`],
});
const idOf = (name) => `02:00:00:00:00:0${'abcdef'.indexOf(name) + 1}`;

/** A ring of six. Each service is given to both ends of its path. */
function story(services, { s2is = '', keys = {}, links = [] } = {}) {
  const nodes = Object.fromEntries(
    [...'abcdef'].map((name) => [
      name,
      {
        role: s2is.includes(name) ? 's2is' : 'full',
        services: services.filter(({ path = ['a', 'd'] }) => path[0] === name || path.at(-1) === name),
        ...keys[name],
      },
    ]),
  );
  return { links: [...ring('a b c d e f'), ...links], nodes, defaults: { vlans: vlansWith() } };
}

const PROTECTED = [routed(3000, 'abcd', 'afed'), { isid: 1000, ports: ['c1000'] }];
const way = (net, from, to, isid = 3000) => net.unicast(isid, from, to).pathTo(to)?.join('');
const problems = (net, name) => net.show(name, 'problems').filter(({ code }) => code.startsWith('path-'));
const told = (net, name) =>
  problems(net, name)
    .map(({ code, message }) => `${code}: ${message}`)
    .join('\n');

/** Sends both ways every `gap` ms while `action` takes effect, and counts by I-SID the frames that do not arrive once. */
function losses(net, action, span, gap = 0.25) {
  const journeys = [];
  for (const isid of [1000, 3000]) for (const name of 'ad') net.broadcast(isid, name);
  for (let at = -2; at < span; at += gap) {
    if (at === 0) action();
    for (const isid of [1000, 3000])
      for (const [from, to] of ['ad', 'da'])
        journeys.push({ isid, journey: net.inject(from, `c${isid}`, net.frame(from, to)) });
    net.advance(gap);
  }
  net.advance(100);
  const lost = (wanted) => journeys.filter(({ isid, journey }) => isid === wanted && journey.deliveries.length !== 1);
  return { spbm: lost(1000).length, routed: lost(3000).length };
}

for (const s2is of ['', 'ad', 'abcde']) {
  const roles = s2is ? `with the S2ISs ${s2is}` : 'among Full ISs';

  test(`a path that is not the shortest is taken both ways, as planned, ${roles}`, () => {
    const network = story([routed(3000, 'afedcb')], { s2is });
    const net = converged(network);
    assert.deepEqual([way(net, 'a', 'b'), way(net, 'b', 'a')], ['afedcb', 'bcdefa']);
    const rows = (all) => all.filter(({ vid }) => vid === 300).map(({ address, out }) => [address, out]);
    for (const name of 'abcdef') {
      assert.deepEqual(net.show(name, 'problems'), []);
      assert.deepEqual(rows(net.show(name, 'fdb')), rows(planFdb(topologyOf(network), name)));
    }
    net.edit('b', (document) => (document.services = []));
    net.runUntilConverged();
    for (const name of 'abcdef') assert.deepEqual(rows(net.show(name, 'fdb')), []);
  });

  test(`a cut costs no more than in SPBM, and the way back nothing, ${roles}`, () => {
    const net = converged({ ...story(PROTECTED, { s2is }), delay: 1 });
    for (const [one, other] of ['ab', 'bc', 'cd']) {
      net.advance(5000);
      assert.deepEqual([way(net, 'a', 'd'), way(net, 'a', 'd', 1000)], ['abcd', 'abcd']);
      const { spbm, routed } = losses(net, () => net.link(one, other).cut(), 60);
      assert.ok(routed > 0 && routed <= spbm, `${one}-${other}: ${routed} are lost, and ${spbm} in SPBM`);
      net.runUntilConverged();
      assert.deepEqual([way(net, 'a', 'd'), way(net, 'd', 'a')], ['afed', 'defa']);
      for (const end of 'ad') assert.match(told(net, end), new RegExp(`^path-broken: .* joins ${one} and ${other}`));
      assert.equal(losses(net, () => net.link(one, other).mend(), 2400, 2).routed, 0);
      assert.deepEqual([way(net, 'a', 'd'), way(net, 'd', 'a'), told(net, 'a')], ['abcd', 'dcba', '']);
    }
  });

  test(`a restart of any bridge keeps the entries and the path in use, ${roles}`, () => {
    const net = converged(story(PROTECTED, { s2is }));
    net.link('b', 'c').cut();
    net.runUntilConverged();
    const restart = (node) => () => node.start('all', node.handOver());
    for (const name of 'afe') assert.equal(losses(net, restart(net.node(name)), 200, 2).routed, 0, name);
    assert.equal(way(net, 'a', 'd'), 'afed');
  });
}

test('a drained hop is left with no loss and no problem, unless there is no other way', () => {
  const net = converged(story(PROTECTED));
  const drain = () => net.edit('b', (document) => (document.overload = true));
  assert.equal(losses(net, drain, 100).routed, 0);
  assert.deepEqual([way(net, 'a', 'd'), told(net, 'a')], ['afed', '']);
  assert.deepEqual(
    net.show('a', 'routed-paths').map(({ role, state, active }) => [role, state, active]),
    [
      ['working', 'drained', false],
      ['protection', 'up', true],
    ],
  );
  net.link('e', 'f').cut();
  net.runUntilConverged();
  assert.equal(way(net, 'a', 'd'), 'abcd');
});

test('a hop that derives nothing, as a released bridge, is named and avoided', () => {
  const net = converged(story(PROTECTED));
  const { routed } = net.node('c').spb;
  net.node('c').act((_, now) => routed.hear({ entries: [], verdicts: [] }, now));
  routed.hear = () => {};
  net.runUntilConverged();
  for (const end of 'ad') assert.match(told(net, end), /^path-broken: .* c has derived no entry .* 0\.1\.0/);
  assert.equal(way(net, 'a', 'd'), 'afed');
});

test('paths share entries with each other and with typed rows', () => {
  const typed = (peer, out, services = []) => ({
    vlans: vlansWith([{ address: idOf(peer), out }]),
    services: [...services, { isid: 5000, peer: idOf(peer), ports: ['c5000'] }],
  });
  const keys = { c: typed('d', 'to-d'), d: typed('c', 'to-c', [routed(3000, 'dcba'), routed(4000, 'dcb')]) };
  const net = converged(
    story([routed(3000, 'abcd'), { ...routed(4000, 'bcd'), path: ['b', idOf('c'), 'd'] }], { keys }),
  );
  assert.deepEqual([way(net, 'a', 'd'), way(net, 'b', 'd', 4000), way(net, 'c', 'd', 5000)], ['abcd', 'bcd', 'cd']);
  for (const name of 'abcd') assert.deepEqual(net.show(name, 'problems'), []);
});

const FAULTS = [
  [/path-broken: .* no bridge x is known/, [routed(3000, 'axd')]],
  [/path-broken: .* joins b and d/, [routed(3000, 'abd')]],
  [/path-broken: .* d announces no path/, [routed(3000, 'abcd')], { d: { services: [] } }],
  [/path-broken: .* differs at b/, [routed(3000, 'abcd')], { d: { services: [routed(3000, 'defa')] } }],
  [/path-broken: .* protection path a > f > d on VID 301: .* joins f and d/, [routed(3000, 'abcd', 'afd')]],
  [
    /path-conflict: .* at b it parts from the path of I-SID 2000/,
    [routed(3000, 'abcd'), routed(2000, 'bed')],
    {},
    ['b-e'],
  ],
  [
    /path-conflict: .* c has a typed row/,
    [routed(3000, 'abcd')],
    { c: { vlans: vlansWith([{ address: idOf('d'), out: 'to-b' }]) } },
  ],
];

for (const [words, services, keys, links] of FAULTS) {
  test(`check, a Full IS and an S2IS all say ${words}`, () => {
    for (const s2is of ['', 'ac']) {
      const network = story(services, { s2is, keys, links });
      const net = converged(network);
      assert.match(told(net, 'a'), words);
      const foreseen = foresee(topologyOf(network)).filter(({ bridge }) => bridge === 'a');
      assert.equal(foreseen.map(({ code, message }) => `${code}: ${message}`).join('\n'), told(net, 'a'));
    }
  });
}

test('a path is told that it cannot cross a shared segment, and its protection path serves', () => {
  const onSegment = (other) => ({ ports: [{ interface: `to-${other}`, lan: true }] });
  const network = story(PROTECTED, { keys: { b: onSegment('c'), c: onSegment('b') } });
  const net = converged(network);
  assert.match(told(net, 'a'), /^path-broken: .* only a shared segment joins b and c/);
  assert.match(foresee(topologyOf(network))[0].message, /only a shared segment joins b and c/);
  assert.equal(way(net, 'a', 'd'), 'afed');
});

test('an S2IS knows the name of its far end, for ping', () => {
  const net = converged(story([routed(3000, 'abcd')], { s2is: 'a' }));
  assert.equal(bridgeNamed(net.node('a').bridge.core, 'd'), idOf('d'));
});

test("one reload may take away a routed service's port and then the link to the adopter", () => {
  const net = converged(story(PROTECTED, { s2is: 'a' }));
  const { ports } = describeConfig(net.node('a').config);
  net.link('a', 'b').cut();
  // The backbone ports now come after the customers' in the bridge's list.
  for (const each of [[], ports]) net.edit('a', (document) => (document.ports = each));
  net.runUntilConverged();
  assert.equal(way(net, 'a', 'd'), 'afed');
  net.edit('a', (document) => {
    document.ports = [];
    document.services[0].ports = ['c1'];
  });
  assert.deepEqual(
    net.show('a', 'ports').map(({ port }) => port),
    ['c1000', 'c1'],
  );
});

test('a dry run in transit tells of the path that a change would break', () => {
  const net = converged(story(PROTECTED));
  const outages = (change) => {
    const document = describeConfig(net.node('b').config);
    change(document);
    return net
      .node('b')
      .spb.outagesOf(checkDocument(document))
      .map(({ cause }) => cause)
      .join();
  };
  assert.equal(
    outages((document) => (document.priority = 4096)),
    '',
  );
  assert.match(
    outages((document) => (document.name = 'z')),
    /3000 would lose its path on VID 300: no bridge b/,
  );
  assert.match(
    outages((document) => document.ports.pop()),
    /3000 would lose its path on VID 300: .* joins b and c/,
  );
  for (const change of [(document) => (document.area = '49.0002'), (document) => (document.ports[0].lan = true)])
    assert.match(outages(change), /3000 would lose its path on VID 300: .* joins a and b/);
  assert.match(
    outages((document) => (document.vlans = vlansWith([{ address: idOf('d'), out: 'to-a' }]))),
    /typed row/,
  );
});

test('check comes to an end when a jumbo path crosses a hub whose ports lack lan', () => {
  const ports = [{ interface: 'to-s', lan: false }];
  const end = { ports, services: [{ ...routed(3000, 'bac'), ports: ['to-h'] }] };
  const topology = topologyOf({
    links: ['a-s', 'b-s', 'c-s', ['b-h', { mtu: 9000 }]],
    nodes: { s: { kind: 'hub' }, h: { kind: 'host' }, a: { ports }, b: end, c: end },
    defaults: { vlans: vlansWith() },
  });
  assert.equal(foresee(topology).filter(({ code }) => code === 'third-speaker').length, 3);
});

test('a path that cannot be right is refused', () => {
  const refuses = (keys, words) =>
    assert.throws(
      () =>
        checkDocument({
          name: 'a',
          'system-id': idOf('a'),
          vlans: vlansWith(),
          ports: ['eth1'],
          services: [{ ...routed(3000, 'abc'), ...keys }],
        }),
      words,
    );
  refuses({ path: ['a'] }, /two bridges at least/);
  refuses({ path: [...'abac'] }, /passes a twice/);
  refuses({ path: [...'bac'] }, /neither begins nor ends/);
  refuses({ path: ['a', 'x'.repeat(243)] }, /246 bytes/);
  refuses({ vid: 100 }, /VID 100 is not one/);
  refuses({ peer: idOf('c') }, /far end of the path is the peer/);
  refuses({ protection: { vid: 300, path: [...'adc'] } }, /static VLAN other than 300/);
  refuses({ protection: { vid: 301, path: [...'ad'] } }, /must join the ends/);
});

test('the longest paths of the most services fit an LSP', () => {
  const far = 'x'.repeat(242);
  const services = Array.from({ length: 256 }, (_, at) => ({
    ...routed(1000 + at, ['a', far], ['a', far]),
    ports: [],
  }));
  const net = converged({ links: ['a-b'], nodes: { a: { services } }, defaults: { vlans: vlansWith() } });
  assert.equal(net.node('b').spb.role.adverts.network.get(idOf('a')).routes.length, 512);
});
