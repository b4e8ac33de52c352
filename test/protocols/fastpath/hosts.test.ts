/** Mode `fastpath`, judged by what the customer ports and the links see. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../../bridge/explain.ts';
import { dissectFrame } from '../../../codec/dissect/frame.ts';
import { summarize } from '../../../codec/dissect/text.ts';
import { pathsCodec } from '../../../codec/fastpath/paths.ts';
import { Frame } from '../../../codec/frame.ts';
import { IsisAddress } from '../../../codec/isis/index.ts';
import { BROADCAST } from '../../../codec/mac.ts';
import { isOwnFrame } from '../../../codec/own-frames.ts';
import { fastpath } from '../../../protocols/fastpath/index.ts';
import { diceOf } from '../../support/dice.ts';
import { chain, ethernet, ring, simulate } from '../../support/sim.ts';

const MESH = ['a-b', 'a-c', 'a-d', 'b-c', 'b-d', 'c-d'];

/** Every bridge has the customer ports h and h2. Each frame is marked, so that it is known again after a queue. */
function network(links, keys = {}, options = {}) {
  const defaults = { vlans: [{ vid: 100, mode: 'fastpath', ...keys }], services: [{ vid: 100, ports: ['h', 'h2'] }] };
  const net = simulate({ links, defaults, ...options });
  // A frame that ends in padding bears the mark 0, and is none of these.
  const frames = [undefined];
  for (const node of net.nodes.values()) {
    const send = node.send.bind(node);
    node.send = (port, frame) => {
      const record = frames[frame.view().readUInt32BE(frame.length - 4)];
      if (port.kind === 'backbone') record?.hops.push(`${node.name}:${port.name}`);
      else if (port.name === 'h') record?.at.push(node.name);
      else record?.atSecond.push(node.name);
      if (port.kind === 'customer' && record) record.last = Buffer.from(frame.view());
      if (record?.hops.length > 1000) return;
      send(port, frame);
    };
  }
  net.post = (node, from, to = BROADCAST, { port = 'h', size = 46, type = undefined } = {}) => {
    const payload = Buffer.alloc(size, 0x5a);
    payload.writeUInt32BE(frames.length, size - 4);
    const record = { at: [], atSecond: [], hops: [], sent: ethernet({ from, to, type, payload }) };
    frames.push(record);
    net.inject(node, port, record.sent);
    return record;
  };
  net.tell = (from, to, wait = 5) => {
    const record = net.post(from, net.host(from), to && net.host(to));
    net.advance(wait);
    return record;
  };
  net.arp = (from, to) => [net.tell(from), net.tell(to, from)];
  net.relay = (node) => net.node(node).bridge.forwarder.relays.get(100);
  net.total = (counter) => net.running.reduce((sum, { name }) => sum + net.relay(name).counters[counter], 0);
  net.runUntilConverged();
  return net;
}

test('the first copy locks its source, late ones are counted, and the reply confirms one path for both ways', () => {
  const net = network(MESH);
  const [request, reply] = net.arp('c', 'd');
  assert.deepEqual(request.at.sort(), ['a', 'b', 'd']);
  assert.equal(net.total('lateCopies'), request.hops.length - 3);
  assert.equal(net.drops('d', 'late-copy'), 2);
  assert.deepEqual(
    net
      .relay('d')
      .locks.all(net.now)
      .map(({ port }) => port.name),
    ['to-c'],
  );
  assert.deepEqual([reply.hops, reply.at], [['d:to-c'], ['c']]);
  net.advance(2000);
  assert.equal(net.relay('d').locks.size, 0);
  assert.deepEqual(net.tell('c', 'd').hops, ['c:to-d']);
  assert.equal(net.total('requests'), 0);
});

