import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { spbd } from '../support/cli.ts';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';

const host = (n) => ({ kind: 'host', ipv4: `192.0.2.${n}/24`, mac: `0a:00:00:00:00:0${n}` });
const edge = (port) => ({ services: [{ isid: 1000, ports: [port] }] });
const portOf = async (node, name) => (await node.show('ports')).find(({ port }) => port === name);
const says = (node, port, on, words) =>
  eventually(async () => {
    const { superframes, superframesReason } = await portOf(node, port);
    assert.match(superframesReason, words);
    assert.equal(superframes, on);
  });
const offloads = (node, port) => node.exec('ethtool', '--show-offload', port);
const ip = (node, ...lines) => node.exec('sh', '-ec', lines.map((line) => `ip link ${line}`).join('\n'));

async function reloadWith(node, ports) {
  writeFileSync(node.config, JSON.stringify({ ...parse(readFileSync(node.config, 'utf8')), ports }));
  succeeded(await spbd('reload', '--state-dir', node.stateDir));
}

test('links of the kernel datapath', needsRoot, async (t) => {
  const lab = await deploy(t, {
    defaults: { datapath: 'kernel' },
    nodes: { a: edge('h1'), b: {}, c: edge('h2'), h1: host(1), h2: host(2) },
    links: links('a:east b:west', 'b:east c:west', 'a:h1 h1:eth0', 'c:h2 h2:eth0'),
  });
  const [a, b, c, h1, h2] = ['a', 'b', 'c', 'h1', 'h2'].map((name) => lab.node(name));
  /** The longest frame on each backbone link, while TCP crosses both ways. */
  const longest = async () => {
    await reaches(h1, h2.ipv4, { size: 1500 });
    const recordings = await Promise.all([capture(b, 'west'), capture(b, 'east')]);
    for (const [from, to] of [
      [h1, h2],
      [h2, h1],
    ]) {
      const { sent, received } = await transferTcp(from, to, { bytes: 1_000_000, address: to.ipv4 });
      assert.deepEqual(received, sent);
    }
    for (const recording of recordings) await recording.stop();
    const lengths = recordings.map((recording) => Math.max(...recording.frames().map(({ length }) => length)));
    return lengths.map((length) => (length > 5000 ? 'whole' : length));
  };

  await t.test('take superframes by themselves, of the kinds that can be decapsulated', async () => {
    for (const [node, port] of [
      [a, 'east'],
      [b, 'west'],
      [b, 'east'],
      [c, 'west'],
    ])
      await says(node, port, true, /one veth/);
    assert.deepEqual(await longest(), ['whole', 'whole']);
    assert.match(await offloads(a, 'east'), /tx-sctp-segmentation: off/);
  });

  await t.test('may be mixed: one end forbids them, and its link carries legal frames both ways', async () => {
    await reloadWith(c, [{ interface: 'west', superframes: false }]);
    await says(b, 'east', false, /neighbor's configuration/);
    assert.deepEqual(await longest(), ['whole', 1536]);
  });

  await t.test('lose offloads that somebody turns on, with an event', async () => {
    await c.run('ethtool', '-K', 'west', 'tx', 'on', 'tso', 'on');
    await eventually(async () => assert.ok((await c.show('events')).some(({ kind }) => kind === 'offloads')));
    assert.match(await offloads(c, 'west'), /tx-checksumming: off[^]*tcp-segmentation-offload: off/);
  });

  await t.test('count each frame that a qdisc drops, once', async () => {
    const [from, to] = [1, 2].map((n) => host(n).mac);
    await reaches(h1, h2.ipv4);
    // Only the frames below are longer than the bucket.
    await c.exec('tc', 'qdisc', 'add', 'dev', 'h2', 'root', 'tbf', 'rate', '1gbit', 'burst', '1000', 'limit', '100000');
    const before = await c.drops('send-failed', 'h2');
    const text = 'x'.repeat(1300);
    // The new source's frame goes by the daemon.
    const frames = [
      ...Array(20).fill(customerFrame({ from, to, text })),
      customerFrame({ from: host(7).mac, to, text }),
    ];
    await sendFrames(h1, 'eth0', frames);
    await eventually(async () => assert.equal((await c.drops('send-failed', 'h2')) - before, 21));
    await c.exec('tc', 'qdisc', 'del', 'dev', 'h2', 'root');
    await reaches(h1, h2.ipv4);
    assert.equal((await c.drops('send-failed', 'h2')) - before, 21);
  });

  await t.test('take none through a hub, though the indexes mirror each other', async () => {
    const veth = (node, name, own, far) =>
      ip(
        h1,
        `add name ${name} index ${far} type veth peer name hub index ${own} netns ${node.namespace}`,
        `set dev ${name} up`,
      );
    await veth(a, 'left', 101, 102);
    await veth(c, 'right', 102, 101);
    for (const [from, to] of [
      ['left', 'right'],
      ['right', 'left'],
    ]) {
      const filter = `tc filter add dev ${from} ingress u32 match u32 0 0 action mirred egress redirect dev ${to}`;
      await h1.exec('sh', '-ec', `tc qdisc add dev ${from} clsact; ${filter}`);
    }
    await Promise.all([reloadWith(a, ['east', 'hub']), reloadWith(c, ['west', 'hub'])]);
    for (const node of [a, c]) await says(node, 'hub', false, /not at the other end/);
  });

  await t.test("on a macvlan, turn off the parent's offloads, and put them back", async () => {
    await ip(b, 'add name lower type veth peer name beyond', 'set dev lower up', 'set dev beyond up');
    await ip(b, 'add name upper link lower type macvlan');
    const untouched = await offloads(b, 'lower');
    await reloadWith(b, ['west', 'east', 'upper']);
    await says(b, 'upper', false, /not a veth/);
    assert.match(await offloads(b, 'lower'), /tcp-segmentation-offload: off/);
    assert.deepEqual(
      (await b.show('events')).filter(({ kind }) => kind === 'datapath'),
      [],
    );
    await reloadWith(b, ['west', 'east']);
    assert.equal(await offloads(b, 'lower'), untouched);
  });
});
