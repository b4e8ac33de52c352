import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { Lab } from '../../lab/netns/lab.ts';
import { walkPath } from '../../lab/netns/measure.ts';
import { readRecord } from '../../lab/netns/registry.ts';
import { backboneFrame, capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { needsSharedData, sharedData } from '../support/shared.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

const VID = 4051;

/** Three services. All their hosts share one subnet, so that only the bridges keep them apart. */
const HOSTS = [
  { name: 'h1', bridge: 'seattle', isid: 1000 },
  { name: 'h2', bridge: 'new-york', isid: 1000 },
  { name: 'h3', bridge: 'houston', isid: 1000 },
  { name: 'h4', bridge: 'denver', isid: 1000 },
  { name: 'x1', bridge: 'seattle', isid: 2000 },
  { name: 'x2', bridge: 'new-york', isid: 2000 },
  { name: 'y1', bridge: 'seattle', isid: 3000, vid: 4052 },
  { name: 'y2', bridge: 'atlanta', isid: 3000, vid: 4052 },
];

function abileneWithHosts() {
  const { topology } = parse(readFileSync(sharedData('topologies/abilene.yaml'), 'utf8'));
  HOSTS.forEach(({ name, bridge, isid, vid = VID }, index) => {
    topology.nodes[name] = { kind: 'host', ipv4: `192.0.2.${index + 1}/24` };
    (topology.nodes[bridge].services ??= []).push({ isid, vid, ports: [name] });
    topology.links.push(...links(`${bridge}:${name} ${name}:eth0`));
  });
  return topology;
}

test(
  'Abilene runs as eleven real daemons',
  { ...needsRoot, skip: needsRoot.skip || needsSharedData.skip },
  async (t) => {
    const lab = await deploy(t, abileneWithHosts());
    const [h1, h2, h3, h4, x1, x2, y1, y2] = HOSTS.map(({ name }) => lab.node(name));
    const deployed = new Lab(readRecord(lab.name));
    const path = () => walkPath(deployed, 'seattle', 'new-york', VID);

    await t.test('1500-byte pings pass within each service', async () => {
      for (const [from, to] of [
        [h1, h2],
        [h1, h3],
        [h2, h4],
        [h3, h4],
        [x1, x2],
        [y1, y2],
      ]) {
        assert.deepEqual(await ping(from, to.ipv4, { size: 1500, count: 5 }), { received: 5, duplicates: 0 }, to.name);
      }
    });

    await t.test('100 MB of TCP arrive intact with offloads on', async () => {
      for (const host of [h1, h2]) {
        const features = await host.exec('ethtool', '-k', 'eth0');
        assert.match(features, /^tcp-segmentation-offload: on/m);
        assert.match(features, /^tx-checksumming: on/m);
      }
      const { sent, received } = await transferTcp(h1, h2, { bytes: 100_000_000 });
      assert.equal(received.bytes, 100_000_000);
      assert.deepEqual(received, sent);
    });

    await t.test('each broadcast reaches every other host of its service exactly once, and no other host', async () => {
      const recordings = await Promise.all(HOSTS.map(({ name }) => capture(lab.node(name), 'eth0')));
      const hears = (listener, sender) => listener !== sender && listener.isid === sender.isid;
      // The second round flushes the first: a stray copy has had a whole round in which to arrive.
      for (const round of ['counted', 'flush']) {
        for (const [index, { name }] of HOSTS.entries()) {
          const frame = customerFrame({ from: `02:aa:00:00:00:0${index}`, text: `${round} ${name}` });
          await sendFrames(lab.node(name), 'eth0', [frame]);
        }
      }
      for (const [index, listener] of HOSTS.entries()) {
        for (const sender of HOSTS.filter((host) => hears(listener, host))) {
          await recordings[index].sees(`flush ${sender.name}`);
        }
        await recordings[index].stop();
        assert.deepEqual(
          HOSTS.map((sender) => recordings[index].carrying(`counted ${sender.name}`).length),
          HOSTS.map((sender) => (hears(listener, sender) ? 1 : 0)),
          `copies at ${listener.name}`,
        );
      }
    });

    await t.test('a host of another service is out of reach, even when its MAC address is known', async () => {
      const [{ address }] = JSON.parse(await x2.exec('ip', '-json', 'link', 'show', 'dev', 'eth0'));
      const recording = await capture(x2, 'eth0');
      await sendFrames(h1, 'eth0', [customerFrame({ to: address, from: '02:aa:00:00:01:01', text: 'stranger' })]);
      assert.equal((await ping(h1, x2.ipv4, { seconds: 1 })).received, 0);
      await sendFrames(x1, 'eth0', [customerFrame({ to: address, from: '02:aa:00:00:01:02', text: 'member' })]);
      await recording.sees('member');
      await recording.stop();
      assert.deepEqual(recording.carrying('stranger'), []);
    });

    await t.test(
      'a frame on the wrong port is dropped as rpfc, and the same frame on the right one arrives',
      async () => {
        const [seattle, newYork] = [lab.node('seattle'), lab.node('new-york')];
        const [{ port: right }] = await walkPath(deployed, 'new-york', 'seattle', VID);
        const wrong = right === 'eth1' ? 'eth2' : 'eth1';
        const inject = (port, text) => {
          const neighbor = deployed.link(`new-york:${port}`).ends.find((end) => end.node !== 'new-york');
          const header = { to: newYork.systemId, from: seattle.systemId, vid: VID, isid: 1000 };
          return sendFrames(lab.node(neighbor.node), neighbor.port, [backboneFrame(header, customerFrame({ text }))]);
        };
        const recording = await capture(h2, 'eth0');
        const before = await newYork.drops('rpfc', wrong);
        await inject(wrong, 'wrong port');
        await eventually(async () => assert.equal(await newYork.drops('rpfc', wrong), before + 1));
        await inject(right, 'right port');
        await recording.sees('right port');
        await recording.stop();
        assert.deepEqual(recording.carrying('wrong port'), []);
      },
    );

    await t.test('traffic returns after a link on its path is cut, and goes back when it is mended', async () => {
      const original = await path();
      const { node, port } = original[2];
      await lab.command('link', 'down', `${node}:${port}`);
      await reaches(h1, h2.ipv4, { size: 1500 });
      assert.notDeepEqual(await path(), original);
      await lab.command('link', 'up', `${node}:${port}`);
      await lab.converged();
      assert.deepEqual(await path(), original);
      await reaches(h1, h2.ipv4, { size: 1500 });
    });

    await t.test('traffic returns after a bridge on its path is killed, and goes back when it restarts', async () => {
      const original = await path();
      const { node } = original[2];
      await lab.command('node', 'kill', node);
      // The kernel forwards for the dead daemon until its lease ends, so a ping alone would show nothing.
      await eventually(async () => {
        const detour = (await path()).map((hop) => hop.node);
        assert.ok(detour.length > 0 && !detour.includes(node), `${detour}`);
      });
      await reaches(h1, h2.ipv4, { size: 1500 });
      await lab.command('node', 'start', node);
      await lab.converged();
      assert.deepEqual(await path(), original);
      await reaches(h1, h2.ipv4, { size: 1500 });
    });
  },
);
