import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { loadConfig } from '../../daemon/config/load.ts';
import { TABLES } from '../../daemon/tables.ts';
import { scratch, spbd } from '../support/cli.ts';
import { customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, eventually, needsRoot, succeeded, topologyFile } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';

const MESH = parse(readFileSync(new URL('../../examples/mesh.yaml', import.meta.url), 'utf8'));
MESH.topology.nodes.red1.mac = '02:aa:00:00:00:01';
MESH.topology.nodes.red2.mac = '02:aa:00:00:00:02';

/** Lines that each table of the bridge west must hold. */
const LINES = {
  summary: [/^Bridge +west \(02:00:00:00:00:01\)$/m, /^Neighbors +2 up$/m, /^Bridges +4 in reach$/m],
  problems: [/^No problems/],
  ports: [/^eth1 +backbone +up +1526 +10 +- +[1-9]\d* +[1-9]/m, /^eth3 +customer +up +1500 +- +1000 /m],
  neighbors: [/^eth1 +north +02:00:00:00:00:02 +up /m, /^eth2 +south +02:00:00:00:00:03 +up /m],
  database: [/^0200\.0000\.0001\.00-00 +west \* /m, /^0200\.0000\.0004\.00-00 +east +0x/m],
  nodes: [/^east +02:00:00:00:00:04 +full +32768 +0x00004 +20 +2 +no +(north,south|south,north)$/m],
  adoptions: [/^This bridge adopts no S2IS/],
  services: [/^ *1000 +101 +west \* .* eth3$/m, /^ *2000 +102 +east +02:00:00:00:00:04 +yes +yes /m],
  fdb: [/^101 +unicast +02:00:00:00:00:04 +east .* eth1$/m, /^102 +multicast +\S+ +east +2000 +eth2 +\(local\)$/m],
  macs: [/^ *1000 +101 +02:aa:00:00:00:01 +eth3 /m, /^ *1000 +101 +02:aa:00:00:00:02 +- +east /m],
  agreement: [/^eth1 +north +agreed +0 +(\w{8}) +\1$/m],
  continuity: [/^No continuity checks/],
  attachments: [/^No client has asked/],
  guests: [/^No customer port is a pattern/],
  segments: [/^No port has "lan: true"/],
  'routed-paths': [/^No service of this bridge has a path/],
  lags: [/^No LAGs/],
  lldp: [/LLDP/],
  tcn: [/^No customer's BPDU has crossed/],
  stp: [/^No customer port has/],
  moves: [/^No service of this bridge is moving/],
  order: [/^This bridge has no VLAN of mode fastpath/],
  turns: [/^This bridge has no VLAN of mode fastpath/],
  locks: [/^This bridge has no VLAN of mode fastpath/],
  'host-paths': [/^This bridge has no VLAN of mode fastpath/],
  trees: [/^This bridge has no VLAN of mode fastpath/],
  repairs: [/^This bridge has no VLAN of mode fastpath/],
  drops: [/^eth3 +link-local +1 +the destination/m],
  events: [/ info +started .*west/, / info +adjacency-up +eth1 /],
  changes: [/^Nothing has been changed/],
  config: [/^name: west$/m, /isid: 2000$/m],
};

test('show reports on the real daemons of the mesh example', needsRoot, async (t) => {
  const lab = await deploy(t, MESH);
  const [west, red1, red2] = ['west', 'red1', 'red2'].map((name) => lab.node(name));
  const show = async (node, ...args) => succeeded(await spbd('show', ...args, '--state-dir', node.stateDir));
  await reaches(red1, red2.ipv4);
  await sendFrames(red1, 'eth0', [customerFrame({ to: '01:80:c2:00:00:0e', text: 'for the first bridge only' })]);
  await eventually(async () => assert.equal(await west.drops('link-local'), 1));

  for (const { name: table, shape } of TABLES.filter(({ question }) => !question)) {
    await t.test(`${table} has the declared fields, and says what the network is like`, async () => {
      const json = await west.show(table);
      assert.deepEqual(shape.parse(json), json);
      const text = await show(west, table);
      for (const line of LINES[table]) assert.match(text, line);
    });
  }

  await t.test('every bridge holds the rows that plan foretells', async () => {
    const { file } = topologyFile(t, MESH);
    for (const bridge of lab.bridges) {
      const planned = succeeded(await spbd('plan', file, '--node', bridge.name, '--json'));
      assert.deepEqual(await bridge.show('fdb'), JSON.parse(planned), bridge.name);
    }
  });

  await t.test('the configuration that is shown would start the same bridge', async () => {
    const file = join(scratch(t), 'shown.yaml');
    writeFileSync(file, await show(west, 'config'));
    assert.deepEqual(loadConfig(file), loadConfig(join(west.stateDir, 'spbd.yaml')));
  });
});
