/** A LAG on two bridges, together with other features. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { encodeBpdu, wrapBpdu } from '../../../codec/bpdu.ts';
import { BROADCAST } from '../../../codec/mac.ts';
import { bpdus } from '../../codec/samples.ts';
import { wish } from '../../support/auto-attach.ts';
import { scratch } from '../../support/cli.ts';
import { datagram, during, FLOWS, hostAt, ISID, reached, speak, twins } from '../../support/lag.ts';

const EVERYONE = ['a', 'b', 'r', 'site'];
const MODES = ['active-active', 'active-standby'];
/** The site's own sending on its uplink counts as a delivery, and is left out. */
const portsOf = ({ deliveries }) =>
  deliveries
    .filter(({ node, port }) => node !== 'site' || port === 'p')
    .map(({ node, port }) => `${node}:${port}`)
    .sort()
    .join(' ');

function assertSound(net) {
  for (const from of EVERYONE) {
    const others = EVERYONE.filter((each) => each !== from).join(' ');
    for (const flow of FLOWS) assert.equal(reached(speak(net, from, undefined, flow)), others, `from ${from}`);
  }
  for (const from of EVERYONE)
    for (const to of EVERYONE.filter((each) => each !== from))
      for (const flow of FLOWS) assert.equal(reached(speak(net, from, to, flow)), to, `from ${from} to ${to}`);
}

function assertFailsOver(net) {
  for (const twin of 'ab') {
    assertSound(net);
    const { outage, strays } = during(net, () => net.link(twin, 'site').cut(), 250, 25);
    assert.ok(outage <= 200 && strays === 0, `without ${twin}, ${outage} ms were lost and ${strays} frames repeated`);
    assertSound(net);
    net.link(twin, 'site').mend();
    net.runUntilConverged();
  }
  assertSound(net);
  assert.deepEqual(
    [...'abr'].flatMap((node) => net.show(node, 'problems')),
    [],
  );
}

const onHub = (names) => (nodes, links) => {
  nodes.hub = { kind: 'hub' };
  const others = links.filter((link) => !(names.includes(link[0]) && names.includes(link.slice(2))));
  links.splice(0, Infinity, ...others, ...[...names].map((name) => `${name}-hub`));
};
const headEnd = (nodes) => [...'abr'].forEach((name) => (nodes[name].services[0].replication = 'head-end'));

const FABRICS = {
  'both twins on a shared segment': onHub('abcd'),
  'head-end replication on a segment': (nodes, links) => (headEnd(nodes), onHub('abcdr')(nodes, links)),
  'an S2IS that hangs on the twins': (nodes, links) => {
    nodes.r.role = 's2is';
    links.splice(links.indexOf('c-r'), 2, 'a-r', 'b-r');
  },
  "an S2IS as a twin's only neighbor": (nodes, links) => {
    nodes.s = { role: 's2is' };
    links.splice(links.indexOf('a-c'), 1, 'a-s', 's-c');
  },
};

