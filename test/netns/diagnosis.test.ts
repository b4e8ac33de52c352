import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import pcapParser from 'pcap-parser';
import { request } from '../../daemon/client.ts';
import { scratch, SPBD, spbd } from '../support/cli.ts';
import { backboneFrame, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';
import { tsharkFields, tsharkMalformed } from '../support/tshark.ts';

async function packetsIn(file) {
  const packets = [];
  await once(
    pcapParser.parse(file).on('packet', (packet) => packets.push(packet)),
    'end',
  );
  return packets;
}

test('finding out where frames go', needsRoot, async (t) => {
  const edge = { services: [{ isid: 1000, ports: ['eth3'] }] };
  const lab = await deploy(t, {
    nodes: {
      a: edge,
      s: { role: 's2is' },
      b: edge,
      h1: { kind: 'host', ipv4: '192.0.2.1/24' },
      h2: { kind: 'host', ipv4: '192.0.2.2/24' },
    },
    links: links('a:eth2 s:eth1', 's:eth2 b:eth1', 'a:eth3 h1:eth0', 'b:eth3 h2:eth0'),
  });
  const [a, s, h1, h2] = ['a', 's', 'h1', 'h2'].map((name) => lab.node(name));
  const on = (node, ...args) => spbd(...args, '--state-dir', node.stateDir);
  const record = async (...args) => {
    const capture = a.start(process.execPath, SPBD, 'capture', ...args, '--state-dir', a.stateDir);
    await capture.says(/Capturing on/);
    return capture;
  };
  const file = join(scratch(t), 'a.pcap');

  await t.test('ping and traceroute cross an S2IS, and Wireshark reads them from a capture', async () => {
    const began = Date.now() / 1000;
    const capture = await record('eth2', '-w', file);
    assert.match(succeeded(await on(a, 'ping', 'b', '-c', '2', '-i', '10ms', '-s', '1500')), /2 sent, 2 answered/);
    const route = succeeded(await on(a, 'traceroute', 'b', '--vid', '4052', '--level', '2'));
    assert.match(route, /1 +s +\S+ +eth1 +eth2 .*\n +2 +b +\S+ +eth1 +- .*\nReached b in 2 hops/);
    const frame = backboneFrame(
      { to: '02:00:00:00:99:01', from: '02:00:00:00:99:02', vid: 7, isid: 9 },
      customerFrame({ text: 'tagged' }),
    );
    await sendFrames(s, 'eth1', [frame]);
    const { status, stderr } = await capture.stop('SIGINT');
    assert.equal(status, 0, stderr);

    const packets = await packetsIn(file);
    assert.match(stderr, new RegExp(`^${packets.length} frames captured, 0 missed`, 'm'));
    assert.deepEqual(packets.find(({ data }) => data.includes('tagged')).data, frame);
    assert.ok(packets.every(({ header }) => Math.abs(header.timestampSeconds - began) < 120));
    assert.deepEqual(await tsharkMalformed(file), []);
    const fields = ['ieee8021ad.id', 'cfm.md.level', 'cfm.opcode', 'cfm.lt.ttl', 'cfm.flags.ltr.terminalmep'];
    const rows = await tsharkFields(file, [...fields, 'cfm.tlv.chassis.id'], 'cfm');
    assert.deepEqual(
      rows.map((row) => Object.values(row).flat().join(' ').replace('True', '1').replace('False', '0')),
      [...['4051 4 3', '4051 4 2', '4051 4 3', '4051 4 2'], '4052 2 5 255', '4052 2 4 254 0 73', '4052 2 4 253 1 62'],
    );
    assert.match(succeeded(await spbd('decode', file)), /CFM LTR level 2 .* name s in eth1 out eth2/);
  });

  await t.test('trace explains a frame, and mistakes are named', async () => {
    await reaches(h1, h2.ipv4);
    const { address } = (await a.show('macs')).find((row) => row.bridge === 'b');
    const text = succeeded(await on(a, 'trace', 'eth3', '--destination', address));
    assert.match(text, /was learned behind bridge[^]*Out of eth2: .* PBB isid 1000/);
    const [name, port] = await Promise.all([on(a, 'ping', 'bb'), on(a, 'capture', 'lo')]);
    assert.deepEqual([name.status, port.status], [2, 2]);
    assert.match(name.stderr, /Did you mean "b"/);
    assert.match(port.stderr, /no port "lo"/);
  });

  await t.test('a capture ends at its count or its time, and can go to a pipe', async () => {
    const piped = await record('eth3', '-w', '-', '-c', '2', '-s', '20');
    await reaches(h1, h2.ipv4);
    assert.equal((await piped.ended).status, 0);
    assert.equal(piped.output().length, 24 + 2 * (16 + 20));
    succeeded(await on(a, 'capture', 'eth3', '-w', file, '--duration', '50ms'));
    assert.equal(readFileSync(file).readUInt32LE(0), 0xa1b2c3d4);
  });

  await t.test('a reader that stalls misses frames, is told so, and holds up no traffic', async () => {
    const target = { stateDir: a.stateDir };
    const open = () => request(target, '/api/v1/captures', { method: 'POST', body: { port: 'eth2' }, timeout: 0 });
    const stalled = await open();
    const { sent, received } = await transferTcp(h1, h2, { bytes: 20_000_000 });
    assert.deepEqual(received, sent);
    const others = [await open(), await open(), await open()];
    await assert.rejects(open(), /4 captures are running/);
    for (const each of others) each.destroy();
    (await eventually(open)).destroy();
    (await request(target, stalled.headers.location, { method: 'DELETE' })).resume();
    await once(stalled.resume(), 'end');
    assert.ok(Number(stalled.trailers['spbd-missed']) > 0);
  });

  await t.test('traceroute tells where frames stop while IS-IS is up', async () => {
    // Every tagged frame that leaves by this port goes to the namespace's loopback instead.
    await s.exec('tc', 'qdisc', 'replace', 'dev', 'eth2', 'clsact');
    const rule = 'filter add dev eth2 egress protocol 802.1ad u32 match u32 0 0 action mirred egress redirect dev lo';
    await s.exec('tc', ...rule.split(' '));
    const [route, ping] = await Promise.all([on(a, 'traceroute', 'b'), on(a, 'ping', 'b', '-c', '1', '--json')]);
    assert.match(route.stdout, /Frames stop after s: it sends them out of eth2/);
    assert.deepEqual([route.status, ping.status, JSON.parse(ping.stdout).roundTrips], [1, 1, [null]]);
    assert.deepEqual(new Set((await s.show('neighbors')).map(({ state }) => state)), new Set(['up']));
  });

  await t.test('a capture ends when its interface is deleted', async () => {
    const capture = await record('eth3');
    await a.exec('ip', 'link', 'delete', 'eth3');
    const { status, stderr } = await capture.ended;
    assert.equal(status, 1);
    assert.match(stderr, /eth3 has gone/);
  });
});
