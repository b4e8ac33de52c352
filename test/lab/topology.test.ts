import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { loadTopology } from '../../lab/topology.ts';
import { scratch } from '../support/cli.ts';
import { needsSharedData, sharedData } from '../support/shared.ts';

function load(t, ...lines) {
  const path = join(scratch(t), 't.yaml');
  writeFileSync(path, ['topology:', ...lines.map((line) => `  ${line}`)].join('\n'));
  return loadTopology(path);
}

test("a node's maps merge with the defaults, and its lists replace them", (t) => {
  const { bridges } = load(
    t,
    'defaults: {region: {name: r, revision: 1}, vlans: [10, 11]}',
    'nodes: {a: {region: {revision: 2}, vlans: [12]}, b: }',
  );
  assert.deepEqual(
    bridges.map(({ config }) => [config.region, config.vlans.map(({ vid }) => vid)]),
    [
      [{ name: 'r', revision: 2 }, [12]],
      [{ name: 'r', revision: 1 }, [10, 11]],
    ],
  );
});

test('an empty section is the same in each way of writing it', (t) => {
  const written = (empty) =>
    load(t, 'defaults: {region: {name: r}}', `nodes: {a: ${empty}, b: {region: ${empty}}}`, `links: ${empty}`);
  for (const empty of ['{}', '[]', '""']) assert.deepEqual(written(empty), written('~'));
});

test('a list without brackets is not taken for the name of a port', (t) => {
  assert.throws(() => load(t, 'nodes:', '  a:', '    ports: e1,e2'), /:4: topology.nodes.a.ports: .* as \[a, b\]/);
});

test('names and system IDs follow the order of the file, also for numeric names', (t) => {
  const { bridges } = load(t, 'nodes: {9: {}, 3: {name: three}}');
  assert.deepEqual(
    bridges.map(({ name, config }) => [name, config.name, config.systemId]),
    [
      ['9', '9', '02:00:00:00:00:01'],
      ['3', 'three', '02:00:00:00:00:02'],
    ],
  );
});

test('links between bridges become backbone ports in link order, and links to hosts do not', (t) => {
  const { bridges, hosts } = load(
    t,
    'nodes: {a: {ports: [x, {interface: e1, metric: 7}, e2]}, b: {}, h: {kind: Host, ipv4: 192.0.2.1/24}}',
    'links:',
    '- {endpoints: [a:e2, b:e1], metric: 3}',
    '- {endpoints: [a:e1, b:e2], metric: 4}',
    '- {endpoints: [a:e3, h:e0]}',
  );
  assert.deepEqual(
    bridges.map(({ config }) => config.ports.map((port) => `${port.interface}=${port.metric}`)),
    [
      ['e2=3', 'e1=7', 'x=10'],
      ['e1=3', 'e2=4'],
    ],
  );
  assert.deepEqual(hosts, [{ name: 'h', ipv4: '192.0.2.1/24', ipv6: undefined, mac: undefined }]);
});

const PAIR = ['nodes:', '  left: {}', '  right: {}'];
const LINK = ['links:', '- endpoints: [left:e1, right:e1]'];
const crowd = `nodes: {${Array.from({ length: 2000 }, (_, n) => `n${n}: {}`)}}`;

for (const [what, lines, pattern] of [
  ['no nodes', ['nodes:'], /:2: topology.nodes: has 0 nodes/],
  [
    'a fault in the defaults, once,',
    ['defaults: {priority: x}', ...PAIR],
    /^[^\n]*:2: topology.defaults.priority: [^\n]*$/,
  ],
  [
    'a fault in a node',
    ['defaults: {isis: {hello-interval: 1}}', ...PAIR, '  c: {isis: {x: 1}}'],
    /:6: topology.nodes.c.isis.x:/,
  ],
  [
    "a fault in a linked port's keys",
    ['nodes:', '  right:', '  left:', '    ports: [x, {interface: e1, metric: 0}]', ...LINK],
    /:5: topology.nodes.left.ports\[1\].metric/,
  ],
  ['an unknown node', [...PAIR, 'links:', '- endpoints: [left:e1, rigth:e1]'], /:6: .*Did you mean "right"/],
  ['a port with two links', [...PAIR, ...LINK, '- endpoints: [left:e2, right:e1]'], /:7: .*right:e1 is already an end/],
  ['a link with one end', [...PAIR, 'links:', '- endpoints: [left:e1]'], /:6: .*endpoints\[1\]: is missing/],
  [
    'a customer port on a backbone link',
    ['defaults: {services: [{isid: 1, ports: [e1]}]}', ...PAIR, ...LINK],
    /:2: .*e1 is a backbone port/,
  ],
  ['a shared system ID', [...PAIR, '  c: {system-id: 0200.0000.0001}'], /:5: .*also the system ID of left/],
  ['a name that is a path', ['nodes: {../a: {}}'], /letters, digits/],
  ['a host address with no prefix', ['nodes: {h: {kind: host, ipv4: 192.0.2.1}}'], /h.ipv4: .*prefix length/],
  ['a delay with no unit', [...PAIR, ...LINK, '  delay: 20'], /:7: .*delay: .*with its unit, such as 20ms/],
  ['a loss above the whole', [...PAIR, ...LINK, '  loss: 101%'], /:7: .*loss: .* to 100%/],
  ['a rate in bytes', [...PAIR, ...LINK, '  rate: 10mbps'], /:7: .*rate: .*kbit, mbit or gbit/],
  ['a gateway with no address to go with', ['nodes: {h: {kind: host, gateway: "::2"}}'], /h.gateway: .*Add "ipv6"/],
  [
    'defaults that multiply',
    [`defaults: {ports: [${Array(1000).fill('e')}]}`, crowd],
    /defaults: gives the nodes more than/,
  ],
]) {
  test(`${what} is reported at its place in the file`, (t) =>
    assert.throws(() => load(t, ...lines), { message: pattern }));
}

test('a network of 754 bridges loads', needsSharedData, () => {
  const { bridges, links } = loadTopology(sharedData('topologies/kdl.yaml'));
  assert.equal(bridges.at(-1).config.systemId, '02:00:00:00:02:f2');
  assert.equal(bridges.flatMap(({ config }) => config.ports).length, 2 * links.length);
});