test('locks and paths have their own timers, which traffic refreshes', () => {
  const net = network(MESH, { 'lock-time': '200ms', 'path-time': '5s' });
  const counts = () => [net.relay('a').locks.all(net.now).length, net.relay('a').paths.all(net.now).length];
  net.arp('a', 'b');
  for (let round = 0; round < 5; round++) net.tell('a', undefined, 150);
  assert.deepEqual(counts(), [1, 1]);
  for (let round = 0; round < 3; round++) net.tell('b', 'a', 4000);
  assert.deepEqual(counts(), [0, 1]);
  net.advance(1100);
  assert.deepEqual(counts(), [0, 0]);
  assert.equal(net.total('requests'), 0);
});

test('DHCP and neighbor discovery set up paths as ARP does', () => {
  for (const [group, type] of [
    [BROADCAST, 0x0800],
    ['33:33:ff:00:00:02', 0x86dd],
  ]) {
    const net = network(ring('a b c d'));
    const [client, server] = [net.host('b'), net.host('c')];
    const say = (node, from, to) => {
      const { at } = net.post(node, from, to, { type, size: 328 });
      net.advance(5);
      return at.sort().join('');
    };
    assert.deepEqual([say('b', client, group), say('c', server, client), say('b', client, server)], ['acd', 'b', 'c']);
    assert.deepEqual([say('c', server, group), say('b', client, group), say('c', server, client)], ['abd', 'acd', 'b']);
    assert.equal(net.total('requests'), 0);
  }
});

test("a broadcast that wins by another way breaks nobody's path", () => {
  const net = network(MESH);
  net.arp('c', 'd');
  net.advance(2000);
  net.link('c', 'd').conditions.delay = 2;
  assert.equal(net.arp('c', 'b')[0].at.length, 3);
  assert.notEqual(net.relay('d').locks.all(net.now)[0].port.name, 'to-c');
  assert.deepEqual([net.tell('c', 'd').at, net.tell('d', 'c').at], [['d'], ['c']]);
});

test("unicast by another port than its pair's is discarded, counted and rejected", () => {
  const net = network(MESH);
  net.arp('c', 'd');
  const stray = net.send('d', 'to-a', ethernet({ from: net.host('c'), to: net.host('d'), tags: [[0x8100, 100]] }));
  assert.deepEqual([stray.receivers, net.drops('d', 'wrong-port'), net.total('rejectsSent')], [[], 1, 1]);
  assert.deepEqual(net.tell('c', 'd').hops, ['c:to-d']);
});

test('unknown unicast waits in a bounded queue, and then takes one path', () => {
  const net = network(chain('a b c'), { 'queue-limit': 3 });
  net.tell('c', undefined, 2000);
  const burst = Array.from({ length: 5 }, () => net.post('a', net.host('a'), net.host('c')));
  net.advance(5);
  assert.deepEqual(
    burst.map(({ at, atSecond, hops }) => [...at, ...atSecond, hops.length].join()),
    ['c,2', 'c,2', 'c,2', '0', '0'],
  );
  assert.deepEqual([net.drops('a', 'queue-full'), net.total('requests')], [2, 1]);
});

test('a bridge midway mends a cut by itself where its turns allow', () => {
  const net = network(['a-b', 'a-c', 'b-c', 'b-d', 'c-e', 'a-e'], {}, { nodes: { c: { priority: 4096 } } });
  net.link('b', 'c').conditions.delay = 1;
  assert.deepEqual(net.arp('e', 'd')[1].hops, ['d:to-b', 'b:to-a', 'a:to-e']);
  net.advance(2000);
  net.link('a', 'b').cut();
  assert.deepEqual(net.tell('d', 'e', 9).at, ['e']);
  assert.deepEqual([net.relay('b').counters.repairs, net.total('requests')], [1, 1]);
  // The one Reject clears what is left of the old path, and dies at the cut.
  assert.deepEqual([net.total('rejectsSent'), net.total('rejectsReceived'), net.relay('e').paths.size], [1, 0, 1]);
  assert.deepEqual(net.tell('e', 'd').hops, ['e:to-c', 'c:to-b', 'b:to-d']);
});

/**
 * The path a-x-y-b is cut between x and y. Then x mends it by its slow link to b, and y by its own to a, so that each
 * end turns away from the half on which the other's repair rests. b's frame follows a's by `lag`.
 */
