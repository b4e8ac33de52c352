import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BROADCAST } from '../../../codec/mac.ts';
import { Cable, IDEAL } from '../../../lab/sim/link.ts';
import { foresee } from '../../../lab/warnings.ts';
import { datagram, during, FLOWS, hostAt, ISID, reached, speak, twins } from '../../support/lag.ts';

const EVERYONE = ['a', 'b', 'r', 'site'];
const lagOn = (net, node) => net.show(node, 'lags')[0];
const states = (net) => ['a', 'b'].map((node) => lagOn(net, node).state).join(' ');
const codes = (net, node) => net.show(node, 'problems').map(({ code }) => code);
const macsOf = (net, node) => net.node(node).bridge.forwarder.edge.services.get(ISID).macs;
const twinsPassed = (net, from, to) =>
  [
    ...new Set(
      FLOWS.flatMap((flow) =>
        speak(net, from, to, flow)
          .pathTo(to)
          .filter((node) => /^[ab]$/.test(node)),
      ),
    ),
  ]
    .sort()
    .join(' ');

function assertSound(net, hosts = EVERYONE) {
  for (const from of hosts) {
    const others = hosts.filter((each) => each !== from);
    for (const flow of FLOWS)
      assert.equal(reached(speak(net, from, undefined, flow)), others.join(' '), `from ${from}`);
  }
  for (const from of hosts)
    for (const to of hosts.filter((each) => each !== from))
      for (const flow of FLOWS) assert.equal(reached(speak(net, from, to, flow)), to, `from ${from} to ${to}`);
}

const VARIANTS = {
  'shortest-path trees': () => {},
  'head-end replication': (nodes) => [...'abr'].forEach((name) => (nodes[name].services[0].replication = 'head-end')),
  'an S2IS as the far member': (nodes) => (nodes.r.role = 's2is'),
  'role auto': (nodes) => [...'abcdr'].forEach((name) => (nodes[name].role = 'auto')),
};

for (const [name, change] of Object.entries(VARIANTS)) {
  test(`with ${name}, both members carry unicast, each flood arrives once, and nothing moves`, () => {
    const net = twins({ change });
    assert.equal(states(net), 'up up');
    assertSound(net);
    assert.deepEqual([twinsPassed(net, 'site', 'r'), twinsPassed(net, 'r', 'site')], ['a b', 'a b']);
    // Unknown unicast, whose destination the twins know and r does not.
    net.node('r').bridge.flush({}, net.now);
    for (const flow of FLOWS) assert.equal(reached(speak(net, 'r', 'site', flow)), 'site');
    net.advance(5000);
    for (const node of 'abr') {
      assert.deepEqual([macsOf(net, node).moves, codes(net, node), net.events(node, 'customer-loop')], [0, [], []]);
    }
  });
}

const FAULTS = {
  'a member': [(net, twin) => net.link(twin, 'site').cut(), (net, twin) => net.link(twin, 'site').mend()],
  'a bridge that stops': [(net, twin) => net.node(twin).stop(), (net, twin) => net.node(twin).start()],
  'a bridge that loses power': [
    (net, twin) => {
      net.node(twin).kill();
      for (const { link } of net.node(twin).cables.values()) link.cut();
    },
    (net, twin) => {
      net.node(twin).start();
      for (const { link } of net.node(twin).cables.values()) link.mend();
    },
  ],
  "all of a bridge's backbone links": [
    (net, twin) => net.link(twin, twin === 'a' ? 'c' : 'd').cut(),
    (net, twin) => net.link(twin, twin === 'a' ? 'c' : 'd').mend(),
  ],
};

