/** Continuity checks from the daemon's own thread, judged by Open vSwitch and tshark. */
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratch, spbd } from '../support/cli.ts';
import { capture } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { Rig } from '../support/rig.ts';
import { muting } from '../support/ring.ts';
import { tsharkFields, tsharkMalformed } from '../support/tshark.ts';

async function startOpenVSwitch(t, node, port) {
  const directory = scratch(t);
  const own = ['env', ...['RUN', 'DB', 'LOG', 'SYSCONF'].map((kind) => `OVS_${kind}DIR=${directory}`)];
  const [file, socket] = [join(directory, 'conf.db'), join(directory, 'db.sock')];
  await node.exec(...own, 'ovsdb-tool', 'create', file);
  node.start(...own, 'ovsdb-server', file, `--remote=punix:${socket}`, '-vsyslog:off');
  const control = (words) => node.exec(...own, 'ovs-vsctl', `--db=unix:${socket}`, '--no-syslog', ...words.split(' '));
  await eventually(() => control('--no-wait init'));
  node.start(...own, 'ovs-vswitchd', `unix:${socket}`, '--disable-system', '-vsyslog:off');
  const cfm = `set interface ${port} cfm_mpid=77 other_config:cfm_interval=100`;
  await control(`add-br br0 -- set bridge br0 datapath_type=netdev -- add-port br0 ${port} -- ${cfm}`);
  return async () => (await control(`get interface ${port} cfm_fault_status cfm_remote_mpids`)).trim().split('\n');
}

test('continuity checks on real links', needsRoot, async (t) => {
  const lab = await deploy(t, {
    defaults: { continuity: '100ms' },
    nodes: { a: { ports: ['eth1', 'eth2'] }, b: {}, o: { kind: 'host' } },
    links: links('a:eth1 b:eth1', 'a:eth2 o:eth0'),
  });
  const [a, b, o] = ['a', 'b', 'o'].map((name) => lab.node(name));
  const rowOf = async (node, name) => (await node.show('continuity')).find(({ port }) => port === name);
  const reaches = (node, port, state) => eventually(async () => assert.equal((await rowOf(node, port)).state, state));

  await t.test('a one-way link is given up at both ends, and returns', async () => {
    await Promise.all([reaches(a, 'eth1', 'up'), reaches(b, 'eth1', 'up')]);
    await a.exec(...muting('eth1', true));
    await Promise.all([reaches(a, 'eth1', 'one-way'), reaches(b, 'eth1', 'silent')]);
    const down = (await a.show('events')).find(({ kind }) => kind === 'adjacency-down');
    assert.match(down.message, /does not hear our continuity checks/);
    await a.exec(...muting('eth1', false));
    await eventually(async () => assert.equal((await a.show('neighbors'))[0].state, 'up'));
  });

  await t.test('Open vSwitch and spbd hear each other, and each other’s complaints', async () => {
    const recording = await capture(o, 'eth0', { filter: 'ether proto 0x8902' });
    const verdict = await startOpenVSwitch(t, o, 'eth0');
    const says = (...wanted) => eventually(async () => assert.deepEqual(await verdict(), wanted));
    await reaches(a, 'eth2', 'up');
    const { mep, remoteMep } = await rowOf(a, 'eth2');
    assert.equal(remoteMep, 77);
    await says('[]', `[${mep}]`);
    await o.exec(...muting('eth0', true));
    await says('[rdi]', `[${mep}]`);
    await o.exec(...muting('eth0', false));
    await reaches(a, 'eth2', 'up');
    await a.exec(...muting('eth2', true));
    await reaches(a, 'eth2', 'one-way');

    await recording.stop();
    const fields = ['cfm.opcode', 'cfm.md.level', 'cfm.ccm.ma.ep.id', 'cfm.maid.md.name.string', 'cfm.flags.rdi'];
    const rows = await tsharkFields(recording.frames(), fields, 'cfm.flags.interval == 3');
    const kinds = new Set(rows.map((row) => Object.values(row).join(' ')));
    assert.deepEqual([...kinds].sort(), [`1 0 ${mep} ovs 0`, `1 0 ${mep} ovs 1`]);
    assert.deepEqual(await tsharkMalformed(recording.frames()), []);
  });
});

/** Holds the daemon's event loop for twenty intervals when it is sent SIGURG. */
const STALL = `
  if (require('node:worker_threads').isMainThread) process.on('SIGURG', () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
    require('node:fs').writeFileSync(__filename + '.done', '');
  });`;

test('neither a stalled event loop nor a daemon that restarts or stops trips the checks', needsRoot, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const [near, far] = await Promise.all([rig.namespace(), rig.namespace()]);
  await rig.cable(near, 'eth1', far, 'eth1', 1600);
  const preload = join(rig.directory, 'stall.cjs');
  writeFileSync(preload, STALL);
  const a = near.spbd({ name: 'a', ports: ['eth1'], continuity: '100ms' }, { NODE_OPTIONS: `--require ${preload}` });
  const b = far.spbd({ name: 'b', ports: ['eth1'], continuity: '100ms' });
  const rowOf = async (daemon) => (await daemon.show('continuity'))[0];
  const settles = (daemon, wanted) =>
    eventually(async () => {
      const { state, failures, remoteIntervalMs } = await rowOf(daemon);
      assert.deepEqual([state, failures, remoteIntervalMs], wanted);
    });
  for (const daemon of [a, b]) await settles(daemon, ['up', 0, 100]);

  a.kill('SIGURG');
  await eventually(() => assert.ok(existsSync(`${preload}.done`), 'the stall is over'));
  for (const daemon of [a, b]) await settles(daemon, ['up', 0, 100]);

  succeeded(await spbd('restart', '--state-dir', a.stateDir));
  for (const daemon of [a, b]) await settles(daemon, ['up', 0, 100]);

  a.kill('SIGTERM');
  assert.equal(await a.ended, 0);
  await settles(b, ['waiting', 0, null]);
});