function mendFromBothSides(lag, prepare?) {
  const net = network(['a-x', 'x-y', 'y-b', 'x-b', 'a-y']);
  net.link('x', 'b').conditions.delay = 2;
  net.link('a', 'y').conditions.delay = 3;
  assert.deepEqual(net.arp('a', 'b')[1].hops, ['b:to-y', 'y:to-x', 'x:to-a']);
  net.link('x', 'y').cut();
  net.advance(2000);
  prepare?.(net);
  const arrivals = (gap) => [net.tell('a', 'b', gap), net.tell('b', 'a', 500)].map(({ at }) => at.join());
  const first = arrivals(lag);
  assert.ok(net.relay('x').counters.requests * net.relay('y').counters.requests > 0, 'both sides have asked');
  return [first, arrivals(0), arrivals(0)];
}

test('when both sides of a cut mend a path at once, no frame is lost', () => {
  for (const lag of [0, 0.5, 1, 1.5, 2])
    assert.deepEqual(mendFromBothSides(lag), Array(3).fill(['b', 'a']), `with a lag of ${lag} ms`);
});

test('when the replies to both sides come too late, only the frames that waited are lost', () => {
  const slow = (net) => ['xb', 'ay'].forEach((ends) => (net.link(...ends).conditions.delay = 7));
  assert.deepEqual(mendFromBothSides(0, slow), [
    ['', ''],
    ['b', 'a'],
    ['b', 'a'],
  ]);
});

/** As in 0.1.0: it rejects only for a lost frame, overlooks a Reject while it asks, and knows no former port. */
function actAsReleased(net, name) {
  const fix = (object, key, value) => Object.defineProperty(object, key, { get: () => value, set: () => {} });
  const [finder] = net.node(name).bridge.protocols.of(fastpath).hostPaths.finders;
  const open = finder.pending.open.bind(finder.pending);
  finder.disown = () => {};
  finder.pending.open = (...all) => fix(open(...all), 'isDisowned', false);
  for (const path of finder.relay.paths.all(net.now)) fix(path, 'replaced', undefined);
}

test('beside bridges that act as 0.1.0 does, such a repair costs no more than among those alone', () => {
  for (const released of ['a', 'b', 'x', 'y', 'ab', 'xy', 'ax', 'by', 'ay', 'bx', 'abxy']) {
    const rounds = mendFromBothSides(0, (net) => [...released].forEach((name) => actAsReleased(net, name)));
    const lost = [0, 1].map((way) => rounds.filter((round) => round[way] === '').length);
    assert.deepEqual(rounds.at(-1), ['b', 'a'], released);
    if (released === 'abxy') assert.deepEqual(lost, [1, 1]);
    else assert.ok(Math.max(...lost) <= 1, `${released} lose ${lost}`);
  }
});

test('the last bridge takes a frame that the new path has overtaken, but only for a moment', () => {
  const net = network(MESH);
  net.arp('c', 'd');
  const stray = (port) =>
    net.inject('d', port, ethernet({ from: net.host('c'), to: net.host('d'), tags: [[0x8100, 100]] }));
  const request = { vid: 100, sourceHost: net.host('c'), destinationHost: net.host('d'), number: 1, midway: false };
  const message = { type: 'path-request', ...request, origin: '02:00:00:00:00:99' };
  net.inject('d', 'to-a', pathsCodec.encode(message, IsisAddress.allSystems, '06:00:00:00:00:99').view());
  for (const link of net.links) link.filter = () => false;
  const journeys = [stray('to-c'), stray('to-b')];
  net.advance(300);
  journeys.push(stray('to-c'));
  net.advance(1);
  assert.deepEqual([...journeys.map(({ receivers }) => receivers), net.drops('d', 'wrong-port')], [['d'], [], [], 2]);
});

