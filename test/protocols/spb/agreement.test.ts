import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dissectPacket } from '../../../codec/dissect/frame.ts';
import * as isis from '../../../codec/isis/index.ts';
import { Digester } from '../../../protocols/spb/agreement/digest.ts';
import { Handshake } from '../../../protocols/spb/agreement/handshake.ts';
import { Graph } from '../../../protocols/spb/paths/graph.ts';
import { finish } from '../../../protocols/spb/paths/work.ts';
import { checkCycles, findCycle } from '../../chaos/cycles.ts';
import { diceOf } from '../../support/dice.ts';
import { converged, ring } from '../../support/sim.ts';
import { tsharkFields, tsharkMalformed } from '../../support/tshark.ts';

const MODES = ['spbm', 'spbv'];

/** Each of the `members` has the customer port c100. */
function network(mode, links, members, { nodes = {}, ...defaults } = {}) {
  const service = { ...(mode === 'spbm' && { isid: 100 }), ports: ['c100'] };
  for (const name of members) nodes[name] = { ...nodes[name], services: [service] };
  return converged({ links, nodes, defaults: { vlans: [{ vid: 100, mode }], ...defaults } });
}

const linkOf = (net, pair) => net.links.find(({ ends }) => ends.every(({ node }) => pair.includes(node.name)));
const pass = (net, span) => net.runUntil(() => false, span);
const states = (net, name) => net.show(name, 'agreement').map(({ state }) => state);
const codes = (net, name) => net.show(name, 'problems').map(({ code }) => code);
const reached = ({ deliveries }) => deliveries.map(({ node }) => node).sort();
const digestIn = ({ tlvs }) =>
  isis.find(
    isis.findAll(tlvs, isis.PortCapability).flatMap(({ subTlvs }) => subTlvs),
    isis.SpbDigest,
  );

function afterEachStep({ clock }, look) {
  const step = clock.step.bind(clock);
  clock.step = (limit) => [step(limit), look()][0];
}

const setMetrics = (net, name, metrics) =>
  net.edit(name, ({ ports }) => {
    for (const port of ports) port.metric = metrics[port.interface] ?? port.metric;
  });

/**
 *   r - a - b      r's tree runs r a b c d in one setting of a's metrics, and r c d a b in the other. If only a and d
 *   |   |   |      have heard of the change, it runs round a b c d.
 *   |   d - c
 *   '-------'
 */
const SETTINGS = [
  { 'to-r': 10, 'to-d': 1000 },
  { 'to-r': 1000, 'to-d': 10 },
];

function trap(mode, agreement) {
  const links = ['r-a', 'a-b', ['b-c', { metric: 50 }], 'c-d', 'd-a', ['r-c', { metric: 200 }]];
  const net = network(mode, links, 'rabcd', { agreement });
  setMetrics(net, 'a', SETTINGS[0]);
  net.runUntilConverged();
  return net;
}

function spring(net) {
  for (const pair of ['ab', 'cd', 'rc']) net.watch(linkOf(net, pair), ({ type }) => type !== 'lsp');
  setMetrics(net, 'a', SETTINGS[1]);
}

function cyclesOf(net) {
  const cycles = new Set();
  afterEachStep(net, () => cycles.add(findCycle(net)));
  return () => [...cycles].filter(Boolean);
}

