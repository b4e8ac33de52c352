/** Continuity checks from the daemon's own thread, judged by Open vSwitch and tshark. */
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratch } from '../support/cli.ts';
import { capture } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { checkedLine } from '../support/ordeals.ts';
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

// The benchmark `false-alarms` does this at 10 ms, which holds only where the thread may run in real time.
test('no flood, reload, long computation, restart or stop trips the checks', needsRoot, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const keys = { continuity: '100ms', datapath: process.env.SPBD_TEST_DATAPATH };
  const { a, b, ordeals, alarmsAmid } = await checkedLine(rig, keys, { seconds: 1, services: 2000 });
  const { reload, ...others } = ordeals;
  assert.equal(await alarmsAmid(() => Promise.all(Object.values(others).map((ordeal) => ordeal()))), 0);
  assert.equal(await alarmsAmid(reload), 0);

  const settles = (daemon, wanted) =>
    eventually(async () => {
      const [{ state, failures, remoteIntervalMs }] = await daemon.show('continuity');
      assert.deepEqual([state, failures, remoteIntervalMs], wanted);
    });
  await a.call('POST', 'restart');
  for (const daemon of [a, b]) await settles(daemon, ['up', 0, 100]);
  assert.equal(await a.kill('SIGTERM'), 0);
  await settles(b, ['waiting', 0, null]);
});
