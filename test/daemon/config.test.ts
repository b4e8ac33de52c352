import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { stringify } from 'yaml';
import { UsageError } from '../../bridge/errors.ts';
import { configFromFlags } from '../../daemon/config/flags.ts';
import { loadConfig, parseConfig } from '../../daemon/config/load.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { readToken } from '../../daemon/config/token-file.ts';
import { scratch } from '../support/cli.ts';

function load(t, content) {
  const path = join(scratch(t), 'b.yaml');
  writeFileSync(path, content);
  return loadConfig(path);
}

const refusal = (pattern) => (error) => {
  assert.ok(error instanceof UsageError, error.stack);
  assert.match(error.message, pattern);
  return true;
};

/** Sets the main keys to something other than its default. */
const EVERYTHING = `name: zürich
system-id: 020000000001
priority: "4096"
source-id: 0x70001
datapath: UserSpace
area: 49.0010
overload: Yes
state-dir: /run/b
region: {name: 007, revision: 010}
spvid-pool: 3000 - 3099
b-tag: 0X8100
isis: {hello-interval: 250ms, hello-multiplier: 4, lsp-lifetime: 5m, lsp-refresh: 200, csnp-interval: 1.5s}
macs: {ageing: 1h, limit: 1000}
vlans: [{vid: 100, mode: SPBM, ect: 00-80-C2-10}, 200]
ports:
  - eth1
  - {interface: eth2, metric: 20, ipv4: 192.0.2.1, isis-address: 0180.C200.002E, isis-vid: 100}
services:
  - {isid: 0x3e8, vid: 200, transmit: false, receive: off, mac-limit: 5, ports: [eth3, {interface: eth4, vlan: 20}]}
  - {isid: 1, ports: eth5}
`;

/** Like deepEqual, but `actual`'s maps may have further keys. */
function assertHas(actual, expected) {
  const trimmed = (value, like) => {
    if (typeof value !== 'object' || typeof like !== 'object') return value;
    if (Array.isArray(value)) return value.map((item, index) => trimmed(item, like[index]));
    return Object.fromEntries(Object.keys(like).map((key) => [key, trimmed(value[key], like[key])]));
  };
  assert.deepEqual(trimmed(actual, expected), expected);
}

test('values are read as operators type them', (t) => {
  const port = { metric: 10, ipv4: undefined, isisAddress: '09:00:2b:00:00:05', isisVid: undefined };
  const whole = (name) => ({ interface: name, vlan: undefined });
  assertHas(load(t, EVERYTHING), {
    name: 'zürich',
    systemId: '02:00:00:00:00:01',
    priority: 4096,
    sourceId: 0x70001,
    role: 'full',
    datapath: 'userspace',
    area: '49.0010',
    overload: true,
    stateDir: '/run/b',
    api: { listen: undefined, tokenFile: undefined, tls: undefined },
    region: { name: '007', revision: 10 },
    spvidPool: { first: 3000, last: 3099 },
    bTag: 0x8100,
    isis: { helloInterval: 250, helloMultiplier: 4, lspLifetime: 300_000, lspRefresh: 200_000, csnpInterval: 1500 },
    macs: { ageing: 3_600_000, limit: 1000 },
    vlans: [
      { vid: 100, mode: 'spbm', ect: 0x0080c210 },
      { vid: 200, mode: 'spbm', ect: 0x0080c201 },
    ],
    ports: [
      { interface: 'eth1', ...port },
      { interface: 'eth2', metric: 20, ipv4: '192.0.2.1', isisAddress: '01:80:c2:00:00:2e', isisVid: 100 },
    ],
    services: [
      {
        isid: 1000,
        vid: 200,
        transmit: false,
        receive: false,
        macLimit: 5,
        ports: [whole('eth3'), { interface: 'eth4', vlan: 20 }],
      },
      { isid: 1, vid: 100, transmit: true, receive: true, macLimit: 65536, ports: [whole('eth5')] },
    ],
  });
});

test('a file means the same however it was saved', (t) => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const marked = `\ufeff${EVERYTHING}`;
  const forms = [marked, utf16(marked), utf16(marked).swap16(), utf16(EVERYTHING)];
  forms.push(...['\r\n', '\r', ' \t\n'].map((ending) => EVERYTHING.replaceAll('\n', ending)));
  forms.push(`${EVERYTHING}\x1a`, `# joined\n\ufeff# files\n${EVERYTHING}`, `---\n${EVERYTHING}\n---\n# end\n`);
  for (const form of forms) assert.deepEqual(load(t, form), load(t, EVERYTHING));
});

