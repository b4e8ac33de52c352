/** Whatever can be written through the API can be read at the same path. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { request, requestJson } from '../../daemon/client.ts';
import { TOKEN } from '../support/api.ts';
import { scratch } from '../support/cli.ts';
import { deploy, links, needsRoot } from '../support/lab.ts';

const SECRET = 'a-key-for-tests-0123456789';
const A = {
  vlans: [
    4051,
    4052,
    { vid: 100, mode: 'spbv' },
    { vid: 200, mode: 'static', rows: [{ address: '02:00:00:00:00:99', out: 'eth2' }] },
    { vid: 201, mode: 'static' },
  ],
  lags: [{ name: 'rack', interfaces: ['eth8'] }],
  ports: [{ interface: 'eth1', metric: 20, superframes: false }, 'eth2'],
  services: [
    {
      isid: 1000,
      etree: { 'leaf-isid': 1001 },
      ports: ['eth3', { interface: 'eth4', 's-vlan': 5, vlan: 20, leaf: true }],
    },
    { isid: 1002, 'host-interface': 'svc1002', ports: ['tap*', 'rack', { interface: 'eth9', vlan: [7] }] },
    { vid: 100, groups: ['01:00:5e:01:02:04'], ports: [{ interface: 'eth5', vlan: ['untagged', '10-20'] }] },
    { isid: 2000, vid: 200, peer: '02:00:00:00:00:99', ports: [{ interface: 'eth6', vlan: 'untagged' }] },
    { isid: 3000, vid: 201, path: ['a', 'b'], ports: ['eth7'] },
  ],
};

test('the API gives back what it takes', needsRoot, async (t) => {
  const [tokenFile, keyFile] = ['token', 'key'].map((name) => join(scratch(t), name));
  writeFileSync(tokenFile, TOKEN);
  writeFileSync(keyFile, SECRET);
  const lab = await deploy(t, {
    defaults: { authentication: { keys: [keyFile] } },
    nodes: { a: { api: { 'token-file': tokenFile } }, b: {} },
    links: links('a:eth1 b:eth1'),
  });
  const a = lab.node('a');
  const target = { stateDir: a.stateDir };
  const call = (method, path, body?) => requestJson(target, path, { method, body });
  const get = (path) => call('GET', `/api/v1/${path}`);
  const post = (path, body?) => call('POST', `/api/v1/${path}`, body);
  writeFileSync(a.config, JSON.stringify({ ...(await get('config')), ...A }));
  await post('reload');
  const capture = await request(target, '/api/v1/captures', { method: 'POST', body: { port: 'eth1' }, timeout: 0 });
  t.after(() => capture.destroy());
  capture.on('error', () => {}).resume();
  const id = capture.headers.location.split('/').at(-1);

  const examples = (path) =>
    path.includes('{isid}/ports/{')
      ? ['1000/ports/eth3', '1000/ports/eth4?s-vlan=5&vlan=20'].map((tail) => path.replace(/{isid}.*/, tail))
      : path.includes('{isid}')
        ? [1000, 1002, 'vid100', 2000, 3000].map((name) => path.replace('{isid}', name))
        : [path.replace('{interface}', 'eth1').replace('{id}', id)];

  await t.test(
    'every path that is written can be read, holds no secret, and is written back with no change',
    async () => {
      const written = Object.entries((await get('openapi.json')).paths).filter(([, methods]) =>
        Object.keys(methods).some((method) => method !== 'get'),
      );
      assert.ok(written.length >= 25, `only ${written.length} paths`);
      for (const [pattern, methods] of written) {
        assert.ok('get' in methods, `${pattern} has no GET. Add one, or give an action config.lastResult`);
        for (const path of examples(pattern)) {
          const body = await call('GET', path);
          assert.doesNotMatch(JSON.stringify(body), new RegExp(`${TOKEN}|${SECRET}`));
          for (const method of ['put', 'patch'].filter((each) => each in methods))
            assert.deepEqual((await call(method.toUpperCase(), path, body)).differences, [], `${method} ${path}`);
        }
      }
      assert.deepEqual(await get('changes'), []);
    },
  );

  await t.test('an action tells its last outcome, and a capture its request', async () => {
    assert.deepEqual(await get('flush'), { last: null });
    const answer = await post('flush', { isid: 1000 });
    const { last } = await get('flush');
    assert.deepEqual(last, { time: last.time, request: { isid: 1000 }, answer, error: null });
    await assert.rejects(post('clear/adjacency', { name: 'z' }));
    assert.match((await get('clear/adjacency')).last.error, /no port or neighbor "z"/);
    assert.deepEqual(
      (await get('captures')).map((each) => [each.id, each.request.port]),
      [[id, 'eth1']],
    );
    const { paths } = await get('openapi.json');
    for (const name of ['trace', 'ping', 'captures'])
      assert.deepEqual(paths[`/api/v1/${name}`].get.security, [{ bearer: [] }]);
  });

  await t.test('what was read before a removal brings it back', async () => {
    for (const [path, list, wrap = (body) => body] of [
      ['services/1000/ports/eth4?s-vlan=5&vlan=20', 'services/1000/ports', (port) => ({ ports: [port] })],
      ['services/vid100', 'services'],
      ['ports/eth1', 'ports'],
    ]) {
      const body = await get(path);
      await call('DELETE', `/api/v1/${path}`);
      await assert.rejects(get(path), /has no |is not a backbone port/);
      await post(list, wrap(body));
    }
    assert.deepEqual(await get('changes'), []);
    await call('PATCH', '/api/v1/ports/eth1', { metric: 30 });
    assert.deepEqual(await get('ports/eth1'), {
      ...(await get('config')).ports.find((port) => port.interface === 'eth1'),
      metric: 30,
    });
    await assert.rejects(
      call('PATCH', '/api/v1/ports/eth1', { interface: 'eth2', metric: 5 }),
      /for port eth2, not eth1/,
    );
    await assert.rejects(call('PATCH', '/api/v1/services/1000', { isid: 7, vid: 4051 }), /for service 7, not 1000/);
    await assert.rejects(call('PATCH', '/api/v1/ports/eth1', { metric: 5, metrik: 5 }), /metrik.*not a known key/);
  });
});
