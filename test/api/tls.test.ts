import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { connect as connectTls } from 'node:tls';
import { HANDSHAKE_TIMEOUT, MOST_CONNECTIONS, MOST_HANDSHAKES } from '../../api/limits.ts';
import { serveOnTcp } from '../../api/tcp.ts';
import { targetOf } from '../../cli/client.ts';
import { getJson, request } from '../../daemon/client.ts';
import { Certificate } from '../../daemon/config/certificate.ts';
import { serveApi, TOKEN } from '../support/api.ts';
import { Authority } from '../support/certificates.ts';
import { run, scratch } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';

const DAY = 86_400_000;
const SOURCE = { ready: () => true, changedAt: () => 0, tables: { events: () => [] } };

async function serveTls(t) {
  const authority = new Authority(scratch(t));
  const served = { authority, certificate: new Certificate(authority.issue('a')) };
  const { api, port: plainPort } = await serveApi(t, SOURCE);
  const { port } = await serveOnTcp(api, { host: '127.0.0.1', port: 0 }, () => served.certificate);
  const url = `https://127.0.0.1:${port}`;
  return Object.assign(served, { port, plainPort, url, target: { url, ca: authority.pem } });
}

test('a pair that cannot serve is refused with the cause', (t) => {
  const authority = new Authority(scratch(t));
  const [a, b] = [authority.issue('a'), authority.issue('b')];
  const at = (name) => join(authority.directory, name);
  const pem = readFileSync(a.certFile, 'utf8');
  writeFileSync(at('cut.pem'), pem + authority.pem.slice(0, 300));
  writeFileSync(at('reversed.pem'), authority.pem + pem);
  authority.openssl('pkey -in a.key -aes128 -passout pass:secret -out locked.key');
  authority.openssl('req -x509 -newkey rsa:512 -noenc -keyout weak.key -out weak.pem -subj /CN=weak');
  for (const [files, cause] of [
    [{ keyFile: b.keyFile }, /b.key does not belong to the first certificate in .*a.pem/],
    [{ certFile: at('reversed.pem') }, /own certificate first/],
    [{ keyFile: at('none') }, /key-file: cannot read .*none \(ENOENT\)/],
    [{ certFile: authority.directory }, /cert-file: .* is not a regular file/],
    [{ certFile: a.keyFile }, /a.key holds no certificate/],
    [{ keyFile: a.certFile }, /a.pem holds no private key/],
    [{ certFile: at('cut.pem') }, /certificate 2 in .* is damaged/],
    [{ keyFile: at('locked.key') }, /needs a passphrase/],
    [{ certFile: at('weak.pem'), keyFile: at('weak.key') }, /OpenSSL refuses .*too small/],
  ])
    assert.throws(() => new Certificate({ ...a, ...files }), cause);
  writeFileSync(at('both.pem'), readFileSync(a.keyFile, 'utf8') + pem);
  assert.equal(
    new Certificate({ certFile: at('both.pem'), keyFile: at('both.pem') }).validTo,
    new Certificate(a).validTo,
  );
});

test('expiry is a problem two weeks ahead, or later for a short-lived certificate', (t) => {
  const authority = new Authority(scratch(t));
  const codes = (days, left) => {
    const certificate = new Certificate(authority.issue('a', { days }));
    return left.map(
      (each) =>
        certificate
          .problems(certificate.validTo - each * DAY)
          .at(0)
          ?.code.split('-')[1],
    );
  };
  assert.deepEqual(codes(365, [366, 15, 13, 0]), ['invalid', undefined, 'expiring', 'invalid']);
  assert.deepEqual(codes(5, [2, 0.9]), [undefined, 'expiring']);
});