test("with no reply midway a Path Reject goes back, and the source's bridge asks anew", () => {
  for (const spur of [[], ['c-x']]) {
    const net = network([...ring('a b c d e f g'), ...spur]);
    net.arp('b', 'd');
    net.advance(2000);
    net.link('c', 'd').cut();
    net.tell('b', 'd', 100);
    assert.equal(net.relay('c').counters.unanswered, spur.length);
    assert.equal(net.drops('c', 'no-path'), 1);
    const { rejectsReceived, repairs } = net.relay('b').counters;
    assert.deepEqual([rejectsReceived, repairs], [1, 1]);
    assert.deepEqual([net.tell('b', 'd').hops.length, net.tell('d', 'b').at], [5, ['b']]);
  }
});

test('a host that has never spoken gets a full-size frame, which crosses the backbone in no data frame', () => {
  const net = network(ring('a b c d'));
  const first = net.post('a', net.host('a'), net.host('c'), { size: 1500 });
  const second = net.tell('a', 'c', 40);
  assert.deepEqual([first.at.sort(), first.atSecond.length, first.hops], [['b', 'c', 'd'], 4, []]);
  assert.deepEqual(first.last, first.sent);
  assert.deepEqual(net.tell('c', 'a', 20).at, ['a']);
  assert.deepEqual([second.at, second.atSecond], [['c'], []]);
});

test('a host that moves is found, whether it announces itself, only talks on, or says nothing', () => {
  for (const manner of ['broadcast', 'unicast', 'silent']) {
    const net = network(ring('a b c d e'));
    const [peer, mover] = [net.host('a'), net.host('c')];
    net.arp('a', 'c');
    net.advance(2000);
    if (manner === 'silent') net.node('c').setCarrier('h', false);
    else net.post('e', mover, manner === 'unicast' ? peer : BROADCAST);
    net.advance(5);
    net.tell('a', 'c');
    const { at } = net.tell('a', 'c', 100);
    assert.ok(manner === 'silent' ? at.includes('e') : at.join() === 'e', `${manner}: ${at}`);
  }
});

test('a host that returns to a bridge where half of its old path is left is not claimed by the bridge it left', () => {
  const net = network(chain('e a b c d'));
  const [peer, mover] = [net.host('a'), net.host('d')];
  net.arp('a', 'd');
  net.advance(2000);
  net.post('e', mover);
  net.advance(5);
  net.tell('a', 'd', 100);
  assert.deepEqual(net.tell('a', 'd', 2000).at, ['e']);
  net.post('d', mover, peer);
  net.advance(100);
  assert.deepEqual(net.tell('a', 'd', 100).at, ['d']);
});

test('nor does a Path Reject make the bridge that it left claim it, wherever the three are in a ring', () => {
  const others = (...names) => [...'abcde'].filter((name) => !names.includes(name));
  for (const home of others()) {
    for (const [away, far] of others(home).flatMap((away) => others(home, away).map((far) => [away, far]))) {
      const net = network(ring('a c e b d'));
      net.arp(far, home);
      net.advance(2000);
      net.post(away, net.host(home));
      net.advance(2000);
      for (const wait of [100, 2000]) net.tell(far, home, wait);
      net.tell(home, far, 100);
      net.tell(far, home, 100);
      assert.deepEqual(net.tell(far, home, 100).at, [home], `from ${far}, after a stay at ${away}`);
    }
  }
});

test('a silent host gets a frame that comes after the last request for it', () => {
  const net = network(ring('a b c'));
  net.tell('a', 'c', 800);
  assert.deepEqual(net.tell('a', 'c', 300).at.toSorted(), ['b', 'c']);
});

test('when both ends ask at once, one path results', () => {
  for (let seed = 1; seed <= 10; seed++) {
    const net = network(['a-b', 'a-c', 'a-d', 'b-c', 'b-d'], {}, { seed, jitter: 1 });
    for (const host of 'cd') net.tell(host, undefined, 2000);
    const both = [net.tell('c', 'd', 0), net.tell('d', 'c', 50)];
    assert.deepEqual([...both.map(({ at }) => at), net.total('rejectsSent')], [['d'], ['c'], 0]);
  }
});