for (const mode of ['active-active', 'active-standby']) {
  for (const [name, [fail, mend]] of Object.entries(FAULTS)) {
    test(`${mode}: losing ${name} costs at most 200 ms and no flush, and coming back costs nothing`, (t) => {
      const net = twins({ mode });
      const first = lagOn(net, 'a').floods ? 'ab' : 'ba';
      for (const twin of first) {
        assertSound(net);
        assert.ok(lagOn(net, twin).floods, `${twin} does not deliver the floods`);
        const { outage, strays } = during(net, () => fail(net, twin), 250);
        t.diagnostic(`${twin}: ${outage} ms`);
        assert.ok(outage <= 200 && strays === 0, `${outage} ms were lost, and ${strays} frames repeated`);
        net.advance(5000);
        assert.deepEqual(
          during(net, () => mend(net, twin), 1100, 25),
          { outage: 0, strays: 0 },
        );
        net.runUntilConverged();
        assert.ok(lagOn(net, first.replace(twin, '')).twinReady, `${twin} is not back`);
      }
      const { flushed } = net.node('r').bridge.forwarder.edge.budget;
      assert.deepEqual([macsOf(net, 'r').moves, Math.max(...Object.values(flushed))], [0, 0]);
    });
  }

  test(`${mode}: neither the site nor the twin notices a restart`, () => {
    const net = twins({ mode });
    assertSound(net);
    const before = states(net);
    const sequences = () => net.show('r', 'database').map(({ sequence }) => sequence);
    const changes = net.events('site', 'lag-up').length;
    for (const twin of 'ab') {
      const other = twin === 'a' ? 1 : 0;
      const sequence = sequences()[other];
      net.node(twin).restart(1500);
      net.advance(1510);
      assert.deepEqual(
        during(net, () => {}, 20),
        { outage: 0, strays: 0 },
      );
      net.runUntilConverged();
      assert.equal(sequences()[other], sequence);
    }
    assert.deepEqual([states(net), net.events('site', 'lag-up').length], [before, changes]);
  });

  test(`${mode}: twins that start apart both serve, and settle their sides and floods when they meet`, () => {
    const net = twins({ mode });
    for (const ends of ['c d', 'd r']) net.link(...ends.split(' ')).cut();
    for (const node of net.nodes.values()) node.start();
    net.runUntilConverged();
    assert.equal(states(net), 'up up');
    net.link('c', 'd').mend();
    net.runUntilConverged();
    assert.deepEqual([lagOn(net, 'a').floods, lagOn(net, 'b').floods], [true, false]);
    assertSound(net);
  });
}

test('with active-standby one member is in Sync', () => {
  const net = twins({ mode: 'active-standby' });
  assert.deepEqual(states(net).split(' ').sort(), ['standby', 'up']);
  assert.deepEqual(
    lagOn(net, 'site')
      .members.map(({ state }) => state)
      .sort(),
    ['distributing', 'waiting'],
  );
});

test('a twin that never sees a station speak learns of it, of its moves, and of it again after ageing', () => {
  const net = twins();
  const known = () =>
    [...'ab'].map((node) => net.show(node, 'macs').filter(({ address }) => address === hostAt('r')).length);
  speak(net, 'site');
  speak(net, 'r', 'site');
  net.advance(1);
  assert.deepEqual(known(), [1, 1]);
  net.node('a').bridge.flush({ address: hostAt('r') }, net.now);
  for (const flow of FLOWS) speak(net, 'site', 'r', flow);
  net.advance(1);
  assert.deepEqual(known(), [1, 1]);
  net.send('b', 'p', datagram(hostAt('r'), hostAt('site'), 0));
  net.advance(1);
  for (const flow of FLOWS) assert.equal(reached(speak(net, 'site', 'r', flow)), 'b');
});

test('twins that differ say so, and one serves the site', () => {
  const net = twins();
  net.edit('b', ({ services }) => (services[0].ports[0].vlan = 20));
  net.runUntilConverged();
  assert.deepEqual(
    [states(net), codes(net, 'a'), codes(net, 'b')],
    ['up mismatch', ['lag-mismatch'], ['lag-mismatch']],
  );
  assertSound(net);
  net.edit('b', ({ services, lags }) => {
    delete services[0].ports[0].vlan;
    lags[0].mode = 'active-standby';
  });
  net.runUntilConverged();
  assert.match(net.show('a', 'problems')[0].message, /another mode here than at b/);
  assertSound(net);
  net.edit('b', ({ lags }) => (lags[0].mode = 'active-active'));
  net.runUntilConverged();
  assert.deepEqual([states(net), codes(net, 'a')], ['up up', []]);
});