test('empty sections take their defaults', (t) => {
  const config = load(t, 'ports: [eth1]\nisis:\nregion: {}\nvlans:\nservices: ~\npriority:\n');
  assert.deepEqual(config, parseConfig({ ports: ['eth1'] }));
  assert.deepEqual(load(t, 'ports: [eth1]\nisis: []\nregion: ""\nvlans: {}\nservices: ""'), config);
  assert.deepEqual(
    config.vlans.map(({ vid, ect }) => [vid, ect]),
    [
      [4051, 0x0080c201],
      [4052, 0x0080c202],
    ],
  );
});

test('what is refused as a slip can be had in quotes or brackets', (t) => {
  const config = load(t, `name: '“a”' # – “b”\nports: ['a,b', -c]\npriority: !!int 1`);
  assert.deepEqual(
    [config.name, config.priority, ...config.ports.map((port) => port.interface)],
    ['“a”', 1, 'a,b', '-c'],
  );
});

test('a token is the same however its file was saved', (t) => {
  const path = join(scratch(t), 'token');
  for (const encoding of ['utf8', 'utf16le']) {
    writeFileSync(path, '\ufeffsecret\r\n', encoding);
    assert.equal(readToken(path), 'secret');
  }
});

test('a token is found beside the configuration, unless the working directory has it', (t) => {
  const folder = scratch(t);
  const tokenFile = (name) => {
    writeFileSync(join(folder, name), 'secret');
    writeFileSync(join(folder, 'b.yaml'), `ports: [eth1]\napi: { token-file: ${name} }`);
    return loadConfig(join(folder, 'b.yaml')).api.tokenFile;
  };
  assert.equal(readToken(tokenFile('token')), 'secret');
  assert.equal(tokenFile('package.json'), 'package.json');
});

test('aliases and merge keys are expanded', (t) => {
  const { ports } = load(t, 'ports:\n- &slow {interface: eth1, metric: 50}\n- {interface: eth2, <<: *slow}');
  assert.deepEqual(ports[1], { ...ports[0], interface: 'eth2' });
});

test('a described configuration reads back unchanged', (t) => {
  for (const config of [load(t, EVERYTHING), parseConfig({ ports: ['null'] })]) {
    assert.deepEqual(parseConfig(describeConfig(config)), config);
    assert.deepEqual(load(t, stringify(describeConfig(config))), config);
  }
});

test('the manual names every key', (t) => {
  const manual = readFileSync(new URL('../../docs/reference/configuration.md', import.meta.url), 'utf8');
  const keys = JSON.stringify(describeConfig(load(t, EVERYTHING))).matchAll(/"([a-z\d-]+)":/g);
  for (const [, key] of keys) assert.ok(manual.includes(`\`${key}\``), key);
});

test('every fault is listed in order, with its file, line, key and mend', (t) => {
  const content = 'prots: [eth1]\nservices:\n  - isid: 255\n  - vid: 4051\nisis:\n  hello_interval: 1\n';
  const lines = [
    'b.yaml:1: prots: .* Did you mean "ports"',
    'b.yaml:3: services\\[0\\].isid: .*reserved',
    'b.yaml:4: services\\[1\\].isid: is missing',
    'b.yaml:6: isis.hello_interval: .* Did you mean "hello-interval"',
  ];
  assert.throws(() => load(t, content), refusal(new RegExp(lines.join('.*\n.*'))));
});

const twoServices = (one, other) => `services:\n- {isid: 1, ports: [${one}]}\n- {isid: 2, ports: [${other}]}`;
const tagged = '{interface: e, vlan: 5}';