test('the client verifies, and says what is wrong', async (t) => {
  const served = await serveTls(t);
  const { authority, url, port, plainPort, target } = served;
  const ask = (options) => getJson(targetOf(options), '/-/ready');
  assert.deepEqual(await ask({ url: `127.0.0.1:${port}`, caFile: authority.file }), { status: 'ready' });
  await assert.rejects(ask({ url }), /is not trusted .*--ca-file/);
  await assert.rejects(ask({ url, caFile: new Authority(scratch(t)).file }), /is not trusted/);
  await assert.rejects(ask({ url: `http://127.0.0.1:${port}` }), /This port speaks TLS. Use https/);
  await assert.rejects(ask({ url: `https://127.0.0.1:${plainPort}` }), /does not speak TLS. Use http:/);
  assert.throws(() => targetOf({ url: 'http://127.0.0.1', caFile: authority.file }), /begins with https/);
  assert.throws(() => targetOf({ url, caFile: join(authority.directory, 'a.key') }), /holds no certificate/);
  served.certificate = new Certificate(authority.issue('b', { names: 'DNS:east' }));
  await assert.rejects(getJson(target, '/-/ready'), /is for DNS:east, and not for 127.0.0.1/);
  served.certificate = new Certificate(authority.issue('c', { days: 0 }));
  await eventually(() => assert.rejects(getJson(target, '/-/ready'), /has expired. Renew it/));
});

test('curl meets the same guard, and a stream outlasts its certificate', async (t) => {
  const served = await serveTls(t);
  const { authority, url, port, target } = served;
  const curl = (...args) => run('curl', ['-q', '-s', '--noproxy', '*', '--cacert', authority.file, ...args]);
  const status = async (path, ...args) =>
    (await curl('-o', '/dev/null', '-w', '%{http_code}', url + path, ...args)).stdout;
  const events = (...args) => status('/api/v1/events', ...args);
  assert.deepEqual(
    [await events(), await events('--tls-max', '1.2'), await events('-H', `Origin: ${url}`)],
    ['200', '200', '200'],
  );
  for (const header of [
    `Origin: http://127.0.0.1:${port}`,
    'Origin: https://elsewhere.example',
    'Host: elsewhere.example',
  ])
    assert.equal(await events('-H', header), '403', header);
  assert.equal(await status('/api/v1/reload', '-X', 'POST'), '401');
  assert.equal(await status('/api/v1/nowhere', '-X', 'POST', '--oauth2-bearer', TOKEN), '404');

  const stream = await request(target, '/api/v1/events/stream');
  t.after(() => stream.destroy());
  served.certificate = undefined;
  assert.deepEqual(await getJson({ url: `127.0.0.1:${port}` }, '/-/ready'), { status: 'ready' });
  let heard = '';
  stream.on('data', (chunk) => (heard += chunk));
  t.mock.method(SOURCE.tables, 'events', () => [{ id: 1, kind: 'later' }]);
  await eventually(() => assert.match(heard, /"kind":"later"/));
});

test('handshakes that never finish count as connections, and are given up', async (t) => {
  const { port, target, authority } = await serveTls(t);
  const deadlines = t.mock.method(globalThis, 'setTimeout');
  const open = async (localAddress) => {
    const socket = connect({ port, host: '127.0.0.1', localAddress }).on('error', () => {});
    t.after(() => socket.destroy());
    await once(socket, 'connect');
    return socket.resume();
  };
  const stalled = [];
  // Some say nothing, and the others stop within their first record.
  for (let count = 0; count < MOST_CONNECTIONS.tcp; count++) stalled.push(await open(`127.0.0.${2 + (count % 4)}`));
  for (const socket of stalled.slice(64)) socket.write(Buffer.from('1603010200', 'hex'));
  await eventually(() => assert.rejects(getJson(target, '/-/ready'), /503: 128 connections are open/));
  await once(await open('127.0.0.1'), 'close');

  for (const {
    arguments: [expire, delay],
  } of deadlines.mock.calls)
    if (delay === HANDSHAKE_TIMEOUT) expire();
  await eventually(() =>
    assert.deepEqual(
      stalled.filter(({ closed }) => !closed),
      [],
    ),
  );
  await eventually(() => getJson(target, '/-/ready'));

  const secure = connectTls({ port, host: '127.0.0.1', ca: authority.pem });
  secure.write('nonsense\r\n\r\n');
  assert.match(await text(secure), /400 .*not an HTTP\/1.1 request."/s);
});

test('one address gets only so many handshakes a second', async (t) => {
  const { target } = await serveTls(t);
  t.mock.method(performance, 'now', () => 1);
  const plain = { url: target.url.replace('https', 'http') };
  for (let count = 0; count < MOST_HANDSHAKES; count++) await assert.rejects(getJson(plain, '/'), /speaks TLS/);
  await assert.rejects(getJson(target, '/-/ready'), /No answer/);
});
