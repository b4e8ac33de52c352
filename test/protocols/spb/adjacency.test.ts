import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  encodePdu,
  IsisAddress,
  Nlpid,
  PortCapability,
  Protocols,
  ThreeWay,
  wrapIsis,
} from '../../../codec/isis/index.ts';
import { puppet } from '../../support/puppet.ts';
import { converged, simulate } from '../../support/sim.ts';

const neighbor = (net, node) => net.show(node, 'neighbors')[0];
const pair = (a = {}, b = {}, more = {}) => converged({ links: ['a-b'], nodes: { a, b }, ...more });

test('two bridges shake hands within a few link delays, and learn each other’s names', () => {
  const net = simulate({ links: ['a-b'] });
  net.advance(5);
  assert.deepEqual(
    ['a', 'b'].map((node) => neighbor(net, node)).map(({ name, state, problem }) => [name, state, problem]),
    [
      ['b', 'up', null],
      ['a', 'up', null],
    ],
  );
});

test('a link that works one way only never comes up, and the side that hears says so', () => {
  const net = simulate({ links: ['a-b'] });
  net.link('a', 'b').silence('a');
  net.advance(30_000);
  assert.equal(neighbor(net, 'a').state, 'initializing');
  assert.match(neighbor(net, 'a').problem, /has not heard/);
  assert.equal(neighbor(net, 'b'), undefined);
});

test('a silent neighbor is given up after the holding time that it announced', () => {
  const net = pair({}, { isis: { 'hello-multiplier': 10 } });
  net.node('b').kill();
  net.advance(8900);
  assert.equal(neighbor(net, 'a').state, 'up');
  net.advance(1200);
  assert.equal(neighbor(net, 'a').state, 'down');
  assert.match(neighbor(net, 'a').problem, /holding time/);
});

test('a bridge that shuts down is forgotten at once', () => {
  const net = converged({ links: ['a-b', 'b-c'] });
  net.node('a').stop();
  net.advance(5);
  assert.notEqual(neighbor(net, 'b').state, 'up');
  assert.deepEqual(
    net.show('c', 'nodes').map((node) => node.name),
    ['b', 'c'],
  );
});

test('a neighbor that said goodbye is not blamed for its silence, and keeps its name', () => {
  const net = pair();
  net.node('b').stop();
  net.advance(60_000);
  const { name, state, problem } = neighbor(net, 'a');
  assert.deepEqual([name, state], ['b', 'down']);
  assert.match(problem, /said goodbye/);
  assert.match(net.events('a', 'adjacency-down')[0].message, /^b \(02:00:00:00:00:02\) is down/);

  net.node('b').start();
  net.runUntilConverged();
  net.node('b').kill();
  net.advance(60_000);
  assert.match(neighbor(net, 'a').problem, /holding time/);
});

for (const role of ['full', 's2is']) {
  test(`with role ${role}, events name the neighbor, even the first time`, () => {
    const net = pair({ role });
    net.link('a', 'b').cut();
    net.advance(100);
    net.link('a', 'b').mend();
    net.runUntilConverged();
    assert.deepEqual(
      net.events('a', 'adjacency-up').map(({ message }) => message),
      ['b (02:00:00:00:00:02) is up', 'b (02:00:00:00:00:02) is up'],
    );
  });
}

test('a neighbor that gives no name is reported all the same, and up before down', () => {
  for (const holdingTime of [0, 3]) {
    const { net, hello, replace, heard } = puppet();
    net.injectPdu('a', 'to-b', { ...hello, holdingTime, tlvs: replace(ThreeWay, heard) });
    net.advance(1100);
    assert.deepEqual(
      net
        .node('a')
        .events.flatMap(({ kind, message }) => (kind.startsWith('adjacency') ? message.split(':', 6).join(':') : [])),
      ['02:00:00:00:00:02 is up', ...(holdingTime ? [] : ['02:00:00:00:00:02 is down'])],
    );
  }
});

test('a new neighbor whose LSP has come by another way is named', () => {
  const net = simulate({ links: ['a-b', 'b-c', 'c-a'] });
  net.link('a', 'c').cut();
  net.runUntilConverged();
  net.link('a', 'c').mend();
  net.runUntilConverged();
  assert.equal(net.events('a', 'adjacency-up').at(-1).message, 'c (02:00:00:00:00:03) is up');
});

