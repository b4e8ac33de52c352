import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { loadEctModule } from '../../../daemon/config/ect-modules.ts';
import { loadConfig, parseConfig } from '../../../daemon/config/load.ts';
import { checkDocument } from '../../../daemon/config/overlay.ts';
import { describeConfig } from '../../../daemon/config/schema.ts';
import { toContainerlab } from '../../../lab/containerlab.ts';
import { loadTopology } from '../../../lab/topology.ts';
import { knowsEct } from '../../../protocols/spb/config/algorithms.ts';
import { spb } from '../../../protocols/spb/index.ts';
import * as views from '../../../protocols/spb/tables/topology.ts';
import { scratch, spbd } from '../../support/cli.ts';
import { converged, ring, simulate } from '../../support/sim.ts';
import { tsharkFields, tsharkMalformed } from '../../support/tshark.ts';

const example = (name) => fileURLToPath(new URL(`../../../examples/ect/${name}`, import.meta.url));
const LATENCY = example('low-latency.mjs');
const SQUARE = { links: ring('a b c d'), services: { 1000: ['a', 'c'] } };
const via = (net) => net.unicast(1000, 'a', 'c').pathTo('c')?.[1];
const setPort = (net, node, keys) => {
  net.edit(node, ({ ports }) => Object.assign(ports[0], keys));
  net.runUntilConverged();
};

function save(t, name, text) {
  const path = join(scratch(t), name);
  writeFileSync(path, text);
  return path;
}

for (const [ect, key, attracts, repels] of [
  ['link-1', 'link-id', 0, undefined],
  ['hash-3', 'secondary-metric', undefined, 1_000_000],
]) {
  test(`${key} at one end of a link steers ${ect}`, () => {
    const net = converged({ ...SQUARE, defaults: { vlans: [{ vid: 100, ect }] } });
    const usual = via(net);
    const other = usual === 'b' ? 'd' : 'b';
    setPort(net, other, { [key]: attracts });
    setPort(net, usual, { [key]: repels });
    assert.equal(via(net), other);
    assert.deepEqual(net.broadcast(1000, 'c').pathTo('a'), ['c', other, 'a']);
  });
}

test('floods arrive once under each class, through S2ISs and after a cut', () => {
  for (const ect of ['link-2', 'hash-1', 'spread-3']) {
    const net = converged({
      links: [...ring('a b c d e f'), 'b-e', 'a-g', 'g-c'],
      nodes: { d: { role: 's2is' }, g: { role: 's2is' } },
      services: { 1000: [...'acdfg'] },
      defaults: { vlans: [{ vid: 100, ect }] },
    });
    for (const cut of [false, true]) {
      if (cut) net.link('b', 'e').cut();
      net.runUntilConverged();
      for (const from of 'acdfg') {
        assert.deepEqual(net.broadcast(1000, from).receivers.toSorted(), [...'acdfg'.replace(from, '')]);
      }
    }
  }
});

test("a module's data crosses the wire as tshark expects, and steers every bridge", async () => {
  loadEctModule(LATENCY);
  const ect = '02-00-00-01';
  const net = simulate({ ...SQUARE, defaults: { 'ect-modules': [LATENCY], vlans: [{ vid: 100, ect }] } });
  const seen = net.watch(net.link('a', 'b'));
  net.runUntilConverged();
  assert.equal(via(net), 'b');
  net.edit('b', (keys) => (keys['ect-data'] = [{ ect, data: '0064' }]));
  net.runUntilConverged();
  assert.equal(via(net), 'd');
  setPort(net, 'd', { 'ect-data': [{ ect, data: '01f4' }] });
  assert.equal(via(net), 'b');
  const { bridge } = net.node('a');
  assert.deepEqual(views.topology(bridge.protocols.of(spb)).vlans[0].ect, ect);
  assert.equal(views.tree(bridge.protocols.of(spb), { ect }).links.length, 3);
  assert.throws(() => views.tree(bridge.protocols.of(spb), { ect: '02-00-00-09' }), /does not know ECT 02-00-00-09/);

  const frames = seen.filter(({ type }) => type === 'lsp').map(({ frame }) => frame);
  const [algorithm, data] = ['algorithm', 'information'].map((field) => `isis.lsp.mt_cap_spb_opaque.${field}`);
  const [row] = await tsharkFields(frames, [algorithm, data], algorithm);
  assert.deepEqual([row[algorithm].map(Number), row[data]], [[0x02000001], ['0064']]);
  // Wireshark gives SPB-A-OALG as raw bytes.
  const link = 'isis.lsp.ext_is_reachability';
  const [raw] = await tsharkFields(frames, [`${link}.value`], `${link}.code == 30`);
  assert.deepEqual(raw[`${link}.value`], ['0200000101f4']);
  assert.deepEqual(await tsharkMalformed(frames), []);
});

test('the most data that a file may give fits in LSPs', (t) => {
  const ids = [1, 2, 3, 4].map((index) => `02-00-01-0${index}`);
  const path = save(
    t,
    'four.mjs',
    `export default ${JSON.stringify(ids)}.map((id) => ({ id, prepare: () => () => true }));`,
  );
  loadEctModule(path);
  const data = (bytes) => ids.map((ect) => ({ ect, data: 'ab'.repeat(bytes) }));
  const leaves = [...'bcdefghijklm'];
  const ports = leaves.map((leaf) => ({
    interface: `to-${leaf}`,
    'link-id': 1,
    'secondary-metric': 1,
    'ect-data': data(32),
  }));
  const net = converged({
    links: leaves.map((leaf) => [`a-${leaf}`, { mtu: 1500 }]),
    nodes: { a: { 'ect-modules': [path], 'ect-data': data(240), ports } },
  });
  const { config } = net.node('a');
  const heard = net.node('m').spb.role.adverts.network.get(config.systemId);
  assert.deepEqual(new Set(heard.ectData), new Set(config.ectData));
  assert.deepEqual(
    heard.links.map(({ ectData }) => ectData.length),
    leaves.map(() => 6),
  );
  assert.deepEqual(checkDocument(describeConfig(config)), config);
});

