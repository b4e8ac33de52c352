import assert from 'node:assert/strict';
import { test } from 'node:test';
import { capture, customerFrame, dissect, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { reaches, transferTcp, transferUdp } from '../support/traffic.ts';

const edge = (vlan) => ({
  services: [
    { isid: 1000, ports: ['eth2'] },
    { isid: 2000, ports: [{ interface: 'eth3', vlan }] },
  ],
});

const CHAIN = {
  defaults: { vlans: [{ vid: 100 }] },
  nodes: {
    a: edge(20),
    core: {},
    b: edge(30),
    h1: { kind: 'host', ipv4: '192.0.2.1/24', ipv6: '2001:db8::1/64' },
    h2: { kind: 'host', ipv4: '192.0.2.2/24', ipv6: '2001:db8::2/64' },
    v1: { kind: 'host' },
    v2: { kind: 'host' },
  },
  links: links(
    ...['a:eth1 core:eth1', 'core:eth2 b:eth1'],
    ...['a:eth2 h1:eth0', 'b:eth2 h2:eth0', 'a:eth3 v1:eth0', 'b:eth3 v2:eth0'],
  ),
};

test('edge - core - edge carries what ordinary hosts send', needsRoot, async (t) => {
  const lab = await deploy(t, CHAIN);
  const [a, core, h1, h2, v1, v2] = ['a', 'core', 'h1', 'h2', 'v1', 'v2'].map((name) => lab.node(name));

  /** Runs a transfer, and makes sure that the host really handed its bridge frames beyond the MTU. */
  async function assertSegmented(transfer) {
    const oversize = await capture(a, 'eth2', { filter: 'greater 3000' });
    const { sent, received } = await transfer();
    assert.deepEqual(received, sent);
    await eventually(() => assert.ok(oversize.frames().length > 0, 'the host sent no oversize frame'));
    await oversize.stop();
  }

  await t.test('TCP over IPv6 arrives intact with offloads on', () =>
    assertSegmented(() => transferTcp(h1, h2, { address: h2.ipv6, bytes: 5_000_000 })),
  );

  for (const family of ['ipv4', 'ipv6']) {
    await t.test(`UDP over ${family} arrives intact, singly and from one GSO send`, async () => {
      const { sent, received } = await transferUdp(h1, h2, { address: h2[family], size: 333 });
      assert.deepEqual(received, sent);
      await assertSegmented(() => transferUdp(h1, h2, { address: h2[family], gso: true }));
    });
  }

  await t.test("a C-VLAN service swaps the tag for the far port's and carries the priority", async (t) => {
    const [backbone, far] = await Promise.all([capture(core, 'eth1'), capture(v2, 'eth0')]);
    const tagged = (vid, text) => customerFrame({ tags: [{ vid, priority: 5 }], text, size: 1500 });
    await sendFrames(v1, 'eth0', [tagged(21, 'other VLAN'), tagged(20, 'our VLAN')]);
    assert.deepEqual(await far.sees('our VLAN'), tagged(30, 'our VLAN'));
    await far.stop();
    assert.deepEqual(far.carrying('other VLAN'), []);
    assert.ok((await a.drops('no-service', 'eth3')) > 0);

    await backbone.sees('our VLAN');
    const tshark = await dissect(t, backbone);
    const fields = ['ieee8021ad.id', 'ieee8021ad.priority', 'ieee8021ah.isid', 'ieee8021ah.priority', 'frame.len'];
    assert.deepEqual(await tshark('frame contains "our VLAN"', ...fields), [['100', '5', '2000', '5', '1536']]);
  });

  await t.test('a whole-port service returns full-size tagged frames as they came', async () => {
    const far = await capture(h2, 'eth0');
    const frames = {
      'C-tag': customerFrame({ tags: [{ vid: 7, priority: 3 }], text: 'C-tag', size: 1500 }),
      'S-tag': customerFrame({ tags: [{ vid: 8, type: 0x88a8 }, { vid: 9 }], text: 'S-tag' }),
    };
    await sendFrames(h1, 'eth0', Object.values(frames));
    for (const [text, frame] of Object.entries(frames)) assert.deepEqual(await far.sees(text), frame);
    await far.stop();
  });

  await t.test('tshark finds nothing malformed from start-up to shutdown, and nothing that is not ours', async (t) => {
    await lab.command('node', 'stop', 'a');
    const recording = await capture(core, 'eth1', { direction: 'inout' });
    await lab.command('node', 'start', 'a');
    await reaches(h1, h2.ipv4, { size: 1500 });
    await lab.converged();
    await lab.command('node', 'stop', 'a');
    const tshark = await dissect(t, recording);

    assert.deepEqual(await tshark('_ws.malformed || _ws.expert.severity >= warning', '_ws.expert.message'), []);
    const offer = 'eth.dst == 01:80:c2:00:00:0e && frame[12:8] == 88:b5:53:50:42:44:01:09';
    assert.notDeepEqual(await tshark(offer, 'frame.number'), [], 'no superframes offer was sent');
    const rows = await tshark(`!(${offer})`, 'isis.type', 'ieee8021ah.isid');
    const kinds = new Set(rows.map(([type, isid]) => type || (isid ? 'pbb' : 'foreign')));
    // Point-to-point hello, then the level 1 LSP, CSNP and PSNP.
    assert.deepEqual([...kinds].sort(), ['17', '18', '24', '26', 'pbb']);
    assert.deepEqual(await tshark('isis.lsp.checksum.status == 0', 'isis.lsp.lsp_id'), []);
  });
});
