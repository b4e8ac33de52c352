import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { portEndOf } from '../../daemon/linux/host-pairs.ts';
import { scratch, SPBD } from '../support/cli.ts';
import { customerFrame } from '../support/frames.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { packetSocket } from '../support/sockets.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

const example = (name) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
const UNIT_CAPABILITIES = '-all,+net_raw,+net_admin,+bpf';

test('examples/gateways.yaml', needsRoot, async (t) => {
  const lab = await deploy(t, parse(readFileSync(example('gateways.yaml'), 'utf8')));
  const [a, b, c, h1, h2] = lab.nodes;
  const sh = (node, script) => node.exec('sh', '-ec', script);
  const ask = (node, ...words) => node.run(process.execPath, SPBD, ...words, '--state-dir', node.stateDir);
  const link = async (node, name) =>
    JSON.parse((await node.run('ip', '-j', 'address', 'show', name)).stdout || '[]')[0];
  const identity = async (node) => {
    const { ifindex, address, addr_info } = await link(node, 'svc1000');
    return { ifindex, address, addresses: addr_info.map(({ local }) => local).filter((each) => each !== '192.0.2.1') };
  };
  const problems = async (node) => (await node.show('problems')).map(({ code, message }) => `${code} ${message}`);
  const isGateway = (node, is = true) =>
    eventually(async () =>
      assert.equal(/192\.0\.2\.1\/[^]*198\.51\.100\.1\/|100\.1\/[^]*2\.1\//.test(await sh(node, 'ip address')), is),
    );
  const file = parse(readFileSync(a.config, 'utf8'));
  const write = (...services) => writeFileSync(a.config, stringify({ ...file, services }));
  const reload = async (...services) => (write(...services), succeeded(await ask(a, 'reload')));
  let daemon;
  async function start() {
    const confined = ['setpriv', '--no-new-privs', `--bounding-set=${UNIT_CAPABILITIES}`];
    daemon = a.start(...confined, process.execPath, SPBD, 'run', '--config', a.config);
    await daemon.says(/has started/);
    await eventually(() => a.show('summary'));
  }

  await t.test('the host is a member, with full-size frames and merged TCP', async () => {
    await sh(a, 'ip address add 192.0.2.2/24 dev svc1000');
    await reaches(h1, '192.0.2.2', { size: 1500 });
    for (const { sent, received } of [await transferTcp(a, h1), await transferTcp(h1, a, { address: '192.0.2.2' })])
      assert.deepEqual(received, sent);
    assert.deepEqual(await problems(a), []);
    assert.match(succeeded(await ask(a, 'show', 'ports')), /svc1000 +customer, host +up/);
    assert.match(succeeded(await ask(a, 'trace', 'svc1000')), /host-interface[^]*svc1000 belongs to service 1000/);
    const { address } = await identity(a);
    assert.equal((await a.show('macs')).find((row) => row.address === address).port, 'svc1000');
  });

  await t.test('it opens no other service to the host, nor the host to another', async () => {
    await reload(file.services[0], { isid: 2000, ports: ['side'] });
    assert.equal(await link(a, 'svc2000'), undefined);
    await sh(a, `ip link add name side up type veth peer name eth9 netns ${h2.namespace}`);
    await sh(h2, 'ip link set dev eth9 up');
    await eventually(async () => assert.equal((await a.show('ports')).find(({ port }) => port === 'side').state, 'up'));
    const [host, own, other, side] = [
      [a, 'svc1000'],
      [h1, 'eth0'],
      [h2, 'eth0'],
      [h2, 'eth9'],
    ].map(([node, port]) => {
      const [socket, frames] = [packetSocket(t, node, port, { reads: true }), []];
      return {
        ...socket,
        heard: (text) => (frames.push(...socket.read()), frames.some((each) => each.includes(text))),
      };
    });
    for (const tags of [[], [{ vid: 2000 }], [{ vid: 100, type: 0x88a8 }]]) {
      const [out, back] = ['from the host', 'from 2000'].map((text) => `${text} ${JSON.stringify(tags)}`);
      await eventually(() => {
        host.send(customerFrame({ tags, text: out }));
        other.send(customerFrame({ from: '02:aa:00:00:00:02', tags, text: back }));
        assert.deepEqual([own.heard(out), side.heard(back)], [true, true]);
      });
    }
    assert.deepEqual([other.heard('the host'), side.heard('the host'), host.heard('2000 [')], [false, false, false]);

    // Nor does the host route a member's packet out of a customer port, past its isolation.
    await sh(
      a,
      `sysctl -qw net.ipv4.ip_forward=1; ip route add 203.0.113.0/24 dev side
       ip neighbor add 203.0.113.1 lladdr 02:aa:00:00:00:09 dev side`,
    );
    await sh(h1, 'ip route add 203.0.113.0/24 via 192.0.2.2');
    await ping(h1, '203.0.113.1', { seconds: 0.3 });
    assert.match(await sh(a, 'nstat -asz IpForwDatagrams'), /IpForwDatagrams +[1-9]/);
    assert.equal(side.heard(Buffer.of(203, 0, 113, 1)), false);
    await sh(a, 'ip link delete dev side');
    await reload(...file.services);
  });

  await t.test('the interface and its addresses outlast a restart, and a stop and start', async () => {
    const before = await identity(a);
    succeeded(await ask(a, 'restart'));
    await reaches(h1, '192.0.2.2');
    await lab.command('node', 'stop', 'a');
    assert.ok((await link(a, 'svc1000')).flags.includes('NO-CARRIER'), 'a stopped bridge takes the carrier away');
    await start();
    await reaches(h1, '192.0.2.2');
    assert.deepEqual(await identity(a), before);
  });

  await t.test("with the unit's capabilities it is made again, with the same MAC, and follows its MTU", async () => {
    const before = await identity(a);
    await sh(a, 'ip link delete dev svc1000');
    await eventually(async () => assert.equal((await link(a, 'svc1000'))?.operstate, 'UP'));
    assert.equal((await identity(a)).address, before.address);
    assert.notEqual((await identity(b)).address, before.address);
    for (const mtu of [1400, 1500]) {
      await sh(a, `ip link set dev svc1000 mtu ${mtu}`);
      await eventually(async () => assert.equal((await link(a, portEndOf('svc1000'))).mtu, mtu));
    }
  });

  await t.test('an interface that spbd did not make is neither used nor deleted', async () => {
    await sh(a, 'ip link add name mine type veth peer name yours');
    const before = await link(a, 'mine');
    succeeded(await ask(a, 'service', 'add', '3000', '--host-interface', 'mine'));
    assert.match((await problems(a)).join(), /port-unusable .*mine cannot be made/);
    write(...file.services, { isid: 3000, 'host-interface': 'mine' });
    assert.match((await a.run(process.execPath, SPBD, 'check', a.config)).stderr, /mine cannot be made/);
    succeeded(await ask(a, 'service', 'remove', '3000'));
    assert.deepEqual(await link(a, 'mine'), before);

    succeeded(await ask(a, 'reload'));
    await sh(a, 'ip link delete dev mine');
    await eventually(async () => assert.deepEqual(await problems(a), []));
  });

  await t.test('it may move to another namespace, and goes with a key that went during a stop', async () => {
    await sh(a, `ip link set dev mine netns ${h2.namespace}`);
    await sh(h2, 'ip link set dev mine up');
    await eventually(async () => assert.equal((await a.show('ports')).find(({ port }) => port === 'mine').state, 'up'));
    assert.equal(await link(a, 'mine'), undefined);
    await daemon.stop();
    write(...file.services);
    await start();
    assert.equal(await link(h2, 'mine'), undefined);
  });

  await t.test('two gateways route between the services, and VRRP fails one over', async (t) => {
    const pids = `TMPDIR=${scratch(t)}`;
    const routers = [a, b].map((node, at) =>
      node.start('env', pids, 'sh', example('gateway/start.sh'), node.name, `${at + 2}`),
    );
    try {
      await isGateway(a);
      await isGateway(b, false);
      await reaches(h1, h2.ipv4, { size: 1500 });

      const pings = h1.start('ping', '-n', '-i', '0.01', '-c', '1000', '-w', '30', h2.ipv4);
      await pings.says(/icmp_seq=5 /);
      await sh(c, 'ip link set dev eth1 down');
      await sh(b, 'ip link set dev eth2 down');
      await isGateway(b);
      await reaches(h1, h2.ipv4, { size: 1500 });
      const answered = [...(await pings.stop('SIGINT')).stdout.matchAll(/bytes from .*icmp_seq=(\d+)/g)];
      t.diagnostic(`${answered.at(-1)[1] - answered.length} pings were lost`);

      await sh(c, 'ip link set dev eth1 up');
      await sh(b, 'ip link set dev eth2 up');
      await isGateway(b, false);
      await reaches(h1, h2.ipv4);
      await daemon.stop();
      await Promise.all([isGateway(b), isGateway(a, false)]);
      await reaches(h1, h2.ipv4);
    } finally {
      await Promise.all(routers.map((router) => router.stop()));
    }
  });
});