for (const [title, a, b, pattern] of [
  ['area', { area: '49.0010' }, { area: '49.0020' }, /area is 49\.0020, and ours is 49\.0010/],
  [
    'region',
    { region: { name: 'east' } },
    { region: { revision: 2 } },
    /"spbd" revision 2, and ours is "east" revision 0/,
  ],
  ['B-VLAN', { vlans: [100] }, { vlans: [200] }, /VLANs are 200 \(spbm\), and ours are 100 \(spbm\)/],
  ['SPVID pool', { 'spvid-pool': '3000-3100' }, {}, /digest [0-9a-f]{32}, and ours has [0-9a-f]{32}.*3000-3100/],
  [
    'algorithm in use',
    { vlans: [{ vid: 100, ect: 1 }], services: [{ isid: 1000 }] },
    { vlans: [{ vid: 100, ect: 2 }], services: [{ isid: 1000 }] },
    /ECT 00-80-C2-02, and ours is spbm with ECT 00-80-C2-01/,
  ],
]) {
  test(`a neighbor with another ${title} is refused once, with both sides' values`, () => {
    const net = pair(a, b);
    assert.equal(neighbor(net, 'a').state, 'down');
    assert.match(neighbor(net, 'a').problem, pattern);
    assert.equal(net.events('a', 'neighbor-refused').length, 1);
    assert.deepEqual(net.show('a', 'fdb'), []);
  });
}

test('a refused neighbor comes up when its configuration is mended', () => {
  const net = pair({}, { area: '49' });
  net.node('b').config = { ...net.node('b').config, area: '00.0000' };
  net.node('b').start();
  net.runUntilConverged();
  assert.deepEqual([neighbor(net, 'a').state, neighbor(net, 'a').problem], ['up', null]);
});

test('hellos that SPB cannot work with are refused by name', () => {
  const { net, hello, replace } = puppet();
  const lan = { type: 'lan-hello', level: 1, priority: 64, lanId: { systemId: hello.systemId, pseudonode: 1 } };
  for (const [change, pattern] of [
    [{ circuitType: 2 }, /level 2 only, and ours is level 1/],
    [lan, /LAN hellos/],
    [{ tlvs: replace(ThreeWay) }, /three-way/],
    [{ systemId: net.node('a').config.systemId }, /system ID is 02:00:00:00:00:01, as is ours/],
  ]) {
    net.injectPdu('a', 'to-b', { ...hello, ...change });
    assert.equal(neighbor(net, 'a').state, 'down');
    assert.match(neighbor(net, 'a').problem, pattern);
  }
});

test('a neighbor that does not speak SPB is adjacent, and its link unused', () => {
  const { net, hello, replace, heard } = puppet();
  const tlvs = [heard, ...replace(Protocols, Protocols.of({ nlpids: [Nlpid.ipv4] }))];
  net.injectPdu('a', 'to-b', { ...hello, tlvs });
  net.advance(100);
  assert.equal(neighbor(net, 'a').state, 'up');
  assert.match(neighbor(net, 'a').problem, /0xcc, and ours is 0xc1/);
  assert.deepEqual(net.show('a', 'nodes')[0].neighbors, []);
});

test('hellos are accepted at all five addresses, tagged, under 0x8870, and with no MCID', () => {
  const forms = [
    (frame) => frame,
    (frame) => Buffer.concat([frame.subarray(0, 12), Buffer.from('88a80fd3', 'hex'), frame.subarray(12)]),
    (frame) => Buffer.concat([frame.subarray(0, 12), Buffer.from('8870', 'hex'), frame.subarray(14)]),
  ];
  for (const address of Object.values(IsisAddress)) {
    for (const form of forms) {
      const { net, hello, replace, heard } = puppet();
      const pdu = encodePdu({ ...hello, tlvs: [heard, ...replace(PortCapability)].filter((tlv) => tlv.type !== 8) });
      net.inject('a', 'to-b', form(wrapIsis(pdu, address, '06:00:00:00:00:99').view()));
      assert.deepEqual([neighbor(net, 'a').state, neighbor(net, 'a').problem], ['up', null]);
    }
  }
});

test('the address and tag that we send with are the configured ones', () => {
  const ports = [{ interface: 'to-b', 'isis-address': '01:80:C2:00:00:2E', 'isis-vid': 4051 }];
  const net = pair({ ports });
  const seen = net.watch(net.link('a', 'b'));
  net.advance(1000);
  const { frame } = seen.find((pdu) => pdu.from === 'a');
  assert.deepEqual([frame.toString('hex', 0, 6), frame.toString('hex', 12, 16)], ['0180c200002e', '8100efd3']);
  assert.equal(neighbor(net, 'b').state, 'up');
});

test('a padded hello never needs an 802.3 length above 1500', () => {
  for (const mtu of [1400, 1508, 1538, 9000]) {
    const net = simulate({ links: [['a-b', { mtu }]] });
    const seen = net.watch(net.link('a', 'b'));
    net.advance(10);
    assert.equal(seen[0].frame.readUInt16BE(12), Math.min(mtu, 1500));
  }
});

test('when circuit IDs shift over a restart, the stale adjacency falls and forms anew', () => {
  const net = converged({ links: ['a-b', 'a-c'], services: { 1000: ['b', 'c'] } });
  const a = net.node('a');
  a.config = { ...a.config, ports: a.config.ports.toReversed() };
  a.start();
  net.advance(100);
  assert.equal(net.events('b', 'adjacency-up').length, 2);
  net.runUntilConverged();
  assert.deepEqual(net.unicast(1000, 'b', 'c').pathTo('c'), ['b', 'a', 'c']);
});
