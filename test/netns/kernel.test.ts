import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { scratch, SPBD, spbd } from '../support/cli.ts';
import { capture, customerFrame, dissect, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp, transferUdp } from '../support/traffic.ts';

const host = (n) => ({ kind: 'host', ipv4: `192.0.2.${n}/24`, ipv6: `2001:db8::${n}/64`, mac: `0a:00:00:00:00:0${n}` });
const line = (nodes) => ({
  defaults: { datapath: 'kernel', macs: { ageing: '2s' } },
  nodes: {
    a: { services: [{ isid: 1000, ports: ['h1', 'h3'] }], ...nodes?.a },
    b: { ...nodes?.b },
    c: { services: [{ isid: 1000, ports: ['h2'] }], ...nodes?.c },
    ...{ h1: host(1), h2: host(2), h3: host(3) },
  },
  links: links('a:east b:west', 'b:east c:west', 'a:h1 h1:eth0', 'c:h2 h2:eth0', 'a:h3 h3:eth0'),
});
const portOf = async (node, name) => (await node.show('ports')).find(({ port }) => port === name);
const offloads = (node, port) => node.exec('ethtool', '--show-offload', port);

async function assertTcp(from, to) {
  for (const address of [to.ipv4, to.ipv6]) {
    await reaches(from, address, { size: 1500 });
    const { sent, received } = await transferTcp(from, to, { bytes: 3_000_000, address });
    assert.deepEqual(received, sent);
  }
}

test('the kernel datapath', needsRoot, async (t) => {
  const lab = await deploy(
    t,
    line({ b: { ports: ['west', 'east'].map((name) => ({ interface: name, superframes: false })) } }),
  );
  const [a, b, h1, h2, h3] = ['a', 'b', 'h1', 'h2', 'h3'].map((name) => lab.node(name));

  await t.test('carries TCP in legal frames with finished checksums, and counts each segment', async () => {
    const before = await portOf(a, 'h1');
    const recording = await capture(b, 'west');
    await assertTcp(h1, h2);
    const { sent, received } = await transferUdp(h1, h2, { gso: true });
    assert.deepEqual(received, sent);
    const after = await portOf(a, 'h1');
    assert.ok(after.rxFrames - before.rxFrames > 6e6 / 1460);
    assert.ok(after.kernelFrames > 0.9 * after.rxFrames, JSON.stringify(after));
    const ask = await dissect(t, recording, '-otcp.check_checksum:TRUE', '-oudp.check_checksum:TRUE');
    const good = await ask('ieee8021ah.isid == 1000 && tcp.checksum.status == 1', 'frame.number');
    assert.ok(good.length > 500, `${good.length} of ${recording.frames().length}`);
    assert.deepEqual(
      await ask('frame.len > 1536 || tcp.checksum.status == 0 || udp.checksum.status == 0', 'frame.len'),
      [],
    );
  });

  await t.test('keeps alive the addresses that only the kernel sees, and ages out the others', async () => {
    const ping = h1.start('ping', '-i', '0.1', '-w', '60', h2.ipv4);
    await ping.says(/bytes from/);
    const known = async () => (await a.show('macs')).map((row) => row.address);
    const bystander = await capture(h3, 'eth0', { filter: 'icmp' });
    for (const from of ['0a:00:00:00:01:01', '0a:00:00:00:01:02']) {
      await sendFrames(h3, 'eth0', [customerFrame({ from, text: 'once' })]);
      await eventually(async () => assert.ok((await known()).includes(from)));
      await eventually(async () => assert.ok(!(await known()).includes(from)));
    }
    assert.deepEqual(bystander.frames(), [], 'a ping was flooded');
    const row = (await a.show('macs')).find(({ address }) => address === '0a:00:00:00:00:01');
    assert.equal(row.age, 0);
    await ping.stop();
  });

  await t.test('follows a move, and a flush', async () => {
    // On a busy machine the roamer would age out between two steps.
    writeFileSync(a.config, readFileSync(a.config, 'utf8').replace('ageing: 2s', 'ageing: 300s'));
    assert.match(succeeded(await spbd('reload', '--state-dir', a.stateDir)), /ageing/);
    const [at1, at3] = await Promise.all([h1, h3].map((node) => capture(node, 'eth0')));
    const [roamer, far] = ['0a:00:00:00:02:01', '0a:00:00:00:00:02'];
    const visit = async (node, here, text) => {
      await reaches(node, h2.ipv4);
      await sendFrames(node, 'eth0', [customerFrame({ from: roamer, to: far, text: 'here' })]);
      await eventually(async () =>
        assert.equal((await a.show('macs')).find((row) => row.address === roamer).port, node.name),
      );
      await sendFrames(h2, 'eth0', [customerFrame({ from: far, to: roamer, text })]);
      await here.sees(text);
    };
    await visit(h1, at1, 'first');
    await visit(h3, at3, 'second');
    succeeded(await spbd('flush', '--state-dir', a.stateDir));
    await sendFrames(h2, 'eth0', [customerFrame({ from: far, to: roamer, text: 'flooded' })]);
    await Promise.all([at1.sees('flooded'), at3.sees('flooded')]);
    assert.deepEqual([at1.carrying('second').length, at3.carrying('first').length], [0, 0]);
  });

  await t.test('puts the offloads back on exit', async () => {
    const untouched = await offloads(a, 'h1');
    assert.match(await offloads(a, 'east'), /^tcp-segmentation-offload: off/m);
    await lab.command('node', 'stop', 'a');
    assert.equal(await offloads(a, 'east'), untouched.replace('h1', 'east'));
    await lab.command('node', 'start', 'a');
    await reaches(h1, h2.ipv4);
  });

  await t.test('forwards nothing once the lease of a killed daemon has ended', async () => {
    const [arriving, leaving] = await Promise.all([capture(a, 'h1'), capture(a, 'east', { direction: 'out' })]);
    await reaches(h1, h2.ipv4);
    await lab.command('node', 'kill', 'a');
    let tries = 0;
    await eventually(async () => {
      const [text, marker] = [`late ${++tries}.`, `marker ${tries}.`];
      await sendFrames(h1, 'eth0', [customerFrame({ from: '0a:00:00:00:00:01', to: '0a:00:00:00:00:02', text })]);
      await arriving.sees(text);
      await sendFrames(a, 'east', [customerFrame({ text: marker })]);
      await leaving.sees(marker);
      assert.deepEqual(leaving.carrying(text), []);
    });
  });
});

