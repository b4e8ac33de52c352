import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { spbd } from '../support/cli.ts';
import { backboneFrame, capture, customerFrame, dissect, sendFrames } from '../support/frames.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';

const example = (name) => parse(readFileSync(new URL(`../../examples/${name}.yaml`, import.meta.url), 'utf8'));
const portOf = async (node, name) => (await node.show('ports')).find(({ port }) => port === name);
const [A, B, C] = ['0a', '0b', '0c'].map((last) => `02:00:00:00:00:${last}`);

test('a computed VLAN, a static one and Linux bridges share a ring', needsRoot, async (t) => {
  const { topology } = example('static');
  for (const n of [1, 2]) topology.nodes[`s${n}`] = { kind: 'host', ipv4: `203.0.113.${n}/24` };
  topology.links.push({ endpoints: ['a:eth5', 's1:eth0'] }, { endpoints: ['c:eth5', 's2:eth0'] });
  topology.nodes.c.rpfc = 'off';
  const lab = await deploy(t, topology);
  const [a, b, c, h1, h2, p1, p2, s1, s2] = 'a b c h1 h2 p1 p2 s1 s2'.split(' ').map((name) => lab.node(name));
  const transfers = async (from, to) => {
    await reaches(from, to.ipv4, { size: 1500 });
    const { sent, received } = await transferTcp(from, to, { bytes: 300_000 });
    assert.deepEqual(received, sent);
  };

  await t.test('the static service goes the long way, as unicast', async (t) => {
    const recording = await capture(b, 'eth1');
    await transfers(p1, p2);
    await reaches(h1, h2.ipv4);
    const fields = await dissect(t, recording);
    const seen = await fields('ieee8021ah.isid', 'ieee8021ad.id', 'ieee8021ah.isid', 'eth.dst');
    assert.deepEqual([...new Set(seen.map((row) => row.join(' ')))], [`300 3000 ${C}`]);
    if ((await b.show('summary')).datapath === 'kernel') {
      for (const node of [b, c]) {
        const { kernelFrames, rxFrames } = await portOf(node, 'eth1');
        assert.ok(kernelFrames > 100, `the kernel of ${node.name} took ${kernelFrames} of ${rxFrames} frames`);
      }
    }
    assert.match(
      succeeded(await spbd('traceroute', 'c', '--vid', '300', '--state-dir', a.stateDir)),
      /1 +b\b[^]*2 +c\b/,
    );
  });

  await t.test('a stranger cannot enter it, and rpfc: off admits unicast that came the wrong way', async () => {
    const [computed, pinned] = [await capture(h2, 'eth0'), await capture(p2, 'eth0')];
    const frame = (from, vid, isid, text) => backboneFrame({ to: C, from, vid, isid }, customerFrame({ text }));
    await sendFrames(b, 'eth2', [
      frame(B, 300, 3000, 'stranger'),
      frame(A, 300, 3000, 'peer'),
      frame(A, 100, 1000, 'astray'),
    ]);
    await Promise.all([pinned.sees('peer'), computed.sees('astray')]);
    assert.deepEqual(pinned.carrying('stranger'), []);
    assert.equal(await c.drops('not-peer'), 1);
    assert.equal((await portOf(c, 'eth1')).rpfcWaived, 1);
  });

  await t.test('STP blocks a link that spbd goes on using, and no frame of spbd enters a Linux bridge', async () => {
    const isUpset = ({ kind }) => /^adjacency|speaker|unfenced/.test(kind);
    const upsets = () => Promise.all(lab.bridges.map(async (node) => (await node.show('events')).filter(isUpset)));
    const before = await upsets();
    // With b as the root, STP blocks the link from a to c, which is the path of service 1000.
    for (const node of lab.bridges) {
      const timers = `forward_delay 200 hello_time 100 max_age 600 priority ${node === b ? 0 : 32768}`;
      await node.exec('sh', '-ec', `ip link add br0 up type bridge stp_state 1 ${timers}`);
      for (const port of ['eth1', 'eth2', ...(node === b ? [] : ['eth5'])]) {
        await node.exec('ip', 'link', 'set', port, 'up', 'master', 'br0');
      }
    }
    await transfers(s1, s2);
    const states = await Promise.all([a, c].map((node) => node.exec('bridge', 'link', 'show', 'dev', 'eth2')));
    assert.match(states.join(), /state blocking/);
    assert.equal((await portOf(b, 'eth1')).bridged, true);

    const [outside, inside] = [await capture(s2, 'eth0'), await capture(h2, 'eth0')];
    await Promise.all([transfers(h1, h2), transfers(p1, p2)]);
    const seen = (await portOf(b, 'eth1')).rxFrames;
    await sendFrames(h1, 'eth0', [customerFrame({ text: 'flood of spbd' })]);
    await sendFrames(s1, 'eth0', new Array(200).fill(customerFrame({ tags: [{ vid: 7 }], text: 'VLAN 7' })));
    await inside.sees('flood of spbd');
    await eventually(() => assert.equal(outside.carrying('VLAN 7').length, 200));
    const isOfSpbd = (frame) => frame.readUInt16BE(12) === 0x88a8 || frame.readUInt16BE(14) === 0xfefe;
    assert.deepEqual(outside.frames().filter(isOfSpbd), []);
    assert.deepEqual(inside.carrying('VLAN 7'), []);
    assert.ok((await portOf(b, 'eth1')).rxFrames - seen < 200, "the Linux bridge's frames were copied to the daemon");
    assert.deepEqual(await upsets(), before);
  });

  await t.test('the isolation filter goes with the Linux bridge, and outlasts the daemon', async () => {
    await b.exec('ip', 'link', 'set', 'eth2', 'nomaster');
    await eventually(async () => assert.equal((await portOf(b, 'eth2')).bridged, false));
    await lab.command('node', 'stop', 'b');
    assert.deepEqual((await b.exec('nft', 'list', 'tables')).match(/spbd-\w+/g), ['spbd-eth1']);
    const own = await capture(b, 'br0', { direction: 'inout' });
    await b.exec('sh', '-ec', 'ip link set br0 promisc on type bridge stp_state 0; bridge link set dev eth1 state 3');
    const hello = Buffer.from('09002b00000502aa000000010020fefe03', 'hex');
    await sendFrames(a, 'eth1', [
      Buffer.concat([hello, Buffer.from('of spbd'.padEnd(43))]),
      backboneFrame({ to: 'ff:ff:ff:ff:ff:ff', from: A, vid: 100, isid: 1000 }, customerFrame({ text: 'of spbd' })),
      customerFrame({ tags: [{ vid: 7 }], text: 'the end' }),
    ]);
    await own.sees('the end');
    assert.deepEqual(own.carrying('of spbd'), []);
  });
});
