/** What the kernel datapath holds for the daemon, and for how long. */
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { spbd } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';

const host = (n) => ({ kind: 'host', ipv4: `192.0.2.${n}/24`, mac: `0a:00:00:00:00:0${n}` });
const portOf = async (node, name) => (await node.show('ports')).find(({ port }) => port === name);
const slowDevices = async (node) => (await node.exec('ip', '-br', 'link')).match(/^spbd\w+/gm) ?? [];

test("the kernel's tables follow the daemon's", needsRoot, async (t) => {
  const edge = (ports) => ({
    services: [
      { isid: 1000, ports: [ports[0]] },
      { vid: 110, ports: [ports[1]] },
    ],
  });
  const lab = await deploy(t, {
    defaults: {
      datapath: 'kernel',
      macs: { limit: 8 },
      isis: { 'hello-interval': '500ms', 'hello-multiplier': 4 },
      vlans: [4051, { vid: 110, mode: 'fastpath', 'path-time': '1s' }],
    },
    nodes: { a: edge(['h1', 'h3']), b: edge(['h2', 'h4']), h1: host(1), h2: host(2), h3: host(3), h4: host(4) },
    links: links('a:east b:west', 'a:h1 h1:eth0', 'b:h2 h2:eth0', 'a:h3 h3:eth0', 'b:h4 h4:eth0'),
  });
  const [a, h1, h2, h3, h4] = ['a', 'h1', 'h2', 'h3', 'h4'].map((name) => lab.node(name));
  await reaches(h1, h2.ipv4);

  await t.test('a Fastpath that only the kernel follows outlives its path-time, and ends when it is idle', async () => {
    await reaches(h3, h4.ipv4);
    const ping = h3.start('ping', '-i', '0.1', '-w', '60', h4.ipv4);
    const path = async () => (await a.show('host-paths')).at(0);
    const before = await portOf(a, 'h3');
    await eventually(async () => assert.ok((await path()).since >= 2));
    assert.ok((await portOf(a, 'h3')).kernelFrames - before.kernelFrames >= 10);
    await ping.stop();
    await eventually(async () => assert.equal(await path(), undefined));
  });

  await t.test('a higher macs.limit gives the kernel room for more stations', async () => {
    writeFileSync(a.config, readFileSync(a.config, 'utf8').replace(/ limit: 8\b/, ' limit: 1000'));
    assert.match(succeeded(await spbd('reload', '--state-dir', a.stateDir)), /limit 8 -> 1000/);
    const sources = Array.from({ length: 100 }, (_, index) => `0a:00:00:00:01:${index.toString(16).padStart(2, '0')}`);
    const frames = sources.map((from) => customerFrame({ from, to: '0a:00:00:00:00:02', text: 'one of many' }));
    await sendFrames(h1, 'eth0', frames);
    await eventually(async () => assert.ok((await a.show('macs')).length > 100));
    const before = await portOf(a, 'h1');
    await sendFrames(h1, 'eth0', frames);
    assert.ok((await portOf(a, 'h1')).kernelFrames - before.kernelFrames >= 100);
    assert.deepEqual((await a.show('summary')).problems, []);
  });

  await t.test('the way to the daemon is made again if it is deleted or set down', async () => {
    const device = (await slowDevices(a)).find((name) => name.endsWith('out'));
    for (const [index, damage] of [
      ['delete', 'dev', device],
      ['set', 'dev', device, 'down'],
    ].entries()) {
      await a.exec('ip', 'link', ...damage);
      const from = `0a:00:00:00:02:0${index}`;
      await eventually(async () => {
        await sendFrames(h1, 'eth0', [customerFrame({ from, text: 'new' })]);
        assert.ok((await a.show('macs')).some(({ address }) => address === from));
      });
    }
  });

  await t.test(
    'the kernel forwards for a daemon that hangs until the lease ends, and again once it wakes',
    async () => {
      await reaches(h1, h2.ipv4);
      const leaving = await capture(a, 'east', { direction: 'out' });
      const { pid } = (await lab.inspect()).nodes.find(({ name }) => name === 'a');
      let tries = 0;
      const isForwarded = async () => {
        const text = `try ${++tries}.`;
        await sendFrames(h1, 'eth0', [customerFrame({ from: '0a:00:00:00:00:01', to: '0a:00:00:00:00:02', text })]);
        await sendFrames(a, 'east', [customerFrame({ text: `marker ${tries}.` })]);
        await leaving.sees(`marker ${tries}.`);
        return leaving.carrying(text).length > 0;
      };
      const pings = h1.start('ping', '-i', '0.05', '-w', '60', h2.ipv4);
      const replies = () => String(pings.output()).split('bytes from').length;
      await pings.says(/bytes from/);
      process.kill(pid, 'SIGSTOP');
      try {
        const atStop = replies();
        await eventually(() => assert.ok(replies() >= atStop + 5));
        await eventually(async () => assert.equal(await isForwarded(), false));
      } finally {
        process.kill(pid, 'SIGCONT');
      }
      await pings.stop();
      await reaches(h1, h2.ipv4);
    },
  );

  await t.test('a killed daemon leaves its veth pairs to the next, and one that stops removes them', async () => {
    await lab.command('node', 'kill', 'a');
    await lab.command('node', 'start', 'a');
    await reaches(h1, h2.ipv4);
    assert.equal((await slowDevices(a)).length, 4);
    await lab.command('node', 'stop', 'a');
    assert.deepEqual(await slowDevices(a), []);
  });
});
