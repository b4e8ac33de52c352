import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { spbd } from '../support/cli.ts';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, needsRoot, succeeded } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';

test('examples/multicast.yaml', needsRoot, async (t) => {
  const lab = await deploy(t, parse(readFileSync(new URL('../../examples/multicast.yaml', import.meta.url), 'utf8')));
  const nodes = (names) => names.split(' ').map((name) => lab.node(name));
  const on = (name, ...words) => spbd(...words, '--state-dir', lab.node(name).stateDir);

  await t.test('the core holds the tree of the one source, and no other', async () => {
    const rows = (await lab.node('core').show('fdb')).filter((row) => row.kind === 'multicast');
    assert.deepEqual(
      rows.map((row) => `${row.bridge} ${row.isid}`),
      ['a 1000'],
    );
  });

  await t.test("sinks hear the source and not each other's floods", async () => {
    const [studio, ...viewers] = nodes('studio viewer1 viewer2');
    const recordings = await Promise.all(viewers.map((host) => capture(host, 'eth0')));
    await sendFrames(viewers[0], 'eth0', [customerFrame({ from: '0a:00:00:00:00:11', text: 'heckle' })]);
    await sendFrames(studio, 'eth0', [customerFrame({ text: 'news' })]);
    for (const recording of recordings) await recording.sees('news');
    assert.deepEqual(recordings[1].carrying('heckle'), []);
    for (const viewer of viewers) await reaches(studio, viewer.ipv4);
  });

  await t.test('head-end members, one an S2IS, deliver each flood once', async () => {
    const hosts = nodes('h1 h2 h3');
    const recordings = await Promise.all(hosts.map((host) => capture(host, 'eth0')));
    for (const [index, host] of hosts.entries()) {
      const frames = ['flood', 'last'].map((word) =>
        customerFrame({ from: `0a:00:00:00:01:0${index}`, text: `${word} ${index}` }),
      );
      await sendFrames(host, 'eth0', frames);
      for (const recording of recordings.toSpliced(index, 1)) {
        await recording.sees(`last ${index}`);
        assert.deepEqual(recording.carrying(`flood ${index}`), [frames[0]]);
      }
    }
    await reaches(hosts[2], hosts[0].ipv4, { size: 1500 });
    assert.match(succeeded(await on('s', 'show', 'services')), /2000 .* head-end, to 2/);
  });

  await t.test('ping --all hears from every bridge', async () => {
    const text = succeeded(await on('a', 'ping', '--all', '-W', '5s', '-c', '2', '-i', '10ms', '-s', '1500'));
    for (const name of ['core', 'b', 's']) assert.match(text, new RegExp(`^${name} .* 2 of 2 .* ms`, 'm'));
    assert.equal(JSON.parse(succeeded(await on('b', 'ping', '--all', '-W', '5s', '--json'))).answered, 3);
    assert.equal(JSON.parse(succeeded(await on('s', 'ping', '--all', '-W', '5s', '--json'))).answered, 3);
    assert.equal((await on('a', 'ping')).status, 2);
    assert.equal((await on('a', 'ping', 'b', '--all')).status, 2);
  });
});
