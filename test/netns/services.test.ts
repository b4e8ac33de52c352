import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { spbd } from '../support/cli.ts';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

const example = (name) => parse(readFileSync(new URL(`../../examples/${name}.yaml`, import.meta.url), 'utf8'));

test('the branches of an E-Tree reach the office and never each other', needsRoot, async (t) => {
  const topology = example('etree');
  const lab = await deploy(t, topology);
  const macOf = ({ name }) => topology.topology.nodes[name].mac;
  const [office, ...branches] = ['office', 'branch1', 'branch2', 'branch3'].map((name) => lab.node(name));
  for (const branch of branches) {
    await reaches(branch, office.ipv4);
    const { sent, received } = await transferTcp(branch, office, { bytes: 300_000 });
    assert.deepEqual(received, sent);
  }
  const s = lab.node('s');
  if ((await s.show('summary')).datapath === 'kernel') {
    assert.ok((await s.show('ports')).find(({ port }) => port === 'eth3').kernelFrames > 100);
  }

  const recordings = await Promise.all([office, ...branches].map((host) => capture(host, 'eth0')));
  for (const from of branches) {
    const others = branches.filter((each) => each !== from).map(macOf);
    const frames = [...others, undefined].map((to) => customerFrame({ from: macOf(from), to, text: 'secret' }));
    await sendFrames(from, 'eth0', [...frames, customerFrame({ from: macOf(from), text: `${from.name} done` })]);
    await recordings[0].sees(`${from.name} done`);
  }
  await sendFrames(office, 'eth0', [customerFrame({ from: macOf(office), text: 'last' })]);
  for (const recording of recordings.slice(1)) {
    await recording.sees('last');
    assert.deepEqual(recording.carrying('secret'), []);
  }
  assert.equal(await lab.node('b').drops('etree'), 2);
});

test('four services share a port, each with its own tags', needsRoot, async (t) => {
  const lab = await deploy(t, example('selectors'));
  const [a, h1, h2] = ['a', 'h1', 'h2'].map((name) => lab.node(name));
  await reaches(h1, h2.ipv4, { size: 1500 });
  const [near, far] = [await capture(h1, 'eth0'), await capture(h2, 'eth0')];
  const [from, to] = ['0a:00:00:00:00:01', '0a:00:00:00:00:02'];
  for (const [here, there] of [
    [[{ vid: 20, priority: 5 }], [{ vid: 21, priority: 5 }]],
    [[{ vid: 35 }], [{ vid: 35 }]],
    [[{ vid: 100, type: 0x88a8 }, { vid: 20 }], [{ vid: 40 }]],
  ]) {
    // The second time both addresses are known, so the kernel takes what it can.
    for (const round of [1, 2]) {
      const text = `VLAN ${here[0].vid}, round ${round}`;
      await sendFrames(h1, 'eth0', [customerFrame({ from, to, tags: here, text })]);
      assert.deepEqual(await far.sees(text), customerFrame({ from, to, tags: there, text }));
      await sendFrames(h2, 'eth0', [customerFrame({ from: to, to: from, tags: there, text })]);
      assert.deepEqual(await near.sees(text), customerFrame({ from: to, to: from, tags: here, text }));
    }
  }

  const service = (...words) => spbd('service', ...words, '--state-dir', a.stateDir);
  const portsOf = async (isid) => (await a.show('services')).find((row) => row.local && row.isid === isid)?.ports;
  assert.match((await service('add', '5000:eth2.39-45')).stderr, /VLAN 39 of eth2 already belongs to I-SID 3000/);
  succeeded(await service('add', '5000:eth2.s7.1-9,eth2.60-61', '--leaf-isid', '5001', '--leaf'));
  succeeded(await service('remove', '5000:eth2.s7.1-9'));
  await eventually(async () => assert.deepEqual(await portsOf(5001), ['eth2.60-61']));
});

