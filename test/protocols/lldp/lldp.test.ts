import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../../bridge/explain.ts';
import { lldp } from '../../../protocols/lldp/index.ts';
import { lldpTable } from '../../../protocols/lldp/table.ts';
import { chain, converged, ethernet } from '../../support/sim.ts';

const tlv = (type, value) => Buffer.concat([Buffer.of(type << 1, value.length), Buffer.from(value)]);

/** Built by hand, so that the codec does not judge itself. */
function advert({ id = 'host', ttl = 120, name = id, ...header } = {}) {
  const payload = Buffer.concat([tlv(1, `\x07${id}`), tlv(2, '\x05eth0'), tlv(3, [0, ttl]), tlv(5, name), tlv(0, [])]);
  return ethernet({ from: '0a:00:00:00:00:77', to: '01:80:c2:00:00:0e', type: 0x88cc, payload, ...header });
}

function network(defaults: object = { lldp: true }, nodes = {}) {
  const net = converged({ links: chain('a b c'), services: { 1000: ['a', 'c'] }, defaults, nodes });
  net.advance(10_000);
  return net;
}

const heard = (net, node) => net.show(node, 'lldp').map((row) => `${row.port} ${row.systemName} ${row.portId}`);

function metric(net, node, name, port) {
  const family = lldp.metrics.find((each) => each.name === `spbd_lldp_${name}`);
  return [...family.read(net.node(node).bridge.protocols.of(lldp), net.now)].find((each) => each[1] === port)?.[0];
}

/** When the port sends LLDP from now on, in milliseconds. */
function sendings(net, name, portName) {
  const [node, start, times] = [net.node(name), net.now, []];
  const send = node.sendControl.bind(node);
  node.sendControl = (port, frame) => {
    if (port.name === portName && frame.u16(12) === 0x88cc) times.push(Math.round(net.now - start));
    send(port, frame);
  };
  return times;
}

const trace = (net, node, port, frame) => explain(net.node(node).bridge, { port, hex: frame.toString('hex') }, net.now);

for (const mode of ['spbm', 'spbv', 'fastpath', 'fastpath-trees', 'static']) {
  test(`neighbors are found on both kinds of port in mode ${mode}, and no frame is relayed`, () => {
    const services = [{ vid: 200, ports: ['edge'], ...(mode === 'spbm' && { isid: 1000 }) }];
    const peer = '02:00:00:00:99:99';
    const staticKeys = {
      vlans: [{ vid: 200, mode, rows: [{ address: peer, out: 'to-b' }] }],
      services: [{ ...services[0], isid: 1000, peer }],
    };
    const nodes = { a: mode === 'static' ? staticKeys : { services }, c: mode === 'static' ? {} : { services } };
    const net = converged({ links: chain('a b c'), nodes, defaults: { lldp: true, vlans: [{ vid: 200, mode }] } });
    const journey = net.inject('a', 'edge', advert());
    net.advance(5000);
    assert.deepEqual([journey.hops, journey.deliveries], [[], []]);
    assert.deepEqual(heard(net, 'a'), ['to-b b to-a', 'edge host eth0']);
    assert.deepEqual(heard(net, 'b'), ['to-a a to-b', 'to-c c to-b']);
  });
}

test('an S2IS speaks LLDP, untagged whatever tag its IS-IS bears', () => {
  const net = network({ lldp: true }, { b: { role: 's2is' } });
  net.edit('b', (file) => file.ports.forEach((port) => (port['isis-vid'] = 7)));
  net.advance(200_000);
  assert.deepEqual([heard(net, 'a'), heard(net, 'b').length], [['to-b b to-a'], 2]);
});

test("it is off by default, and a customer's LLDP is a link-local drop", () => {
  const net = network({});
  const times = sendings(net, 'a', 'to-b');
  net.inject('a', 'c1000', advert());
  net.advance(60_000);
  assert.deepEqual([times, heard(net, 'a'), net.drops('a', 'link-local')], [[], [], 1]);
  assert.equal(trace(net, 'a', 'c1000', advert()).drops[0].reason, 'link-local');
  assert.equal(trace(net, 'a', 'to-b', advert()).outcome, 'ignored');
});

test('a trace tells what becomes of each frame, and keeps no neighbor', () => {
  const net = network();
  for (const port of ['c1000', 'to-b']) {
    const { outcome, steps } = trace(net, 'a', port, advert());
    assert.deepEqual([outcome, steps], ['local', ['this is a control frame, for LLDP']]);
  }
  const [tagged, toCustomerBridge] = [advert({ tags: [[0x8100, 5]] }), advert({ to: '01:80:c2:00:00:00' })];
  assert.equal(trace(net, 'a', 'c1000', tagged).drops[0].reason, 'link-local');
  assert.equal(trace(net, 'a', 'c1000', toCustomerBridge).outcome, 'forwarded');
  net.inject('a', 'c1000', tagged);
  assert.equal(net.send('a', 'c1000', toCustomerBridge).deliveries.length, 1);
  assert.deepEqual([heard(net, 'a'), net.drops('a', 'link-local')], [['to-b b to-a'], 1]);
});