test('twins that are cabled to different systems say so', () => {
  const net = twins({
    change(nodes, links) {
      nodes.other = { lags: [{ name: 'up', interfaces: ['to-b'] }] };
      nodes.b.lags[0].interfaces = ['to-other'];
      nodes.site.lags[0].interfaces = ['to-a'];
      links.splice(-1, 1, 'b-other');
    },
  });
  assert.deepEqual(
    [states(net), codes(net, 'a'), codes(net, 'b')],
    ['up mismatch', ['lag-miscabled'], ['lag-miscabled']],
  );
  assertSound(net);
});

test('a third bridge with the id stays out', () => {
  const net = twins({
    change(nodes, links) {
      Object.assign(nodes.d, { lags: nodes.a.lags, services: [{ isid: ISID, ports: ['rack'] }] });
      nodes.site.lags[0].interfaces.push('to-d');
      links.push('d-site');
    },
  });
  assert.deepEqual([...'abd'].map((node) => lagOn(net, node).state).sort(), ['joining', 'up', 'up']);
  assert.deepEqual(codes(net, 'd'), ['lag-crowded']);
  assertSound(net);
});

test('of a fabric of two, the one that is left serves the site', () => {
  const net = twins({ change: (nodes, links) => links.splice(0, 5, 'a-b') });
  net.node('b').kill();
  net.runUntilConverged();
  assertSound(net, ['a', 'site']);
});

test('a member that does not know LAGs calls for active-standby', () => {
  for (const [mode, expected] of [
    ['active-active', ['lag-needs-standby']],
    ['active-standby', []],
  ]) {
    const net = twins({ mode });
    const { spb } = net.node('r');
    const advert = spb.advert.bind(spb);
    spb.advert = () => ({ ...advert(), knowsLags: false });
    net.edit('r', () => {});
    net.runUntilConverged();
    assert.deepEqual(codes(net, 'a'), expected);
  }
});

test('VLAN selectors and an E-Tree hold on both twins', () => {
  const etree = { 'leaf-isid': 1001 };
  const net = twins({
    change(nodes) {
      for (const name of 'ab') {
        const leaves = [
          { interface: 'rack', vlan: 20, leaf: true },
          { interface: 'p', leaf: true },
        ];
        nodes[name].services = [
          { isid: ISID, etree, ports: leaves },
          { isid: 2000, ports: [{ interface: 'rack', vlan: '30-39' }] },
        ];
      }
      nodes.r.services = [
        { isid: ISID, etree, ports: ['p'] },
        { isid: 2000, ports: ['q'] },
      ];
    },
  });
  const ends = (node, port, to, flow, vlan?) =>
    net
      .send(node, port, datagram(hostAt(node), to, flow, vlan ? [[0x8100, vlan]] : []))
      .deliveries.flatMap((each) =>
        each.port.length === 1 ? `${each.node}:${each.port}${each.frame[12] === 0x81 ? `.${each.frame[15]}` : ''}` : [],
      )
      .sort()
      .join(' ');
  for (const flow of FLOWS) {
    assert.equal(ends('site', 'p', BROADCAST, flow, 20), 'r:p');
    assert.equal(ends('r', 'p', BROADCAST, flow), 'a:p b:p site:p.20');
    assert.equal(ends('r', 'p', hostAt('site'), flow), 'site:p.20');
    assert.deepEqual([ends('b', 'p', BROADCAST, flow), ends('b', 'p', hostAt('site'), flow)], ['r:p', '']);
    assert.equal(ends('site', 'p', BROADCAST, flow, 31), 'r:q.31');
    assert.deepEqual(
      [ends('r', 'q', hostAt('site'), flow, 31), ends('r', 'q', hostAt('site'), flow, 40)],
      ['site:p.31', ''],
    );
  }
});

test('a service moves to another B-VID with no loss', () => {
  const net = twins({ defaults: { vlans: [100, 101] } });
  assertSound(net);
  const move = () => [...'abr'].forEach((node) => net.edit(node, ({ services }) => (services[0].vid = 101)));
  assert.deepEqual(during(net, move, 500), { outage: 0, strays: 0 });
  net.runUntilConverged();
  assert.equal(speak(net, 'site', 'r').hops[0].frame.readUInt16BE(14) & 0xfff, 101);
  assertSound(net);
});

