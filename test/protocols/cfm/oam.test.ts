import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { explain } from '../../../bridge/explain.ts';
import { encodeCfm, wrapCfm } from '../../../codec/cfm.ts';
import { cfm } from '../../../protocols/cfm/index.ts';
import { ANSWER_RATE, MOST_SESSIONS } from '../../../protocols/cfm/maintenance-point.ts';
import * as probes from '../../../protocols/cfm/probes.ts';
import { PingRequest } from '../../../protocols/cfm/shapes.ts';
import { probe } from '../../support/cfm.ts';
import { chain, converged, ethernet, ring, withRole } from '../../support/sim.ts';

const idOf = (net, node) => net.node(node).config.systemId;
const stops = (path) => path.hops.map((hop) => `${hop.name} ${hop.in} ${hop.out} ${hop.action}`);

const ping = (...args) => probe('ping', ...args);
const traceroute = (...args) => probe('traceroute', ...args);

function loopback(net, from, to, pdu = encodeCfm({ type: 'lbm', level: 4, transaction: 1 })) {
  return wrapCfm({ destination: idOf(net, to), source: idOf(net, from), bTagType: 0x88a8, vid: 4051 }, pdu).view();
}

test('linktrace names the bridges and ports that data crosses, under every ECT', () => {
  const indexes = Array.from({ length: 16 }, (_, index) => index + 1);
  const services = indexes.map((n) => ({ isid: 1000 + n, vid: 100 + n, ports: [`c${1000 + n}`] }));
  const net = converged({
    links: ['a b c', 'd e f', 'g h i', 'a d g', 'b e h', 'c f i'].flatMap(chain),
    defaults: { vlans: indexes.map((n) => ({ vid: 100 + n, ect: n })) },
    nodes: { a: { services }, i: { services }, c: { role: 's2is', services }, g: { role: 's2is', services } },
  });
  const ways = new Set();
  for (const [from, to] of ['ai', 'ia', 'cg', 'ac', 'gi']) {
    for (const n of indexes) {
      const { hops } = net.unicast(1000 + n, from, to);
      const { reached, paths } = traceroute(net, from, idOf(net, to), { vid: 100 + n });
      assert.ok(reached);
      const traced = paths.flatMap((path) => [`${from} ${path.port}`, ...path.hops.map((h) => `${h.name} ${h.out}`)]);
      assert.deepEqual(traced, [...hops.map((hop) => `${hop.node} ${hop.port}`), `${to} null`]);
      assert.deepEqual(
        paths[0].hops.map((hop) => hop.in),
        hops.map((hop) => `to-${hop.node}`),
      );
      assert.equal(ping(net, from, idOf(net, to), { vid: 100 + n }).port, hops[0].port);
      if (from === 'a' && to === 'i') ways.add(traced.join());
    }
  }
  assert.ok(ways.size > 2, 'the algorithms take different paths');
});

