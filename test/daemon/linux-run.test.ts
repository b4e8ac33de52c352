import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { SPBD, spbd } from '../support/cli.ts';
import { needsRoot, Rig, until } from '../support/rig.ts';

function rigFor(t) {
  const rig = new Rig();
  t.after(() => rig.close());
  return rig;
}

const node = (script) => [process.execPath, '-e', script];
const CONTENT = `Buffer.alloc(20e6, 'a pattern of prime length, 29')`;
const DIGEST_SERVER = `net.createServer({ allowHalfOpen: true }, (peer) =>
  peer.pipe(crypto.createHash('sha256').setEncoding('hex')).pipe(peer)).listen(5000)`;

test('two bridges carry TCP from hosts with offloads on, and SIGTERM tells the neighbor', needsRoot, async (t) => {
  const rig = rigFor(t);
  const [a, b] = [await rig.namespace(), await rig.namespace()];
  const hosts = [await rig.namespace({ ipv6: true }), await rig.namespace({ ipv6: true })];
  // The holding time is longer than any wait below, so only a goodbye can end the adjacency.
  const config = { ports: ['trunk'], services: [{ isid: 1000, ports: ['host'] }], isis: { 'hello-multiplier': 100 } };
  const [first, second] = [a.spbd({ name: 'a', ...config }), b.spbd({ name: 'b', ...config })];
  await until(async () => (await first.show('ports')).every(({ state }) => state === 'missing'));

  await rig.cable(a, 'trunk', b, 'trunk', 1600);
  for (const [index, host] of hosts.entries()) {
    const [own, other] = [index + 1, 2 - index];
    await rig.cable(host, 'eth0', [a, b][index], 'host');
    await host.ip(
      'link set dev eth0 up',
      `address add 192.0.2.${own}/24 dev eth0`,
      `address add 2001:db8::${own}/64 dev eth0 nodad`,
      `link add name overlay up type vxlan id 7 remote 192.0.2.${other} dstport 4789 dev eth0`,
      `address add 198.51.100.${own}/24 dev overlay`,
    );
  }
  hosts[1].start(node(DIGEST_SERVER));
  await until(() => hosts[0].exec(['ping', '-c1', '-W1', '192.0.2.2']));
  await until(async () => (await hosts[1].exec(['ss', '-ltn'])).includes(':5000'));

  const digest = createHash('sha256').update(Buffer.alloc(20e6, 'a pattern of prime length, 29')).digest('hex');
  for (const address of ['192.0.2.2', '2001:db8::2', '198.51.100.2']) {
    const client = `net.connect(5000, '${address}').end(${CONTENT}).pipe(process.stdout)`;
    assert.equal(await hosts[0].exec(node(client)), digest, address);
  }
  const faults = (await first.show('drops')).filter(({ reason }) => /offload|too-big|internal/.test(reason));
  assert.deepEqual(faults, []);

  first.kill('SIGTERM');
  assert.equal(await first.ended, 0);
  assert.ok(!existsSync(join(first.stateDir, 'api.sock')));
  await until(async () => (await second.show('summary')).neighbors === 0);
  const kinds = first.log
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).kind);
  for (const kind of ['started', 'port-missing', 'adjacency-up', 'stopping']) assert.ok(kinds.includes(kind), kind);
  assert.ok((await second.show('events')).some(({ kind }) => kind === 'adjacency-down'));
});

test('a bridge keeps its identity after being killed, and shares its directory with none', needsRoot, async (t) => {
  const rig = rigFor(t);
  const box = await rig.namespace();
  const command = [process.execPath, SPBD, 'run', '--port', 'eth1', '--name', 'a', '--state-dir', rig.directory];
  const summary = async () =>
    JSON.parse((await spbd('show', 'summary', '--json', '--state-dir', rig.directory)).stdout);
  const first = box.start(command);
  const { systemId } = await until(summary);

  const rival = box.start(command);
  assert.equal(await rival.ended, 1);
  assert.match(rival.log, /Another bridge/);

  first.kill('SIGKILL');
  await first.ended;
  const again = box.start(command);
  assert.equal((await until(summary)).systemId, systemId);
  again.kill('SIGINT');
  assert.equal(await again.ended, 0);
});

test('a missing capability is named', needsRoot, async (t) => {
  const rig = rigFor(t);
  const box = await rig.namespace();
  await rig.cable(box, 'eth1', box, 'eth2');
  const command = [process.execPath, SPBD, 'run', '--port', 'eth1', '--state-dir', rig.directory];
  const without = (capability) => box.start(['setpriv', `--bounding-set=-${capability}`, ...command]);
  const refused = without('net_raw');
  assert.equal(await refused.ended, 1);
  assert.match(refused.log, /CAP_NET_RAW.*as root/);
  const limited = without('net_admin');
  await until(() => /CAP_NET_ADMIN.*ip link set dev eth1 up/.test(limited.log));
});

test('a file together with ports, or neither, is wrong usage', async () => {
  const both = await spbd('run', '--config', 'spbd.yaml', '--port', 'eth1');
  assert.deepEqual([both.status, /cannot be used with/.test(both.stderr)], [2, true]);
  const neither = await spbd('run');
  assert.deepEqual([neither.status, /no ports/.test(neither.stderr)], [2, true]);
});
