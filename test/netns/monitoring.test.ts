/** `spbd lab metrics`, the example files and the dashboard, with a real Prometheus. All servers run in a's namespace. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { scratch, SPBD } from '../support/cli.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';

const example = (name) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
const read = (name) => parse(readFileSync(example(name), 'utf8'));

const vlans = [100, { vid: 200, mode: 'spbv' }, { vid: 300, mode: 'static' }];
const routed = { isid: 3000, vid: 300, path: ['a', 'b'] };
/** Something for every panel. Fastpath allows no shared segment, so c has it, with a port that is missing. */
const TOPOLOGY = {
  nodes: {
    a: {
      vlans,
      api: { listen: '127.0.0.1:9329' },
      lldp: true,
      continuity: '1s',
      ports: [{ interface: 'eth2', lan: true }],
      lags: [{ name: 'rack', interfaces: ['eth5'] }],
      'auto-attach': [{ interface: 'eth3', isids: '1000-1999' }],
      services: [{ isid: 1000, ports: ['rack', { interface: 'eth4', stp: 'root' }] }, routed],
    },
    b: { vlans, ports: [{ interface: 'eth2', lan: true }], services: [routed] },
    c: {
      vlans: [
        { vid: 400, mode: 'fastpath' },
        { vid: 401, mode: 'fastpath-trees' },
      ],
      ports: ['eth1'],
    },
    h: { kind: 'host', ipv4: '192.0.2.1/24' },
  },
  links: links('a:eth1 b:eth1', 'a:eth2 b:eth2', 'a:eth3 h:eth0', 'a:eth4 h:eth1', 'a:eth5 h:eth2'),
};
const [LAB, BOX_A, BOX_C] = ['127.0.0.1:9400', '127.0.0.1:9329', '127.0.0.1:9330'];

/** Returns a function that asks a port inside `node`, by way of a Unix socket, once both listen. */
function reach(t, node, address) {
  const socketPath = join(scratch(t), 'relay');
  node.start('socat', `UNIX-LISTEN:${socketPath},fork`, `TCP:${address}`);
  return async (path, headers = {}) => {
    const [response] = await eventually(() => once(get({ socketPath, path, headers }), 'response'));
    return { status: response.statusCode, body: await text(response) };
  };
}

function startPrometheus(t, node) {
  const [boxes, lab] = [read('prometheus/prometheus.yaml'), read('prometheus/lab.yaml')];
  const [job] = boxes.scrape_configs;
  assert.equal(lab.scrape_configs[0].job_name, job.job_name);
  job.static_configs.push(...lab.scrape_configs[0].static_configs, { targets: [BOX_C] });
  const config = {
    global: { scrape_interval: '2s', evaluation_interval: '2s' },
    rule_files: lab.rule_files.map((name) => example(`prometheus/${name}`)),
    scrape_configs: [job],
  };
  const directory = scratch(t);
  const file = join(directory, 'prometheus.json');
  writeFileSync(file, JSON.stringify(config));
  const flags = [`--config.file=${file}`, `--storage.tsdb.path=${directory}`, '--web.listen-address=127.0.0.1:9090'];
  const { stop } = node.start('prometheus', ...flags);
  const ask = reach(t, node, '127.0.0.1:9090');
  async function api(route, query = {}) {
    const { status, body } = await ask(`/api/v1/${route}?${new URLSearchParams(query)}`);
    assert.equal(status, 200, `${JSON.stringify(query)}: ${body}`);
    return JSON.parse(body).data;
  }
  return { api, stop };
}

