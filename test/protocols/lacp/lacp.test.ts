import assert from 'node:assert/strict';
import { test } from 'node:test';
import { foreseeOutages } from '../../../bridge/dry-run.ts';
import { Frame } from '../../../codec/frame.ts';
import { decodeLacp, encodeLacp, LacpState, SLOW_PROTOCOLS } from '../../../codec/lacp.ts';
import { LOOP_PROBE_ADDRESS, loopProbeCodec } from '../../../codec/loop-probe.ts';
import { BROADCAST } from '../../../codec/mac.ts';
import { parseTopology } from '../../../lab/topology.ts';
import { datagram, during, FLOWS, hostAt, ISID, reached, speak, twins } from '../../support/lag.ts';

/** The LAG has both its members on a, and no id. */
const single = (more?) =>
  twins({
    change(nodes, links) {
      nodes.a.lags = [{ name: 'rack', interfaces: ['to-site', 'to-site2'] }];
      nodes.b = {};
      nodes.site.lags[0].interfaces = ['to-a', 'to-a2'];
      links.splice(-1, 1, 'a-site-2');
      more?.(nodes);
    },
  });

const members = (net) =>
  net
    .show('a', 'lags')[0]
    .members.map(({ state }) => state)
    .join(' ');
const codes = (net) => net.show('a', 'problems').map(({ code }) => code);

function overhear(net, port) {
  const pdus = [];
  net.link(`a:${port}`).filter = (bytes, from) => {
    if (from.node.name === 'a' && bytes.readUInt16BE(12) === SLOW_PROTOCOLS) pdus.push(decodeLacp(Frame.of(bytes)));
    return true;
  };
  return pdus;
}

test('flows share the members of one bridge, and the loss of one flushes nothing', () => {
  const net = single();
  assert.equal(reached(speak(net, 'site')), 'a r');
  const ports = FLOWS.map((flow) => speak(net, 'r', 'site', flow).deliveries[0].port);
  assert.deepEqual([...new Set(ports)].sort(), ['to-site', 'to-site2']);
  const link = net.link('a:to-site');
  assert.deepEqual(
    during(net, () => link.cut(), 30),
    { outage: 0, strays: 0 },
  );
  assert.deepEqual(
    [members(net), net.node('a').bridge.forwarder.edge.budget.flushed['port-down']],
    ['down distributing', 0],
  );
  assert.deepEqual(
    during(net, () => link.mend(), 30),
    { outage: 0, strays: 0 },
  );
  net.link('a:to-site2').cut();
  link.cut();
  assert.deepEqual(
    net.show('a', 'macs').map(({ address }) => address),
    [hostAt('r')],
  );
});

test('a member that is silent in either direction leaves within three seconds, and says why', () => {
  for (const [sender, cause] of [
    ['site', /no LACP comes in/],
    ['a', /does not hear our LACP/],
  ]) {
    const net = single();
    net.link('a:to-site').silence(sender);
    net.advance(3001);
    assert.deepEqual(
      during(net, () => {}, 15),
      { outage: 0, strays: 0 },
    );
    net.advance(4000);
    assert.deepEqual([members(net), codes(net)], ['no-partner distributing', ['lag-no-partner']]);
    assert.match(net.show('a', 'problems')[0].message, cause);
    assert.equal(reached(net.send('a', 'to-site', datagram(hostAt('site'), hostAt('r'), 0))), '');
  }
});

test('a member that leads to another system stays out', () => {
  const net = single(({ site }) => {
    site.lags = [
      { name: 'up', interfaces: ['to-a'] },
      { name: 'spare', interfaces: ['to-a2'] },
    ];
  });
  assert.deepEqual([members(net), codes(net)], ['distributing miscabled', ['lag-miscabled']]);
});

test('a slow partner is told every 30 seconds, a marker is answered, and a storm of news is not', () => {
  const net = single();
  const pdus = overhear(net, 'to-site');
  net.advance(1000);
  const [{ actor: ours, partner: theirs }] = pdus;
  net.node('site').kill();
  const say = (pdu) => net.inject('a', 'to-site', encodeLacp(pdu, hostAt('site')).view());
  pdus.length = 0;
  for (let second = 0; second < 61; second++) {
    say({ type: 'lacpdu', actor: { ...theirs, state: theirs.state & ~LacpState.fast }, partner: ours });
    net.advance(1000);
  }
  assert.deepEqual([pdus.length, members(net)], [2, 'distributing no-partner']);
  const marker = { port: 3, system: hostAt('site'), transaction: 99 };
  say({ type: 'marker', ...marker });
  assert.deepEqual(pdus.at(-1), { type: 'marker-response', ...marker });
  pdus.length = 0;
  for (let count = 0; count < 1000; count++) {
    say({ type: 'lacpdu', actor: { ...theirs, key: count }, partner: count % 2 ? ours : theirs });
    net.advance(1);
  }
  assert.ok(pdus.length <= 12, `${pdus.length} LACPDUs were sent in a second`);
});

