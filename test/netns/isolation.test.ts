import assert from 'node:assert/strict';
import { test } from 'node:test';
import { spbd } from '../support/cli.ts';
import { backboneFrame, capture, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { ping, reaches } from '../support/traffic.ts';

const BRIDGE_IP = '192.0.2.100';
const TOPOLOGY = {
  defaults: {
    services: [
      { isid: 1000, ports: ['eth2'] },
      { isid: 2000, ports: ['eth3'] },
    ],
  },
  nodes: {
    a: {},
    b: {},
    h1: { kind: 'host', ipv4: '192.0.2.1/24' },
    h2: { kind: 'host', ipv4: '192.0.2.2/24' },
    other: { kind: 'host' },
  },
  links: links('a:eth1 b:eth1', 'a:eth2 h1:eth0', 'b:eth2 h2:eth0', 'b:eth3 other:eth0', 'a:eth3 other:eth1'),
};

test('a customer is only a customer', needsRoot, async (t) => {
  const lab = await deploy(t, TOPOLOGY);
  const [a, b, h1, h2, other] = lab.nodes;
  const ip = (node, words) => node.exec('ip', ...words.split(' '));
  const portMac = (await a.show('ports')).find(({ port }) => port === 'eth2').mac;
  const echoes = async () => Number(/^IcmpInEchos +(\d+)/m.exec(await a.exec('nstat', '-asz', 'IcmpInEchos'))[1]);
  const hooks = async () =>
    (await a.exec('sh', '-c', 'nft list ruleset; ip link show dev eth2')).match(/spbd-(eth2|\d+-program)/g);
  await ip(a, `address add ${BRIDGE_IP}/24 dev eth2`);
  await ip(h1, `neighbor add ${BRIDGE_IP} lladdr ${portMac} dev eth0`);

  async function assertHostIsOut() {
    assert.equal((await ping(h1, BRIDGE_IP, { seconds: 1 })).received, 0);
    assert.equal(await echoes(), 0);
  }

  await t.test("the bridge's own IP stack hears nothing from a customer port", async () => {
    await reaches(h1, h2.ipv4);
    await assertHostIsOut();
  });

  await t.test('and sends nothing into one', async () => {
    const seen = await capture(h1, 'eth0');
    await a.exec('sysctl', '-w', 'net.ipv6.conf.eth2.disable_ipv6=0');
    await ip(a, 'address add 2001:db8::100/64 dev eth2 nodad');
    for (const address of [h1.ipv4, '2001:db8::1']) await a.run('ping', '-c1', '-W0.1', address);
    await sendFrames(h2, 'eth0', [customerFrame({ text: 'the end' })]);
    await seen.sees('the end');
    assert.deepEqual(
      seen.frames().filter((frame) => frame.toString('hex', 6, 12) === portMac.replaceAll(':', '')),
      [],
    );
  });

  await t.test("the backbone's frames are data when a customer sends them", async () => {
    const backbone = await capture(a, 'eth1', { filter: 'isis' });
    const hello = await eventually(() => backbone.frames()[0] ?? assert.fail('no hello yet'));
    const [neighbor, stranger] = await Promise.all([capture(h2, 'eth0'), capture(other, 'any')]);
    const header = { to: b.systemId, from: a.systemId, vid: 4051, isid: 2000 };
    await sendFrames(h1, 'eth0', [hello, backboneFrame(header, customerFrame({ text: 'smuggled' }))]);
    await neighbor.sees('smuggled');
    assert.ok(neighbor.frames().some((frame) => frame.equals(hello)));
    await sendFrames(other, 'eth1', [customerFrame({ text: 'the end' })]);
    await stranger.sees('the end');
    assert.deepEqual(stranger.carrying('smuggled'), []);
    assert.deepEqual(
      (await a.show('neighbors')).map(({ port, state }) => [port, state]),
      [['eth1', 'up']],
    );
  });

  await t.test('it outlasts a flush of the ruleset', async () => {
    await a.exec('nft', 'flush', 'ruleset');
    await eventually(async () => assert.ok((await hooks()).includes('spbd-eth2')));
    await reaches(h1, h2.ipv4);
    await assertHostIsOut();
  });

  await t.test('it holds while the daemon is dead', async () => {
    await lab.command('node', 'kill', 'a');
    await assertHostIsOut();
    await lab.command('node', 'start', 'a');
    await reaches(h1, h2.ipv4);
  });

  await t.test('a port that leaves its service is open to the host again', async () => {
    succeeded(await spbd('service', 'remove', '1000', '--state-dir', a.stateDir));
    await eventually(async () => assert.equal(await hooks(), null));
    await reaches(h1, BRIDGE_IP);
    assert.ok((await echoes()) >= 3);
  });
});
