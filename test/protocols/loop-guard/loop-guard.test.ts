import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cable, IDEAL } from '../../../lab/sim/link.ts';
import { converged, ethernet, ring } from '../../support/sim.ts';

function network(keys = {}, nodes = {}) {
  const services = [{ isid: 1000, ports: ['c1000', 'p', 'q'], ...keys }];
  return converged({ links: ring('a b c'), defaults: { services }, nodes });
}

/** A customer's cable between two customer ports. */
function cable(net, ...names) {
  const ends = names.map((name) => ({ node: net.node(name[0]), port: name.slice(2) }));
  const link = new Cable(ends, 1500, { ...IDEAL, delay: 5 }, net.clock, () => 0.5);
  for (const end of ends) end.node.cables.set(end.port, { link, end });
  return link;
}
const blocked = (net) =>
  [...'abc'].flatMap((node) =>
    net.show(node, 'ports').flatMap((row) => (/blocked/.test(row.problem) ? `${node}:${row.port}` : [])),
  );
const start = (net, tags = []) => net.inject('c', 'c1000', ethernet({ from: net.host('c'), tags }));
const bpdu = ethernet({
  from: '0a:00:00:00:00:77',
  to: '01:80:c2:00:00:00',
  type: 7,
  payload: Buffer.from('42420300000000', 'hex'),
});

for (const [ends, victim] of [
  [['a:p', 'a:q'], 'a:q'],
  [['a:p', 'b:p'], 'b:p'],
]) {
  test(`a loop from ${ends.join(' to ')} is broken at one end for as long as it lasts`, () => {
    const net = network();
    const link = cable(net, ...ends);
    const storm = start(net);
    net.advance(300);
    assert.deepEqual([blocked(net), storm.inFlight], [[victim], 0]);
    net.advance(60_000);
    assert.deepEqual(blocked(net), [victim]);
    assert.equal(net.events(victim[0], 'customer-loop').length, 1);
    const hosts = net.broadcast(1000, 'c').deliveries.filter(({ port }) => port === 'c1000');
    assert.deepEqual(hosts.map(({ node }) => node).sort(), ['a', 'b']);

    link.silence();
    net.advance(3200);
    assert.deepEqual(blocked(net), []);
    assert.equal(net.events(victim[0], 'customer-loop-ended').length, 1);
  });
}

test('a loop that lies in one VLAN alone is found', () => {
  const net = network();
  cable(net, 'a:p', 'b:p').filter = (frame) => frame.readUInt32BE(12) === 0x81000014;
  start(net, [[0x8100, 20]]);
  net.advance(300);
  assert.deepEqual(blocked(net), ['b:p']);
});

test("a customer's spanning tree has six seconds to break the loop first", () => {
  for (const breaksIt of [true, false]) {
    const net = network();
    net.send('c', 'c1000', bpdu);
    const link = cable(net, 'a:p', 'b:p');
    start(net);
    net.advance(5900);
    assert.deepEqual(blocked(net), []);
    if (breaksIt) link.silence();
    net.advance(10_000);
    assert.equal(net.events('b', 'customer-loop').length, breaksIt ? 0 : 1);
  }
});

test('only one end blocks when the last BPDU is forgotten during those six seconds', () => {
  const net = network();
  net.send('c', 'c1000', bpdu);
  net.advance(16_000);
  cable(net, 'a:p', 'b:p');
  start(net);
  net.advance(5000);
  assert.deepEqual([blocked(net), net.events('a', 'customer-loop')], [['b:p'], []]);
});

test('the lower bridge blocks if the higher does not, and report blocks nothing', () => {
  const net = network({}, { b: { services: [{ isid: 1000, 'loop-guard': 'report', ports: ['c1000', 'p'] }] } });
  cable(net, 'a:p', 'b:p');
  start(net);
  net.advance(1000);
  assert.deepEqual([blocked(net), net.events('b', 'customer-loop').length], [[], 1]);
  net.advance(1500);
  assert.deepEqual(blocked(net), ['a:p']);
});