for (const [what, content, pattern] of [
  ['an empty file', '', /neither ports nor services/],
  ['a list for a file', '- eth1', /:1: a list is not valid/],
  ['a tab', 'ports:\n\t- eth1', /:2: .*tab/],
  ['a repeated key', 'ports: [a]\nports: [b]', /:2: ports: is already set on line 1/],
  ['an open bracket', 'ports: [a', /:1: is not valid YAML/],
  ['a second document', 'ports: [a]\n---\nports: [b]', /:2: .*second YAML document/],
  ['Latin-1', Buffer.from('ports: [a]\nname: zürich', 'latin1'), /:2: .*UTF-8/],
  ['a key of the prototype', 'ports: [a]\nconstructor: x', /:2: constructor: is not a known key/],
  ['a terminal escape', 'ports: [a]\n"\\e[2J": 1', /\\x1b\[2J/],
  ['an empty entry', 'ports:\n- a\n-\n', /ports\[1\].interface: is missing/],
  ['a no-break space', '# a\u00a0b\nports:\u00a0[a]', /:2: has a no-break space/],
  ['a Markdown fence', '```yaml\nports: [a]\n```\n', /:1: has a Markdown fence/],
  ['a topology', 'name: a\ntopology: {nodes: {a: {}}}', /:2: topology: .*spbd lab deploy/],
  ['an ECT that is not standard', 'vlans: [{vid: 1, ect: 00-80-C2-11}]', /ect: .*1 to 16/],
  ['typographic quotes', 'ports: a\nregion: {name: “campus”}', /:2: has the typographic quote “/],
  ['a typographic dash', 'ports:\n  – eth1', /:2: has – where a list has "-"/],
  ['a space of no width', 'ports: [eth1\u200b]', /:1: has the unseen character U\+200B/],
  ['a merge conflict', 'ports: a\n<<<<<<< HEAD\nname: a\n=======\nname: b\n>>>>>>> b', /:2: begins a merge conflict/],
  ["another program's tag", 'ports: !include ports.yaml', /:1: has the tag !include/],
  ['an ordered map', 'ports: !!omap [a: 1]', /:1: has the tag !!omap/],
  ['a list without brackets', 'ports: eth1,eth2', /ports: "eth1,eth2" .* as \[a, b\]/],
  ['a hyphen without its space', 'ports:\n  -eth1', /ports: "-eth1" .* a hyphen and a space/],
  ['a colon without its space', 'ports: a\nname:b', /:2: has no space after "name:"/],
  ['the same within braces', 'services: [{isid:1}]', /isid:1: .* Put a space after the colon/],
  ['a tab within brackets', 'ports: [\n\ta\n]', /:2: .*tab/],
  ['an alias of itself', 'ports: &a [*a]', /nests more than 32/],
  ['an alias with no anchor', 'ports: *a', /has no anchor/],
  ['a group system ID', 'system-id: 01:00:00:00:00:01', /system-id: .*group address/],
  ['half a byte of area', 'area: 49.001', /area: .*whole bytes/],
  ['the wildcard I-SID', 'services: [{isid: 0xFFFFFF}]', /reserved/],
  ['a long interface name', `ports: [${'a'.repeat(128)}]`, /ports\[0\].interface: .*127 bytes/],
  [
    'a whole port shared with the host',
    'services: [{isid: 9, ports: [{interface: e, share-with-host: true}]}]',
    /share-with-host: .*leaves the host nothing/,
  ],
  ['a slash in an interface name', 'ports: [1/1]', /Linux accepts/],
  ['19 VLANs', `vlans: [${Array.from({ length: 19 }, (_, n) => n + 1)}]`, /vlans: has more than 18/],
  ['a repeated VID', 'ports: a\nvlans:\n- 5\n- 5', /:4: .*VID 5 is listed twice/],
  ['a repeated port', 'ports: [a, a]', /ports\[1\]: a is listed twice/],
  ['a repeated I-SID', 'services: [{isid: 16}, {isid: 0x10}]', /I-SID 16 is listed twice/],
  ['a VID in the pool', 'ports: a\nvlans: [3600]', /lies in spvid-pool/],
  ['a service on no VLAN', 'services: [{isid: 1, vid: 7}]', /VID 7 is not in vlans/],
  ['a late refresh', 'ports: a\nisis: {lsp-lifetime: 60}', /:2: isis.lsp-refresh: .*shorter/],
  ['a port of both kinds', `ports: e\n${twoServices('e', 'f')}`, /:3: .*e is a backbone port/],
  ['a VLAN of a port that is taken', twoServices('e', tagged), /:3: .*whole of e already belongs to I-SID 1/],
  ['a port with a VLAN that is taken', twoServices(tagged, 'e'), /:3: .*includes VLAN 5/],
  ['a VLAN that is taken', twoServices(tagged, tagged), /:3: .*VLAN 5 of e already/],
]) {
  test(`${what} is refused with its cause`, (t) => assert.throws(() => load(t, content), refusal(pattern)));
}

test('a file that cannot be read is named', (t) => {
  assert.throws(() => loadConfig(join(scratch(t), 'none')), refusal(/none: cannot be read: no such file/));
  assert.throws(() => loadConfig(scratch(t)), refusal(/directory/));
});

test('flags give what the same file would', () => {
  assert.deepEqual(
    configFromFlags({ port: ['eth1,eth2'], service: ['1000:eth3,eth4.20', '0x3e8:eth5', '7'], name: 'a' }),
    parseConfig({
      name: 'a',
      ports: ['eth1', 'eth2'],
      services: [{ isid: 1000, ports: ['eth3', { interface: 'eth4', vlan: 20 }, 'eth5'] }, { isid: 7 }],
    }),
  );
});

test('a wrong flag is named', () => {
  assert.throws(() => configFromFlags({}), refusal(/--config/));
  assert.throws(() => configFromFlags({ service: ['1000:'] }), refusal(/^--service: .*1000:eth3/));
  assert.throws(() => configFromFlags({ port: ['e'], service: ['1:e'] }), refusal(/^--service: e is a backbone/));
});