for (const mode of MODES) {
  test(`${mode}: a late LSP closes a cycle with agreement off, and none with it on`, () => {
    const [off, on] = ['off', 'multicast'].map((agreement) => {
      const net = trap(mode, agreement);
      const cycles = cyclesOf(net);
      spring(net);
      pass(net, 1000);
      for (const link of net.links) link.mend();
      net.runUntilConverged();
      assert.deepEqual(reached(net.broadcast(100, 'r')), [...'abcd']);
      return cycles();
    });
    assert.match(off.join(), /goes round [abcd] > [abcd] > [abcd] > [abcd]/);
    assert.deepEqual(on, []);
  });

  test(`${mode}: lost, repeated and reordered hellos let no cycle through`, () => {
    const [off, on] = ['off', 'multicast'].map((agreement) => {
      const [net, dice] = [trap(mode, agreement), diceOf(1)];
      const cycles = cyclesOf(net);
      for (let round = 0; round < 8; round++) {
        for (const link of net.links)
          Object.assign(link.conditions, { controlLoss: 0.2, duplicate: 0.3, reorder: 0.6 });
        for (let flip = 1; flip <= 4; flip++) {
          setMetrics(net, 'a', SETTINGS[flip % 2]);
          pass(net, 300 * dice.random());
        }
        for (const link of net.links) link.conditions.controlLoss = 0;
        net.runUntilConverged();
      }
      return cycles();
    });
    assert.notDeepEqual(off, []);
    assert.deepEqual(on, []);
  });

  test(`${mode}: a restart withdraws no entry, and releases none that is held`, () => {
    const net = trap(mode, 'multicast');
    const tables = (names) => JSON.stringify([...names].map((name) => net.show(name, 'fdb')));
    const before = tables('rabcd');
    let isCalm = true;
    afterEachStep(net, () => {
      assert.equal(findCycle(net), undefined);
      if (isCalm && net.node('a').running) assert.equal(tables('rabcd'), before);
    });
    net.node('a').restart(300);
    pass(net, 6000);
    assert.deepEqual(states(net, 'a'), ['agreed', 'agreed', 'agreed']);

    isCalm = false;
    spring(net);
    pass(net, 100);
    net.node('a').restart(300);
    pass(net, 1000);
    for (const link of net.links) link.mend();
    net.runUntilConverged();
    assert.deepEqual(reached(net.broadcast(100, 'r')), [...'abcd']);
  });

  test(`${mode}: trees that stay as they are never wait, nor does unicast`, () => {
    const net = network(mode, ring('a b c d e'), 'ac');
    net.unicast(100, 'a', 'c');
    net.unicast(100, 'c', 'a');
    for (const link of net.links) net.watch(link, ({ type }) => type !== 'hello');
    setMetrics(net, 'b', { 'to-c': 11 });
    setMetrics(net, 'd', { 'to-e': 11 });
    pass(net, 100);
    assert.deepEqual(states(net, 'b'), ['waiting', 'waiting']);
    assert.deepEqual(reached(net.broadcast(100, 'a')), ['c']);

    linkOf(net, 'bc').cut();
    pass(net, 100);
    assert.deepEqual(reached(net.send('a', 'c100', net.frame('a', 'c'))), ['c']);
    assert.deepEqual(reached(net.broadcast(100, 'a')), []);
    assert.notEqual(net.show('a', 'agreement').find(({ name }) => name === 'e').held, 0);

    for (const link of net.links) link.filter = undefined;
    pass(net, 500);
    assert.deepEqual(reached(net.broadcast(100, 'a')), ['c']);
  });
}

test("chaos's check finds the cycle if trees wait for no match", (t) => {
  const net = trap('spbm', 'multicast');
  t.mock.method(Handshake.prototype, 'admit', () => true);
  spring(net);
  pass(net, 100);
  assert.throws(() => checkCycles(net), /acyclic: the tree .* goes round/);
});

test('a neighbor that never matches is a problem, and its link does without until it does', () => {
  const net = network('spbm', ring('a b c d e'), 'ac');
  const { digester } = net.node('e').spb.role.agreement;
  const { digest } = digester;
  digester.digest = function* (...view) {
    return `ff${(yield* digest.apply(digester, view)).slice(2)}`;
  };
  linkOf(net, 'bc').cut();
  pass(net, 4900);
  assert.deepEqual([reached(net.broadcast(100, 'a')), codes(net, 'a')], [[], []]);
  pass(net, 200);
  assert.deepEqual([reached(net.broadcast(100, 'a')), codes(net, 'a')], [['c'], ['no-agreement']]);
  assert.deepEqual(states(net, 'e'), ['fallback', 'fallback']);

  delete digester.digest;
  linkOf(net, 'bc').mend();
  net.runUntilConverged();
  pass(net, 100);
  assert.deepEqual([states(net, 'e'), codes(net, 'a')], [['agreed', 'agreed'], []]);
  assert.equal(net.events('a', 'agreement-restored').length, 1);
});