test('a port may say otherwise, and two entries for one interface must agree', () => {
  const net = network({});
  const share =
    (...values) =>
    (file) => {
      file.services = values.map((lldp, at) => ({ isid: 2000 + at, ports: [{ interface: 'p', vlan: 10 + at, lldp }] }));
    };
  net.edit('a', share(undefined, true, undefined));
  assert.deepEqual([metric(net, 'a', 'neighbors', 'p'), metric(net, 'a', 'neighbors', 'to-b')], [0, undefined]);
  assert.throws(() => net.edit('a', share(true, false)), /an earlier entry for p has "lldp: true"/);
  net.edit('a', (file) => ((file.lldp = true), share(false, undefined)(file)));
  assert.deepEqual([metric(net, 'a', 'neighbors', 'p'), metric(net, 'a', 'neighbors', 'to-b')], [undefined, 0]);
});

test('a new neighbor is sent four frames a second apart, and a known one nothing more', () => {
  const net = network();
  const times = sendings(net, 'a', 'c1000');
  net.inject('a', 'c1000', advert());
  net.advance(10_000);
  net.inject('a', 'c1000', advert({ name: 'renamed' }));
  net.advance(23_000);
  assert.deepEqual(times.slice(0, 4), [0, 1000, 2000, 3000]);
  assert.ok(times.length === 5 && times[4] >= 25_500, `${times}`);
  assert.deepEqual(heard(net, 'a'), ['to-b b to-a', 'c1000 renamed eth0']);
});

test('neighbors that come and go cannot flood the link or the events', () => {
  const net = network();
  const times = sendings(net, 'a', 'c1000');
  for (let round = 0; round < 1000; round++) {
    for (const ttl of [120, 0]) net.inject('a', 'c1000', advert({ ttl }));
    net.advance(10);
  }
  assert.ok(times.length >= 14 && times.length <= 15, `${times}`);
  net.advance(200_000);
  const events = net.node('a').events.filter(({ kind, port }) => kind.startsWith('lldp') && port === 'c1000');
  assert.equal(events.length, 9);
  assert.match(events[8].message, / 1992 more times/);
});

test('a full port refuses new neighbors, keeps the known ones, and has room when they expire', () => {
  const net = network();
  for (let id = 0; id < 40; id++) net.inject('a', 'c1000', advert({ id: `h${id}`, ttl: 10 }));
  net.inject('a', 'c1000', advert({ id: 'h0', ttl: 20 }));
  const counts = () =>
    ['neighbors', 'refused_frames_total', 'expired_neighbors_total'].map((name) => metric(net, 'a', name, 'c1000'));
  net.advance(9999);
  assert.deepEqual(counts(), [32, 8, 0]);
  net.advance(2);
  assert.deepEqual(counts(), [1, 8, 31]);
  net.inject('a', 'c1000', advert({ id: 'h39' }));
  net.advance(10_000);
  assert.deepEqual(heard(net, 'a'), ['to-b b to-a', 'c1000 h39 eth0']);
});

for (const [what, act] of Object.entries({
  stops: (net) => net.node('a').stop(),
  'turns LLDP off': (net) => net.edit('a', (file) => (file.lldp = false)),
  'turns it off on the port': (net) => net.edit('a', (file) => (file.ports[0].lldp = false)),
  'removes the port': (net) => net.edit('a', (file) => (file.ports = [])),
  'loses carrier': (net) => net.node('a').cables.get('to-b').link.cut(),
})) {
  test(`a bridge that ${what} is forgotten at once`, () => {
    const net = network();
    act(net);
    net.advance(1);
    assert.deepEqual(heard(net, 'b'), ['to-c c to-b']);
    net.advance(200_000);
    assert.deepEqual([heard(net, 'b'), net.events('b', 'lldp-neighbor-down').length], [['to-c c to-b'], 1]);
  });
}

test('a returning carrier and a new name are announced at once', () => {
  const net = network();
  const { link } = net.node('a').cables.get('to-b');
  link.cut();
  link.mend();
  net.advance(1);
  assert.deepEqual(heard(net, 'a'), ['to-b b to-a']);
  net.advance(10_000);
  net.edit('b', (file) => (file.name = 'bee'));
  net.advance(1);
  assert.deepEqual(heard(net, 'a'), ['to-b bee to-a']);
});

test('turning it on and off flushes no MAC and disturbs no adjacency', () => {
  const net = network({});
  net.unicast(1000, 'a', 'c');
  const state = () => [net.show('a', 'macs').map(({ address }) => address), net.events('b', 'adjacency-down')];
  const before = state();
  assert.equal(before[0].length, 2);
  for (const lldp of [true, false, undefined]) {
    net.edit('a', (file) => (file.lldp = file.ports[0].lldp = file.services[0].ports[0].lldp = lldp));
    net.advance(5000);
    assert.deepEqual(state(), before);
  }
});

test("a frame that cannot be read is a counted drop, and a neighbor's text cannot drive a terminal", () => {
  const net = network();
  net.inject('a', 'c1000', advert().subarray(0, 25));
  net.inject('a', 'c1000', advert({ name: '\x1b[2J\nx' }));
  net.advance(1);
  assert.equal(net.drops('a', 'bad-pdu'), 1);
  const rows = net.show('a', 'lldp');
  assert.equal(rows[1].systemName, '\x1b[2J\nx');
  for (const text of [lldpTable.layout(rows as never), net.events('a', 'lldp-neighbor-up').at(-1).message])
    assert.ok(text.includes('\\x1b[2J\\x0ax'), text);
});
