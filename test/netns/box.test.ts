/** A bridge on a machine that has a life of its own: addresses, names, and interfaces to be left as they were found. */
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { getJson } from '../../daemon/client.ts';
import { slowDeviceNames } from '../../daemon/linux/kernel/slow-device.ts';
import { scratch, SPBD } from '../support/cli.ts';
import { customerFrame } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { packetSocket } from '../support/sockets.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

const datapath = process.env.SPBD_TEST_DATAPATH ?? 'auto';
const SYSTEM_ID = '02:00:00:00:00:01';
const LONG = `slot:3-é-${'x'.repeat(110)}`;

test('a bridge on a box', needsRoot, async (t) => {
  const lab = await deploy(t, {
    nodes: { box: { kind: 'host' }, h1: { kind: 'host' }, h2: { kind: 'host' } },
    links: links('box:eth2 h1:eth0', 'box:eth3 h2:eth0', 'box:eth1 h2:eth1'),
  });
  const [box, h1, h2] = lab.nodes;
  const sh = (node, script) => node.exec('sh', '-ec', script);
  const directory = scratch(t);
  const file = join(directory, 'spbd.yaml');
  let stateDir = join(directory, 'state');
  const write = (config) =>
    writeFileSync(file, JSON.stringify({ datapath, 'system-id': SYSTEM_ID, 'state-dir': 'state', ...config }));
  const show = (view) => getJson({ stateDir }, `/api/v1/${view}`);
  const problems = async (code) =>
    (await show('problems')).flatMap((row) => (row.code === code ? row.message : [])).join('\n');
  const spbd = (...args) => box.run(process.execPath, SPBD, ...args);
  const reload = async (config) => (write(config), succeeded(await spbd('reload', '--state-dir', stateDir)));
  const elsewhere = scratch(t);
  async function start() {
    const started = box.start('env', '-C', elsewhere, process.execPath, SPBD, 'run', '--config', file);
    await started.says(/has started/);
    await eventually(() => show('summary'));
    return started;
  }
  const services = (more, vlan = 20) => [{ isid: 1000, ports: [{ interface: 'eth2', vlan, ...more }, 'eth3'] }];
  const SHARED = { 'share-with-host': true };
  const isSilent = async (from, to) => assert.equal((await ping(from, to, { seconds: 0.3 })).received, 0);
  let daemon;

  const [TEN, TWENTY] = [[{ vid: 10 }], [{ vid: 20 }]];

  /** Hears from now on. */
  function tap(node, port) {
    const socket = packetSocket(t, node, port, { reads: true });
    const frames = [];
    const heard = (text) => (frames.push(...socket.read()), frames.some((each) => each.includes(text)));
    return { send: socket.send, heard };
  }

  /** Service 1000, both ways. */
  async function carries() {
    const [one, two] = [tap(h1, 'eth0'), tap(h2, 'eth0')];
    await eventually(() => {
      one.send(customerFrame({ tags: TWENTY, text: 'there' }));
      two.send(customerFrame({ from: '02:aa:00:00:00:02', text: 'back' }));
      assert.deepEqual([two.heard('there'), one.heard('back')], [true, true]);
    });
  }

  /** The macvlan hears what gets past the filters, whatever its tags. Not every kernel has VLAN devices. */
  async function assertParted(left, taken) {
    const [host, customer] = [tap(box, 'mv'), tap(h1, 'eth0')];
    for (const tags of taken) {
      customer.send(customerFrame({ tags, text: 'taken' }));
      assert.throws(() => host.send(customerFrame({ tags, text: 'taken' })), /ENOBUFS/);
    }
    for (const [index, tags] of left.entries()) {
      const text = `left ${index}`;
      for (const end of [host, customer]) end.send(customerFrame({ tags, text }));
      await eventually(() => assert.deepEqual([host.heard(text), customer.heard(text)], [true, true], text));
    }
    assert.deepEqual([host.heard('taken'), customer.heard('taken')], [false, false]);
  }
  const [S_TAG, PRIORITY] = [0x88a8, { vid: 0, priority: 5 }];
  const assertShared = () =>
    assertParted(
      [[], [PRIORITY], TEN, [{ vid: 21 }], [{ vid: 20, type: S_TAG }]],
      [TWENTY, [PRIORITY, ...TWENTY], [{ vid: 0, type: S_TAG }, ...TWENTY]],
    );

  await sh(h1, 'ip address add 10.0.0.1/24 dev eth0');
  await sh(
    box,
    `ip link add link eth2 name mv up type macvlan; ip link add link eth2 name member up type macvlan
     ip link add name br up type bridge; ip link set dev member master br
     ip address add 10.0.0.100/24 dev eth2; ip address add 10.0.10.100/24 dev mv; ip address add 10.0.99.1/24 dev br`,
  );

  await t.test('check, the log and a problem name each address that is cut off', async () => {
    write({ services: services() });
    const checked = await spbd('check', file);
    assert.equal(checked.status, 0);
    daemon = await start();
    await daemon.says(/host-cut-off.*10\.0\.0\.100/);
    for (const text of [checked.stderr, await problems('host-cut-off')]) {
      for (const address of ['10.0.0.100/24 on eth2', '10.0.10.100/24 on mv', '10.0.99.1/24 on br'])
        assert.match(text, new RegExp(`${address}.* Set "share-with-host`));
    }
    await isSilent(h1, '10.0.0.100');
    await sh(box, 'ip address flush dev br');
    await eventually(async () => assert.doesNotMatch(await problems('host-cut-off'), /on br/));
  });

  await t.test('share-with-host leaves the host what no service takes, and nothing else', async () => {
    await reload({ services: services(SHARED) });
    assert.equal(await problems('host-cut-off'), '');
    await carries();
    const noService = async () => (await show('drops')).find(({ reason }) => reason === 'no-service')?.frames;
    const counted = await noService();
    await reaches(h1, '10.0.0.100');
    assert.equal(await noService(), counted);
    await assertShared();
  });

  await t.test('and so it stays while the daemon is dead', async () => {
    await daemon.stop('SIGKILL');
    await assertShared();
    daemon = await start();
    await carries();
  });

  await t.test('a service may take the untagged frames or an S-VLAN, and leave the host the rest', async () => {
    const inner = { isid: 2000, ports: [{ interface: 'eth2', 's-vlan': 100, vlan: 7 }] };
    await reload({ services: [...services(SHARED, 'untagged'), inner] });
    assert.match(await problems('host-cut-off'), /10.0.0.100\/24 on eth2.*whose frames a service takes/);
    await assertParted([TWENTY], [[], [PRIORITY], [{ vid: 0, type: S_TAG }], [{ vid: 100, type: S_TAG }, { vid: 7 }]]);
    await sh(h2, 'ip address add 10.0.0.2/24 dev eth0');
    const { sent, received } = await transferTcp(h1, h2, { address: '10.0.0.2' });
    assert.deepEqual(received, sent);
    await reload({ services: services() });
    await isSilent(h1, '10.0.0.100');
  });

  await t.test('any name of an interface is used, or the true reason is given', async () => {
    await sh(box, `ip link property add dev eth3 altname ${LONG} altname second`);
    const ports = [{ interface: 'eth2', vlan: 20 }, LONG, 'second', 'lo', 'eth1@if9'];
    await reload({ services: [{ isid: 1000, ports }] });
    await carries();
    for (const text of [(await spbd('check', file)).stderr, await problems('port-unusable')]) {
      assert.match(text, /second and slot:3-é-x+ are names of one interface/);
      assert.match(text, /lo is not an Ethernet interface/);
      assert.match(text, /eth1@if9 is not the name of the interface eth1/);
    }
    assert.equal(await problems('port-missing'), '');
    assert.match(await sh(box, 'nft list table netdev spbd-eth3'), /device "eth3"|"?eth3"? }/);
    succeeded(await spbd('capture', LONG, '--duration', '0.1', '--state-dir', stateDir));
    await reload({ services: [{ isid: 1000, ports: [ports[0], 'second'] }] });
    await carries();
    assert.equal(await problems('port-unusable'), '');
    await daemon.stop();
  });

  await t.test('what a killed run has changed on an interface, the next one puts back', async () => {
    const state = () => sh(box, 'ip link show dev eth3; ethtool -k eth1; ip link show dev eth1 | grep -c altname || :');
    await sh(box, 'ip link set dev eth3 down');
    const found = await state();
    write({ ports: ['eth1'], services: services() });
    daemon = await start();
    await carries();
    if ((await show('summary')).datapath === 'kernel') assert.match(await state(), /tcp-segmentation-offload: off/);
    await daemon.stop('SIGKILL');
    daemon = await start();
    await carries();
    await daemon.stop();
    assert.equal(await state(), found);
  });

  await t.test('a state-dir that holds state in the working directory is still used', async () => {
    assert.deepEqual(
      [directory, elsewhere].map((each) => existsSync(join(each, 'state/state.db'))),
      [true, false],
    );
    renameSync(stateDir, (stateDir = join(elsewhere, 'state')));
    mkdirSync(join(directory, 'state'));
    daemon = await start();
    assert.ok(
      (await show('events')).some(({ kind }) => kind === 'port-unusable'),
      'the earlier events are there',
    );
    await daemon.stop();
  });

  await t.test('auto falls back when its veth pair cannot be made', { skip: datapath === 'userspace' }, async () => {
    await sh(box, `ip link add name ${slowDeviceNames(SYSTEM_ID).outlet} type bridge`);
    write({ datapath: 'kernel', services: services() });
    assert.match((await spbd('run', '--config', file)).stderr, /Cannot use the kernel datapath: .*veth pair/);
    write({ datapath: 'auto', services: services() });
    daemon = await start();
    await daemon.says(/"warn".*Forwarding in userspace: spbd cannot make the veth pair/);
    await carries();
  });
});
