import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { validate } from '../../bridge/config/faults.ts';
import { describeConfig, configSchema } from '../../daemon/config/schema.ts';
import { parseTopology } from '../../lab/topology.ts';
import { spbd } from '../support/cli.ts';

async function printed(...kind) {
  const { status, stdout, stderr } = await spbd('schema', ...kind);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

const [bridge, topology, either] = await Promise.all([printed('bridge'), printed('topology'), printed()]);
const ajv = new Ajv({ strict: true, inlineRefs: false, code: { optimize: false } });
const [isBridge, isTopology, isEither] = [bridge, topology, either].map((schema) => ajv.compile(schema));

/** As an editor reads it, and as spbd does. */
const typed = (text) => parse(text, { merge: true });
const untyped = (text) => parse(text, { schema: 'failsafe' });

test('every example and every sample of the release is valid, as its own kind alone', () => {
  const files = ['../../examples/', '../release/samples/'].flatMap((folder) => {
    const url = new URL(folder, import.meta.url);
    return readdirSync(url).flatMap((name) => (name.endsWith('.yaml') ? new URL(name, url) : []));
  });
  assert.ok(files.length > 20, 'the examples were not found');
  for (const file of files) {
    const document = typed(readFileSync(file, 'utf8'));
    const [own, other] = 'topology' in document ? [isTopology, isBridge] : [isBridge, isTopology];
    for (const check of [own, isEither]) assert.ok(check(document), `${file}: ${ajv.errorsText(check.errors)}`);
    assert.equal(other(document), false, String(file));
  }
});

test('what "show config" prints is valid', () => {
  const config = configSchema.read({ ports: ['eth1'], services: [{ isid: 1000, ports: ['eth2'] }] }, assert.fail);
  assert.ok(isBridge(JSON.parse(JSON.stringify(describeConfig(config)))), ajv.errorsText(isBridge.errors));
});

/** A file with a gap, what spbd and the schema both take there, and what both refuse. */
const BRIDGES = [
  ['_: [eth1]', 'ports', 'prots; Ports'],
  [
    'ports: _',
    'eth1; [eth1, 2]; [{interface: e, metric: 5}]; []; {}; ""',
    '[{metric: 5}]; [[e]]; {interface: e}; eth1,eth2; [a b]',
  ],
  ['ports: [{interface: e, _: 5}]', 'metric', 'metrik; vlan'],
  ['priority: _', '0; 65535; "7"; 0x10; "0X1F"; 007', '65536; -1; 1.5; high; [1]; true'],
  ['role: _', 'full; S2IS; auto', 'half; 1; [full]'],
  ['lldp: _', 'true; off; Yes; 1; "false"', 'maybe; 2'],
  ['isis: {hello-interval: _}', '1; 0.5; 100ms; 2 S; 1min', 'fast; 601; 5 days'],
  ['isis: _', '{}; []; ""', '{hello: 1}; 5'],
  ['system-id: _', '02:00:00:00:00:01; 2-0-0-0-0-A; 0200.0000.0001; 020000000001', '02:00; bridge'],
  ['area: _', '49.0010; 00.0000; 49.00aB.0001; "49"', 'backbone; 4.9.1'],
  ['b-tag: _', '0x88a8; "0x8100"; 88A8; 8100', '0x9100; dot1q'],
  ['spvid-pool: _', '3600-3999; 10..20; None', '3600; all'],
  ['continuity: _', 'off; false; 10ms; 1S', '5ms; true; 10'],
  ['rpfc: _', 'off; {unicast: sampled, sample: 5}', 'never; {sample: 1}'],
  ['api: {listen: _}', '9329; 127.0.0.1:80; "[::1]:80"; localhost:80', '127.0.0.1; example.org:80; 70000'],
  [
    'authentication: {keys: _}',
    'key; [a, {file: b, id: 2, algorithm: hmac-md5}]',
    '[{id: 2}]; [{file: a, algorithm: sha1}]',
  ],
  ['authentication: {enforce: _}', 'true; no; hellos', 'lsps'],
  ['vlans: _', '100; [100, {vid: 101, mode: static}]', '[4095]; [{ect: 1}]; [{vid: 1, mode: spb}]'],
  ['vlans: [{vid: 1, mode: _, lock-time: 1s}]', 'fastpath', 'spbm; static'],
  ['vlans: [{vid: 1, ect: _}]', '1; 16; hash-2; Spread-16; 00-80-C2-01; 0x0080c201; 02534201', '17; hash-17; best'],
  ['vlans: [{vid: 1, mode: spbv, spvid: _}]', 'auto; none; 3600', '5000; any'],
  ['ect-data: [{ect: 1, data: _}]', '"01ff"; 0x01ff; 0102', 'xyz; abc'],
  ['ports: [{interface: e, ipv4: _}]', '192.0.2.1', '192.0.2.1/24; 5'],
  ['ports: [{interface: e, isis-address: _}]', '01:80:c2:00:00:14; 0180.C200.0014', 'all'],
  ['services: [{isid: _}]', '1000; 0xfffffe; "5"', '0; 16777215; red'],
  ['services: [{etree: _}]', '{leaf-isid: 5}', '{isolate-roots: true}; true'],
  [
    'services: [{ports: [{interface: e, vlan: _}]}]',
    '5; untagged; 10-20; [5, 7..9, untagged]; "5,6"; 5+6',
    '4095; all; []',
  ],
  ['services: [{ports: [{interface: e, tunnel: _}]}]', 'lacp; [lldp, dot1x]', 'pause; [stp]'],
  ['auto-attach: [{interface: e, isids: _}]', '5; 1000-1999; [5, 7-9]', 'all; 0'],
];

const node = (keys) => `topology: {nodes: {a: ${keys}}}`;
const link = (keys) => `topology: {nodes: {a: {}, b: {}}, links: [{${keys}}]}`;
const joined = (keys) => link(`endpoints: ["a:e", "b:e"], ${keys}`);

const TOPOLOGIES = [
  ['topology: {nodes: {a: {ports: e}}, _: {}}', 'defaults', 'default'],
  ['topology: {nodes: {a: {ports: e}}, defaults: {_: 5}}', 'priority', 'priorty; kind'],
  [
    node('_'),
    '{ports: e}; {kind: bridge, ports: e}; {kind: Hub}',
    '{prots: e}; {kind: router}; {kind: hub, ports: e}; 5',
  ],
  [node('{kind: host, _}'), 'mac: 02:00:00:00:00:09; ipv6: 2001:DB8::1/64', 'priority: 5; ipv6: "::1"'],
  [node('{kind: host, ipv4: _}'), '192.0.2.1/24', '192.0.2.1'],
  [node('{kind: host, ipv4: 192.0.2.1/24, gateway: _}'), '192.0.2.9; [192.0.2.9]', 'router; 192.0.2.9/24'],
  [link('endpoints: _'), '["a:e", "b:e"]', '["a:e"]; [a, b]; a:e'],
  [
    joined('_'),
    'mtu: 9000; delay: 20ms; jitter: 0; loss: 0.5%; rate: 1Gbit',
    'mut: 9000; delay: 20; loss: 1; rate: fast',
  ],
];

function agree(cases, check, spbdTakes) {
  for (const [file, good, bad] of cases) {
    for (const [values, expected] of [
      [good, true],
      [bad, false],
    ]) {
      for (const text of values.split('; ').map((value) => file.replace('_', value))) {
        const verdicts = { spbd: spbdTakes(untyped(text)), schema: check(typed(text)), either: isEither(typed(text)) };
        assert.deepEqual({ text, ...verdicts }, { text, spbd: expected, schema: expected, either: expected });
      }
    }
  }
}

test("the schema and spbd agree on a bridge's keys and values", () =>
  agree(BRIDGES, isBridge, (document) => validate(configSchema.file, document, () => {}) !== undefined));

test("the schema and spbd agree on a topology's keys and values", () =>
  agree(TOPOLOGIES, isTopology, (document) => {
    try {
      return Boolean(parseTopology(document));
    } catch {
      return false;
    }
  }));

test('a key with no value is valid, and so is a node with none', () => {
  assert.equal(isBridge(typed('ports: eth1\npriority:\nisis:\nservices:')), true);
  assert.equal(isTopology(typed('topology:\n  defaults:\n  nodes:\n    a:')), true);
});

test("an editor is given each key's meaning from the manual, its choices and its default", () => {
  const entryOf = (key) => key.anyOf[0].items.anyOf?.[0] ?? key.anyOf[0].items;
  const { role, name, vlans, ports, services } = bridge.properties;
  assert.deepEqual([role.anyOf[0].enum.toSorted(), role.default], [['auto', 'full', 's2is'], 'full']);
  assert.deepEqual([name.default, bridge.properties['stp-forward-delay'].default], [undefined, '15s']);
  assert.match(entryOf(vlans).properties.ect.description, /equal paths/);
  assert.match(entryOf(ports).properties.metric.description, /larger/);
  assert.match(entryOf(entryOf(services).properties.ports).properties.leaf.description, /E-Tree/);
  const bare = Object.keys(bridge.properties).filter((key) => !bridge.properties[key].description);
  assert.deepEqual(bare, [], 'docs/reference/configuration.md must say what these keys mean');
});