test('a neighbor that takes no part is sent no digest, and is not waited for', () => {
  const net = network('spbm', ring('a b c d e'), 'ac', { nodes: { e: { agreement: 'off' }, d: { role: 's2is' } } });
  const seen = ['ae', 'cd'].map((pair) => net.watch(linkOf(net, pair)));
  linkOf(net, 'bc').cut();
  pass(net, 2000);
  assert.deepEqual(reached(net.broadcast(100, 'a')), ['c']);
  assert.deepEqual(
    seen.flat().filter((pdu) => pdu.type === 'hello' && digestIn(pdu)),
    [],
  );
  assert.deepEqual(
    [...'acde'].map((name) => states(net, name).sort()),
    [['agreed', 'unsupported'], ['unsupported'], [], ['off', 'off']],
  );
});

test('turning agreement off and on again takes no entry away', () => {
  const net = network('spbm', ring('a b c d e'), 'ac');
  const tables = () => JSON.stringify([...'abc'].map((name) => net.show(name, 'fdb')));
  const before = tables();
  afterEachStep(net, () => assert.equal(tables(), before));
  for (const [agreement, state] of Object.entries({ off: 'off', multicast: 'agreed' })) {
    net.edit('b', (document) => (document.agreement = agreement));
    net.runUntilConverged();
    assert.deepEqual(states(net, 'b'), [state, state]);
  }
});

test('Wireshark and decode read the digest that the table shows', async () => {
  const net = network('spbm', ring('a b c'), 'ac');
  const seen = net.watch(linkOf(net, 'ab'));
  pass(net, 2000);
  const [ours, theirs] = ['a', 'b'].map((name) => seen.findLast(({ type, from }) => type === 'hello' && from === name));
  const fields = ['', '.v', '.a', '.d'].map((part) => `isis.hello.digest${part}`);
  const rows = await tsharkFields([ours.frame, theirs.frame], fields);
  const [[digest, valid, , discarded], [, , number]] = rows.map((row) => fields.map((field) => row[field][0]));
  const shown = net.show('a', 'agreement')[0].digest;
  assert.deepEqual([digest.replaceAll(':', ''), valid, Number(discarded)], [shown, '1', (Number(number) + 1) % 4]);
  assert.match(shown, /^00300006/);
  assert.deepEqual(await tsharkMalformed([ours.frame]), []);
  const packet = { linkType: 1, seconds: 0, nanoseconds: 0, length: ours.frame.length, bytes: ours.frame };
  assert.match(JSON.stringify(dissectPacket(packet, 1)), new RegExp(`SPB-Digest.*${shown}.*Agreement.*echo`));
});

const idOf = (index) => `02:00:00:00:${(0x10000 + index).toString(16).replace(/.(..)(..)/, '$1:$2')}`;

function chainOf(length, metricAt = () => 10) {
  const bridges = Array.from({ length }, (_, index) => {
    const others = [index - 1, index + 1].filter((other) => other >= 0 && other < length);
    const links = others.map((other) => ({ neighbor: idOf(other + 1), metric: metricAt(index), localId: other }));
    return { systemId: idOf(index + 1), priority: 0x8000, sourceId: 0, vlans: [], links };
  });
  const all = new Map(bridges.map((bridge) => [bridge.systemId, bridge]));
  return [all, new Graph(all)];
}

test('the digest of one link is twice its MD5', () => {
  const digest = finish(new Digester(idOf(1)).digest(...chainOf(2)));
  assert.equal(digest, `00300002${'00'.repeat(8)}00000001e2aa4cb7ecaae04aaacd272a06cff35c`);
});

test('a large digest is made in slices, and a change hashes only what has changed', () => {
  const digester = new Digester(idOf(1));
  assert.ok([...digester.digest(...chainOf(3000))].length >= 4, 'it took no pauses');
  const changed = chainOf(3000, (index) => (index === 7 ? 20 : 10));
  const { hashed } = digester;
  assert.equal(finish(digester.digest(...changed)), finish(new Digester(idOf(3000)).digest(...changed)));
  assert.equal(digester.hashed - hashed, 2);
});