test("a customer's loop is broken, and the port opens again when it has gone", needsRoot, async (t) => {
  const lab = await deploy(t, example('loop'));
  const [b, h1, h2, customer] = ['b', 'h1', 'h2', 'switch'].map((name) => lab.node(name));
  const problems = async () => (await b.show('summary')).problems.join();
  await customer.exec('ip', 'link', 'add', 'name', 'br0', 'up', 'type', 'bridge');
  for (const port of ['eth0', 'eth1']) await customer.exec('ip', 'link', 'set', 'dev', port, 'master', 'br0');
  await sendFrames(h1, 'eth0', [customerFrame({ text: 'round and round' })]);
  await eventually(async () => assert.match(await problems(), /loop from eth3 to a port of .*, so eth3 is blocked/));
  await reaches(h1, h2.ipv4);
  assert.deepEqual((await lab.node('a').show('summary')).problems, []);

  await customer.exec('ip', 'link', 'set', 'dev', 'eth0', 'nomaster');
  await customer.exec('ip', 'address', 'add', '192.0.2.9/24', 'dev', 'br0');
  await reaches(h1, '192.0.2.9');
  assert.equal(await problems(), '');
});

test(
  "an E-Tree is kept from another's service, a loop of leaves is broken, and a narrow link is named",
  needsRoot,
  async (t) => {
    const member = (leaf) => ({
      services: [{ isid: 1000, etree: { 'leaf-isid': 1001 }, ports: [{ interface: 'eth3', leaf }] }],
    });
    const host = (number) => ({ kind: 'host', ipv4: `192.0.2.${number}/24` });
    const bridges = {
      r: member(false),
      c: { services: [{ isid: 1001, ports: ['eth3'] }] },
      a: member(true),
      b: member(true),
    };
    const lab = await deploy(t, {
      name: 'clashes',
      topology: {
        nodes: { ...bridges, root: host(1), other: host(3), site: { kind: 'host' } },
        links: [
          ...links('r:eth1 c:eth1', 'c:eth2 a:eth1', 'a:eth2 b:eth1').map((link) => ({ ...link, mtu: 9100 })),
          ...links('r:eth3 root:eth0', 'a:eth3 site:eth0', 'b:eth3 site:eth1').map((link) => ({ ...link, mtu: 9000 })),
          ...links('c:eth3 other:eth0'),
        ],
      },
    });
    const [r, c, a, b, root, other, site] = ['r', 'c', 'a', 'b', 'root', 'other', 'site'].map((name) => lab.node(name));
    const problems = async (node, wanted) =>
      (await node.show('problems')).flatMap(({ code, message }) => (code === wanted ? message : [])).join();
    await eventually(async () => assert.match(await problems(c, 'isid-clash'), /leaf-isid of service 1000 at r/));

    const [atRoot, atOther] = [await capture(root, 'eth0'), await capture(other, 'eth0')];
    // The second time the sources are known, so the kernel takes what it can.
    for (const round of [1, 2]) {
      await sendFrames(other, 'eth0', [customerFrame({ from: '0a:00:00:00:00:03', text: 'theirs' })]);
      await sendFrames(site, 'eth0', [customerFrame({ from: '0a:00:00:00:00:02', text: `ours ${round}` })]);
      await atRoot.sees(`ours ${round}`);
    }
    assert.deepEqual([atRoot.carrying('theirs'), atOther.carrying('ours')], [[], []]);

    await site.exec('ip', 'link', 'add', 'name', 'br0', 'up', 'type', 'bridge');
    for (const port of ['eth0', 'eth1']) await site.exec('ip', 'link', 'set', 'dev', port, 'master', 'br0');
    await site.exec('ip', 'address', 'add', '192.0.2.2/24', 'dev', 'br0');
    await eventually(async () => {
      await sendFrames(root, 'eth0', [customerFrame({ text: 'there and back' })]);
      assert.match((await problems(a, 'customer-loop')) + (await problems(b, 'customer-loop')), /eth3 is blocked/);
    });
    await reaches(site, root.ipv4, { size: 9000 });

    const { datapath } = await a.show('summary');
    t.diagnostic(`datapath: ${datapath}`);
    await c.exec('ip', 'link', 'set', 'dev', 'eth2', 'mtu', '1600');
    await eventually(async () => assert.match(await problems(a, 'path-mtu'), /Service 1000 .* eth1 to c.* 1600/));
    await eventually(async () => {
      await ping(site, root.ipv4, { size: 9000, seconds: 1 });
      assert.ok((await a.drops(datapath === 'kernel' ? 'too-big' : 'send-failed')) > 0, 'the loss is counted');
    });
    assert.equal(await problems(r, 'path-mtu'), '');
  },
);
