import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

const HOST_IP = '192.0.2.100';
/** True throughout, and the last of a port's problems. */
const CUT_OFF = /^The customer port eth2 cuts off this host's 192.0.2.100.*/;
const ACCEPT = '1,6 0 0 0';
/** Drops a frame whose source address ends in 0x66, and gives any other the verdict. */
const dropMarked = (verdict) => `4,48 0 0 11,21 0 1 102,6 0 0 2,6 0 0 ${verdict}`;
const [OK, CONTINUE] = [0, 0xffffffff];

for (const datapath of ['kernel', 'userspace']) {
  test(`the host's own rules and qdiscs, on the ${datapath} datapath`, needsRoot, async (t) => {
    const inKernel = datapath === 'kernel';
    const lab = await deploy(t, {
      defaults: { datapath, services: [{ isid: 1000, ports: ['eth2'] }] },
      nodes: {
        a: {},
        b: {},
        // A random address might be a marked one.
        h1: { kind: 'host', ipv4: '192.0.2.1/24', mac: '0a:00:00:00:00:01' },
        h2: { kind: 'host', ipv4: '192.0.2.2/24' },
      },
      links: links('a:eth1 b:eth1', 'a:eth2 h1:eth0', 'b:eth2 h2:eth0'),
    });
    const [a, , h1, h2] = lab.nodes;
    const sh = (script) => a.exec('sh', '-ec', script);
    const portOf = async (name) => (await a.show('ports')).find(({ port }) => port === name);
    const problemIs = (pattern, port = 'eth2') =>
      eventually(async () => assert.match(((await portOf(port)).problem ?? 'none').replace(CUT_OFF, 'none'), pattern));
    const filter = (port, code, place = 'ingress') =>
      sh(`tc filter add dev ${port} ${place} bpf da bytecode '${code}'`);
    const isOnTcx = async (port) => /altname spbd-\d+-program/.test(await sh(`ip link show dev ${port}`));
    const settled = (port) => eventually(async () => assert.equal(await isOnTcx(port), false));
    const echoes = async () => Number(/^IcmpInEchos +(\d+)/m.exec(await sh('nstat -asz IcmpInEchos'))[1]);
    const [{ mac }, customerMac] = [await portOf('eth2'), (await h1.exec('cat', '/sys/class/net/eth0/address')).trim()];
    await sh(`ip address add ${HOST_IP}/24 dev eth2; ip neighbor add ${h1.ipv4} lladdr ${customerMac} dev eth2`);
    await h1.exec('ip', 'neighbor', 'add', HOST_IP, 'lladdr', mac, 'dev', 'eth0');

    async function assertIsolated() {
      const seen = await capture(h1, 'eth0');
      await h1.run('ping', '-c2', '-i0.01', '-W0.05', HOST_IP);
      await a.run('ping', '-c1', '-W0.05', h1.ipv4);
      await reaches(h1, h2.ipv4);
      await sendFrames(h2, 'eth0', [customerFrame({ from: '02:aa:00:00:00:02', text: 'the end' })]);
      await seen.sees('the end');
      await seen.stop();
      const fromHost = seen.frames().filter((frame) => frame.toString('hex', 6, 12) === mac.replaceAll(':', ''));
      assert.deepEqual([fromHost, await echoes()], [[], 0]);
    }

    /** How many of 20 frames cross that `dropMarked` would drop. */
    async function markedCrossing() {
      const seen = await capture(h2, 'eth0');
      const marked = new Array(20).fill(customerFrame({ from: '02:aa:00:00:00:66', text: 'marked' }));
      await sendFrames(h1, 'eth0', [...marked, customerFrame({ text: 'the end' })]);
      await seen.sees('the end');
      await seen.stop();
      return seen.carrying('marked').length;
    }

    await t.test('an ingress qdisc can be added, and its filters hold or are a problem', async () => {
      assert.equal(await markedCrossing(), 20);
      await sh('tc qdisc add dev eth2 ingress');
      await filter('eth2', dropMarked(CONTINUE));
      await settled('eth2');
      await problemIs(inKernel ? /^none$/ : /on eth2 pass by the tc ingress filter .*Use the kernel datapath/);
      assert.equal(await markedCrossing(), inKernel ? 0 : 20);
      await assertIsolated();
      await sh('tc qdisc delete dev eth2 ingress');
      await problemIs(/^none$/);
      await assertIsolated();
    });

    await t.test('a frame that a filter accepts is forwarded, and kept from the host', async () => {
      await sh('tc qdisc add dev eth2 clsact; tc qdisc add dev eth1 ingress');
      await filter('eth2', dropMarked(OK), 'ingress pref 1');
      await filter('eth2', ACCEPT, 'egress pref 1');
      await filter('eth1', ACCEPT, 'ingress pref 1');
      await Promise.all([settled('eth1'), settled('eth2')]);
      await assertIsolated();
      assert.equal(await markedCrossing(), inKernel ? 0 : 20);
      const before = await Promise.all(['eth1', 'eth2'].map(portOf));
      const { sent, received } = await transferTcp(h1, h2, { bytes: 2_000_000 });
      assert.deepEqual(received, sent);
      for (const { port, kernelFrames } of before)
        assert.equal((await portOf(port)).kernelFrames > kernelFrames + 10, inKernel, port);
    });

    await t.test('the same holds if the qdiscs were there first, and while the daemon is dead', async () => {
      await lab.command('node', 'kill', 'a');
      await sh('tc qdisc delete dev eth2 clsact; tc qdisc add dev eth2 ingress');
      await filter('eth2', dropMarked(OK));
      const pinger = h1.start('ping', '-q', '-i0.002', '-w60', HOST_IP);
      await lab.command('node', 'start', 'a');
      await lab.converged();
      assert.match((await pinger.stop('SIGINT')).stdout, /\d\d packets transmitted, 0 received/);
      await assertIsolated();
      assert.equal(await markedCrossing(), inKernel ? 0 : 20);
      await sh('tc qdisc delete dev eth2 ingress; tc qdisc delete dev eth1 ingress');
    });

    await t.test('an nftables ingress rule is a problem for as long as it is there', async () => {
      for (const family of ['netdev', 'inet']) {
        await sh(
          `nft 'add table ${family} t; add chain ${family} t c { type filter hook ingress device eth2 priority 0; }'`,
        );
        await sh(`nft add rule ${family} t c ip saddr 192.0.2.9 drop`);
        await problemIs(new RegExp(`on eth2 pass by the nftables chain "${family} t c": the ${datapath} datapath`));
        await problemIs(/^none$/, 'eth1');
        await sh(`nft flush chain ${family} t c`);
        await problemIs(/^none$/);
      }
      assert.ok((await a.show('events')).some(({ kind, port }) => kind === 'rule-passed-by' && port === 'eth2'));
      await sh('nft flush ruleset');
      await eventually(() => sh('nft list chain netdev spbd-eth2 ingress'));
      await assertIsolated();
    });

    await t.test('a filter behind the program is a problem', async () => {
      await sh('tc qdisc add dev eth2 clsact');
      await filter('eth2', dropMarked(OK), 'ingress pref 65535');
      await problemIs(/filter of preference 65535.*below 65534/);
      await sh('tc qdisc delete dev eth2 clsact');
      await problemIs(/^none$/);
    });

    await t.test("a killed run's program and the filters of release 0.1.0 are taken over", async () => {
      await eventually(async () => assert.equal(await isOnTcx('eth2'), inKernel));
      await lab.command('node', 'kill', 'a');
      assert.equal(await isOnTcx('eth2'), inKernel);
      await sh('tc qdisc add dev eth2 clsact');
      await filter('eth2', '1,6 0 0 2', 'ingress pref 29 handle 0x5bd');
      await filter('eth2', '4,32 0 0 4294963220,21 0 1 189,6 0 0 4294967295,6 0 0 2', 'egress pref 29 handle 0x5bd');
      // The table is the daemon's until Linux has closed its sockets.
      await eventually(() => sh('nft delete table netdev spbd-eth2'));
      await lab.command('node', 'start', 'a');
      await assertIsolated();
      assert.doesNotMatch(await sh('tc qdisc show dev eth2'), /clsact/);
      assert.equal((await sh('ip link show dev eth2')).split('-program-').length - 1, inKernel ? 1 : 0);
    });

    await t.test('a run on the other datapath takes over with no moment in which the host is open', async () => {
      const use = (chosen) => {
        const config = readFileSync(a.config, 'utf8');
        assert.match(config, /^datapath: /m);
        writeFileSync(a.config, config.replace(/^datapath: .*/m, `datapath: ${chosen}`));
      };
      await sh('tc qdisc add dev eth1 ingress');
      await settled('eth1');
      const pinger = h1.start('ping', '-q', '-i0.002', '-w60', HOST_IP);
      for (const chosen of [inKernel ? 'userspace' : 'kernel', datapath]) {
        await lab.command('node', 'kill', 'a');
        use(chosen);
        await lab.command('node', 'start', 'a');
        await assertIsolated();
        await eventually(async () => assert.equal(await isOnTcx('eth2'), chosen === 'kernel'));
        assert.equal(/spbd_backbone/.test(await sh('tc filter show dev eth1 ingress')), chosen === 'kernel');
        assert.equal(/: spbd/.test(await sh('ip link')), chosen === 'kernel');
      }
      assert.match((await pinger.stop('SIGINT')).stdout, /\d\d packets transmitted, 0 received/);
    });

    await t.test('an orderly stop leaves nothing', async () => {
      await lab.command('node', 'stop', 'a');
      assert.doesNotMatch(await sh('nft list ruleset; ip link; tc qdisc'), /table|altname|: spbd|clsact/);
      assert.equal((await ping(h1, HOST_IP, { seconds: 1 })).received > 0, true);
    });
  });
}
