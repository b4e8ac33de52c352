import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { TABLES } from '../../daemon/tables.ts';
import { TOKEN } from '../support/api.ts';
import { scratch, spbd, SPBD } from '../support/cli.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';

const URL = 'http://198.51.100.1:9329';

test('an operator changes real bridges, by the socket and from another machine', needsRoot, async (t) => {
  const tokenFile = join(scratch(t), 'token');
  writeFileSync(tokenFile, `${TOKEN}\n`);
  const lab = await deploy(t, {
    nodes: {
      a: { api: { listen: '0.0.0.0:9329', 'token-file': tokenFile } },
      b: { services: [{ isid: 1000, ports: ['eth3'] }] },
      h1: { kind: 'host', ipv4: '192.0.2.1/24' },
      h2: { kind: 'host', ipv4: '192.0.2.2/24' },
    },
    links: links('a:eth1 b:eth1', 'a:eth3 h1:eth0', 'b:eth3 h2:eth0'),
  });
  const [a, h1, h2] = ['a', 'h1', 'h2'].map((name) => lab.node(name));
  await a.exec('ip', 'link', 'add', 'oob', 'type', 'veth', 'peer', 'name', 'oob', 'netns', h2.namespace);
  await a.exec('sh', '-ec', 'ip address add 198.51.100.1/24 dev oob; ip link set oob up');
  await h2.exec('sh', '-ec', 'ip address add 198.51.100.2/24 dev oob; ip link set oob up');

  const attempt = (line) => spbd(...line.split(' '), '--state-dir', a.stateDir);
  const local = async (line) => succeeded(await attempt(line));
  const remote = (line) => h2.run(process.execPath, SPBD, ...line.split(' '), '--url', URL);
  /** `[status, body]` for each `[path, headers]`, as another machine sees them. */
  const fetchAll = async (requests) => {
    const script = `const answers = [];
      for (const [path, headers] of ${JSON.stringify(requests)}) {
        const response = await fetch('${URL}' + path, { headers });
        answers.push([response.status, await response.text()]);
      }
      console.log(JSON.stringify(answers));`;
    return JSON.parse(await h2.exec(process.execPath, '--input-type=module', '-e', script));
  };
  const events = h2.start(process.execPath, SPBD, 'show', 'events', '-f', '--url', URL, '--token-file', tokenFile);

  await t.test('off loopback only health is open, and no table gives the token away', async () => {
    const closed = ['/', '/api/v1/summary', '/api/v1/openapi.json', '/api/v1/events/stream'];
    const answers = await fetchAll([...closed, '/-/healthy', '/-/ready'].map((path) => [path, {}]));
    assert.deepEqual(
      answers.map(([status]) => status),
      [401, 401, 401, 401, 200, 200],
    );
    const authorization = `Basic ${btoa(`:${TOKEN}`)}`;
    const tables = await fetchAll(
      TABLES.filter(({ question }) => !question).map(({ name }) => [`/api/v1/${name}`, { authorization }]),
    );
    for (const [status, body] of tables) assert.ok(status === 200 && !body.includes(TOKEN), body);
    const refused = await remote('service add 1000:eth3');
    assert.equal(refused.status, 1);
    assert.match(refused.stderr, /401.*--token-file/);
  });

  await t.test('a service that is added carries traffic, and its MACs can be flushed', async () => {
    assert.match(succeeded(await remote(`service add 1000 --token-file ${tokenFile}`)), /^\+ service 1000/);
    assert.match(await local('service add 1000:eth3,eth4.20'), /^~ service 1000: ports/);
    await reaches(h1, h2.ipv4);
    assert.equal(await local('flush --isid 1000 --port eth3'), 'Flushed 1 MAC.\n');
    await events.says(/flushed +eth3/);
    await local('service remove 1000:eth4.20');
    assert.deepEqual((await a.show('services?bridge=a'))[0].ports, ['eth3']);
  });

  await t.test('a metric, overload and the removal of a port reach the neighbor', async () => {
    const seen = (check) => eventually(async () => check(await lab.node('b').show('topology')));
    assert.equal(await local('port set eth1 --metric 25'), '~ port eth1: metric 10 -> 25\n');
    await local('set overload on');
    await seen(({ nodes, links }) => assert.deepEqual([nodes[0].overload, links[0].metric], [true, 25]));
    const foretold = await local('port remove eth1 --dry-run');
    assert.match(foretold, /^- port eth1\n! This takes down service 1000: we would lose b .* on eth1/);
    assert.equal(await local('port remove eth1'), foretold);
    await events.says(/outage-foreseen/);
    await seen(({ links }) => assert.deepEqual(links, []));
    await local('port add eth1');
    await reaches(h1, h2.ipv4);
    assert.deepEqual((await a.show('changes')).map(({ item }) => item).sort(), ['overload', 'service 1000']);
  });

  await t.test('a wrong change says why, and changes nothing', async () => {
    const before = await a.show('config');
    for (const [line, message] of [
      ['service add 1000', /has service 1000 already/],
      ['service add 2000:eth1', /eth1.*backbone/],
      ['service add 2000 --vid 7', /vid: .*7/],
      ['service remove 3000', /no service 3000/],
      ['port set eht1 --metric 5', /Did you mean "eth1"/],
    ]) {
      const { status, stderr } = await attempt(line);
      assert.equal(status, 2, line);
      assert.match(stderr, message);
    }
    assert.deepEqual(await a.show('config'), before);
  });

  await t.test('reload foretells, applies, and takes up a new token unless it is unusable', async () => {
    const file = join(a.stateDir, 'spbd.yaml');
    writeFileSync(file, stringify({ ...parse(readFileSync(file, 'utf8')), priority: 7 }));
    const statuses = async () => {
      const requests = [TOKEN, 'its-successor'].map((token) => [
        '/api/v1/summary',
        { authorization: `Bearer ${token}` },
      ]);
      return (await fetchAll(requests)).map(([status]) => status);
    };
    assert.equal(await local('reload --dry-run'), '~ priority: 32768 -> 7\n');
    writeFileSync(tokenFile, '');
    assert.match((await attempt('reload')).stderr, /token file .* is empty/);
    assert.deepEqual([(await a.show('summary')).priority, await statuses()], [32768, [200, 401]]);
    writeFileSync(tokenFile, 'its-successor');
    assert.match(await local('reload --discard-changes'), /^- service 1000$/m);
    assert.deepEqual([(await a.show('summary')).priority, await statuses()], [7, [401, 200]]);
  });
});

test('a bridge runs before its address is there, and listens when it comes', needsRoot, async (t) => {
  const lab = await deploy(t, {
    nodes: { a: { api: { listen: '198.51.100.1:9329' } }, b: {} },
    links: links('a:eth1 b:eth1'),
  });
  const a = lab.node('a');
  const remote = () => a.run(process.execPath, SPBD, 'health', '--url', URL);
  await eventually(async () => assert.equal((await a.show('neighbors'))[0]?.state, 'up'));
  assert.notEqual((await remote()).status, 0);
  await a.exec('sh', '-ec', 'ip link set lo up; ip address add 198.51.100.1/32 dev lo');
  await eventually(async () => succeeded(await remote()));
});
