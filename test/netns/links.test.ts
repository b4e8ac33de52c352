/** Links with delay, jitter, loss and rate. A crowded machine adds to any delay, so only lower bounds are asserted. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { SPBD } from '../support/cli.ts';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, needsRoot } from '../support/lab.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

async function assertRoundTrip(from, to, least, size = 56) {
  const output = await from.exec('ping', '-n', '-c1', '-w30', `-s${size}`, to.ipv4);
  assert.ok(Number(/time=([\d.]+)/.exec(output)[1]) >= least, output);
}

test('examples/fastpath-delay.yaml takes three fast links before one slow one', needsRoot, async (t) => {
  const document = parse(readFileSync(new URL('../../examples/fastpath-delay.yaml', import.meta.url), 'utf8'));
  const lab = await deploy(t, document);
  const [a, b, , , h1, h2] = lab.nodes;
  const middle = await capture(b, 'eth2', { direction: 'out' });
  const direct = await capture(a, 'eth1', { direction: 'out' });
  const [atH1, atH2] = await Promise.all([h1, h2].map((host) => capture(host, 'eth0')));
  let pairs = 0;
  // A bridge that is kept waiting for a core can lose the race, so each try has stations of its own.
  await eventually(async () => {
    pairs++;
    const [left, right] = ['aa', 'bb'].map((side) => `02:${side}:00:00:00:${10 + pairs}`);
    const hop = async (from, to, frame) => {
      const text = `${frame.text} ${pairs}.`;
      await sendFrames(from, 'eth0', [customerFrame({ ...frame, text })]);
      await to.sees(text);
      return text;
    };
    await hop(h1, atH2, { from: left, text: 'flood' });
    await hop(h2, atH1, { from: right, to: left, text: 'answer' });
    const text = await hop(h1, atH2, { from: left, to: right, text: 'unicast' });
    const copies = () => [middle, direct].map((port) => port.carrying(text).length);
    await eventually(() => assert.notDeepEqual(copies(), [0, 0]));
    assert.deepEqual(copies(), [1, 0]);
  });

  await lab.command('link', 'down', 'b', 'c');
  await reaches(h1, h2.ipv4, { seconds: 5 });
  await assertRoundTrip(h1, h2, 400);
});

test('impaired links', needsRoot, async (t) => {
  const services = [{ isid: 1000, ports: ['eth2'] }];
  const lab = await deploy(t, {
    nodes: {
      a: { services },
      b: {},
      c: { services, datapath: 'userspace' },
      hub: { kind: 'hub' },
      h1: { kind: 'host', ipv4: '192.0.2.1/24', gateway: '192.0.2.2' },
      h2: { kind: 'host', ipv4: '192.0.2.2/24', exec: ['ip address add 198.51.100.1/32 dev lo'] },
    },
    links: [
      { endpoints: ['a:eth1', 'b:eth1'] },
      { endpoints: ['b:eth2', 'hub:eth1'], delay: '2ms' },
      { endpoints: ['c:eth1', 'hub:eth2'], delay: '3ms', jitter: '2ms' },
      { endpoints: ['h1:eth0', 'a:eth2'], delay: '4ms' },
      { endpoints: ['h2:eth0', 'c:eth2'], delay: '1ms', rate: '100mbit' },
    ],
  });
  const [a, , c, h1, h2] = lab.nodes;
  const set = (...flags) => lab.command('link', 'set', 'a', 'b', ...flags);

  await t.test('delay every frame, also towards a gateway', async () => {
    await reaches(h1, '198.51.100.1', { size: 1500 });
    await assertRoundTrip(h1, h2, 20);
  });

  await t.test('are changed with no loss of carrier, and carry TCP that is yet to be segmented', async () => {
    const flaps = () => a.exec('cat', '/sys/class/net/eth1/carrier_changes');
    const before = await flaps();
    assert.equal(await set('--delay', '15ms'), 'a:eth1 - b:eth1 has delay 15ms.\n');
    await assertRoundTrip(h1, h2, 50);
    for (const [from, to] of [
      [h1, h2],
      [h2, h1],
    ]) {
      const { sent, received } = await transferTcp(from, to, { bytes: 300_000 });
      assert.deepEqual(received, sent);
    }
    await set('--rate', '200kbit');
    await assertRoundTrip(h1, h2, 50 + 80, 1000);
    const { state, delayMs, bitsPerSecond } = (await lab.inspect()).links[0];
    assert.deepEqual([state, delayMs, bitsPerSecond], ['up', 15, 200_000]);
    await set('--delay', 'none', '--rate', 'none');
    assert.equal(await a.exec('tc', 'filter', 'show', 'dev', 'eth1', 'egress', 'pref', '65533'), '');
    assert.equal(await flaps(), before);
  });

  await t.test('keep tags and order', async () => {
    const tags = [{ vid: 7, type: 0x88a8, priority: 5 }, { vid: 8 }];
    const frames = Array.from({ length: 90 }, (_, n) => customerFrame({ tags: tags.slice(n % 3), text: `frame ${n}` }));
    const arrivals = await capture(h2, 'eth0');
    // A new source's frames go through the daemon, and the kernel's could overtake them once it is known.
    await sendFrames(h1, 'eth0', [customerFrame({ text: 'to be learned' })]);
    await arrivals.sees('to be learned');
    await sendFrames(h1, 'eth0', frames);
    await arrivals.sees('frame 89');
    assert.deepEqual(arrivals.carrying('frame '), frames);
  });

  await t.test('outlast a cut, a restart and a stop', async () => {
    await lab.command('link', 'down', 'h1:eth0');
    await lab.command('link', 'up', 'h1:eth0');
    await a.exec(process.execPath, SPBD, 'restart', '--state-dir', a.stateDir);
    for (const action of ['stop', 'start']) await lab.command('node', action, 'c');
    await reaches(h1, '198.51.100.1');
    await assertRoundTrip(h1, h2, 20);
  });

  await t.test('fall silent with the carrier up, until they are mended', async () => {
    await lab.command('link', 'silence', 'c:eth1');
    assert.equal((await ping(h1, h2.ipv4, { seconds: 0.5 })).received, 0);
    assert.match(await lab.command('inspect'), /c:eth1 +hub:eth2 +1526 +silent +delay 3ms, jitter 2ms/);
    assert.match(await c.exec('ip', 'link', 'show', 'eth1'), /LOWER_UP/);
    await lab.command('link', 'up', 'c:eth1');
    await reaches(h1, h2.ipv4);
  });

  await t.test('say so if the wire process ends, and are mended by link up', async () => {
    const { directory } = await lab.inspect();
    process.kill(Number.parseInt(readFileSync(join(directory, '.wire.pid'), 'utf8')), 'SIGKILL');
    await eventually(async () => assert.match((await lab.inspect()).obstacles[0], /wire process has ended/));
    await lab.command('link', 'up', 'c:eth1');
    await reaches(h1, h2.ipv4);
    await assertRoundTrip(h1, h2, 20);
  });
});
