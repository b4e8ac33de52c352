/** examples/lag.yaml, with Open vSwitch's bond in place of the site's switch. tshark judges the bytes. */
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { request } from '../../daemon/client.ts';
import { spbd } from '../support/cli.ts';
import { capture, sendFrames } from '../support/frames.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { datagram } from '../support/lag.ts';
import { startOvs } from '../support/ovs.ts';
import { reaches } from '../support/traffic.ts';
import { tsharkFields, tsharkMalformed } from '../support/tshark.ts';

const { topology } = parse(readFileSync(new URL('../../examples/lag.yaml', import.meta.url), 'utf8'));
const STATIONS = { h1: '0a:00:00:00:00:01', h2: '0a:00:00:00:00:02' };
const FLOWS = Array.from({ length: 40 }, (_, flow) => flow);

test("Open vSwitch's bond has a member on each of two bridges", needsRoot, async (t) => {
  const lab = await deploy(t, { ...topology, nodes: { ...topology.nodes, site: { kind: 'host' } } });
  const [a, b, c, site, h1, h2] = ['a', 'b', 'c', 'site', 'h1', 'h2'].map((name) => lab.node(name));
  const command = async (node, ...words) => succeeded(await spbd(...words, '--state-dir', node.stateDir));
  const rack = async (node) => (await node.show('lags'))[0];
  const codes = async (node) => (await node.show('problems')).map(({ code }) => code);
  await eventually(async () => assert.deepEqual(await codes(a), ['lag-no-partner']));
  const ovs = await startOvs(t, site);
  const bond = 'add-bond br0 bond0 eth1 eth2 lacp=active bond_mode=balance-tcp other_config:lacp-time=fast';
  const recordings = {};
  for (const [node, port] of [
    [site, 'eth1'],
    [site, 'eth2'],
    [a, 'eth5'],
    [b, 'eth5'],
    [h1, 'eth0'],
    [h2, 'eth0'],
  ])
    recordings[node === site ? port : node.name] = await capture(node, port);
  await ovs(`ovs-vsctl --timeout=30 add-br br0 -- set bridge br0 datapath_type=netdev -- add-port br0 eth3 -- ${bond}`);

  const uses = (...members) =>
    eventually(async () => {
      const enabled = [...(await ovs('ovs-appctl bond/show bond0')).matchAll(/^member (\w+): enabled/gm)];
      assert.deepEqual(enabled.map(([, name]) => name).sort(), members);
      const states = [(await rack(a)).state === 'up' && 'eth1', (await rack(b)).state === 'up' && 'eth2'];
      assert.deepEqual(states.filter(Boolean), members);
    });
  let rounds = 0;
  /** Broadcasts and then unicast, on every flow and both ways. Each must arrive once. Returns the unicast's mark. */
  const exchange = async () => {
    await reaches(h1, h2.ipv4);
    const marks = ['flood', 'known'].map((kind) => `${kind} ${++rounds}.`);
    for (const mark of marks) {
      for (const [from, to] of [
        ['h1', 'h2'],
        ['h2', 'h1'],
      ]) {
        const address = mark === marks[0] ? 'ff:ff:ff:ff:ff:ff' : STATIONS[to];
        const frames = FLOWS.map((flow) => Buffer.concat([datagram(STATIONS[from], address, flow), Buffer.from(mark)]));
        await sendFrames(lab.node(from), 'eth0', frames);
        await eventually(() =>
          assert.ok(recordings[to].carrying(mark).length >= FLOWS.length, `${mark} is not all at ${to}`),
        );
      }
    }
    await reaches(h1, h2.ipv4);
    for (const mark of marks)
      for (const host of ['h1', 'h2']) assert.equal(recordings[host].carrying(mark).length, FLOWS.length);
    return marks[1];
  };

  await t.test('both members carry unicast each way, and each flood arrives once', async () => {
    await uses('eth1', 'eth2');
    await lab.converged();
    // The bond gave all flows to the member that came up first, and a new basis makes it share them out again.
    await ovs('ovs-vsctl set port bond0 other_config:bond-hash-basis=1');
    const mark = await exchange();
    const shares = ['eth1', 'eth2', 'a', 'b'].map((place) => recordings[place].carrying(mark).length);
    assert.ok(
      shares.every((share) => share > 0),
      `the members carried ${shares}`,
    );
    t.diagnostic(await command(a, 'show', 'lags'));
    assert.match(
      await command(c, 'trace', 'eth3', '--source', STATIONS.h1, '--destination', STATIONS.h2),
      /learned on LAG 7/,
    );
    assert.match(await command(a, 'trace', 'rack'), /eth5 is a member of the LAG rack/);
  });

  await t.test('tshark reads the LACPDUs', async () => {
    const frames = recordings.eth2.frames().filter((frame) => frame.readUInt16BE(12) === 0x8809);
    assert.deepEqual(await tsharkMalformed(frames), []);
    const rows = await tsharkFields(frames, ['lacp.actor.sysid', 'lacp.actor.key', 'lacp.actor.state']);
    assert.deepEqual(Object.values(rows.at(-1)).flat(), ['0e:53:42:00:00:07', '7', '0x3f']);
  });

  for (const [what, end] of [
    ['a member', 'a:eth5'],
    ["a bridge's backbone link", 'b:eth1'],
  ]) {
    await t.test(`${what} goes, and comes back`, async () => {
      await lab.command('link', 'down', end);
      await uses(end[0] === 'a' ? 'eth2' : 'eth1');
      await exchange();
      await lab.command('link', 'up', end);
      await uses('eth1', 'eth2');
    });
  }

  await t.test('the bond does not notice a restart', async () => {
    const downs = async () => (await b.show('events')).filter(({ kind }) => kind.startsWith('lag-')).length;
    const [before, heard] = [await downs(), recordings.eth1.frames().length];
    await command(a, 'restart');
    await exchange();
    const states = recordings.eth1
      .frames()
      .slice(heard)
      .flatMap((frame) => (frame.readUInt16BE(12) === 0x8809 ? frame[32] : []));
    assert.deepEqual([[...new Set(states)], await downs()], [[0x3f], before]);
  });

  await t.test('no address has moved, and no bridge has a problem', async () => {
    for (const node of [a, b, c]) {
      const metrics = await text(await request({ stateDir: node.stateDir }, '/metrics'));
      assert.match(metrics, /^spbd_service_mac_moves_total\S* 0$/m);
      if (node !== c) assert.match(metrics, /^spbd_lag_twin_ready\{lag="rack"\} 1$/m);
      assert.deepEqual(await codes(node), []);
    }
  });

  await t.test('after a reload to active-standby the bond uses one member, and then the other', async () => {
    for (const node of [a, b]) {
      const path = join(node.stateDir, 'spbd.yaml');
      const file = parse(readFileSync(path, 'utf8'));
      file.lags[0].mode = 'active-standby';
      writeFileSync(path, stringify(file));
      await command(node, 'reload');
    }
    await eventually(async () =>
      assert.deepEqual([(await rack(a)).state, (await rack(b)).state].sort(), ['standby', 'up']),
    );
    const [active, standby] = (await rack(a)).state === 'up' ? ['eth1', 'eth2'] : ['eth2', 'eth1'];
    await uses(active);
    await exchange();
    await lab.command('link', 'down', `site:${active}`);
    await uses(standby);
    await exchange();
  });
});
