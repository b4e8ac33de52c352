import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { networkOf } from '../../lab/plan.ts';
import { parseTopology } from '../../lab/topology.ts';
import { decideSourceId } from '../../protocols/spb/paths/source-id.ts';
import { scratch, spbd } from '../support/cli.ts';
import { comparableRows, rfcRows, rfcTopology } from '../support/rfc6329.ts';
import { needsSharedData } from '../support/shared.ts';

const EXAMPLES = fileURLToPath(new URL('../../examples/', import.meta.url));

function save(t, value) {
  const path = join(scratch(t), 'file.json');
  writeFileSync(path, JSON.stringify(value));
  return path;
}

const pair = (a, b) => ({ topology: { nodes: { a, b }, links: [{ endpoints: ['a:eth1', 'b:eth1'] }] } });

test('plan reproduces the SPBM tables of RFC 6329', needsSharedData, async (t) => {
  const file = save(t, rfcTopology());
  assert.deepEqual(Object.keys(rfcRows()), ['n1', 'n2']);
  for (const [node, rows] of Object.entries(rfcRows())) {
    const { stdout } = await spbd('plan', file, '--node', node, '--json');
    assert.deepEqual(comparableRows(JSON.parse(stdout)), rows);
  }
});

test('the mesh example sends its two services different ways', async () => {
  const { stdout } = await spbd('plan', join(EXAMPLES, 'mesh.yaml'), '--node', 'west');
  assert.match(stdout, /^101 +multicast +\S+ +west +1000 +- +eth1$/m);
  assert.match(stdout, /^102 +multicast +\S+ +west +2000 +- +eth2$/m);
});

test('plan suggests the nearest bridge', async () => {
  const { status, stderr } = await spbd('plan', join(EXAMPLES, 'mesh.yaml'), '--node', 'wets');
  assert.equal(status, 2);
  assert.match(stderr, /Did you mean "west"/);
});

test('plan leaves out a link whose ends disagree, and says why', async (t) => {
  const { stdout, stderr } = await spbd('plan', save(t, pair({}, { area: '49.0010' })), '--node', 'a', '--json');
  assert.deepEqual(comparableRows(JSON.parse(stdout)), []);
  assert.match(stderr, /at a: b on eth1: its area is 49.0010, and ours is 00.0000/);
});

test('of two bridges with one SPSourceID, the one that chose it automatically takes another', () => {
  const [a, b] = networkOf(parseTopology(pair({}, { 'source-id': 1 }))).values();
  assert.ok(a.sourceId > 1);
  assert.equal(b.sourceId, 1);
});

test('a plan gives each bridge the SPSourceID that it would decide on by itself', () => {
  const keys = [{}, {}, { 'source-id': 1 }, { 'source-id': 1 }, {}, { priority: 1 }, {}];
  const nodes = Object.fromEntries(keys.map((own, n) => [n, { ...own, 'system-id': `02:00:0${n}:00:00:01` }]));
  const links = [0, 1, 2, 4].map((n) => ({ endpoints: [`${n}:a`, `${n + 1}:b`] }));
  const topology = parseTopology({ topology: { nodes, links } });
  const planned = networkOf(topology);
  const atFirst = new Map([...planned].map(([systemId, advert]) => [systemId, { ...advert, sourceId: 1 }]));
  const decided = topology.bridges.map(
    ({ config }) => decideSourceId(atFirst, config.systemId, { configured: config.sourceId, inUse: 1 }).sourceId,
  );
  assert.deepEqual(
    [...planned.values()].map(({ sourceId }) => sourceId),
    decided,
  );
  assert.equal(new Set(decided).size, 5);
});

test('every example passes check without a warning', async () => {
  const names = readdirSync(EXAMPLES).filter((name) => name.endsWith('.yaml'));
  assert.ok(names.length >= 3);
  for (const name of names) {
    const { status, stdout, stderr } = await spbd('check', join(EXAMPLES, name));
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
    assert.match(stdout, /is a valid (configuration|topology)/);
  }
});

test('check warns of a host in no service, and of a service that is split between VIDs', async (t) => {
  const { topology } = pair({ services: [{ isid: 1000, ports: ['eth9'] }] }, { services: [{ isid: 1000, vid: 4052 }] });
  topology.nodes.h1 = { kind: 'host' };
  topology.links.push({ endpoints: ['a:eth2', 'h1:eth0'] });
  const { status, stderr } = await spbd('check', save(t, { topology }));
  assert.equal(status, 0);
  assert.match(stderr, /h1 is linked to a:eth2, which is in no service/);
  assert.match(stderr, /at b: a has I-SID 1000 on VID 4051.*\[service-mismatch\]/);
});

test("plan says so when it is given one bridge's configuration", async () => {
  const { status, stderr } = await spbd('plan', join(EXAMPLES, 'bridge.yaml'), '--node', 'a');
  assert.equal(status, 2);
  assert.match(stderr, /^spbd: \S+:1: this configures one bridge, not a network/);
});

test('check exits with status 2 on a fault', async (t) => {
  const { status, stderr } = await spbd('check', save(t, pair({ priorty: 1 }, {})));
  assert.equal(status, 2);
  assert.match(stderr, /file.json:1: topology.nodes.a.priorty: .*"priority"/);
});