/** Two bridges with two links, and hosts that are known but have no path. `late` picks the messages to hold back. */
function twins(late) {
  const net = network(['a-b', 'a-b']);
  for (const name of 'ab') net.tell(name, undefined, 2000);
  const held = [];
  for (const link of net.links) {
    link.filter = (bytes, from) => {
      const message = isOwnFrame(Frame.of(bytes)) ? pathsCodec.decode(Frame.of(bytes)) : undefined;
      if (message === undefined || !late(message, `${from.node.name}:${from.port}`, held)) return true;
      held.push(Buffer.from(bytes));
      return false;
    };
  }
  const pair = (from, to) => ({ vid: 100, sourceHost: net.host(from), destinationHost: net.host(to) });
  const hand = (node, port, message) =>
    net.inject(node, port, pathsCodec.encode(message, IsisAddress.allSystems, '06:00:00:00:00:99').view());
  function assertAgreed() {
    for (const link of net.links) link.mend();
    net.advance(5);
    assert.deepEqual([net.tell('a', 'b').at, net.tell('b', 'a').at], [['b'], ['a']]);
  }
  return { net, held, pair, hand, assertAgreed };
}

test('a request that its own repeat has overtaken changes no path', () => {
  const { net, held, assertAgreed } = twins(({ type }, _, held) => type === 'path-request' && held.length < 2);
  assert.deepEqual(net.tell('a', 'b', 50).hops, ['a:to-b']);
  net.inject('b', 'to-a2', held[0]);
  assertAgreed();
});

test('a late reply does not undo the path that the other end has asked for since', () => {
  const isLate = ({ type }, by) => by === 'a:to-b' && type !== 'path-reject';
  const { net, held, pair, hand, assertAgreed } = twins(isLate);
  // A bridge asks only for a host that it has lately heard.
  net.tell('a', 'a', 0);
  const first = net.tell('b', 'a', 1);
  hand('a', 'to-b', { type: 'path-reject', ...pair('a', 'b') });
  net.advance(1);
  assert.deepEqual(first.hops, ['b:to-a2']);
  net.inject('b', 'to-a', held[0]);
  assertAgreed();
});

test('a request from midway does not undo a whole path that has only just been made', () => {
  const { net, pair, hand, assertAgreed } = twins(() => false);
  assert.deepEqual(net.tell('a', 'b').hops, ['a:to-b']);
  hand('b', 'to-a2', { type: 'path-request', ...pair('a', 'b'), origin: '02:00:00:00:00:99', number: 1, midway: true });
  assertAgreed();
});

test('requests are rate-limited, and a scan of absent hosts leaves nothing behind', () => {
  const net = network(chain('a b'), { 'request-rate': 100 });
  for (let host = 0; host < 1500; host++)
    net.post('a', net.host('a'), `0e:00:00:00:${host.toString(16).padStart(4, '0').replace(/^../, '$&:')}`);
  net.advance(3000);
  assert.ok(net.total('requests') <= 125);
  assert.equal(net.drops('a', 'queue-full'), 1500 - 1024);
  assert.deepEqual([net.relay('a').paths.size, net.node('a').bridge.settled], [0, true]);
});

test('full tables drop what they cannot hold, say so, and grow on reload', () => {
  const net = network(MESH, { 'lock-limit': 1, 'path-limit': 1 });
  net.arp('a', 'b');
  assert.deepEqual([net.tell('c').hops, net.tell('c', 'a').hops, net.drops('c', 'table-full')], [[], ['c:to-a'], 1]);
  assert.equal(net.drops('a', 'table-full'), 1);
  assert.match(net.node('a').bridge.protocols.of(fastpath).hostPaths.problems().join(), /lock-limit.*path-limit/);
  for (const name of 'abcd')
    net.edit(name, ({ vlans }) => Object.assign(vlans[0], { 'lock-limit': 9, 'path-limit': 9 }));
  assert.deepEqual([net.tell('c').at.length, net.tell('a', 'c').at, net.tell('a', 'b').at], [3, ['c'], ['b']]);
});

