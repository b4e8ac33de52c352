/** Auto Attach, judged by Open vSwitch as the client, and by tshark. */
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { wish } from '../support/auto-attach.ts';
import { spbd } from '../support/cli.ts';
import { capture, sendFrames } from '../support/frames.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { startOvs } from '../support/ovs.ts';
import { ping, reaches } from '../support/traffic.ts';
import { tsharkFields, tsharkMalformed } from '../support/tshark.ts';

const EXAMPLE = parse(readFileSync(new URL('../../examples/auto-attach.yaml', import.meta.url), 'utf8'));

/** Returns a function that runs one of its tools. The node has an address in VLAN 20, and one in VLAN 30. */
async function startClient(t, node) {
  const ovs = await startOvs(t, node);
  const inner = [20, 30].map((vlan) => `add-port br0 v${vlan} tag=${vlan} -- set interface v${vlan} type=internal`);
  const bridge = ['add-br br0', 'set bridge br0 datapath_type=netdev', 'add-port br0 eth0'];
  await ovs(`ovs-vsctl --timeout=30 ${[...bridge, ...inner, 'set interface eth0 lldp:enable=true'].join(' -- ')}`);
  for (const [port, address] of Object.entries({ v20: '192.0.2.2/24', v30: '198.51.100.2/24' }))
    await node.exec('sh', '-c', `ip address add ${address} dev ${port} && ip link set ${port} up`);
  return ovs;
}

test('Open vSwitch gets the services that its port allows', needsRoot, async (t) => {
  const lab = await deploy(t, EXAMPLE);
  const [a, server, h1, h2] = ['a', 'server', 'h1', 'h2'].map((name) => lab.node(name));
  const command = async (...words) => succeeded(await spbd(...words, '--state-dir', a.stateDir));
  const states = async () => (await a.show('attachments')).map(({ vlan, isid, state }) => `${vlan} ${isid} ${state}`);
  const becomes = (...wanted) => eventually(async () => assert.deepEqual(await states(), wanted));
  const answers = async ({ ipv4 }) => (await ping(server, ipv4, { count: 1, seconds: 1 })).received;
  const config = await a.show('config');
  const recording = await capture(server, 'eth0', { filter: 'ether proto 0x88cc' });
  const ovs = await startClient(t, server);

  await t.test('one request is granted, and one refused', async () => {
    await ovs('ovs-vsctl add-aa-mapping br0 1000 20 -- add-aa-mapping br0 2000 30');
    await eventually(async () => {
      const text = await ovs('ovs-appctl autoattach/show-isid');
      assert.match(text, /1000 +20 +\w+ +Active/);
      assert.match(text, /2000 +30 +\w+ +Reject \(Generic\)/);
    });
    await reaches(server, h1.ipv4);
    assert.equal(await answers(h2), 0);
    t.diagnostic(await command('show', 'attachments'));
    assert.deepEqual([await a.show('config'), await a.show('changes')], [config, []]);
    assert.deepEqual(
      (await a.show('problems')).map(({ code }) => code),
      ['attachment-refused'],
    );
  });

  await t.test('tshark reads the answer', async () => {
    await recording.stop();
    assert.deepEqual(await tsharkMalformed(recording.frames()), []);
    const fields = ['element_type', 'status', 'vlan', 'i_sid'].map((name) => `lldp.extreme_avaya_ap.${name}`);
    const rows = await tsharkFields(recording.frames(), fields);
    assert.deepEqual(Object.values(rows.at(-1)), [['4'], ['2', '3'], ['20', '30'], ['1000', '2000']]);
  });

  await t.test('they outlast a restart, with no word from the client', async () => {
    const pid = Number(await ovs('sh -c cat<$OVS_RUNDIR/ovs-vswitchd.pid'));
    process.kill(pid, 'SIGSTOP');
    await command('restart');
    assert.deepEqual(await states(), ['20 1000 active', '30 2000 refused']);
    process.kill(pid, 'SIGCONT');
    await reaches(server, h1.ipv4);
  });

  await t.test('a reload with another list turns both round', async () => {
    const file = parse(readFileSync(join(a.stateDir, 'spbd.yaml'), 'utf8'));
    file['auto-attach'][0].isids = 2000;
    writeFileSync(join(a.stateDir, 'spbd.yaml'), stringify(file));
    assert.match(await command('reload', '--dry-run'), /takes down service 1000: the Auto Attach clients on eth6/);
    await command('reload');
    assert.equal(await answers(h1), 0);
    await reaches(server, h2.ipv4);
  });

  await t.test('they go on withdrawal, and with the carrier', async () => {
    await ovs('ovs-vsctl del-aa-mapping br0 1000 20');
    await becomes('30 2000 active');
    await lab.command('link', 'down', 'a:eth6');
    await becomes();
    await eventually(async () =>
      assert.ok(
        (await lab.node('b').show('services')).every(({ local }) => local),
        'a is still a member',
      ),
    );
  });

  await t.test('with a key, only a signed request is granted, and the key outlasts a restart', async () => {
    const key = 'a secret';
    await ovs('ovs-vsctl set interface eth0 lldp:enable=false');
    writeFileSync(join(a.stateDir, 'rack.key'), `${key}\n`, { mode: 0o600 });
    const file = parse(readFileSync(a.config, 'utf8'));
    file['auto-attach'][0]['key-file'] = 'rack.key';
    writeFileSync(a.config, stringify(file));
    await command('reload');
    await lab.command('link', 'up', 'a:eth6');
    await eventually(async () => {
      await sendFrames(server, 'eth0', [wish([[30, 2000]]), wish([[30, 2000]], { key: 'a guess' })]);
      assert.match(await command('show', 'problems'), /attachment-ignored/);
    });
    assert.deepEqual(await states(), []);
    await sendFrames(server, 'eth0', [wish([[30, 2000]], { key })]);
    await becomes('30 2000 active');
    await command('restart');
    assert.deepEqual(await states(), ['30 2000 active']);
    await reaches(server, h2.ipv4);
    assert.doesNotMatch(await command('show', 'config'), new RegExp(key));
  });
});
