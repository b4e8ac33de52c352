import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { serveOnTcp } from '../../api/tcp.ts';
import { Token } from '../../api/token.ts';
import { StoreError } from '../../bridge/errors.ts';
import { requestJson } from '../../daemon/client.ts';
import { parseConfig } from '../../daemon/config/load.ts';
import { serveApi, TOKEN } from '../support/api.ts';
import { scratch } from '../support/cli.ts';

const bearer = { authorization: `Bearer ${TOKEN}` };
const basic = { authorization: `Basic ${btoa(`anyone:${TOKEN}`)}` };
const json = { 'content-type': 'application/json' };

async function guarded(t, options?) {
  const done = [];
  const configManager = {
    flush: () => done.push('flush'),
    edit: () => Promise.reject(new StoreError('The disk is full.')),
  };
  const extend = (api) =>
    api.register(async (plugin) => {
      plugin.get('/page', () => ({}));
      plugin.post('/later', () => done.push('later'));
      plugin.get('/frames', { config: { access: 'write' } }, () => ({}));
    });
  const served = await serveApi(
    t,
    { ready: () => true, tables: { events: () => [] }, configManager },
    { extend, ...options },
  );
  const status = async (path, headers = {}, method = 'GET', body?) =>
    (await served.call(path, { method, headers, body })).status;
  return { ...served, done, status };
}

test('over TCP every route that is not a GET needs the bearer token, whoever added it', async (t) => {
  const { status, get, done } = await guarded(t);
  const writes = Object.entries((await get('openapi.json')).paths).flatMap(([path, methods]) =>
    Object.keys(methods).flatMap((method) => (method === 'get' ? [] : [[method, path.replace(/{\w+}/g, '1')]])),
  );
  assert.ok(writes.length >= 12);
  for (const [method, path] of [...writes, ['get', '/frames'], ['post', '/nowhere'], ['post', '/-/healthy']]) {
    for (const headers of [{}, basic, { authorization: `Bearer ${TOKEN}x` }, { authorization: 'Bearer ' }]) {
      assert.equal(await status(path, headers, method), 401, `${method} ${path}`);
    }
  }
  assert.deepEqual(done, []);
  assert.equal(await status('/later', bearer, 'POST'), 200);
  assert.equal(await status('/api/v1/flush', bearer, 'POST'), 200);
  assert.deepEqual(done, ['later', 'flush']);
});

test('the refusal comes before the body, which is never waited for', async (t) => {
  const { port } = await guarded(t);
  const socket = connect(port, '127.0.0.1');
  socket.write('POST /api/v1/flush HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999999999\r\n\r\n');
  assert.match(String(await once(socket, 'data')), /^HTTP\/1.1 401 /);
  await once(socket.resume(), 'close');
});

test('with no token there are no writes over TCP, but the socket takes them', async (t) => {
  const { status, stateDir, done } = await guarded(t, { token: false });
  for (const headers of [{}, bearer]) assert.equal(await status('/api/v1/flush', headers, 'POST'), 403);
  assert.equal(await status('/api/v1/events'), 200);
  await requestJson({ stateDir }, '/api/v1/flush', { method: 'POST' });
  assert.deepEqual(done, ['flush']);
});

test('a page of another origin can neither read nor write', async (t) => {
  const { status, call, url, done } = await guarded(t);
  for (const headers of [
    { origin: 'http://elsewhere.example' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'document' },
  ]) {
    assert.equal(await status('/api/v1/events', { ...headers, ...basic }), 403);
    assert.equal(await status('/api/v1/flush', { ...headers, ...bearer }, 'POST'), 403);
    const preflight = await call('/api/v1/flush', { method: 'OPTIONS', headers });
    assert.deepEqual([preflight.status, preflight.headers['access-control-allow-origin']], [403, undefined]);
  }
  for (const type of ['text/plain', 'application/x-www-form-urlencoded']) {
    assert.equal(await status('/api/v1/flush', { ...bearer, 'content-type': type }, 'POST', '{}'), 415);
  }
  assert.deepEqual(done, []);
  assert.equal(await status('/api/v1/events', { origin: url, 'sec-fetch-site': 'same-origin' }), 200);
  assert.equal(await status('/page', { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }), 200);
  assert.equal(await status('/page', { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'iframe' }), 403);
});

test('a foreign name that resolves to loopback gets nothing without the token', async (t) => {
  const { status } = await guarded(t);
  for (const host of ['rebound.example', '127.0.0.1.rebound.example:9329', 'localhost.rebound.example']) {
    assert.equal(await status('/api/v1/events', { host }), 403);
    assert.equal(await status('/api/v1/events', { host, ...bearer }), 200);
  }
  for (const host of ['localhost:9329', '[::1]:9329']) assert.equal(await status('/api/v1/events', { host }), 200);
});

test('a bad body is refused with its cause, and so is a change that cannot be stored', async (t) => {
  const { call, done } = await guarded(t);
  for (const [method, path, body, status, message] of [
    ['POST', 'flush', '{', 400, /JSON/],
    ['POST', 'flush', '{"isdi":1}', 400, /isdi/],
    ['POST', 'flush', '{"address":"x"}', 400, /^address: must be a MAC address/],
    ['POST', 'flush?isid=1', '{}', 400, /belong in the body/],
    ['POST', 'flush', `{"port":"${'x'.repeat(70_000)}"}`, 413, /too large/],
    ['PUT', 'overload', '{"overload":true}', 507, /disk is full/],
  ]) {
    const answer = await call(`/api/v1/${path}`, { method, body, headers: { ...bearer, ...json } });
    assert.equal(answer.status, status, body.slice(0, 20));
    assert.match(answer.body.message, message);
  }
  assert.deepEqual(done, []);
});

test('a token file or an address that cannot be used is named, and the content is not', async (t) => {
  const file = join(scratch(t), 'token');
  assert.throws(() => new Token(file), /Cannot read the token file .*token \(ENOENT\)/);
  writeFileSync(file, '\n');
  assert.throws(() => new Token(file), /is empty/);
  writeFileSync(file, 'hush hush');
  assert.throws(
    () => new Token(file),
    ({ message }) => /one word/.test(message) && !/hush/.test(message),
  );

  const listen = (listen) => parseConfig({ ports: ['eth1'], api: { listen } }).api.listen;
  assert.deepEqual(listen(9329), { host: '127.0.0.1', port: 9329 });
  assert.deepEqual(listen('[::1]:80'), { host: '::1', port: 80 });
  for (const bad of ['example.net:80', '127.0.0.1', ':80', '127.0.0.1:65536']) {
    assert.throws(() => listen(bad), /api.listen: .*IP address and a port/);
  }
  const { api, port } = await guarded(t);
  await assert.rejects(serveOnTcp(api, { host: '127.0.0.1', port }), /EADDRINUSE.*change api.listen/);
});