test('a host that moves is relearned from its first frame, and is no loop however often it does', () => {
  const net = network();
  const from = '0a:00:00:00:00:99';
  for (const node of 'ababababab') {
    net.send(node, 'p', ethernet({ from }));
    const { deliveries } = net.send('c', 'p', ethernet({ from: net.host('c'), to: from }));
    assert.deepEqual(
      deliveries.map((copy) => `${copy.node}:${copy.port}`),
      [`${node}:p`],
    );
  }
  net.advance(10_000);
  assert.deepEqual([...net.events('a', 'customer-loop'), ...net.events('b', 'customer-loop')], []);
});

test('a backbone failure flushes no customer address', () => {
  const net = network();
  net.unicast(1000, 'a', 'b');
  const addresses = () => [...'abc'].map((node) => net.show(node, 'macs').map((row) => row.address));
  const before = addresses();
  net.link('a', 'b').cut();
  net.runUntilConverged();
  assert.deepEqual(addresses(), before);
  const journey = net.send('a', 'c1000', ethernet({ from: net.host('a'), to: net.host('b') }));
  assert.deepEqual(
    journey.deliveries.map(({ path }) => path),
    [['a', 'c', 'b']],
  );
});

const etree = (isolate = false) => ({ 'leaf-isid': 1001, 'isolate-roots': isolate });
const LEAF = { etree: etree(), ports: [{ interface: 'p', leaf: true }] };

/** The site hangs on a and b, and the host that speaks on c. */
function dualHomed(site, far, role = 'full', links = ring('a b c')) {
  const node = (keys) => ({ services: [{ isid: 1000, ports: ['p'], ...keys }] });
  const nodes = { a: { role, ...node(site) }, b: { role, ...node(site) }, c: node({ ports: ['c1000'], ...far }) };
  const net = converged({ links, nodes });
  return { net, link: cable(net, 'a:p', 'b:p') };
}

for (const [shape, site, far] of [
  ['leaves', LEAF, { etree: etree() }],
  ['isolated roots', { etree: etree(true) }, { etree: etree(true), ports: [{ interface: 'c1000', leaf: true }] }],
  ['sinks', { transmit: false }, {}],
]) {
  for (const role of ['full', 's2is']) {
    test(`one broadcast shows a loop between ${shape} on ${role} bridges, which stays broken while it lasts`, () => {
      const { net, link } = dualHomed(site, far, role);
      start(net);
      net.advance(500);
      assert.deepEqual(blocked(net), ['b:p']);
      net.advance(30_000);
      assert.deepEqual([blocked(net), net.events('b', 'customer-loop').length], [['b:p'], 1]);
      assert.deepEqual(
        net.broadcast(1000, 'c').deliveries.filter(({ node }) => node === 'c'),
        [],
      );
      link.silence();
      net.advance(3200);
      assert.deepEqual(blocked(net), []);
    });
  }
}

test('a cable to another service, or to a bridge that the backbone does not reach, is no loop', () => {
  const services = (isid) => ({ services: [{ isid, ...LEAF, etree: { 'leaf-isid': isid + 1 }, ports: ['p', 'q'] }] });
  for (const [links, isid] of [
    [['a-b', 'a-c'], 2000],
    [['a-c', 'b-d'], 1000],
  ]) {
    const net = converged({ links, nodes: { a: services(1000), b: services(isid) } });
    let echoes = 0;
    cable(net, 'a:p', 'b:p').filter = (frame) => (frame[19] === 12 && echoes++, true);
    for (const port of 'qp') net.inject('a', port, ethernet({ from: net.host('a') }));
    net.advance(5000);
    assert.ok(echoes > 0, 'b has answered');
    assert.deepEqual(net.events('a', 'customer-loop'), []);
  }
});
