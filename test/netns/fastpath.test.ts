import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { leaseAddress } from '../support/dhcp.ts';
import { capture, dissect, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';

const example = parse(readFileSync(new URL('../../examples/fastpath.yaml', import.meta.url), 'utf8')).topology;
const BYTES = 200_000;

const MESH = example.links.filter(({ endpoints }) => !endpoints[1].startsWith('h'));
const RING = links('a:eth1 c:eth1', 'c:eth2 b:eth1', 'b:eth2 d:eth1', 'd:eth2 a:eth2');

/** Each service has a host on c and one on d. */
const PAIRS = {
  fastpath: { hosts: ['h1', 'h2'], service: { vid: 100, ports: ['eth4'] } },
  'fastpath-trees': { hosts: ['t1', 't2'], service: { vid: 200, ports: ['eth5'] } },
  spbm: { hosts: ['m1', 'm2'], service: { vid: 300, isid: 1000, ports: ['eth6'] } },
};

function topologyOf(backbone, modes) {
  const services = modes.map((mode) => PAIRS[mode].service);
  const nodes = { a: {}, b: {}, c: { services }, d: { services } };
  const cables = [...backbone];
  for (const { hosts, service } of modes.map((mode) => PAIRS[mode])) {
    hosts.forEach((host, side) => {
      nodes[host] = example.nodes[`h${side + 1}`];
      cables.push(...links(`${'cd'[side]}:${service.ports[0]} ${host}:eth0`));
    });
  }
  return { defaults: { vlans: modes.map((mode) => ({ vid: PAIRS[mode].service.vid, mode })) }, nodes, links: cables };
}

async function transfers(from, to) {
  for (const address of [to.ipv4, to.ipv6]) {
    const { sent, received } = await transferTcp(from, to, { bytes: BYTES, address });
    assert.deepEqual(received, sent);
  }
}

for (const [shape, backbone, modes] of [
  ['a full mesh, with no IS-IS', MESH, ['fastpath', 'fastpath-trees']],
  ['a ring, beside an SPB VLAN', RING, ['fastpath', 'fastpath-trees', 'spbm']],
]) {
  test(`both Fastpath modes on ${shape}`, needsRoot, async (t) => {
    const lab = await deploy(t, topologyOf(backbone, modes));
    const c = lab.node('c');
    const trunks = backbone.flatMap(({ endpoints }) => endpoints.filter((end) => end.startsWith('c:')));
    const hostsOf = (mode) => PAIRS[mode].hosts.map((name) => lab.node(name));

    await t.test('hosts exchange IPv4 and IPv6 TCP', async (t) => {
      const recording = await capture(c, 'eth1', { direction: 'inout' });
      await Promise.all(
        modes.map(hostsOf).map(async ([one, other]) => {
          await reaches(one, other.ipv4, { size: 1500 });
          await reaches(one, other.ipv6, { size: 1500 });
          await transfers(one, other);
        }),
      );
      const fields = await dissect(t, recording);
      assert.equal((await fields('isis', 'frame.number')).length > 0, modes.includes('spbm'));
      assert.ok((await fields('arp && vlan.id == 100', 'frame.number')).length > 0);
    });

    await t.test(
      "a customer's IS-IS and 0x88B5 frames, and one for a host that has never spoken, arrive once",
      async () => {
        const [h1, h2] = hostsOf('fastpath');
        const source = '02aa00000001';
        const frames = [
          `09002b000005${source}0031fefe0383`,
          `09002b000005${source}88b5535042440110`,
          `02aa00000002${source}88b6`.padEnd(2 * 1514, '5a'),
        ].map((hex) => Buffer.from(hex.padEnd(126, '0'), 'hex'));
        const recording = await capture(h2, 'eth0', { filter: 'ether src 02:aa:00:00:00:01' });
        await sendFrames(h1, 'eth0', frames);
        await eventually(() => assert.deepEqual(recording.frames(), frames));
        for (const bridge of lab.bridges) assert.equal(await bridge.drops('bad-pdu'), 0);
      },
    );

    for (const mode of ['fastpath', 'fastpath-trees']) {
      await t.test(`${mode}: a new host gets an address by DHCP, uses it, and renews it`, async (t) => {
        const [server, host] = hostsOf(mode);
        // An interface with a MAC address that no bridge has seen, so DHCP's own frames must set up the paths.
        await host.exec('ip', 'link', 'add', 'new0', 'link', 'eth0', 'up', 'type', 'macvlan');
        t.after(() => host.exec('ip', 'link', 'delete', 'new0'));
        const lease = await leaseAddress(t, server, host, 'new0');
        await reaches(server, lease.address);
        await lease.renew();
      });

      await t.test(`${mode}: they carry on after a cut, with the addresses that they have`, async () => {
        const [one, other] = hostsOf(mode);
        // Pinned, so that no new ARP or solicitation can be what mends the path.
        for (const host of [one, other]) {
          const learned = JSON.parse(await host.exec('ip', '-j', 'neigh')).filter(({ lladdr }) => lladdr);
          assert.ok(learned.length >= 2);
          for (const { dst, lladdr } of learned)
            await host.exec('ip', 'neigh', 'replace', dst, 'lladdr', lladdr, 'dev', 'eth0', 'nud', 'permanent');
        }
        const sentBy = async () => new Map((await c.show('ports')).map(({ port, txBytes }) => [`c:${port}`, txBytes]));
        const before = await sentBy();
        await transferTcp(one, other, { bytes: BYTES });
        const after = await sentBy();
        const used = trunks.filter((trunk) => after.get(trunk) - before.get(trunk) > BYTES);
        assert.equal(used.length, 1);
        await lab.command('link', 'down', used[0]);
        await transfers(other, one);
        await lab.command('link', 'up', used[0]);
        await lab.converged();
      });
    }
  });
}
