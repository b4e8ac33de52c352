/** A real daemon, whose heap is capped, is taken past each limit. Every refusal must come before the test's timeout. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { MOST_ANSWERS, MOST_CONNECTIONS, MOST_REQUESTS } from '../../api/limits.ts';
import { MOST_WAITING } from '../../daemon/runtime/config-manager.ts';
import { eventually } from '../support/eventually.ts';
import { needsRoot, Rig } from '../support/rig.ts';
import { stations, Watched } from '../support/watched.ts';

const MAC_LIMIT = 5000;
const get = (path) => `GET ${path} HTTP/1.1\r\nhost: localhost\r\n\r\n`;
const post = (path, length) =>
  `POST ${path} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: ${length}\r\n\r\n`;

test('past a limit', { ...needsRoot, timeout: 120_000 }, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const [bridge, host] = [await rig.namespace(), await rig.namespace()];
  await rig.cable(bridge, 'access', host, 'eth0');
  await host.ip('link set dev eth0 up');
  const config = { services: [{ isid: 1000, ports: ['access'], 'mac-limit': MAC_LIMIT }] };
  const daemon = await new Watched(bridge, config, { heapMegabytes: 128 }).start();

  async function open(t) {
    const socket = connect(join(daemon.stateDir, 'api.sock')).on('error', () => {});
    t.after(() => socket.destroy());
    await once(socket, 'connect');
    return socket;
  }
  async function refused(t, request, pattern) {
    const socket = await open(t);
    let answer = '';
    socket.on('data', (text) => (answer += text)).write(request);
    await eventually(() => assert.ok(pattern.test(answer), answer.slice(-300)));
  }
  t.beforeEach(() => eventually(() => daemon.show('summary')));

  await t.test('a body is refused before it is sent', (t) =>
    refused(t, post('/api/v1/services', 10 ** 9), /413 .*the limit is 64 KiB/s),
  );

  await t.test('so are long headers, and what is not HTTP', async (t) => {
    await refused(t, get(`/${'x'.repeat(20_000)}`), /431 .*the limit is 16 KiB/s);
    await refused(t, Buffer.from('160301', 'hex'), /400 .*The API has no TLS/s);
  });

  await t.test('a connection is told how many are open', async (t) => {
    for (let count = 0; count < MOST_CONNECTIONS.socket; count++) await open(t);
    await refused(t, get('/-/healthy'), /503 .*256 connections are open/s);
  });

  await t.test('changes do not queue up without end', (t) =>
    refused(t, `${post('/api/v1/reload', 2)}{}`.repeat(MOST_WAITING + 100), /503 .*256 changes are waiting/s),
  );

  await t.test('a client that asks too often is told to wait', (t) =>
    refused(t, get('/-/healthy').repeat(10 * MOST_REQUESTS), /429 .*retry-after: 1.*More than 500 requests/s),
  );

  await t.test('addresses are not learned, and the service says so', async () => {
    await stations(host, 'eth0', 10 * MAC_LIMIT, 50_000).ended;
    await eventually(async () => assert.equal((await daemon.show('summary')).macs, MAC_LIMIT));
    assert.match((await daemon.show('summary')).problems.join(), /mac-limit/);
  });

  await t.test('answers that nobody reads do not pile up', async (t) => {
    for (let count = 0; count < MOST_ANSWERS; count++) (await open(t)).pause().write(get('/api/v1/macs'));
    await eventually(() => assert.rejects(daemon.show('summary'), /32 answers are yet to be read/));
    await refused(t, get('/-/healthy'), /200 OK/);
  });
});