test('copies that outlast their locks die out under up-down, and circle under lock-only', () => {
  const hopsUnder = (prevention) => {
    const net = network(ring('a b c d'), { 'lock-time': '10ms', 'loop-prevention': prevention }, { delay: 20 });
    return net.tell('b', undefined, 2000).hops.length;
  };
  assert.equal(hopsUnder('up-down'), 4);
  assert.ok(hopsUnder('lock-only') > 100);
});

test('a journey tells whether a copy came round again', () => {
  const looped = (prevention) => {
    const net = network(ring('a b c d'), { 'lock-time': '10ms', 'loop-prevention': prevention }, { delay: 20 });
    const journey = net.inject('b', 'h', ethernet({ from: net.host('b') }));
    net.advance(200);
    return journey.looped;
  };
  assert.deepEqual(['up-down', 'lock-only'].map(looped), [false, true]);
});

test("a customer's frame that looks like ours is data", () => {
  const net = network(chain('a b c'));
  const frame = ethernet({ from: net.host('a'), to: '09:00:2b:00:00:05', type: 0x88b5 });
  frame.write('SPBD\x01\x10', 14, 'latin1');
  assert.deepEqual(net.send('a', 'h', frame).receivers, ['a', 'b', 'b', 'c', 'c']);
});

/** A customer's cable between the ports h2 of two bridges. */
function loopBetween(net, ...ends) {
  for (const [one, other] of [ends, ends.toReversed()]) {
    const node = net.node(one);
    const send = node.send;
    node.send = (port, frame) => {
      const copy = Buffer.from(frame.view());
      if (port.name === 'h2') net.clock.schedule(net.now + 0.1, () => net.inject(other, 'h2', copy));
      send(port, frame);
    };
  }
}

test("a customer's loop between two bridges raises no storm, and is blocked at one end", () => {
  const net = network(chain('a b c'));
  loopBetween(net, 'a', 'c');
  const broadcasts = Array.from({ length: 10 }, () => net.tell('b', undefined, 300));
  for (const { at } of broadcasts) assert.deepEqual(at.sort(), ['a', 'c']);
  assert.deepEqual(
    [...'abc'].map((name) => net.events(name, 'customer-loop').length),
    [0, 0, 1],
  );
});

test("a customer's loop that outruns the backbone, so that no address ever moves, is blocked too", () => {
  const net = network(chain('a b'), {}, { delay: 10 });
  loopBetween(net, 'a', 'b');
  for (let count = 0; count < 10; count++) net.tell('a', undefined, 300);
  const { at, hops } = net.tell('a', undefined, 300);
  assert.deepEqual([at, hops], [['b'], ['a:to-b']]);
  assert.deepEqual(
    [...'ab'].map((name) => net.events(name, 'customer-loop').length),
    [0, 1],
  );
});

test('trace tells of locks, turns, paths and waiting, and changes nothing', () => {
  const net = network(MESH);
  net.arp('c', 'd');
  const trace = (port, keys) => explain(net.node('d').bridge, { port, source: net.host('c'), ...keys }, net.now);
  const before = JSON.stringify(net.relay('d').counters);
  assert.match(trace('to-c').steps.join(), /is locked to to-c.*to-a is left out: the turn/);
  assert.equal(trace('to-a', { vid: 100 }).drops[0].reason, 'late-copy');
  assert.equal(trace('to-c', { destination: net.host('d') }).sent[0].port, 'h');
  assert.match(trace('to-a', { destination: net.host('d') }).steps.join(), /from to-c to our.*Path Reject/);
  assert.match(trace('h', { destination: net.host('b') }).steps.join(), /no lock.*waits for a Path Request/);
  assert.equal(JSON.stringify(net.relay('d').counters), before);
});

test('decode reads every message', () => {
  const net = network(chain('a b c'));
  const lines = [];
  net.link('a', 'b').filter = (frame) => lines.push(summarize(dissectFrame(Frame.of(frame)))) > 0;
  net.tell('a', 'c', 40);
  net.tell('c', 'a', 20);
  net.link('b', 'c').cut();
  net.tell('a', 'c');
  for (const type of ['request', 'reply', 'reject', 'search'])
    assert.match(lines.join(), new RegExp(`spbd path-${type} in vid 100 from ${net.host('a')} to ${net.host('c')}`));
});

