/** RFC 8706 towards a neighbor that the test plays, overload on start-up, and docs/how-to/drain.md. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { find, Restart, ThreeWay } from '../../../codec/isis/index.ts';
import { NO_SIGNAL } from '../../../protocols/spb/restart/helper.ts';
import { puppet } from '../../support/puppet.ts';
import { converged, ring, simulate } from '../../support/sim.ts';
import { tsharkFields, tsharkMalformed } from '../../support/tshark.ts';

function helper() {
  const { net, seen, hello, heard } = puppet();
  const rest = hello.tlvs.filter(({ type }) => type !== ThreeWay.type && type !== Restart.type);
  /** Returns what the bridge sends in answer. */
  const say = (flags, threeWay = heard) => {
    seen.length = 0;
    net.injectPdu('a', 'to-b', { ...hello, tlvs: [threeWay, ...rest, Restart.of({ ...NO_SIGNAL, ...flags })] });
    net.advance(1);
    return [...seen];
  };
  say({});
  net.advance(1500);
  const state = () => net.show('a', 'neighbors')[0].state;
  const links = () => net.node('a').spb.advert().links.length;
  return { net, say, state, links, neighbor: hello.systemId };
}

const DOWN = ThreeWay.of({ state: 'down', circuitId: 7 });

test('RR keeps the adjacency once, and is answered with RA ahead of the database', () => {
  const { net, say, state, neighbor } = helper();
  const answer = say({ request: true }, DOWN);
  assert.deepEqual(answer.map(({ type }) => type).slice(0, 3), ['hello', 'csnp', 'lsp']);
  assert.deepEqual(find(answer[0].tlvs, Restart), { ...NO_SIGNAL, ack: true, remainingTime: 3, neighbor });
  assert.deepEqual([find(answer[0].tlvs, ThreeWay).neighborCircuitId, state()], [7, 'up']);
  net.advance(1500);
  assert.equal(find(say({ request: true }, DOWN)[0].tlvs, Restart).remainingTime, 1);
  net.advance(1500);
  assert.equal(state(), 'down');
  assert.deepEqual([find(say({ request: true }, DOWN)[0].tlvs, Restart).ack, state()], [true, 'initializing']);
});

test('PR holds for its remaining time once, and a plain hello ends it', () => {
  const { net, say, state } = helper();
  const plan = () => find(say({ planned: true, remainingTime: 60 })[0].tlvs, Restart);
  assert.deepEqual([plan().plannedAck, plan().remainingTime], [true, 59]);
  net.advance(50_000);
  assert.deepEqual([plan().remainingTime, state()], [9, 'up']);
  say({});
  net.advance(3100);
  assert.equal(state(), 'down');
});

test('SA keeps the link out of our LSP, and flags that do not go together are ignored', () => {
  const { net, say, state, links } = helper();
  const sequence = () => net.node('a').spb.isis.update.database.sorted()[0].sequence;
  const before = sequence();
  say({ suppress: true });
  assert.deepEqual([state(), links(), sequence()], ['up', 0, before + 1]);
  say({ suppress: true, planned: true, remainingTime: 60 });
  net.advance(500);
  assert.deepEqual([state(), links(), sequence()], ['up', 1, before + 2]);
  net.advance(3000);
  assert.equal(state(), 'down');
});

test('tshark reads our acknowledgement as we mean it', async () => {
  const frames = [
    helper().say({ request: true }, DOWN)[0].frame,
    helper().say({ planned: true, remainingTime: 60 })[0].frame,
  ];
  const fields = ['flags', 'flags.ra', 'remain_time', 'neighbor'].map(
    (name) => `isis.hello.clv_restart${name.startsWith('flags') ? '_' : '.'}${name}`,
  );
  const [ack, plannedAck] = (await tsharkFields(frames, fields)).map((row) => Object.values(row).flat());
  assert.match(ack.join(' '), /^0x0*2 (1|True) 3 0200\.\w{4}\.\w{4}$/);
  assert.match(plannedAck[0], /^0x0*10$/);
  assert.deepEqual(await tsharkMalformed(frames), []);
});

const SQUARE = { links: ring('a b c d'), services: { 1000: ['a', 'c'] } };
const way = (net) => net.unicast(1000, 'a', 'c').deliveries[0].path.join(' ');

test('overload on start-up lasts for its time, which a restart in place does not begin anew', () => {
  const net = simulate({ ...SQUARE, nodes: { b: { 'overload-on-startup': '20s' } } });
  net.advance(10_000);
  net.node('b').restart();
  net.advance(9000);
  assert.equal(way(net), 'a d c');
  net.advance(1500);
  assert.equal(way(net), 'a b c');
  net.node('b').restart();
  net.advance(1000);
  assert.equal(way(net), 'a b c');
});

/** Follows the steps, and returns the frames that each has lost. */
function drainAndReturn(rpfc) {
  const net = converged({ ...SQUARE, defaults: { rpfc }, nodes: { b: { 'overload-on-startup': '2s' } }, delay: 0.1 });
  assert.equal(way(net), 'a b c');
  /** Of a frame each way every 0.05 ms for the first 20 ms, and then every 10 ms. */
  const lostBy = (step, time) => {
    const journeys = [];
    const flow = (duration, gap) => {
      for (let count = 0; count < duration / gap; count++) {
        journeys.push(net.inject('a', 'c1000', net.frame('a', 'c')), net.inject('c', 'c1000', net.frame('c', 'a')));
        net.advance(gap);
      }
    };
    flow(1, 0.05);
    step();
    flow(20, 0.05);
    flow(time, 10);
    assert.ok(
      journeys.every(({ deliveries }) => deliveries.length <= 1),
      'a frame was repeated',
    );
    return journeys.filter(({ deliveries }) => deliveries.length === 0).length;
  };
  const overload = (on) => () => net.edit('b', (document) => (document.overload = on));
  const drain = lostBy(overload(true), 1000);
  assert.equal(way(net), 'a d c');
  const stop = lostBy(() => net.node('b').stop(), 1000);
  const start = lostBy(() => net.node('b').start('all'), 4000);
  const back = lostBy(overload(false), 1000);
  assert.equal(way(net), 'a b c');
  const undrained = lostBy(() => net.node('b').kill(), 4000);
  assert.ok(undrained > 400, 'the flow cannot show a loss');
  return { drain, stop, start, back };
}

test('with rpfc relaxed, a bridge is drained, stopped and brought back with no unicast frame lost', () => {
  assert.deepEqual(drainAndReturn('relaxed'), { drain: 0, stop: 0, start: 0, back: 0 });
});

test('with the default check, draining loses only the frames that are under way while paths move', () => {
  assert.deepEqual(drainAndReturn('always'), { drain: 6, stop: 0, start: 0, back: 10 });
});
