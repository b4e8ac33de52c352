import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { parse } from 'yaml';
import { UsageError } from '../../bridge/errors.ts';
import { exportLab } from '../../cli/lab/export.ts';
import { documentOf } from '../../daemon/config/document.ts';
import { parseConfig } from '../../daemon/config/load.ts';
import { toContainerlab } from '../../lab/containerlab.ts';
import { importTopology } from '../../lab/import/import.ts';
import { loadTopology, parseTopology } from '../../lab/topology.ts';
import { warningsOf } from '../../lab/warnings.ts';
import { scratch, spbd } from '../support/cli.ts';
import { deploy, needsRoot, succeeded } from '../support/lab.ts';
import { needsSharedData, sharedData } from '../support/shared.ts';

const sample = (name) => fileURLToPath(new URL(`foreign/${name}`, import.meta.url));
const example = (name) => fileURLToPath(new URL(`../../examples/${name}.yaml`, import.meta.url));

function importBytes(bytes, file = 'file', options = {}) {
  const { text, notes } = importTopology(Buffer.from(bytes), file, options);
  const topology = parseTopology(documentOf(Buffer.from(text), 'output'));
  const names = topology.bridges.map(({ name }) => name).join(' ');
  const cables = topology.links.map(({ ends }) => ends.map(({ node, port }) => `${node}:${port}`).join(' '));
  return { ...topology, topology, names, cables, text, notes: notes.join('\n') };
}
const importFile = (file, options = {}) => importBytes(readFileSync(file), file, options);

function assertSaid(notes, ...parts) {
  for (const part of parts) assert.ok(notes.includes(part), `"${part}" is not in:\n${notes}`);
}

test('labels of every kind become distinct names, and stay as comments', () => {
  const { name, names, text, links, cables, notes } = importFile(sample('labels.gml'));
  assert.equal(name, 'Odd-names');
  assert.equal(names, 'Sao-Paulo Zurich-Geneve Moskva BeiJing None None-3 None-2 n8 x-evil-2J no');
  assertSaid(text, '# Zürich & Genève\n', '# x\\x0a    evil: {} \\x1b[2J\n');
  assert.deepEqual(cables.slice(0, 2), ['Sao-Paulo:eth1 Zurich-Geneve:eth1', 'Zurich-Geneve:eth2 Sao-Paulo:eth2']);
  assert.deepEqual([links.length, links[0].metric, links[1].metric], [10, 30, undefined]);
  assertSaid(
    notes,
    'self-loops: Moskva',
    'Moskva to 99',
    'directions',
    'edges: weight',
    'nodes: Latitude',
    'them: Rack',
  );
});

test('long labels that differ only at the end stay distinct', () => {
  const nodes = [1, 2].map((id) => `node [ id ${id} label "${'a'.repeat(60)}${id}" ]`);
  const { names, notes } = importBytes(`graph [ ${nodes.join(' ')} ]`);
  assert.equal(names, `${'a'.repeat(48)} ${'a'.repeat(46)}-2`);
  assertSaid(notes, 'no link joins these');
});

test("a graph's lone node gets a file that its daemon takes", () => {
  const files = toContainerlab(importBytes('graph [ node [ id 1 ] ]').topology, 'image');
  const { ports } = parseConfig(parse(String(files.get('nodes/n1/spbd.yaml'))));
  assert.deepEqual(
    ports.map((port) => port.interface),
    ['unlinked'],
  );
});

test('added hosts keep clear of the names in use, and share an island', () => {
  const graph = 'graph [ node [ id 1 label "h1" ] node [ id 2 ] node [ id 3 ] edge [ source 2 target 3 ] ]';
  assert.deepEqual(importBytes(graph, 'file', { hosts: 2 }).cables.slice(1), ['n2:eth2 h1-2:eth0', 'n3:eth2 h2:eth0']);
});

test('GraphML with drawn labels, a group and a hyperedge', () => {
  const { names, links, notes } = importFile(sample('drawn.graphml'));
  assert.equal(names, 'Malmo-C R-D n1-n1');
  assert.equal(links.map(({ metric }) => metric).join(), '5,20,20');
  assertSaid(notes, 'hyperedges: line 19', 'nesting', 'them: Site', 'ports: north');
});

test('the encoding and the line ends make no difference', () => {
  const text = readFileSync(sample('drawn.graphml'), 'utf8');
  const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
  const latin = [text, text.replace('UTF-8', 'ISO-8859-1')].map((each) => Buffer.from(each, 'latin1'));
  for (const bytes of [`\ufeff\n${text}`, text.replaceAll('\n', '\r\n'), wide, Buffer.from(wide).swap16(), ...latin]) {
    assert.equal(importBytes(bytes).text, importBytes(text).text);
  }
});

test("the Topology Zoo's files come through whole", needsSharedData, () => {
  for (const [file, ...counts] of [
    ['Abilene.gml', 11, 14],
    ['Sunet.graphml', 26, 49],
  ]) {
    const { bridges, links, topology } = importFile(sharedData(`topologies/${file}`));
    assert.deepEqual([bridges.length, links.length], counts);
    assert.deepEqual(warningsOf(topology), []);
  }
});

