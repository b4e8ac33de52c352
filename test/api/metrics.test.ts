import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { FAMILIES } from '../../api/metrics-families.ts';
import { scrape } from '../../api/metrics-scrape.ts';
import { PROBLEMS } from '../../daemon/problems.ts';
import { DROP_REASONS } from '../../forwarding/drops.ts';
import { scratch } from '../support/cli.ts';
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

test('the manual lists every metric', () => {
  const listed = [...read('docs/reference/metrics.md').matchAll(/^\| `(spbd_\w+)` *\|([^|]*)\|/gm)];
  assert.deepEqual(
    listed.map(([, name, labels]) => [name, labels.trim()]).sort(),
    FAMILIES.map(({ name, labels }) => [name, labels.join(', ')]).sort(),
  );
});

test('no metric has a label that a lab or Prometheus adds', () => {
  const clashing = FAMILIES.filter(({ labels }) => labels.some((label) => /^(bridge|instance|job)$/.test(label)));
  assert.deepEqual(clashing, []);
});

test('the alerts and their tests use only metrics, labels, reasons and problems that exist', () => {
  const labelsOf = new Map(FAMILIES.map(({ name, labels }) => [name, labels])).set('spbd_lab_bridge_up', []);
  const known = { reason: DROP_REASONS, code: PROBLEMS };
  const text = read('examples/prometheus/alerts.yaml') + read('examples/prometheus/alerts.test.yaml');
  for (const [, name, matchers = ''] of text.matchAll(/(spbd_\w+)(\{.*?\})?/g)) {
    assert.ok(labelsOf.has(name), name);
    for (const [, label, values] of matchers.matchAll(/(\w+)=~?"(.*?)"/g)) {
      assert.ok(['instance', 'bridge', ...labelsOf.get(name)].includes(label), `${name} has no label ${label}`);
      if (label in known) for (const value of values.split('|')) assert.ok(value in known[label], value);
    }
  }
});

test('promtool tests every alert, for boxes and for the bridges of a lab', (t) => {
  const { rules } = parse(read('examples/prometheus/alerts.yaml')).groups[0];
  const text = read('examples/prometheus/alerts.test.yaml');
  const inLab = text
    .replace(/instance="([ab])"/g, 'instance="lab", bridge="$1"')
    .replace(/instance: ([ab])\b/g, 'instance: lab, bridge: $1');
  // To promtool, 0x20 is a run of zeros and no number.
  const [ofBoxes, ofLab] = [text, inLab].map((each) => parse(each, { schema: 'failsafe' }).tests);
  assert.deepEqual(
    ofBoxes.map((story) => story.alert_rule_test[0].alertname),
    rules.map(({ alert }) => alert),
  );
  const manual = read('docs/operate/monitoring.md');
  for (const { alert } of rules) assert.ok(manual.includes(`\`${alert.slice(4)}\``), `the manual lacks ${alert}`);
  // Given the files as they are, promtool would evaluate every rule in every story, and take many times as long.
  const cwd = scratch(t);
  const write = (name, contents) => (writeFileSync(join(cwd, name), JSON.stringify(contents)), name);
  const files = rules.map((rule, index) => {
    const ruleFile = write(`${rule.alert}.json`, { groups: [{ name: 'spbd', rules: [rule] }] });
    return write(`${rule.alert}.test.json`, { rule_files: [ruleFile], tests: [ofBoxes[index], ofLab[index]] });
  });
  execFileSync('promtool', ['test', 'rules', ...files], { cwd });
});

test('a cut link shows in the static rows and the routed paths that take it', async () => {
  const vlans = (rows) => [
    100,
    { vid: 300, mode: 'static' },
    { vid: 301, mode: 'static' },
    { vid: 302, mode: 'static', rows },
  ];
  const services = [
    { isid: 3000, vid: 300, path: ['a', 'b'], protection: { vid: 301, path: ['a', 'c', 'b'] }, ports: ['site'] },
  ];
  const rows = ['b', 'c'].map((next) => ({ address: `02:00:00:00:01:0${next}`, out: `to-${next}` }));
  const nodes = { a: { vlans: vlans(rows), services }, b: { services } };
  const net = converged({ links: ['a-b', 'a-c', 'b-c'], defaults: { vlans: vlans([]) }, nodes });
  const values = async () => (await metricsOf(net, 'a')).match(/^spbd_(fdb_static_rows_down|routed_paths).*/gm).sort();
  const expected = (down) => [
    `spbd_fdb_static_rows_down ${down}`,
    `spbd_routed_paths_up{isid="3000"} ${2 - down}`,
    'spbd_routed_paths{isid="3000"} 2',
  ];
  assert.deepEqual(await values(), expected(0));
  net.link('a', 'b').cut();
  net.runUntilConverged();
  assert.deepEqual(await values(), expected(1));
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