test('superframes cross whole, and are cut where the next link does not take them', needsRoot, async (t) => {
  const large = (...ports) => ({ ports: ports.map((name) => ({ interface: name, superframes: true })) });
  const lab = await deploy(t, line({ a: large('east'), b: large('west', 'east'), c: large('west') }));
  const [b, c, h1, h2] = ['b', 'c', 'h1', 'h2'].map((name) => lab.node(name));
  const longest = async () => {
    const recording = await capture(c, 'west');
    await assertTcp(h1, h2);
    await recording.stop();
    return Math.max(...recording.frames().map((frame) => frame.length));
  };
  assert.ok((await longest()) > 5000);
  writeFileSync(b.config, readFileSync(b.config, 'utf8').replaceAll('superframes: true', 'superframes: false'));
  succeeded(await spbd('reload', '--state-dir', b.stateDir));
  assert.equal(await longest(), 1536);
});

test('without the right to load BPF, auto says why it uses userspace, and kernel fails', needsRoot, async (t) => {
  const lab = await deploy(t, { nodes: { g: { kind: 'host' }, h: { kind: 'host' } }, links: links('g:eth0 h:eth0') });
  const start = (datapath, capabilities) => {
    const directory = scratch(t);
    writeFileSync(`${directory}/spbd.yaml`, `{datapath: ${datapath}, ports: [eth0], state-dir: ${directory}}`);
    const limits = ['setpriv', `--bounding-set=-all,+net_raw,+net_admin${capabilities}`];
    return lab.node('h').start(...limits, process.execPath, SPBD, 'run', '--config', `${directory}/spbd.yaml`);
  };
  const { status, stderr } = await start('kernel', '').ended;
  assert.equal(status, 1);
  assert.match(stderr, /Cannot use the kernel datapath: .*CAP_BPF/);
  for (const [capabilities, words] of [
    ['', /warn.*Forwarding in userspace: .*CAP_BPF/],
    [',+bpf', /on the kernel datapath/],
  ]) {
    const daemon = start('auto', capabilities);
    await daemon.says(words);
    await daemon.stop();
  }
});