test('the loop guard breaks a real loop at its other end, and leaves the LAG alone', () => {
  const net = twins({
    change: (nodes) =>
      [nodes.r, nodes.site].forEach(({ services }) => {
        services[0].ports.push('q');
        nodes.site.services[0]['loop-guard'] = 'off';
      }),
  });
  const ends = ['r', 'site'].map((name) => ({ node: net.node(name), port: 'q' }));
  const link = new Cable(ends, 1500, { ...IDEAL, delay: 5 }, net.clock, () => 0.5);
  for (const end of ends) end.node.cables.set('q', { link, end });
  net.inject('a', 'p', datagram(hostAt('a'), BROADCAST, 0));
  net.advance(6000);
  assert.deepEqual([codes(net, 'a'), codes(net, 'b')], [[], []]);
  assert.match(net.show('r', 'problems')[0].message, /loop from q to a port of LAG 7, so q is blocked/);
  assertSound(net);
});

test('check foresees what the twins come to say', () => {
  const faults = {
    'lag-mismatch': (nodes) => (nodes.b.lags[0].mode = 'active-standby'),
    'lag-miscabled': ({ site }) =>
      (site.lags = ['to-a', 'to-b'].map((port, at) => ({ name: at ? 'spare' : 'up', interfaces: [port] }))),
    'lag-crowded': ({ a, d }) => (d.lags = a.lags),
    'lag-isolated'(nodes, links) {
      nodes.b.ports = ['to-d'];
      links.splice(links.indexOf('b-d'), 1);
    },
  };
  for (const [code, change] of Object.entries(faults)) {
    const net = twins({ change });
    const foreseen = foresee(net.topology).flatMap((warning) => (warning.bridge === 'b' ? warning.code : []));
    for (const found of [foreseen, codes(net, 'b')])
      assert.deepEqual(
        found.filter((each) => each.startsWith('lag-')),
        [code],
      );
  }
});

test("a bridge that has the I-SID for another customer gets none of the site's frames", () => {
  const net = twins({
    change(nodes) {
      const etree = { 'leaf-isid': 1001 };
      for (const name of 'ab')
        nodes[name].services = [{ isid: ISID, etree, ports: [{ interface: 'rack', leaf: true }, 'p'] }];
      nodes.r.services[0].isid = 1001;
    },
  });
  const { frame } = speak(net, 'site').hops.find(({ node }) => /^[ab]$/.test(node));
  frame.set([2, 0, 0, 0, 0, 5]);
  const port = frame[9] === lagOn(net, 'site').members[0].partnerPort >> 4 ? 'to-c' : 'to-d';
  assert.deepEqual([reached(net.send('r', port, frame)), net.drops('r', 'isid-clash')], ['', 1]);
});

test('a partition that heals leaves the floods to the lower twin, and repeats none', () => {
  const net = twins();
  const links = ['c d', 'd r'].map((ends) => net.link(...ends.split(' ')));
  for (const link of links) link.cut();
  net.runUntilConverged();
  assert.deepEqual([lagOn(net, 'a').floods, lagOn(net, 'b').floods], [true, true]);
  const { strays } = during(net, () => links.forEach((link) => link.mend()), 30, 1);
  assert.equal(strays, 0);
  assert.equal(lagOn(net, 'b').floods, false);
});

test('a twin that returns takes frames for the site before it has computed its own row', () => {
  const net = twins({
    change(nodes, links) {
      for (const name of 'cd') delete nodes[name];
      links.splice(0, 5, 'a-r', 'b-r');
    },
  });
  assertSound(net);
  for (const twin of 'ab') {
    const link = net.link(twin, 'r');
    net.advance(10_000);
    link.cut();
    net.advance(3000);
    assert.deepEqual(
      during(net, () => link.mend(), 100, 2),
      { outage: 0, strays: 0 },
    );
  }
});