test('a module that fails costs its own VLAN, is reported, and is tried again in the next topology', (t) => {
  for (const [index, [body, cause]] of [
    ['() => () => { throw new Error("boom"); }', /boom/],
    ['() => () => -1', /returned number, not true or false/],
    ['() => async () => { throw null; }', /returned a promise/],
    ['(graph) => { if (graph.to.length > 6) throw Object.create(null); return () => true; }', /unreadable/],
  ].entries()) {
    const path = save(t, 'bad.mjs', `export default { id: ${0x02000200 + index}, prepare: ${body} };`);
    loadEctModule(path);
    const vlans = [100, { vid: 200, ect: `02-00-02-0${index}` }];
    const net = converged({ ...SQUARE, defaults: { 'ect-modules': [path], vlans } });
    const reachable = () => views.paths(net.node('a').spb, { to: 'c' }).map((row) => row.reachable);
    assert.equal(via(net), 'b');
    assert.deepEqual(reachable(), [true, false]);
    assert.match(net.show('a', 'summary').problems.join(), cause);
    assert.match(net.events('a', 'ect-failed').at(-1).message, cause);
    net.link('a', 'b').cut();
    net.runUntilConverged();
    assert.deepEqual(reachable(), [true, true]);
    assert.deepEqual(
      net.show('a', 'summary').problems.filter((line) => /ECT/.test(line)),
      [],
    );
  }
});

test('only a file can have a module run, and an unknown algorithm is refused', (t) => {
  const path = save(
    t,
    'mine.mjs',
    `import fs from 'node:fs';
    fs.writeFileSync(new URL('ran', import.meta.url), '');
    export default { id: '02-00-03-01', prepare: () => () => true };`,
  );
  const keys = { ports: ['eth1'], vlans: [{ vid: 100, ect: '02-00-03-01' }] };
  assert.throws(() => parseConfig(keys), /vlans\[0\].ect: 02-00-03-01 is not an algorithm that this bridge knows/);
  assert.throws(() => checkDocument({ ...keys, 'ect-modules': [path] }), /only a file may name/);
  assert.equal(existsSync(join(path, '../ran')), false);

  const file = join(path, '../bridge.json');
  writeFileSync(file, JSON.stringify({ ...keys, 'ect-modules': 'mine.mjs' }));
  assert.equal(knowsEct(loadConfig(file), 0x02000301), true);
  assert.equal(existsSync(join(path, '../ran')), true);
  assert.equal(knowsEct(parseConfig({ ports: ['eth1'] }), 0x02000301), false);
  writeFileSync(path, '// edited');
  assert.throws(() => loadConfig(file), /bridge.json:1: ect-modules\[0\]: .* has changed since it was loaded/);
});

test('a module of the wrong form is refused with the cause', (t) => {
  for (const [text, cause] of [
    ['throw new Error("early")', /early/],
    ['export default {', /cannot be loaded/],
    ['export const id = 1;', /default export/],
    ['export default { id: -1, prepare() {} };', /32 bits/],
    ['export default { id: 0x0080c201, prepare() {} };', /OUI of 802.1/],
  ]) {
    assert.throws(() => loadEctModule(save(t, 'odd.mjs', text)), cause);
  }
  assert.throws(() => loadEctModule(scratch(t)), /no such file/);
});

test('an exported lab takes its modules along', () => {
  const files = toContainerlab(loadTopology(example('low-latency.yaml')), 'spbd');
  assert.match(files.get('nodes/west/spbd.yaml'), /ect-modules:\s+- 1-low-latency.mjs/);
  assert.match(String(files.get('nodes/west/1-low-latency.mjs')), /export default/);
});

test('the commands load modules', async () => {
  const topology = example('low-latency.yaml');
  const [good, bad, unknown, compared, planned] = await Promise.all([
    spbd('ect', 'verify', '--topology', topology, '--rounds', '50'),
    spbd('ect', 'verify', example('last-hop.mjs'), '--rounds', '50'),
    spbd('ect', 'verify', '02-00-00-01'),
    spbd('ect', 'compare', topology, '--set', '1,1', '--json'),
    spbd('plan', topology, '--node', 'west', '--json'),
  ]);
  assert.deepEqual([good.status, bad.status, unknown.status], [0, 1, 2]);
  assert.match(good.stdout, /low-latency +51 /);
  assert.match(bad.stdout, /breaks the rule "symmetry". The path there is/);
  const used = Object.fromEntries(JSON.parse(compared.stdout).map((row) => [row.set, row.pathsUsed]));
  assert.deepEqual(used, { configured: 2, '1,1': 1, 'low-latency': 1 });
  const east = JSON.parse(planned.stdout).filter(({ address }) => address === '02:00:00:00:00:04');
  assert.deepEqual(
    east.map(({ out }) => out),
    [['eth1'], ['eth2']],
  );
});
