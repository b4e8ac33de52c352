import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFrr } from '../support/frr.ts';
import { deploy, eventually, needsRoot } from '../support/lab.ts';

/**
 * r1 - a - r2 - r3. The last router shows that FRR does install the routes that it can use. FRR pads its hellos to the
 * MTU, so r1's have an 802.3 length above 1500, and r2's the ethertype 0x8870.
 */
const TOPOLOGY = {
  nodes: {
    a: {
      ports: [
        { interface: 'eth1', ipv4: '192.0.2.2' },
        { interface: 'eth2', ipv4: '192.0.2.6' },
      ],
    },
    r1: { kind: 'host', ipv4: '192.0.2.1/30' },
    r2: { kind: 'host', ipv4: '192.0.2.5/30' },
    r3: { kind: 'host', ipv4: '192.0.2.10/30' },
  },
  links: [
    { endpoints: ['a:eth1', 'r1:eth0'], mtu: 1526 },
    { endpoints: ['a:eth2', 'r2:eth0'], mtu: 9000 },
    { endpoints: ['r2:eth1', 'r3:eth0'] },
  ],
};

test("FRR's isisd takes a bridge for an IS-IS neighbor", needsRoot, async (t) => {
  const lab = await deploy(t, TOPOLOGY);
  const bridge = lab.node('a');
  await lab.node('r2').exec('ip', 'address', 'add', '192.0.2.9/30', 'dev', 'eth1');
  const router = (n, ports) =>
    startFrr(t, lab.node(`r${n}`), { systemId: `0000.0000.000${n}`, loopback: `198.51.100.${n}`, ports });
  const [r1, r2, r3] = await Promise.all([router(1, ['eth0']), router(2, ['eth0', 'eth1']), router(3, ['eth0'])]);

  await t.test('the adjacency comes up on both sides', () =>
    eventually(async () => {
      const neighbors = (await bridge.show('neighbors')).map(({ port, name, state }) => [port, name, state]);
      assert.deepEqual(neighbors, [
        ['eth1', 'r1', 'up'],
        ['eth2', 'r2', 'up'],
      ]);
      for (const frr of [r1, r2]) assert.match(await frr.vtysh('show isis neighbor'), /^ *a +eth0 +1 +Up/m);
    }),
  );

  await t.test('all the databases match, though r1 and r2 hear of each other only through the bridge', () =>
    eventually(async () => {
      const byId = (rows) => rows.sort((one, other) => one.lspId.localeCompare(other.lspId));
      const ours = (await bridge.show('database')).map(({ name, lspId, sequence, checksum }) => ({
        lspId: name + lspId.slice(-6),
        sequence,
        checksum,
      }));
      assert.equal(ours.length, 4);
      for (const frr of [r1, r2, r3]) assert.deepEqual(byId(await frr.database()), byId(ours));
    }),
  );

  await t.test('no router sends IP through the bridge', async () => {
    await eventually(async () => {
      assert.match(await r1.vtysh('show isis database detail r2.00-00'), /198\.51\.100\.2\/32/);
      assert.match(await r2.vtysh('show isis database detail r1.00-00'), /198\.51\.100\.1\/32/);
    });
    // A route to a new address on r3 proves that r2 has computed since it learned of r1's loopback.
    await lab.node('r3').exec('ip', 'address', 'add', '198.51.100.33/32', 'dev', 'lo');
    await eventually(async () => {
      assert.ok((await r2.routes()).includes('198.51.100.33'));
      assert.doesNotMatch(await r1.vtysh('show isis spf-delay-ietf'), /Pending/);
    });
    assert.deepEqual((await r2.routes()).sort(), ['198.51.100.3', '198.51.100.33']);
    assert.deepEqual(await r1.routes(), []);
  });
});
