import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dissectFrame } from '../../../codec/dissect/frame.ts';
import { summarize } from '../../../codec/dissect/text.ts';
import { Frame } from '../../../codec/frame.ts';
import { planFdb } from '../../../lab/plan.ts';
import { warningsOf } from '../../../lab/warnings.ts';
import { converged, ring, topologyOf } from '../../support/sim.ts';

const FASTPATH = { vid: 300, mode: 'fastpath' };
const square = { links: ring('a b c d'), defaults: { vlans: [FASTPATH] } };

test('neighbors come and go with no IS-IS', () => {
  const net = converged(square);
  const neighbors = () =>
    net.show('a', 'neighbors').map(({ name, state, protocols }) => `${name} ${state} ${protocols}`);
  assert.deepEqual(neighbors(), ['b up fastpath', 'd up fastpath']);
  assert.equal(net.islands().length, 1);
  net.node('b').kill();
  net.runUntilConverged();
  assert.deepEqual(neighbors(), ['d up fastpath']);
  assert.equal(net.show('a', 'summary').neighbors, 1);
  assert.equal(net.events('a', 'fastpath-neighbor-up').length, 2);
  assert.deepEqual(
    net.events('a', 'fastpath-neighbor-down').map(({ message }) => message),
    ['b is gone'],
  );
});

test('only the lowest bridge of a ring prohibits turns, and not under lock-only', () => {
  const net = converged(square);
  assert.deepEqual(
    net.show('b', 'order').map(({ name, state, hops }) => [name, state, hops]),
    [
      ['a', 'up', 0],
      ['c', 'down', 2],
    ],
  );
  assert.deepEqual(
    [...'abcd'].map((name) => net.show(name, 'summary').fastpath.prohibitedTurns),
    [0, 0, 2, 0],
  );
  assert.deepEqual(net.show('c', 'turns'), [
    { in: 'to-b', out: ['to-d'], vids: [300] },
    { in: 'to-d', out: ['to-b'], vids: [300] },
  ]);
  net.edit('c', ({ vlans }) => (vlans[0]['loop-prevention'] = 'lock-only'));
  assert.deepEqual(net.show('c', 'turns'), []);
});

test("a difference in Fastpath's VLANs is not hidden by one in IS-IS", () => {
  const net = converged({
    links: ['a-b'],
    defaults: { vlans: [100, FASTPATH] },
    nodes: { a: { area: '49.0002', vlans: [100, FASTPATH, { ...FASTPATH, vid: 301 }] } },
  });
  assert.match(net.show('a', 'neighbors')[0].problem, /area.*; the Fastpath VLANs differ/);
});

test('a VLAN that one end lacks is a problem, foreseen and then seen, until it is mended', () => {
  const story = {
    links: ['a-b'],
    defaults: square.defaults,
    nodes: { a: { vlans: [FASTPATH, { ...FASTPATH, vid: 301 }] } },
  };
  assert.match(warningsOf(topologyOf(story)).join(), /the Fastpath VLANs differ \(301 only/);
  assert.deepEqual(warningsOf(topologyOf(square)), []);
  assert.deepEqual(planFdb(topologyOf(square), 'a'), []);
  const net = converged(story);
  assert.deepEqual(net.show('a', 'summary').problems, [
    'b on to-b: the Fastpath VLANs differ (301 only here): give both the same vlans.',
  ]);
  assert.match(net.show('b', 'neighbors')[0].problem, /301 only at the neighbor/);
  assert.equal(net.events('b', 'fastpath-mismatch').length, 1);
  net.edit('b', ({ vlans }) => vlans.push({ ...FASTPATH, vid: 301 }));
  net.runUntilConverged();
  assert.deepEqual(
    [...'ab'].flatMap((name) => net.show(name, 'summary').problems),
    [],
  );
});

test('a neighbor that speaks both protocols has one row, and databases are compared only across IS-IS', () => {
  const both = { vlans: [100, FASTPATH] };
  const net = converged({ links: ['a-b', 'b-c'], defaults: square.defaults, nodes: { a: both, b: both } });
  assert.deepEqual(
    net.show('b', 'neighbors').map(({ protocols }) => protocols),
    [['isis', 'fastpath'], ['fastpath']],
  );
});

test('decode reads the hello', () => {
  const net = converged(square);
  const lines = new Set();
  net.link('a', 'b').filter = (bytes) => Boolean(lines.add(summarize(dissectFrame(Frame.of(bytes)))));
  net.advance(2000);
  assert.match(
    [...lines].join('\n'),
    /order-hello from \S+:02 name b hold 3s root 32768\/\S+:01 hops 1 epoch \d+ vids 300/,
  );
});

test('a neighbor that has gone is a problem until it is back', () => {
  const net = converged({ links: ['a-b'], defaults: { vlans: [{ vid: 100, mode: 'fastpath' }] } });
  const after = (fault) => {
    fault(net.links[0]);
    net.advance(5000);
    return [...'ab'].map((name) => net.show(name, 'summary').problems.join().split(': ').slice(0, 2).join(': '));
  };
  assert.deepEqual(
    after((link) => link.cut()),
    ['b on to-b: the link is down', 'a on to-a: the link is down'],
  );
  assert.deepEqual(
    after((link) => link.mend()),
    ['', ''],
  );
  assert.deepEqual(
    after((link) => link.silence('a')),
    ['b on to-b: it does not hear our Fastpath hellos', 'a on to-a: its Fastpath hellos have stopped'],
  );
});