test('a reload adds and removes members, and turns the LAG into plain ports and back', () => {
  const net = single();
  speak(net, 'site');
  const edit = (change) => during(net, () => net.edit('a', change), 30).outage;
  assert.ok(edit(({ lags }) => (lags[0].interfaces = ['to-site2'])) <= 5, 'the site was not told');
  assert.equal(
    edit(({ lags }) => (lags[0].interfaces = ['to-site', 'to-site2'])),
    0,
  );
  net.edit('a', (file) => {
    file.lags = [];
    file.services[0].ports = ['to-site', 'rack'];
  });
  assert.equal(net.send('a', 'to-site', datagram(hostAt('site'), hostAt('d'), 0)).deliveries.length, 2);
  net.edit('a', (file) => {
    file.lags = [{ name: 'rack', id: 9, interfaces: ['to-site', 'to-site2'] }];
    file.services[0].ports = ['rack'];
  });
  net.runUntilConverged();
  assert.deepEqual(
    [members(net), reached(speak(net, 'site')), reached(speak(net, 'r', 'site'))],
    ['distributing distributing', 'r', 'site'],
  );
});

test('a dry run tells of a change that leaves the site no member', () => {
  const net = single();
  const { bridge, config } = net.node('a');
  const outages = (keys) =>
    foreseeOutages(bridge, { ...config, lags: [{ ...config.lags[0], ...keys }] }, () => false, net.now);
  assert.deepEqual(outages({ interfaces: ['to-site2'] }), []);
  for (const keys of [{ interfaces: ['other'] }, { id: 3 }])
    assert.deepEqual(
      outages(keys).map(({ services }) => services),
      [[`${ISID}`]],
    );
});

test("in mode fastpath, a host's broadcasts may come by any member", () => {
  const net = single((nodes) => {
    for (const name of 'abcdr') nodes[name].vlans = [{ vid: 100, mode: 'fastpath' }];
    for (const name of 'ar') delete nodes[name].services[0].isid;
  });
  for (const port of ['to-site', 'to-site2'])
    assert.equal(reached(net.send('a', port, datagram(hostAt('site'), BROADCAST, 0))), 'a r', port);
  assert.deepEqual(
    net.show('a', 'locks').map(({ port }) => port),
    ['rack'],
  );
});

test('a loop probe that comes in while no member distributes is not echoed', () => {
  const net = single();
  const pdus = overhear(net, 'to-site');
  net.advance(1000);
  const [{ actor: ours, partner: theirs }] = pdus;
  net.node('site').kill();
  net.link('a:to-site2').cut();
  const actor = { ...theirs, state: theirs.state & ~(LacpState.collecting | LacpState.distributing) };
  net.send('a', 'to-site', encodeLacp({ type: 'lacpdu', actor, partner: ours }, hostAt('site')).view());
  assert.equal(members(net), 'collecting down');
  const probe = { type: 'loop-probe', bridge: hostAt('site'), token: 1 } as const;
  const journey = net.send('a', 'to-site', loopProbeCodec.encode(probe, LOOP_PROBE_ADDRESS, hostAt('site')).view());
  assert.deepEqual([reached(journey), net.drops('a', 'internal-error')], ['a r', 0]);
});

test('LLDP runs on each member', () => {
  const net = single((nodes) => [nodes.a, nodes.site].forEach((node) => (node.lldp = true)));
  assert.deepEqual(
    net.show('a', 'lldp').map(({ port }) => port),
    ['to-site', 'to-site2'],
  );
});

test('what a LAG cannot have is refused, with the reason', () => {
  const rack = { name: 'rack', id: 7, interfaces: ['eth5'] };
  const on = (...ports) => ({ services: [{ isid: ISID, ports }] });
  const cases = [
    [{ role: 's2is' }, /an S2IS has none/],
    ...['spbv', 'fastpath', 'fastpath-trees'].map((mode) => [
      { vlans: [{ vid: 100, mode }], services: [{ ports: ['rack'] }] },
      new RegExp(`VID 100 has mode ${mode}. Use an spbm VLAN, or remove the id`),
    ]),
    [{ services: [{ isid: ISID, receive: false, ports: ['rack'] }] }, /need each other's floods/],
    [on({ interface: 'rack', stp: 'root' }), /runs no spanning tree/],
    [on({ interface: 'rack', tunnel: ['lacp'] }), /separate links/],
    [on({ interface: 'rack', vlan: 2, 'share-with-host': true }), /no interface of the host's/],
    [on({ interface: 'rack', vlan: 2 }, { interface: 'rack', vlan: 3 }), /only once/],
    [on('eth5'), /member of the LAG rack/],
    [{ ports: ['eth5'] }, /already a backbone port/],
    [{ 'auto-attach': [{ interface: 'rack', isids: 5 }] }, /cannot be a LAG/],
    [{ lags: [rack, { ...rack, name: 'other', interfaces: ['eth6'] }] }, /two LAGs have the id 7/],
    [{ lags: [{ ...rack, id: undefined, mode: 'active-standby' }] }, /for a LAG on two bridges/],
  ];
  for (const [keys, reason] of cases)
    assert.throws(() => parseTopology({ topology: { nodes: { a: { lags: [rack], ...keys } } } }), reason);
});
