import assert from 'node:assert/strict';
import { test } from 'node:test';
import { checkDocument } from '../../../daemon/config/overlay.ts';
import { parseTopology } from '../../../lab/topology.ts';
import { foresee } from '../../../lab/warnings.ts';
import { wish } from '../../support/auto-attach.ts';
import { converged, ethernet, Story } from '../../support/sim.ts';

const withPorts = (...lists) => ({ services: lists.map((ports, at) => ({ isid: 1000 + at, ports })) });
const pair = (keys) => converged({ links: ['a-b'], nodes: { a: keys, b: withPorts(['c'], ['d']) } });
const reach = (net, node, port, fields = {}) =>
  net
    .send(node, port, ethernet({ from: '0a:00:00:00:00:01', ...fields }))
    .deliveries.map((each) => `${each.node}:${each.port}`)
    .sort()
    .join(' ');
const attached = (net) => net.show('a', 'guests').flatMap(({ port, state }) => (state === 'attached' ? port : []));
const host = (name, more = {}) => ({ isid: 1000, 'host-interface': name, ...more });

for (const [what, document, message] of [
  ['every name', withPorts(['*']), /so wide/],
  ['a pattern with one letter', withPorts(['e*']), /so wide/],
  ['two stars', withPorts(['tap*i*']), /more than one/],
  ['a pattern that is too long', withPorts(['abcdefgh*ijklmnop']), /can match no interface/],
  ['patterns that overlap', withPorts(['tap*'], ['ta*9']), /ta\*9 and tap\* both match a name such as tap09/],
  ['one pattern in two services', withPorts(['tap*'], ['tap*']), /whole of tap\* already belongs/],
  ['a LAG whose name is a pattern', { lags: [{ name: 'tap*', interfaces: ['eth1'] }] }, /only a service's port/],
  [
    "a pattern among a LAG's members",
    { lags: [{ name: 'rack', interfaces: ['tap*'] }] },
    /^[^\n]*lags.interfaces: is a pattern/,
  ],
  [
    'Auto Attach on a pattern',
    { 'auto-attach': [{ interface: 'tap*', isids: 5 }] },
    /^[^\n]*auto-attach.interface: tap\* is a pattern/,
  ],
  ['a shared guest', withPorts([{ interface: 'tap*', vlan: 5, 'share-with-host': true }]), /never shared/],
  [
    'more attachments than a bridge should hold',
    { 'guest-limit': 2048, ...withPorts(Array.from({ length: 33 }, (_, at) => ({ interface: 'tap*', vlan: at + 1 }))) },
    /Give at most 1985/,
  ],
  ["a host-interface with a name of spbd's", { services: [host('spbd0')] }, /a name for a new interface/],
  ['a host-interface that is a backbone port', { ports: ['eth1'], services: [host('eth1')] }, /is a port already/],
  [
    'Auto Attach on a host-interface',
    { 'auto-attach': [{ interface: 'own', isids: '1-9' }], services: [host('own')] },
    /is a port already/,
  ],
  ['one host-interface in two services', { services: [host('own'), host('own', { isid: 2 })] }, /Give each its own/],
  [
    "a VLAN of another service's host-interface",
    { services: [host('own'), { isid: 2, ports: [{ interface: 'own', vlan: 5 }] }] },
    /is the host-interface of service 1000/,
  ],
]) {
  test(`${what} is refused`, () => assert.throws(() => checkDocument(document), message));
}

test('a backbone port with a star in its name is that one interface, with a warning', () => {
  const topology = parseTopology({
    topology: {
      nodes: { a: { ports: ['up*'], ...withPorts(['c']) }, b: withPorts(['c']) },
      links: [{ endpoints: ['a:up*', 'b:eth1'] }],
    },
  });
  const net = new Story(topology, {});
  net.runUntilConverged();
  net.node('a').setInterfaces(['up1']);
  assert.equal(reach(net, 'a', 'c'), 'b:c');
  assert.deepEqual(
    net.show('a', 'ports').map(({ port }) => port),
    ['up*', 'c'],
  );
  for (const problems of [foresee(topology), net.show('a', 'problems')])
    assert.match(
      problems.map(({ message }) => message).join(),
      /^The backbone port up\* .* patterns are for customer ports/,
    );
});

test("each guest has all of its pattern's entries, and a named port none", () => {
  const net = pair(withPorts([{ interface: 'tap*', vlan: 'untagged' }], [{ interface: 'tap*', vlan: 20 }, 'tap9']));
  assert.equal(net.show('a', 'guests')[0].state, 'no-match');
  net.node('a').setInterfaces(['tap1', 'tap2', 'tap9', 'eth7']);
  assert.equal(reach(net, 'a', 'tap1'), 'a:tap2 b:c');
  assert.equal(reach(net, 'a', 'tap1', { tags: [[0x8100, 20]] }), 'a:tap2 a:tap9 b:d');
  assert.deepEqual(net.show('a', 'guests')[0].services, ['1000', '1001']);
});

test('each guest runs the spanning tree and LLDP of its pattern by itself, and takes their state along', () => {
  const entry = (vlan) => [{ interface: 'tap*', vlan, stp: 'root', lldp: true }];
  const net = pair(withPorts(entry('untagged'), entry('20-29')));
  const states = () => net.show('a', 'stp').map(({ port, state }) => `${port} ${state}`);
  const heard = () => net.show('a', 'lldp').map(({ port }) => port);
  net.node('a').setInterfaces(['tap1']);
  net.advance(16_000);
  net.node('a').setInterfaces(['tap1', 'tap2']);
  net.inject('a', 'tap2', wish([]));
  net.advance(100);
  assert.deepEqual([states(), heard()], [['tap1 forwarding', 'tap2 waiting'], ['tap2']]);
  assert.equal(reach(net, 'b', 'd', { tags: [[0x8100, 21]] }), 'a:tap1');
  net.node('a').setInterfaces(['tap1']);
  assert.deepEqual([states(), heard()], [['tap1 forwarding'], []]);
});

test('a pattern takes neither the member of a LAG nor an interface that has its name', () => {
  const net = pair({ lags: [{ name: 'tap1', interfaces: ['tap2'] }], ...withPorts(['tap*'], ['tap1']) });
  net.node('a').setInterfaces(['tap1', 'tap2', 'tap3']);
  assert.deepEqual(attached(net), ['tap3']);
});

test("a guest takes its addresses along, and leaves the others'", () => {
  const net = pair(withPorts(['tap*']));
  net.node('a').setInterfaces(['tap1', 'tap2']);
  for (const guest of '12') reach(net, 'a', `tap${guest}`, { from: `0a:00:00:00:00:0${guest}` });
  net.node('a').setInterfaces(['tap2', 'tap3']);
  assert.deepEqual(
    net.show('a', 'macs').map(({ port }) => port),
    ['tap2'],
  );
});

test('no newcomer displaces a guest, even over a restart, and the first to wait gets the next place', () => {
  const net = pair({ 'guest-limit': 2, ...withPorts(['tap*']) });
  const a = net.node('a');
  a.setInterfaces(['tap3', 'tap4']);
  a.setInterfaces(['tap1', 'tap2', 'tap3', 'tap4']);
  a.restart();
  net.advance(100);
  assert.deepEqual(attached(net), ['tap3', 'tap4']);
  assert.match(net.show('a', 'problems')[0].message, /no room for tap1.* tap2/);
  a.setInterfaces(['tap1', 'tap2', 'tap4']);
  assert.deepEqual(attached(net), ['tap1', 'tap4']);
});

test('check foresees a full bridge and the MTU of a guest, and knows that guests are in a service', () => {
  const topology = parseTopology({
    topology: {
      nodes: { a: { 'guest-limit': 1, ...withPorts(['tap*']) }, b: {}, h: { kind: 'host' } },
      links: [
        { endpoints: ['a:eth1', 'b:eth1'] },
        { endpoints: ['a:tap1', 'h:eth1'], mtu: 9000 },
        { endpoints: ['a:tap2', 'h:eth2'] },
      ],
    },
  });
  const net = new Story(topology, {});
  net.runUntilConverged();
  for (const problems of [foresee(topology), net.show('a', 'problems')])
    assert.deepEqual(problems.map(({ code }) => code).sort(), ['guests-full', 'port-mtu']);
});

test('a host-interface that is listed among the ports has those keys', () => {
  const leaves = ['own', 'p'].map((name) => ({ interface: name, leaf: true }));
  const net = converged({
    nodes: { a: { services: [host('own', { etree: { 'leaf-isid': 7 }, ports: [...leaves, 'q'] })] } },
  });
  assert.equal(reach(net, 'a', 'own'), 'a:q');
});
