import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { createApi } from '../../api/server.ts';
import { serveOnSocket } from '../../api/socket.ts';
import { getJson } from '../../daemon/client.ts';
import { TABLES } from '../../daemon/tables.ts';
import { run, scratch, spbd, SPBD } from '../support/cli.ts';

const systemId = '02:00:00:00:00:02';
const name = 'b\x1b[2J';

// prettier-ignore
const CONTENT = {
  summary: { name, systemId, role: 'full', datapath: 'userspace', area: '00.0000', priority: 1, sourceId: 2,
    overload: false, rpfc: 'always', uptime: 3700, neighbors: 1, bridges: 2, lsps: 2, rows: 1, services: 1, macs: 1, settled: true,
    speaksIsis: true, databaseDigest: 'ab', problems: [name], problemCodes: ['neighbor'] },
  ports: [{ port: 'eth1', kind: 'backbone', state: 'up', mtu: 1522, mac: null, metric: 10, services: [], rxFrames: 1,
    rxBytes: 64, txFrames: 1, txBytes: 64, kernelFrames: 0, drops: 0, problem: name, vids: [], shared: false, bridged: false,
    rpfcWaived: 0, superframes: false, superframesReason: null, pattern: null, host: false, cleared: null }],
  neighbors: [{ port: 'eth1', systemId, name, state: 'up', problem: null, since: 65, holdTime: 3, protocols: ['isis'] }],
  database: [{ lspId: '0200.0000.0002.00-00', name, sequence: 1, lifetime: 9, checksum: 1, length: 90, own: true }],
  nodes: [{ systemId, name, role: 'full', priority: 1, sourceId: 2, overload: false, local: true, cost: 0, hops: 0,
    neighbors: [] }],
  services: [{ isid: 1, vid: 2, bridge: name, systemId, transmit: true, receive: true, local: false, ports: [],
    etree: null, replication: null, copies: null }],
  fdb: [{ vid: 2, kind: 'unicast', address: systemId, in: null, out: ['eth1'], local: false, bridge: name, isid: null }],
  macs: [{ isid: 1, vid: 2, address: systemId, port: null, bridge: name, systemId, age: 1 }],
  order: [{ port: 'eth1', systemId, name, state: 'up', root: systemId, hops: 0, vids: [300] }],
  trees: [{ vid: 300, spvid: 3600, systemId, name, state: 'joined', in: 'eth1', out: [], generation: 1, since: 2 }],
  drops: [{ port: 'eth1', reason: 'rpfc', frames: 1, meaning: name }],
  events: [{ id: 1, time: '2026-01-01T00:00:00Z', level: 'info', kind: 'adjacency-up', port: null, message: name }],
  changes: [{ item: name, action: 'added', value: { name }, time: '2026-01-01T00:00:00Z' }],
  config: { name, area: '49.0010' },
};

function fakeApi(t, ready = () => true) {
  const readers = TABLES.map(({ name, shape }) => [name, () => shape.parse(CONTENT[name])]);
  const api = createApi({ tables: Object.fromEntries(readers), ready });
  t.after(() => api.close());
  return api;
}

async function serve(t) {
  const stateDir = scratch(t);
  await serveOnSocket(fakeApi(t), stateDir);
  return stateDir;
}

test('every table is served, and shown with no character that could drive a terminal', async (t) => {
  const stateDir = await serve(t);
  for (const [table, content] of Object.entries(CONTENT)) {
    assert.deepEqual(await getJson({ stateDir }, `/api/v1/${table}`), content);
    const { stdout } = await spbd('show', table, '--state-dir', stateDir);
    assert.ok(!stdout.includes('\x1b'), table);
    if (table === 'config') assert.deepEqual(parse(stdout), content);
    else assert.ok(stdout.includes('b\\x1b[2J'), table);
  }
});

test('show finds the bridge by SPBD_STATE_DIR or by --url', async (t) => {
  const env = { SPBD_STATE_DIR: await serve(t) };
  const bySocket = await run(process.execPath, [SPBD, 'show', 'fdb', '--json'], { env });
  assert.deepEqual(JSON.parse(bySocket.stdout), CONTENT.fdb);
  const url = await fakeApi(t).listen({ host: '127.0.0.1', port: 0 });
  assert.equal((await spbd('show', 'fdb', '--json', '--url', url)).stdout, bySocket.stdout);
});

test('show says when no bridge listens, or there is no such table', async (t) => {
  const absent = await spbd('show', 'fdb', '--state-dir', scratch(t));
  assert.equal(absent.status, 1);
  assert.match(absent.stderr, /No bridge is listening at .*api.sock/);
  const unknown = await spbd('show', 'neighbours', '--state-dir', scratch(t));
  assert.equal(unknown.status, 2);
  assert.match(unknown.stderr, /Did you mean "neighbors"/);
});

test('a bridge is healthy before it is ready', async (t) => {
  let ready = false;
  const api = fakeApi(t, () => ready);
  const status = async (path) => (await api.inject(path)).statusCode;
  assert.deepEqual([await status('/-/healthy'), await status('/-/ready')], [200, 503]);
  ready = true;
  assert.equal(await status('/-/ready'), 200);
});

test('the socket is closed to other users, and gone after closing', async (t) => {
  const api = fakeApi(t);
  const path = await serveOnSocket(api, scratch(t));
  assert.equal(statSync(path).mode & 0o777, 0o600);
  await api.close();
  assert.equal(existsSync(path), false);
});

test("a killed bridge's socket is replaced, but a live one is not", async (t) => {
  const stateDir = scratch(t);
  const path = join(stateDir, 'api.sock');
  const crash = "net.createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
  await run(process.execPath, ['-e', crash, path]);
  assert.ok(statSync(path).isSocket());
  await serveOnSocket(fakeApi(t), stateDir);
  await assert.rejects(serveOnSocket(fakeApi(t), stateDir), /Another bridge is listening/);
  assert.deepEqual(await getJson({ stateDir }, '/-/healthy'), { status: 'healthy' });
});

test("a file in the socket's place is left alone, and an over-long path is refused", async (t) => {
  const stateDir = scratch(t);
  writeFileSync(join(stateDir, 'api.sock'), 'mine');
  await assert.rejects(serveOnSocket(fakeApi(t), stateDir), /is not a socket/);
  assert.equal(readFileSync(join(stateDir, 'api.sock'), 'utf8'), 'mine');
  await assert.rejects(serveOnSocket(fakeApi(t), join(stateDir, 'x'.repeat(100))), /shorter state directory/);
});