test('S2ISs with no rows ask and answer', () => {
  const net = converged({ links: [...ring('f s1 s2 g'), 'f-x', 'g-y'], nodes: withRole('s2is', 's1 s2') });
  assert.deepEqual(net.show('s1', 'fdb'), []);
  for (const from of net.nodes.keys()) {
    for (const to of net.nodes.keys()) {
      if (from === to) continue;
      assert.notEqual(ping(net, from, idOf(net, to)).roundTrip, null, `${from} to ${to}`);
      assert.equal(traceroute(net, from, idOf(net, to)).name, to);
    }
  }
  assert.deepEqual(traceroute(net, 's1', idOf(net, 'x')).paths.map(stops), [
    ['f to-s1 to-x forwarded', 'x to-f null reached'],
  ]);
  assert.throws(() => ping(net, 's1', 'x'), /S2IS knows only its neighbors' names/);
  const lost = traceroute(net, 's1', '02:00:00:00:99:99');
  assert.equal(lost.reached, false);
  assert.deepEqual(lost.paths.map(stops)[0], ['f to-s1 null unknown-destination']);
});

test('a link that loses data while IS-IS stays up is found, and so is one that loses only large frames', () => {
  const net = converged({ links: chain('a b c d') });
  net.link('b', 'c').filter = (frame) => frame.readUInt16BE(12) !== 0x88a8;
  net.advance(60_000);
  assert.deepEqual(
    net.show('b', 'neighbors').map(({ state }) => state),
    ['up', 'up'],
  );
  assert.equal(ping(net, 'a', 'd').roundTrip, null);
  const { reached, paths } = traceroute(net, 'a', 'd');
  assert.equal(reached, false);
  assert.deepEqual(stops(paths[0]), ['b to-a to-c forwarded']);

  net.link('b', 'c').filter = (frame) => frame.length <= 1514;
  assert.equal(ping(net, 'a', 'd', { size: 1514 }).roundTrip, 0.6);
  assert.equal(ping(net, 'a', 'd', { size: 1515 }).roundTrip, null);
});

test('CFM must pass the RPFC, and linktrace tells where it fails', () => {
  const net = converged({ links: [...ring('a b c'), 'c-d'] });
  assert.deepEqual(net.send('c', 'to-b', loopback(net, 'a', 'd')).hops, []);
  assert.equal(net.drops('c', 'rpfc'), 1);
  const { fdb } = net.node('a').bridge.forwarder;
  fdb.put(net.node('a').spb.entries, {
    vid: 4051,
    kind: 'unicast',
    address: idOf(net, 'd'),
    in: null,
    out: ['to-b'],
    local: false,
  });
  assert.deepEqual(stops(traceroute(net, 'a', 'd').paths[0]), ['b to-a to-c forwarded', 'c to-b null rpfc']);
});

test("a customer's CFM is data, even when it bears the bridge's address", () => {
  const net = converged({ links: ['a-b'], services: { 1000: ['a', 'b'] } });
  const frame = loopback(net, 'a', 'b');
  const { deliveries } = net.send('a', 'c1000', frame);
  assert.deepEqual(
    deliveries.map((each) => [each.node, each.frame]),
    [['b', frame]],
  );
});

test('answers are rate-limited, sessions are bounded, and no message harms a bridge', () => {
  const net = converged({ links: ['a-b'] });
  const journeys = Array.from({ length: 500 }, () => net.inject('b', 'to-a', loopback(net, 'a', 'b')));
  assert.equal(journeys.filter((journey) => journey.hops.length > 0).length, ANSWER_RATE);
  assert.equal(net.drops('b', 'cfm-rate-limit'), 500 - ANSWER_RATE);

  const request = PingRequest.parse({ target: 'b' });
  const start = () => net.node('a').act((bridge, now) => probes.ping(bridge.protocols.of(cfm), request, now, () => {}));
  for (let count = 0; count < MOST_SESSIONS; count++) start();
  assert.throws(start, /probes are under way/);
  net.advance(2000);

  const pdus = fc.tuple(fc.integer({ min: 0, max: 6 }), fc.uint8Array({ size: 'medium' }));
  for (const [opcode, rest] of fc.sample(pdus, { numRuns: 500, seed: 1 })) {
    net.send('b', 'to-a', loopback(net, 'a', 'b', Buffer.from([0x80, opcode, ...rest])));
    net.advance(10);
  }
  assert.ok(net.drops('b', 'bad-pdu') > 0);
  assert.notEqual(ping(net, 'a', 'b').roundTrip, null);
});

test('trace gives the very frames that are sent, and learns and counts nothing', () => {
  const net = converged({ links: chain('a b c'), services: { 1000: ['a', 'b', 'c'] } });
  const trace = (node, request) => explain(net.node(node).bridge, request);
  const state = () => ['macs', 'ports', 'drops'].map((table) => net.show('b', table));
  const frame = ethernet({ from: net.host('b') });
  const before = state();
  const { sent } = trace('b', { port: 'c1000', hex: frame.toString('hex') });
  const flooded = trace('b', { port: 'to-a', backboneSource: 'a', isid: 1000 });
  const astray = trace('b', { port: 'to-c', backboneSource: 'a', backboneDestination: 'b', isid: 1000 });
  assert.equal(trace('b', { port: 'to-a', hex: loopback(net, 'a', 'b').toString('hex') }).outcome, 'local');
  assert.deepEqual(state(), before);

  assert.deepEqual(
    flooded.sent.map((copy) => copy.port),
    ['to-c', 'c1000'],
  );
  assert.deepEqual([astray.outcome, astray.drops[0].reason], ['dropped', 'rpfc']);
  assert.equal(sent.length, 2);
  assert.deepEqual(
    sent.map((copy) => [copy.port, copy.hex]),
    net.send('b', 'c1000', frame).hops.map((hop) => [hop.port, hop.frame.toString('hex')]),
  );
  assert.throws(() => trace('b', { port: 'to-a' }), /Give the frame's backbone source/);
  assert.throws(() => trace('b', { port: 'to-a', hex: 'abc' }), /whole bytes/);
});
