import assert from 'node:assert/strict';
import { test } from 'node:test';
import { spbd } from '../support/cli.ts';
import { capture, dissect } from '../support/frames.ts';
import { startFrr } from '../support/frr.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';

test('three S2ISs between two FRR routers appear whole in both databases', needsRoot, async (t) => {
  const lab = await deploy(t, {
    defaults: { role: 's2is' },
    nodes: {
      s1: { ports: [{ interface: 'eth1', ipv4: '192.0.2.2' }] },
      s2: {},
      s3: { ports: [{ interface: 'eth2', ipv4: '192.0.2.6' }] },
      r1: { kind: 'host', ipv4: '192.0.2.1/30' },
      r2: { kind: 'host', ipv4: '192.0.2.5/30' },
    },
    links: links('r1:eth0 s1:eth1', 's1:eth2 s2:eth1', 's2:eth2 s3:eth1', 's3:eth2 r2:eth0'),
  });
  const routers = await Promise.all(
    [1, 2].map((n) => startFrr(t, lab.node(`r${n}`), { systemId: `0000.0000.000${n}` })),
  );
  const inStep = () =>
    eventually(async () => {
      const held = await Promise.all(lab.bridges.map((bridge) => bridge.show('database')));
      assert.deepEqual(
        held.map((rows) => rows.map((row) => row.name)),
        [['s1'], ['s2'], ['s3']],
      );
      const [one, other] = await Promise.all(routers.map((frr) => frr.database()));
      assert.deepEqual(one, other);
      assert.deepEqual(one.map((row) => row.lspId.slice(0, 2)).sort(), ['r1', 'r2', 's1', 's2', 's3']);
      for (const [{ name, sequence, checksum }] of held) {
        assert.deepEqual(
          one.find((row) => row.lspId.startsWith(name)),
          { lspId: `${name}.00-00`, sequence, checksum },
        );
      }
    });
  await inStep();

  await lab.command('link', 'down', 's1:eth2');
  await lab.node('r2').exec('ip', 'address', 'add', '198.51.100.2/32', 'dev', 'lo');
  await lab.command('link', 'up', 's1:eth2');
  await eventually(async () => assert.match(await routers[0].vtysh('show isis database detail'), /198\.51\.100\.2/));
  await inStep();
});

test('hosts on S2ISs in a ring', needsRoot, async (t) => {
  const edge = { role: 's2is', services: [{ isid: 1000, ports: ['eth3'] }] };
  const lab = await deploy(t, {
    nodes: {
      f: {},
      s1: edge,
      s2: { role: 'auto' },
      s3: edge,
      g: {},
      h1: { kind: 'host', ipv4: '192.0.2.1/24' },
      h3: { kind: 'host', ipv4: '192.0.2.3/24' },
    },
    links: links(
      ...['f:eth2 s1:eth1', 's1:eth2 s2:eth1', 's2:eth2 s3:eth1', 's3:eth2 g:eth1', 'g:eth2 f:eth1'],
      ...['s1:eth3 h1:eth0', 's3:eth3 h3:eth0'],
    ),
  });
  const [h1, h3, s1] = ['h1', 'h3', 's1'].map((name) => lab.node(name));
  const recording = await capture(s1, 'eth1', { direction: 'inout', filter: 'not vlan' });
  const exchange = async () => {
    await reaches(h1, h3.ipv4, { size: 1500 });
    const { sent, received } = await transferTcp(h1, h3, { bytes: 10_000_000 });
    assert.deepEqual(received, sent);
  };

  await t.test('exchange TCP, and show tells who adopts whom', async () => {
    await exchange();
    const table = succeeded(await spbd('show', 'adoptions', '--state-dir', s1.stateDir));
    // It stays with the end that it heard of first.
    assert.match(table, /^s1 +02:00:00:00:00:02 +(f +eth1|g +eth2) +adopted/m);
  });

  await t.test('exchange TCP after a cut', async () => {
    await lab.command('link', 'down', 's1:eth2');
    await exchange();
    await lab.command('link', 'up', 's1:eth2');
    await lab.converged();
  });

  await t.test('exchange TCP after the adopter is killed', async () => {
    await lab.command('node', 'kill', 'f');
    await lab.converged();
    assert.equal((await s1.show('adoptions'))[0].adopter, (await lab.node('g').show('summary')).systemId);
    await exchange();
  });

  await t.test('tshark finds nothing malformed in what an S2IS sends', async () => {
    const ask = await dissect(t, recording);
    assert.ok((await ask('eth.type == 0x88b5', 'frame.number')).length > 0);
    assert.ok((await ask('isis.lsp', 'frame.number')).length > 0);
    assert.deepEqual(await ask('_ws.malformed || _ws.expert.severity >= "Warning"', '_ws.expert.message'), []);
  });
});
