import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { spbd } from '../support/cli.ts';
import { capture, dissect, sendFrames } from '../support/frames.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';

const { topology } = parse(readFileSync(new URL('../../examples/spbv.yaml', import.meta.url), 'utf8'));

test('an SPBV VLAN and an SPBM one share a ring', needsRoot, async (t) => {
  const lab = await deploy(t, topology);
  const [a, b, c, d, h1, h2, m1, m2] = 'a b c d h1 h2 m1 m2'.split(' ').map((name) => lab.node(name));
  const on = async (node, ...args) => succeeded(await spbd(...args, '--state-dir', node.stateDir));
  const transfers = async (from, to) => {
    const { sent, received } = await transferTcp(from, to, { bytes: 300_000 });
    assert.deepEqual(received, sent);
  };

  await t.test("TCP crosses behind each sender's SPVID, with no 802.1ah", async (t) => {
    const recording = await capture(b, 'eth1', { direction: 'inout' });
    await reaches(h1, h2.ipv4, { size: 1500 });
    await transfers(h1, h2);
    const seen = await (await dissect(t, recording))('tcp', 'ip.src', 'vlan.id', 'ieee8021ah.isid');
    assert.deepEqual([...new Set(seen.map((row) => row.join(' ').trim()))].sort(), [
      `${h1.ipv4} 3700`,
      `${h2.ipv4} 3603`,
    ]);
    await transfers(m1, m2);
  });

  await t.test('the S2IS is a member, also after a restart, and pings all bridges in either mode', async () => {
    const h3 = lab.node('h3');
    const rows = await d.show('fdb');
    assert.deepEqual(
      rows.flatMap(({ kind, vid }) => (kind === 'spvid' ? vid : [])),
      [3603, 3604, 3700],
    );
    await transfers(h3, h1);
    await on(d, 'restart');
    await transfers(h2, h3);
    assert.deepEqual([await d.show('fdb'), await d.show('problems')], [rows, []]);
    for (const vid of ['100', '200']) assert.match(await on(d, 'ping', '--all', '--vid', vid), /3 of 3 answered/);
    assert.match(await on(b, 'ping', 'd', '--vid', '200', '-c', '1'), /1 answered/);
  });

  await t.test("a customer's IS-IS and 0x88B5 frames arrive once, as data", async () => {
    const head = '09002b000005' + '02aa00000001';
    const frames = [`${head}0031fefe0383`, `${head}88b553504244`].map((hex) =>
      Buffer.from(hex.padEnd(126, '0'), 'hex'),
    );
    const recording = await capture(h2, 'eth0', { filter: 'ether src 02:aa:00:00:00:01' });
    await sendFrames(h1, 'eth0', frames);
    await eventually(() => assert.deepEqual(recording.frames(), frames));
    assert.equal((await b.drops('bad-pdu')) + (await c.drops('bad-pdu')), 0);
  });

  await t.test('after a cut, TCP goes through the S2IS with the addresses that were learned before', async () => {
    await lab.command('link', 'down', 'b:eth2');
    await lab.converged();
    const learned = (await a.show('macs')).filter(({ isid }) => isid === null).map(({ bridge }) => bridge);
    assert.ok(learned.includes('c'));
    await transfers(h1, h2);
    await transfers(h2, h1);
    const sent = (await d.show('ports')).flatMap(({ port, txBytes }) => (port === 'eth3' ? [] : txBytes));
    assert.ok(sent.length > 0 && sent.every((bytes) => bytes > 300_000), `${sent}`);
  });

  await t.test('probes cross the S2IS, tshark reads them, and no customer sees one', async (t) => {
    const recording = await capture(d, 'eth2', { direction: 'inout' });
    const overheard = await capture(h2, 'eth0', { filter: 'ether proto 0x8902' });
    assert.match(
      await on(a, 'ping', 'c', '--vid', '200', '-c', '1', '-s', '1518'),
      /VLAN 200 \(tree 3700\)[^]*1 answered/,
    );
    assert.match(await on(a, 'traceroute', 'c', '--vid', '200'), /1 +d +\S+ +eth2 +eth1 .*\n +2 +c .*\nReached c/);
    assert.match(await on(a, 'ping', '--all', '--vid', '200'), /3 of 3 answered/);
    const fields = await dissect(t, recording);
    assert.deepEqual(
      (await fields('cfm', 'vlan.id', 'cfm.opcode'))
        .slice(0, 7)
        .map((row) => row.join(' ').replace(/^(?!3700)\d+/, 'other')),
      ['3700 3', 'other 2', '3700 5', '3700 4', '3700 4', '3700 3', 'other 2'],
    );
    assert.deepEqual(await fields('cfm && _ws.malformed', 'frame.number'), []);

    const [forged, own] = ['03', '02'].map((first) =>
      Buffer.from(`0180c2000034${first}aa0000000189028003000400000001`.padEnd(120, '0'), 'hex'),
    );
    await sendFrames(h1, 'eth0', [forged, own]);
    await eventually(() => assert.deepEqual(overheard.frames(), [own]));
    await eventually(async () => assert.equal(await a.drops('bad-source'), 1));
  });

  await t.test('ping --size finds a narrow link, in either mode', async () => {
    const setMtu = (mtu) =>
      Promise.all([d.exec('ip', 'link', 'set', 'eth1', 'mtu', mtu), c.exec('ip', 'link', 'set', 'eth2', 'mtu', mtu)]);
    const { mtu } = (await d.show('ports')).find(({ port }) => port === 'eth1');
    await setMtu('1500');
    for (const [vid, largest] of [
      [200, 1518],
      [100, 1514],
    ]) {
      const args = ['--vid', `${vid}`, '-c', '1', '-s', '1530', '-W', '500ms', '--state-dir', a.stateDir];
      const { status, stdout } = await spbd('ping', 'c', ...args);
      assert.match(stdout, new RegExp(`up to ${largest} bytes pass. Longer ones are lost between d:eth1 and c:eth2`));
      assert.equal(status, 1);
    }
    await setMtu(`${mtu}`);
  });

  await t.test('the service is removed and added by its VID, and tshark reads the new LSP', async (t) => {
    assert.match(await on(a, 'service', 'remove', 'vid200'), /- service vid200/);
    await lab.converged();
    const recording = await capture(b, 'eth1');
    await on(a, 'service', 'add', 'vid200:eth3', '--group', '03:00:00:00:00:0f');
    await reaches(h1, h2.ipv4);
    await lab.converged();
    assert.deepEqual(
      (await a.show('changes')).map(({ item }) => item),
      ['service vid200'],
    );
    const fields = await dissect(t, recording);
    const tuple = ['basevid', 'spvid', 'm', 'a', 'u'].map((field) => `mt_cap_spb_instance.vlanid_tuple.${field}`);
    const group = ['spvid', 'mac_address', 'mac_address.t', 'mac_address.r'].map((field) => `spb.${field}`);
    const lsps = await fields('isis.lsp.hostname == "a"', ...[...tuple, ...group].map((field) => `isis.lsp.${field}`));
    const read = lsps.at(-1).map((text) => text.replace(/True/g, '1').replace(/False/g, '0').replace(/0x\w+/g, Number));
    assert.deepEqual(read, ['100,200', '0,3700', '1,0', '0,0', '1,1', '3700', '03:00:00:00:00:0f', '1', '1']);
    assert.deepEqual(await fields('isis && _ws.malformed', 'frame.number'), []);
    assert.match(await on(a, 'show', 'services'), /200 \(SPVID 3700\) +a/);
    assert.match(await on(a, 'flush', '--vid', '200'), /Flushed [1-9]/);
    assert.match(await on(a, 'service', 'remove', 'vid200:eth3'), /~ service vid200: ports/);
  });
});
