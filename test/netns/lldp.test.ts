/** LLDP, judged by lldpd and tshark. */
import assert from 'node:assert/strict';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratch, spbd } from '../support/cli.ts';
import { capture } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { tsharkFields, tsharkMalformed } from '../support/tshark.ts';

async function startLldpd(t, node, port) {
  const directory = scratch(t);
  // lldpcli gives up root.
  chmodSync(directory, 0o755);
  const socket = join(directory, 'lldpd.sock');
  const file = join(directory, 'lldpd.conf');
  writeFileSync(file, `configure system hostname lldpd-${node.name}\nconfigure lldp tx-interval 1\n`);
  const daemon = node.start('lldpd', '-d', '-u', socket, '-I', port, '-O', file, '-m', '192.0.2.9');
  const cli = (words) => node.exec('lldpcli', '-u', socket, '-f', 'keyvalue', ...words.split(' '));
  await eventually(() => cli('show chassis'));
  return { stop: daemon.stop, neighbors: () => cli('show neighbors details') };
}

test('spbd and lldpd hear each other, on a customer port and beneath a Linux bridge', needsRoot, async (t) => {
  const lab = await deploy(t, {
    defaults: { lldp: true },
    nodes: { a: { services: [{ isid: 1000, ports: ['eth3'] }] }, b: { lldp: false }, h: { kind: 'host' } },
    links: links('a:eth1 b:eth1', 'a:eth3 h:eth0'),
  });
  const [a, b, h] = ['a', 'b', 'h'].map((name) => lab.node(name));
  for (const node of [a, b]) {
    await node.exec('sh', '-c', 'ip link add br0 up type bridge && ip link set eth1 master br0');
    await eventually(async () => assert.ok((await node.show('ports')).find(({ port }) => port === 'eth1').bridged));
  }
  const recording = await capture(h, 'eth0', { filter: 'ether proto 0x88cc' });
  const [onBackbone, onCustomer] = [await startLldpd(t, b, 'eth1'), await startLldpd(t, h, 'eth0')];
  const heard = async () => (await a.show('lldp')).map((row) => `${row.port} ${row.systemName}`).sort();
  await eventually(async () => assert.deepEqual(await heard(), ['eth1 lldpd-b', 'eth3 lldpd-h']));
  t.diagnostic(succeeded(await spbd('show', 'lldp', '--state-dir', a.stateDir)));

  const { systemId } = await a.show('summary');
  for (const [judge, kind, port] of [
    [onBackbone, 'backbone', 'eth1'],
    [onCustomer, 'customer', 'eth3'],
  ] as const) {
    const wanted = [`chassis.mac=${systemId}`, 'chassis.name=a', 'chassis.Bridge.enabled=on', 'port.ttl=120'];
    wanted.push(`port.ifname=${port}`, `port.descr=${kind} port ${port}`);
    await eventually(async () => {
      const text = await judge.neighbors();
      for (const line of wanted) assert.ok(text.includes(`.${line}\n`), `${line} is not in ${text}`);
    });
  }

  const beside = await startLldpd(t, a, 'eth1');
  await eventually(async () => assert.match(await beside.neighbors(), /chassis\.name=lldpd-b/));
  await beside.stop();
  await onBackbone.stop();
  await eventually(async () => assert.deepEqual(await heard(), ['eth3 lldpd-h']));
  assert.ok((await a.show('events')).some(({ message }) => /"lldpd-b".* has shut down/.test(message)));

  await lab.command('node', 'stop', 'a');
  await eventually(async () => assert.doesNotMatch(await onCustomer.neighbors(), /chassis/));
  await onCustomer.stop();
  await recording.stop();
  assert.deepEqual(await tsharkMalformed(recording.frames()), []);
  const rows = await tsharkFields(recording.frames(), ['lldp.time_to_live', 'lldp.tlv.system.name']);
  assert.deepEqual(
    [rows[0], rows.at(-1)].map((row) => Object.values(row).flat()),
    [['120', 'a'], ['0']],
  );
});
