import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseTopology } from '../../../lab/topology.ts';
import { foresee } from '../../../lab/warnings.ts';
import { ethernet, Story } from '../../support/sim.ts';

const id = (name) => `02:00:00:00:00:0${name}`;
const onVlan = (mode) => () => ({ vlans: [{ vid: 100, mode }], service: { vid: 100 } });

/** What each bridge of the line a - b - c - d has. */
const MODES = {
  spbm: () => ({ service: { isid: 1000 } }),
  spbv: onVlan('spbv'),
  fastpath: onVlan('fastpath'),
  'fastpath-trees': onVlan('fastpath-trees'),
  static: (name) => {
    const rows = [
      { address: id('a'), out: 'west' },
      { address: id('d'), out: 'east' },
    ].filter(({ address }) => address !== id(name));
    const service = { isid: 1000, vid: 100, peer: id(name === 'a' ? 'd' : 'a') };
    return { vlans: [{ vid: 100, mode: 'static', rows: name === 'e' ? [] : rows }], service };
  },
};

/** The narrow stub from b to e is on no path. */
function line(mode, middle, roles = {}) {
  const nodes = [...'abcde'].map((name) => {
    const { service, ...keys } = MODES[mode](name);
    const services = 'ad'.includes(name) ? [{ ...service, ports: ['lan'] }] : [];
    return [name, { 'system-id': id(name), ...keys, ...roles[name], services }];
  });
  const links = Object.entries({
    'a:east b:west': 9100,
    'b:east c:west': middle,
    'c:east d:west': 9100,
    'b:stub e:west': 1600,
    'a:lan h1:eth0': 9000,
    'd:lan h2:eth0': 9000,
  }).map(([ends, mtu]) => ({ endpoints: ends.split(' '), mtu }));
  const hosts = { h1: { kind: 'host' }, h2: { kind: 'host' } };
  return parseTopology({ name: 'line', topology: { nodes: { ...Object.fromEntries(nodes), ...hosts }, links } });
}

function problemsOf(net) {
  net.runUntilConverged();
  net.advance(1000);
  return [...'abcde'].flatMap((node) => net.show(node, 'problems').map((problem) => ({ node, ...problem })));
}
const places = (problems) => problems.map(({ node, port, code }) => `${code} ${node}:${port}`);

const setMtu = (net, node, name, mtu) =>
  net.node(node).act((bridge, now) => {
    const port = bridge.ports.get(name);
    bridge.setLink(port, { ...port.link, mtu }, now);
  });

for (const mode of Object.keys(MODES)) {
  test(`in ${mode}, one narrow end of a transit link is a problem for as long as jumbo frames need it`, () => {
    assert.deepEqual(foresee(line(mode, 9100)), []);
    const net = new Story(line(mode, 9100), {});
    assert.deepEqual(problemsOf(net), []);
    setMtu(net, 'c', 'west', 1600);
    const problems = problemsOf(net);
    assert.deepEqual(places(problems), ['path-mtu b:east', 'path-mtu c:west']);
    assert.match(problems[0].message, /from east to .*, whose MTU is 9100 here and 1600 there, .* 9000 needs 90[02]/);
    assert.equal(net.events('b', 'mtu-differs').length, 1);
    setMtu(net, 'c', 'west', 9050);
    assert.deepEqual(problemsOf(net), []);
    setMtu(net, 'c', 'west', 1526);
    assert.equal(problemsOf(net).length, 2);
    for (const node of 'ad') setMtu(net, node, 'lan', 1500);
    assert.deepEqual(problemsOf(net), []);
  });

  test(`in ${mode}, check and the running bridges name a link that is narrow at both ends`, () => {
    const [{ bridge, port, code, message }] = foresee(line(mode, 1600));
    assert.deepEqual([code, bridge, port], ['path-mtu', 'b', 'east']);
    assert.match(message, /from east to c, whose MTU is 1600, but/);
    assert.deepEqual(places(problemsOf(new Story(line(mode, 1600), {}))), ['path-mtu b:east', 'path-mtu c:west']);
  });
}