test("containerlab's nodes become bridges, switches and hosts", () => {
  const { names, switches, hosts, cables, links, notes, topology } = importFile(sample('vendors.clab.yml'));
  assert.equal(names, 'srl1 srl2 xr frr access');
  assert.deepEqual(switches, [{ name: 'lan', kind: 'switch' }]);
  assert.deepEqual(JSON.parse(JSON.stringify(hosts)), [
    { name: 'pc1', ipv4: '10.0.0.1/24', ipv6: '2001:db8::1/64', gateway: ['10.0.0.2'] },
    { name: 'pc2', ipv4: '10.0.0.2/24', mac: '02:00:00:00:01:02' },
  ]);
  assert.deepEqual(cables.slice(0, 2), ['srl1:e1-1 srl2:ethernet-1-1-2', 'srl2:ethernet-1-1 xr:Gi0-0-0-1']);
  assert.deepEqual([links.length, links[1].mtu], [7, 9000]);
  assertSaid(notes, 'host:srl1-e1-4', 'macvlan:enp0s3', 'dummy', 'cisco_xrd', 'srlinux:latest', 'apk add', 'mgmt');
  assert.deepEqual(warningsOf(topology), []);
});

test('what was exported comes back the same', (t) => {
  t.mock.method(console, 'log', () => {});
  for (const name of ['mesh', 'segments']) {
    const [output, original] = [scratch(t), loadTopology(example(name))];
    exportLab(example(name), { output, image: 'spbd' });
    const { topology, text } = importFile(join(output, `${original.name}.clab.yml`));
    // A link's metric comes back as that of its ports.
    const plain = ({ links, ...rest }) => ({ ...rest, links: links.map((link) => ({ ...link, metric: undefined })) });
    assert.deepEqual(plain(topology), plain(original));
    assert.doesNotMatch(text, /hello/);
  }
});

test("an exported host's gateway and commands come back", () => {
  const host = { kind: 'host', ipv4: '192.0.2.1/24', gateway: '192.0.2.9', exec: [`echo 'a;b' "\${X:-y}" $$`] };
  const original = parseTopology({
    topology: { nodes: { a: {}, host1: host }, links: [{ endpoints: ['a:p', 'host1:p'] }] },
  });
  const { hosts, notes } = importBytes(toContainerlab(original, 'spbd').get('lab.clab.yml'));
  assert.deepEqual(hosts, original.hosts);
  assertSaid(notes, 'kept the "exec" of these hosts');
});

test('a file that cannot be imported is refused with the cause', () => {
  const withEntity = (entity) =>
    `<!DOCTYPE g [<!ENTITY e ${entity}>]><graphml><graph><node id="&e;"/></graph></graphml>`;
  for (const [text, message] of [
    ['', /is empty/],
    ['a,b\n1,2\n', /in no format/],
    ['<html></html>', /not GraphML/],
    [readFileSync(example('mesh')), /an spbd topology already/],
    ['ports: [eth1]', /one spbd bridge/],
    ['topology:\n  nodes:\n{{- range $i := seq 1 3 }}', /template/],
    ['topology:\n  nodes: {a: {kind: linux}}\n  links:\n  - endpoints: [a]', /file:4: a link must have two ends/],
    ['graph [ ]', /has 0 nodes/],
    ['graph [\nnode [ id 1', /file:2: "node" has no end/],
    ['graph [\nnode [ label "a ] ]', /file:2: has a string with no end/],
    ['graph [ node [ id 1 ]\nnode [ id 1 ] ]', /file:2: the node ID "1" is already used on line 1/],
    ['graph [ '.repeat(200), /100 levels/],
    ['<!-- a -->\nstray <graphml/>', /file:2: is not valid XML/],
    ['<graphml>\n<graph>', /file:2: is not valid XML/],
    [withEntity('"many"'), /DOCTYPE are not read/],
    [withEntity(`SYSTEM "${sample('labels.gml')}"`), /DOCTYPE are not read/],
  ]) {
    assert.throws(() => importBytes(text), { constructor: UsageError, message }, String(text));
  }
});

test('whatever reads a file points to import, however large or packed the file is', (t) => {
  const file = join(scratch(t), 'net.yaml');
  const [gml, graphml, clab] = ['labels.gml', 'drawn.graphml', 'vendors.clab.yml'].map((name) =>
    readFileSync(sample(name)),
  );
  for (const bytes of [gml, graphml, clab, gzipSync(graphml), gml + ' '.repeat(3 << 20)]) {
    writeFileSync(file, bytes);
    assert.throws(() => loadTopology(file), /with: spbd lab import \S+net.yaml > /);
  }
  writeFileSync(file, 'topology: {nodes: {a: {kind: hots}}}');
  assert.throws(() => loadTopology(file), /Give bridge or host/);
});

test('commands that find their own way to a file point to import too', async () => {
  for (const [file, ...words] of [
    ['labels.gml', 'run', '--config'],
    ['drawn.graphml', 'lab', 'inspect'],
    ['vendors.clab.yml', 'decode'],
    ['labels.gml', 'ect', 'verify'],
  ]) {
    const { status, stderr } = await spbd(...words, sample(file));
    assert.equal(status, 2);
    assert.match(stderr, /spbd lab import/);
  }
});

test('a gzipped graph is imported, deployed and pinged across', needsRoot, async (t) => {
  const packed = join(scratch(t), 'net');
  writeFileSync(packed, gzipSync(readFileSync(sample('drawn.graphml'))));
  const result = await spbd('lab', 'import', packed, '--hosts', '2');
  succeeded(result);
  assert.match(result.stderr, /^spbd: warning: left out hyperedges/m);
  const lab = await deploy(t, parse(result.stdout));
  succeeded(await lab.node('h1').run('ping', '-c', '1', '-w', '20', '192.0.2.2'));
});