test("control frames may not be tagged with the VLAN's own VID", () => {
  const net = network(chain('a b'));
  const retag = (document) => (document.ports = [{ interface: 'to-b', 'isis-vid': 100 }]);
  assert.throws(() => net.edit('a', retag), /VID 100 is a fastpath VLAN/);
});

test('a path leaves a bridge that gives up the VLAN', () => {
  const net = network(MESH);
  net.link('c', 'd').cut();
  const via = net.arp('c', 'd')[1].hops[1][0];
  net.edit(via, (document) => Object.assign(document, { vlans: [{ vid: 101, mode: 'fastpath' }], services: [] }));
  net.advance(100);
  assert.deepEqual(net.tell('c', 'd', 100).at, ['d']);
});

test('under random delays, simultaneous ARPs, cuts and restarts, nothing loops or doubles and every pair ends up talking', () => {
  for (let seed = 1; seed <= 8; seed++) {
    const { random, pick } = diceOf(seed);
    const names = [...'abcdefgh'].slice(0, 4 + (seed % 5));
    const chords = names.map(() => [pick(names), pick(names)]).filter(([one, other]) => one !== other);
    const links = [...ring(names.join(' ')), ...chords.map((ends) => ends.join('-'))];
    const net = network(links, { 'loop-prevention': seed % 4 ? 'up-down' : 'lock-only' }, { seed, jitter: 1 });
    for (const link of net.links) link.conditions.delay = 3 * random();
    const pairs = names.flatMap((from) => names.flatMap((to) => (from === to ? [] : [[from, to]])));
    const everyPair = () => pairs.map(([from, to]) => net.tell(from, to, 0));
    const records = [];
    for (let round = 0; round < 12; round++) {
      records.push(...names.map((name) => net.tell(name, undefined, 0)));
      net.advance(10 * random());
      records.push(...everyPair());
      net.advance(5 * random());
      const fault = pick(['cut', 'cut', 'mend', 'restart']);
      if (fault !== 'restart') pick(net.links)[fault]();
      else {
        const node = net.node(pick(names));
        node[pick(['stop', 'kill'])]();
        net.advance(50 * random());
        node.start();
      }
      for (let step = 0; step < 3; step++)
        records.push(...everyPair(), net.tell(pick(names), undefined, 15 * random()));
      net.advance(pick([0, 100, 1200]));
    }
    net.advance(4000);
    // The first frames find what is broken. No host sends a broadcast again.
    for (let round = 0; round < 3; round++) records.push(...everyPair(), net.tell(...pairs[0], 300));
    const rejects = net.total('rejectsSent');
    const last = everyPair();
    net.advance(300);

    const island = Object.fromEntries(names.map((name) => [name, name]));
    for (const { ends } of net.links.filter(({ carrier }) => carrier)) {
      const [one, other] = ends.map(({ node }) => island[node.name]);
      for (const name of names) if (island[name] === one) island[name] = other;
    }
    pairs.forEach(([from, to], index) => {
      if (island[from] !== island[to]) return;
      const back = last[pairs.findIndex((pair) => pair[0] === to && pair[1] === from)];
      const bridgesOf = ({ hops }) => hops.map((hop) => hop[0]).slice(1);
      assert.deepEqual(last[index].at, [to], `seed ${seed}: ${from} to ${to}`);
      assert.deepEqual(bridgesOf(last[index]), bridgesOf(back).reverse(), `seed ${seed}: ${from} and ${to}`);
    });
    assert.equal(net.total('rejectsSent'), rejects, `seed ${seed}`);
    for (const { at, hops } of records) {
      assert.equal(new Set(at).size, at.length, `seed ${seed}: delivered at ${at}`);
      assert.equal(new Set(hops).size, hops.length, `seed ${seed}: went ${hops}`);
    }
  }
});
