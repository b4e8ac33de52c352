import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { FAMILIES } from '../../api/metrics-families.ts';
import { scrape } from '../../api/metrics-scrape.ts';
import { DROP_REASONS } from '../../forwarding/drops.ts';
import { needsRoot, Rig, until } from '../support/rig.ts';
import { converged } from '../support/sim.ts';

const path = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
const read = (name) => readFileSync(path(name), 'utf8');
const lint = (input) => execFileSync('promtool', ['check', 'metrics'], { input });

async function metricsOf(net, node) {
  const events = { counts: {}, limiter: { suppressed: 0 } };
  const runtime = { bridge: net.node(node).bridge, faults: 0, events, now: () => net.now };
  const health = () => ({ storeFailing: false, reloadFailing: false });
  return String(await scrape({ version: '1', runtime, health }));
}

test('the manual lists every metric, and the alerts use only metrics and reasons that exist', () => {
  const listed = [...read('docs/reference/metrics.md').matchAll(/^\| `(spbd_\w+)` *\|([^|]*)\|/gm)];
  assert.deepEqual(
    listed.map(([, name, labels]) => [name, labels.trim()]).sort(),
    FAMILIES.map(({ name, labels }) => [name, labels.join(', ')]).sort(),
  );
  const rules = read('examples/prometheus/alerts.yaml');
  for (const [used] of rules.matchAll(/spbd_\w+/g))
    assert.ok(
      FAMILIES.some(({ name }) => name === used),
      used,
    );
  for (const reason of /reason=~"(.*?)"/.exec(rules)[1].split('|')) assert.ok(reason in DROP_REASONS, reason);
});

test('promtool tests every alert', () => {
  const { tests } = parse(read('examples/prometheus/alerts.test.yaml'));
  assert.deepEqual(
    tests.map((story) => story.alert_rule_test[0].alertname),
    parse(read('examples/prometheus/alerts.yaml')).groups[0].rules.map(({ alert }) => alert),
  );
  execFileSync('promtool', ['test', 'rules', path('examples/prometheus/alerts.test.yaml')]);
});

test('a long scrape is whole, and series go with their services', async () => {
  const services = Array.from({ length: 600 }, (_, n) => ({
    isid: 1000 + n,
    ports: [{ interface: 'c', vlan: n + 1 }],
  }));
  const net = converged({ links: ['a-b'], nodes: { a: { services } } });
  const text = await metricsOf(net, 'a');
  lint(text);
  assert.equal(text.match(/^spbd_service_macs\{/gm).length, 600);
  assert.match(text, /^spbd_dropped_frames_total\{port="to-b",reason="rpfc"\} 0$/m);
  const { bridge } = net.node('a');
  bridge.configure({ ...bridge.config, services: [] }, net.now);
  const after = await metricsOf(net, 'a');
  assert.doesNotMatch(after, /isid=|port="c"/);
  assert.match(after, /^spbd_mac_flushes_total\{cause="reconfigured"\} 600$/m);
});

test('roles, adoptions and orphans show', async () => {
  const s2is = { role: 's2is' };
  const net = converged({ links: ['a-b'], nodes: { b: s2is, c: s2is }, services: { 1000: ['a', 'b', 'c'] } });
  assert.match(await metricsOf(net, 'a'), /role="full"\} 1\n.*^spbd_orphan 0\n.*^spbd_adoptees 1$/ms);
  assert.match(await metricsOf(net, 'b'), /role="s2is"\} 1\n.*^spbd_orphan 0$/ms);
  assert.match(await metricsOf(net, 'c'), /^spbd_orphan 1$/m);
});

test('a real Prometheus scrapes a real bridge with the example files', needsRoot, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const [a, b] = [await rig.namespace(), await rig.namespace()];
  await a.ip('link set dev lo up');
  await rig.cable(a, 'trunk', b, 'trunk', 1600);
  a.spbd({ name: 'a', ports: ['trunk'], services: [{ isid: 1000 }], api: { listen: '127.0.0.1:9329' } });
  b.spbd({ name: 'b', ports: ['trunk'] });
  const config = parse(read('examples/prometheus/prometheus.yaml'));
  const file = join(rig.directory, 'prometheus.json');
  const rules = config.rule_files.map((name) => path(`examples/prometheus/${name}`));
  writeFileSync(file, JSON.stringify({ ...config, rule_files: rules, global: { scrape_interval: '1s' } }));
  const storage = `--storage.tsdb.path=${join(rig.directory, 'tsdb')}`;
  a.start(['prometheus', `--config.file=${file}`, storage, '--web.listen-address=127.0.0.1:9090']);
  const holds = (query) =>
    until(async () => (await a.exec(['promtool', 'query', 'instant', 'http://127.0.0.1:9090', query])).includes('=>'));

  await holds('spbd_reachable_bridges == 2 and spbd_last_computation_seconds > 0');
  await holds('spbd_adjacency_up{port="trunk"} == 1 and spbd_port_received_frames_total > 0');
  lint(
    await a.exec([process.execPath, '-e', `http.get('http://127.0.0.1:9329/metrics', (r) => r.pipe(process.stdout))`]),
  );
  await b.ip('link set dev trunk down');
  await holds('spbd_adjacency_up == 0 and spbd_adjacency_changes_total >= 2');
});