for (const mode of MODES) {
  for (const [name, change] of Object.entries(FABRICS)) {
    test(`${mode} with ${name} fails over, and moves to another B-VID with no loss`, () => {
      const net = twins({ mode, change, defaults: { vlans: [100, { vid: 101, ect: 2 }] } });
      assertFailsOver(net);
      for (const node of 'arb') {
        const move = () => net.edit(node, ({ services }) => (services[0].vid = 101));
        assert.deepEqual(during(net, move, 300, 25), { outage: 0, strays: 0 }, node);
      }
      net.runUntilConverged();
      assertFailsOver(net);
    });
  }

  test(`${mode} fails over in a fabric with keys, and learns again after a flush`, (t) => {
    const file = join(scratch(t), 'key');
    writeFileSync(file, 'a secret\n');
    const net = twins({ mode, defaults: { authentication: { keys: [file] } } });
    assertFailsOver(net);
    for (const twin of 'ab') {
      net.node(twin).bridge.flush({}, net.now);
      for (const flow of FLOWS) speak(net, 'site', 'r', flow);
      for (const flow of FLOWS) assert.equal(reached(speak(net, 'site', 'r', flow)), 'r');
    }
    assert.deepEqual(
      [...'abr'].map((node) => net.drops(node, 'authentication')),
      [0, 0, 0],
    );
  });

  test(`${mode}: a host that moves between the site and plain ports is found once it has spoken`, () => {
    const net = twins({ mode });
    assertSound(net);
    const ROAMER = '0a:00:00:00:00:99';
    const lost = [];
    for (const flow of [0, 1, 2, 3])
      for (const place of ['site', 'a', 'site', 'b', 'site', 'r']) {
        net.advance(5000);
        for (const from of EVERYONE.filter((each) => each !== place))
          for (const each of FLOWS) {
            if (each === 0) net.send(place, 'p', datagram(ROAMER, flow % 2 ? hostAt(from) : BROADCAST, flow));
            const got = reached(net.send(from, 'p', datagram(hostAt(from), ROAMER, each)));
            if (got !== place) lost.push(`${from}>${place}: ${got}`);
          }
      }
    assert.deepEqual(lost, []);
    assert.deepEqual(
      [...'abr'].flatMap((node) => net.show(node, 'problems')),
      [],
    );
  });

  test(`${mode}: a TCN from any side reaches each site once, and flushes each bridge once`, () => {
    const net = twins({ mode });
    for (const from of ['site', 'r', 'a', 'b']) {
      assertSound(net);
      net.advance(10_000);
      const before = [...'abr'].map((node) => net.events(node, 'tcn-flush').length + 1);
      const journey = net.send(from, 'p', wrapBpdu(encodeBpdu(bpdus[0]), hostAt(from)).view());
      assert.equal(reached(journey), EVERYONE.filter((each) => each !== from).join(' '));
      assert.deepEqual(
        [...'abr'].map((node) => net.events(node, 'tcn-flush').length),
        before,
        from,
      );
    }
    assertSound(net);
  });

  test(`${mode}: the twins' own hosts, guests and Auto Attach clients reach the site, by either member`, () => {
    const net = twins({
      mode,
      change: (nodes) => {
        for (const twin of [nodes.a, nodes.b]) {
          twin.services[0]['host-interface'] = 'own';
          twin.services[0].ports.push('tap*');
          twin['auto-attach'] = [{ interface: 'aa', isids: ISID }];
        }
      },
    });
    assertSound(net);
    for (const twin of 'ab') {
      net.node(twin).setInterfaces(['tap1']);
      net.inject(twin, 'aa', wish([[20, ISID]]));
    }
    net.advance(1000);
    assert.equal(portsOf(speak(net, 'site')), 'a:aa a:own a:p a:tap1 b:aa b:own b:p b:tap1 r:p');
    for (const fault of [() => {}, () => net.link('a', 'site').cut()]) {
      fault();
      net.advance(300);
      for (const twin of 'ab')
        ['own', 'tap1', 'aa'].forEach((port, at) => {
          const [address, tags] = [`0a:00:00:00:0${twin}:0${at}`, port === 'aa' ? [[0x8100, 20]] : []];
          for (const flow of FLOWS) {
            assert.equal(reached(net.send(twin, port, datagram(address, hostAt('site'), flow, tags))), 'site');
            speak(net, 'site');
            assert.match(
              portsOf(net.send('site', 'p', datagram(hostAt('site'), address, flow))),
              new RegExp(`${twin}:${port}`),
            );
          }
        });
    }
  });

  test(`${mode}: a reload that leaves the LAG alone costs nothing`, () => {
    const net = twins({ mode });
    assertSound(net);
    for (const twin of 'ab') {
      for (const change of [
        (file) => file.services.push({ isid: 5, ports: ['q'] }),
        (file) => (file.lldp = true),
        (file) => file.lags[0].interfaces.push('spare'),
        (file) => file.lags.unshift({ name: 'first', id: 3, interfaces: ['other'] }),
        (file) => file.lags.shift(),
      ])
        assert.deepEqual(
          during(net, () => net.edit(twin, change), 200, 25),
          { outage: 0, strays: 0 },
          String(change),
        );
    }
  });
}

test('a silent host of the site is reached after the twins have changed their mode', () => {
  for (const [from, to] of [
    ['active-active', 'active-standby'],
    ['active-standby', 'active-active'],
  ]) {
    for (const order of ['ab', 'ba']) {
      const net = twins({ mode: from });
      net.edit(order[0], (file) => (file.lags[0].mode = to));
      net.advance(5000);
      speak(net, 'site');
      net.edit(order[1], (file) => (file.lags[0].mode = to));
      net.runUntilConverged();
      assert.equal(reached(speak(net, 'r', 'site')).replace(/[ab] /g, ''), 'site', `to ${to}, ${order}`);
    }
  }
});

test("a far bridge's tables name the LAG in place of a bridge", () => {
  const net = twins();
  speak(net, 'site');
  assert.equal(net.show('r', 'macs').find(({ address }) => address === hostAt('site')).bridge, 'LAG 7');
  const rows = net.show('r', 'fdb').filter(({ address }) => address.startsWith('0e:53:42'));
  assert.deepEqual(
    rows.map(({ bridge }) => bridge),
    Array(4).fill('LAG 7'),
  );
});