test("a Full IS speaks for its S2IS neighbor's narrow port", () => {
  const net = new Story(line('spbm', 9100, { c: { role: 's2is' }, d: { role: 's2is' } }), {});
  setMtu(net, 'c', 'west', 1600);
  assert.deepEqual(places(problemsOf(net)), ['path-mtu b:east']);
});

test('check warns of a link that is too narrow for the usual customer', () => {
  assert.match(foresee(line('spbm', 1500)).find(({ code }) => code === 'port-mtu').message, /1500 needs 1522/);
});

/** The jumbo customers are at a and d. `keysOf` is one of MODES. */
function jumbo(keysOf, mtus, others = {}) {
  const nodes = [...'abcde'].map((name) => {
    const { service, ...keys } = keysOf(name);
    return [
      name,
      { 'system-id': id(name), ...keys, services: 'ad'.includes(name) ? [{ ...service, ports: ['lan'] }] : [] },
    ];
  });
  const links = Object.entries({ ...mtus, 'a:lan h1:eth0': 9000, 'd:lan h2:eth0': 9000 }).map(([ends, mtu]) => ({
    endpoints: ends.split(' '),
    mtu,
  }));
  const all = { ...Object.fromEntries(nodes), h1: { kind: 'host' }, h2: { kind: 'host' }, ...others };
  return parseTopology({ name: 'jumbo', topology: { nodes: all, links } });
}
const foreseen = (topology) => places(foresee(topology).map((warning) => ({ node: warning.bridge, ...warning })));

for (const mode of ['spbm', 'static']) {
  test(`in ${mode}, a narrow port on a hub counts only if the service goes there`, () => {
    const keysOf = (name) => MODES[mode]('bc'.includes(name) ? 'e' : name);
    const onHub = (mtu) =>
      jumbo(
        keysOf,
        { 'a:east s:a': 9100, 'b:east s:b': 1526, 'c:east s:c': undefined, 'd:west s:d': mtu },
        { s: { kind: 'hub' } },
      );
    const copies = (net) =>
      net.send('a', 'lan', ethernet({ from: net.host('a'), payload: Buffer.alloc(9000) })).deliveries.length;
    const wide = new Story(onHub(9100), {});
    assert.deepEqual([foreseen(onHub(9100)), problemsOf(wide), copies(wide)], [[], [], 1]);

    const narrow = new Story(onHub(1600), {});
    const problems = problemsOf(narrow);
    assert.deepEqual(places(problems), ['path-mtu a:east', 'port-mtu d:west', 'path-mtu d:west']);
    assert.match(problems[0].message, /from east to d, whose MTU is 9100 here and 1600 there/);
    assert.deepEqual(
      [
        foreseen(onHub(1600))
          .filter((each) => each !== 'path-mtu d:west')
          .sort(),
        copies(narrow),
      ],
      [['path-mtu a:east', 'port-mtu d:west'], 0],
    );
  });
}

test('check and the running bridges name a narrow link on a routed path, and on its protection path', () => {
  const vlans = [100, { vid: 300, mode: 'static' }, { vid: 301, mode: 'static' }];
  for (const [path, spare] of [
    ['abcd', 'aed'],
    ['aed', 'abcd'],
  ]) {
    const service = { isid: 1000, vid: 300, path: [...path], protection: { vid: 301, path: [...spare] } };
    const around = { 'a:east b:west': 9100, 'c:east d:west': 9100, 'a:south e:west': 9100, 'e:east d:south': 9100 };
    const ring = (mtu) => jumbo(() => ({ vlans, service }), { ...around, 'b:east c:west': mtu });
    assert.deepEqual([foreseen(ring(9100)), problemsOf(new Story(ring(9100), {}))], [[], []]);
    assert.deepEqual(foreseen(ring(1600)), ['path-mtu b:east']);
    assert.deepEqual(places(problemsOf(new Story(ring(1600), {}))), ['path-mtu b:east', 'path-mtu c:west']);
  }
});