/** Runs the queries of the variables and of the panels as Grafana would, with `instances` picked. */
async function checkDashboard(api, instances, bridges) {
  const { templating, panels } = read('grafana/spbd.json');
  const values = { __rate_interval: '1m' };
  const filled = (query) => query.replace(/\$([a-z_]+)/g, (name, key) => values[key] ?? assert.fail(`no ${name}`));
  const expected = { job: ['spbd'], instance: [BOX_A, BOX_C, LAB], bridge: bridges };
  for (const { name, query, allValue } of templating.list.filter(({ type }) => type === 'query')) {
    const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(filled(query));
    const choices = () => api(`label/${label}/values`, { 'match[]': selector });
    await eventually(async () => assert.deepEqual(await choices(), expected[name]));
    values[name] = name === 'instance' ? instances.join('|') : (allValue ?? expected[name].join('|'));
  }
  const all = panels.flatMap((panel) => (panel.type === 'row' ? panel.panels : panel));
  for (const { title, targets, transformations } of all) {
    const columns = transformations?.[0].options.include.names.filter((name) => name !== 'Value') ?? [];
    for (const { expr, legendFormat = '' } of targets) {
      const labels = [...columns, ...(legendFormat.match(/(?<=\{\{)\w+/g) ?? [])];
      await eventually(async () => {
        const { result } = await api('query', { query: filled(expr) });
        assert.ok(result.length > 0, `"${title}" has no data`);
        for (const { value } of result) assert.ok(Number.isFinite(Number(value[1])), `"${title}" shows ${value[1]}`);
        const names = result.map(({ metric }) =>
          labels.map((key) => metric[key] ?? assert.fail(`${title}: no ${key}`)),
        );
        assert.equal(new Set(names.map(String)).size, result.length, `"${title}" has series with one name`);
      });
    }
  }
}

test('a lab under a real Prometheus', needsRoot, async (t) => {
  const lab = await deploy(t, TOPOLOGY);
  const [a, b, c, h] = lab.nodes;
  const command = [process.execPath, SPBD, 'lab', 'metrics', '--lab', lab.name];
  const server = a.start(...command);
  a.start('socat', 'TCP-LISTEN:9330,bind=127.0.0.1,fork', `UNIX:${c.stateDir}/api.sock`);
  const { api, stop } = startPrometheus(t, a);
  // No service takes these frames, so there are drops to draw.
  h.start('ping', '-w', '240', '192.0.2.2');
  await server.says(/http:\/\/127\.0\.0\.1:9400\/metrics/);
  const ask = reach(t, a, LAB);
  /** Returns the scrape in which just the bridges `answering` are up. */
  const scrapeWith = (answering, headers = {}) =>
    eventually(async () => {
      const { body } = await ask('/metrics', headers);
      const ups = ['a', 'b', 'c'].map((name) => `spbd_lab_bridge_up{bridge="${name}"} ${+answering.includes(name)}`);
      assert.deepEqual(body.match(/^spbd_lab_bridge_up.*/gm), ups);
      assert.deepEqual(body.match(/(?<=^spbd_settled\{bridge=")\w+/gm), answering);
      return body;
    });
  const lint = (input) => execFileSync('promtool', ['check', 'metrics'], { input });

  await t.test('one valid exposition has every series of a bridge, with its name', async () => {
    const whole = await scrapeWith(['a', 'b', 'c']);
    lint(whole);
    const { body: own } = await reach(t, a, BOX_A)('/metrics');
    lint(own);
    const seriesIn = (exposition) => exposition.match(/^spbd_\S+/gm);
    const ofA = seriesIn(whole).filter((series) => series.includes('{bridge="a"'));
    assert.deepEqual(
      ofA.map((series) => series.replace(/\{bridge="a"\}|bridge="a",/, '')).sort(),
      ['spbd_lab_bridge_up', ...seriesIn(own)].sort(),
    );
  });

  await t.test(
    'it refuses other names, origins and routes, and a second server says that the port is taken',
    async () => {
      assert.equal((await ask('/metrics', { host: 'other.example:9400' })).status, 403);
      assert.equal((await ask('/metrics', { origin: 'http://other.example' })).status, 403);
      assert.equal((await ask('/api/v1/config')).status, 404);
      const { status, stderr } = await a.run(...command);
      assert.equal(status, 1);
      assert.match(stderr, /port 9400 .*Choose another with --port/);
    },
  );

  await t.test('every query of the dashboard has data for a lab', () => checkDashboard(api, [LAB], ['a', 'b', 'c']));
  await t.test('and for boxes that are scraped one by one', () => checkDashboard(api, [BOX_A, BOX_C], ['a', 'c']));

  await t.test('every alert can be evaluated', () =>
    eventually(async () => {
      const [{ rules }] = (await api('rules')).groups;
      assert.deepEqual([...new Set(rules.map(({ health }) => health))], ['ok']);
    }),
  );

  await t.test('a hung bridge spoils no scrape, and the alert names it', async () => {
    process.kill(b.pid, 'SIGSTOP');
    lint(await scrapeWith(['a', 'c'], { 'x-prometheus-scrape-timeout-seconds': '1' }));
    await eventually(async () => {
      const down = (await api('alerts')).alerts.filter(({ labels }) => labels.alertname === 'SpbdDown');
      assert.deepEqual(
        down.map(({ annotations }) => annotations.summary),
        ['b does not answer.'],
      );
    });
  });
  await stop('SIGKILL');

  await t.test('a bridge that is stopped comes back when it starts again', async () => {
    await lab.command('node', 'kill', 'b');
    await scrapeWith(['a', 'c']);
    await lab.command('node', 'start', 'b');
    await scrapeWith(['a', 'b', 'c']);
  });

  await t.test('the server ends with the lab', async () => {
    await lab.command('destroy');
    await server.says(/has been destroyed/);
    assert.equal((await server.ended).status, 0);
  });
});
