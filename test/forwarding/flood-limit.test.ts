import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../bridge/explain.ts';
import { converged, ethernet } from '../support/sim.ts';

const [NEAR, FAR, NOBODY] = ['0a:00:00:00:00:01', '0a:00:00:00:00:02', '0a:00:00:00:00:03'];

function network() {
  const a = { services: [{ isid: 1000, ports: [{ interface: 'capped', 'flood-limit': 10 }, 'free'] }] };
  const net = converged({ links: ['a-b'], nodes: { a, b: { services: [{ isid: 1000, ports: ['far'] }] } } });
  net.send('b', 'far', ethernet({ from: FAR }));
  /** How many of so many frames, sent in one instant, the bridge lets in. */
  const admitted = (count, frame, port = 'capped') => {
    const before = net.drops('a', 'flood-limit');
    for (let sent = 0; sent < count; sent++) net.inject('a', port, ethernet({ from: NEAR, ...frame }));
    return count - (net.drops('a', 'flood-limit') - before);
  };
  return { net, admitted };
}

test('broadcast, multicast and unknown unicast share one allowance, which refills at the rate', () => {
  const { net, admitted } = network();
  assert.deepEqual([admitted(4, {}), admitted(4, { to: '01:00:5e:00:00:01' }), admitted(4, { to: NOBODY })], [4, 4, 2]);
  assert.deepEqual(net.send('a', 'capped', ethernet({ from: NEAR })).deliveries, []);
  net.advance(500);
  assert.equal(admitted(20, {}), 5);
  net.advance(10_000);
  assert.equal(admitted(20, {}), 10);
});

test('known unicast, BPDUs and other ports pass a spent limit, and a dropped frame teaches nothing', () => {
  const { net, admitted } = network();
  assert.equal(admitted(11, {}), 10);
  assert.equal(admitted(1, { from: NOBODY }), 0);
  assert.doesNotMatch(JSON.stringify(net.show('a', 'macs')), new RegExp(NOBODY));
  assert.deepEqual([admitted(20, { to: FAR }), admitted(20, { to: '01:80:c2:00:00:00' })], [20, 20]);
  assert.equal(admitted(20, { from: NOBODY }, 'free'), 20);
});

test('a trace explains the limit, and uses none of it', () => {
  const { net, admitted } = network();
  const trace = () => explain(net.node('a').bridge, { port: 'capped' }, net.now);
  assert.match(trace().steps.join(), /capped may flood 10 frames a second, and this one counts/);
  assert.equal(admitted(11, {}), 10);
  assert.equal(trace().drops[0].reason, 'flood-limit');
});

test('the first drop is an event at once, and the rest are summed up a minute later', () => {
  const { net, admitted } = network();
  admitted(11, {});
  net.advance(1);
  admitted(7, {});
  net.advance(120_000);
  const told = net.events('a', 'flood-limit').map(({ port, message }) => `${port} ${/\d+/.exec(message)}`);
  assert.deepEqual(told, ['capped 1', 'capped 7']);
});

test('a new limit holds at once, and flushes no address', () => {
  const { net, admitted } = network();
  admitted(1, {});
  net.edit('a', (config) => (config.services[0].ports[0]['flood-limit'] = 3));
  assert.match(JSON.stringify(net.show('a', 'macs')), new RegExp(NEAR));
  assert.equal(admitted(20, {}), 3);
});
