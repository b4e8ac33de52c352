import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { Frame } from '../../../codec/frame.ts';
import { isIsis, lspIdOf, makeLsp, makePurge } from '../../../codec/isis/index.ts';
import { claimOfOwnFrame, isOwnFrame } from '../../../codec/own-frames.ts';
import { loadConfig } from '../../../daemon/config/load.ts';
import { describeConfig } from '../../../daemon/config/schema.ts';
import { seconds } from '../../../forwarding/time.ts';
import { assertAllReach, treesNetwork } from '../../support/fastpath-trees.ts';
import { chain, converged, ring, simulate, withRole } from '../../support/sim.ts';

const directory = mkdtempSync(join(tmpdir(), 'spbd-'));
after(() => rmSync(directory, { recursive: true }));
function written(name, content) {
  writeFileSync(join(directory, name), content);
  return join(directory, name);
}
const OLD = { id: 1, algorithm: 'hmac-md5', file: written('old', 'first secret\n') };
const NEW = { id: 2, file: written('new', 'second secret\n') };
const WRONG = { id: 2, file: written('wrong', 'a guess\n') };
const having = (...keys) => ({ authentication: { keys } });

const neighbor = (net, node) => net.show(node, 'neighbors')[0];
const digest = (net, node) => net.show(node, 'summary').databaseDigest;
const allEvents = (net, kind) => [...net.nodes.keys()].flatMap((node) => net.events(node, kind));

for (const key of [OLD, NEW]) {
  test(`${key.algorithm ?? 'hmac-sha-256'} works through a chain of S2ISs with many rows, over LSP lifetimes`, () => {
    const services = Object.fromEntries(Array.from({ length: 300 }, (_, index) => [index + 1000, ['f', 's2', 'g']]));
    const links = chain('f s1 s2 s3 g').map((pair) => [pair, { mtu: 1500 }]);
    const defaults = { ...having(key), isis: { 'lsp-lifetime': '60s', 'lsp-refresh': '30s' } };
    const net = converged({ links, services, nodes: withRole('s2is', 's1 s2 s3'), defaults });
    const computations = () => net.node('f').bridge.changedAt;
    const before = computations();
    net.advance(seconds(130));
    assert.equal(computations(), before, 'a refresh with a new signature is no change');
    assert.equal(net.show('f', 'nodes').length, 5);
    assert.equal(digest(net, 'f'), digest(net, 'g'));
    assert.deepEqual(net.broadcast(1299, 'f').receivers, ['g', 's2']);
    for (const node of net.nodes.keys()) assert.deepEqual(net.show(node, 'drops'), []);
  });
}

const MISMATCHES = [
  [having(WRONG), /authentication failed: its hello is signed with hmac-sha-256 key 2, but with another secret/],
  [having({ ...NEW, id: 9 }), /its hello has hmac-sha-256 key 9 authentication, and we have hmac-sha-256 key 2$/],
  [having(OLD), /its hello has hmac-md5 authentication, and we have hmac-sha-256 key 2$/],
  [{}, /its hello is not signed/],
];
test('a wrong key forms no adjacency, and problem says what is wrong', () => {
  for (const [b, problem] of MISMATCHES) {
    const net = simulate({ links: ['a-b'], nodes: { a: having(NEW), b } });
    net.advance(seconds(120));
    assert.equal(neighbor(net, 'a').state, 'down');
    assert.match(neighbor(net, 'a').problem, problem);
    assert.notEqual(neighbor(net, 'b').state, 'up');
    assert.match(neighbor(net, 'b').problem, /authentication/);
    assert.equal(net.show('a', 'database').length, 1);
    assert.ok(net.drops('a', 'authentication') > 10);
    assert.equal(net.events('a', 'authentication-failed').length, 1);

    net.edit('b', (file) => Object.assign(file, having(NEW)));
    net.runUntilConverged();
    assert.deepEqual([neighbor(net, 'a').state, neighbor(net, 'a').problem], ['up', null]);
    assert.equal(digest(net, 'a'), digest(net, 'b'));
  }
});

test('unsigned PDUs change nothing on an adjacency that is up', () => {
  const net = converged({ links: chain('a b c'), defaults: having(NEW) });
  const before = digest(net, 'a');
  const lsp = { level: 1, lspId: lspIdOf(net.node('c').config.systemId), sequence: 99 };
  net.injectPdu('a', 'to-b', makePurge(lsp));
  net.injectPdu('a', 'to-b', makeLsp({ ...lsp, lifetime: 1200, overload: false, tlvs: [] }));
  net.injectPdu('a', 'to-b', {
    type: 'hello',
    circuitType: 1,
    systemId: '06:00:00:00:00:99',
    holdingTime: 9,
    localCircuitId: 1,
    tlvs: [],
  });
  net.advance(seconds(5));
  assert.equal(net.drops('a', 'authentication'), 3);
  assert.equal(digest(net, 'a'), before);
  assert.deepEqual([neighbor(net, 'a').name, neighbor(net, 'a').state], ['b', 'up']);
});

test('"enforce: hellos" takes unsigned LSPs and SNPs without complaint, and still wants the key in hellos', () => {
  const enforcing = (enforce) => ({ authentication: { keys: [OLD], enforce } });
  const net = converged({ links: chain('a b c'), defaults: enforcing('hellos'), nodes: { c: enforcing(true) } });
  const lspId = lspIdOf('06:00:00:00:00:99');
  const holds = (node) => net.show(node, 'database').some((row) => row.lspId === lspId);
  const { systemId } = net.node('b').config;
  net.injectPdu('a', 'to-b', makeLsp({ level: 1, lspId, sequence: 1, lifetime: 1200, tlvs: [] }));
  net.injectPdu('a', 'to-b', { type: 'psnp', level: 1, systemId, circuit: 0, tlvs: [] });
  net.advance(seconds(25));
  assert.deepEqual(['a', 'b', 'c'].map(holds), [true, true, false]);
  assert.deepEqual([net.show('a', 'drops'), neighbor(net, 'a').problem], [[], null]);
  assert.match(neighbor(net, 'c').problem, /is not signed.*every bridge "enforce: hellos"/);

  net.edit('c', (file) => Object.assign(file, { authentication: { keys: [OLD, NEW], enforce: 'hellos' } }));
  net.edit('a', (file) => Object.assign(file, { authentication: { keys: [OLD, NEW], enforce: 'hellos' } }));
  assert.ok(holds('a'), 'a change of keys does not throw the unsigned LSP out');
  net.advance(seconds(25));
  assert.deepEqual([holds('c'), neighbor(net, 'c').problem], [true, null]);

  net.edit('b', (file) => Object.assign(file, { authentication: {} }));
  net.advance(seconds(10));
  assert.equal(neighbor(net, 'a').state, 'down');
  assert.match(neighbor(net, 'a').problem, /authentication failed: its hello is not signed/);
});

test('authentication is turned on, rolled over and turned off in service, one bridge at a time', () => {
  const net = converged({ links: ring('a s b c'), nodes: withRole('s2is', 's'), services: { 1000: ['a', 's', 'b'] } });
  const steps = [
    { keys: [OLD], enforce: false },
    { keys: [OLD] },
    { keys: [OLD, NEW] },
    { keys: [OLD, NEW], 'send-key': 2 },
    { keys: [NEW] },
    { keys: [NEW], enforce: false },
    {},
  ];
  for (const authentication of steps) {
    for (const node of net.nodes.keys()) {
      net.edit(node, (file) => Object.assign(file, { authentication }));
      for (const wait of [0, 1, 50, seconds(15)]) {
        net.advance(wait);
        assert.deepEqual(
          net.broadcast(1000, 'a').receivers,
          ['b', 's'],
          `${JSON.stringify(authentication)} on ${node}`,
        );
      }
    }
    for (const node of net.nodes.keys()) {
      assert.equal(net.drops(node, 'authentication'), 0);
      for (const { problem } of net.show(node, 'neighbors'))
        assert.equal(problem, null, JSON.stringify(authentication));
    }
  }
  assert.deepEqual(allEvents(net, 'adjacency-down'), []);
});

test('the LSP of a dead bridge goes with the key that signed it, and is not sent for ever', () => {
  const net = converged({ links: chain('a b c'), defaults: having(OLD, NEW) });
  net.link('b', 'c').cut();
  for (const authentication of [{ keys: [OLD, NEW], 'send-key': 2 }, { keys: [NEW] }]) {
    for (const node of ['a', 'b']) net.edit(node, (file) => Object.assign(file, { authentication }));
    net.runUntilConverged();
  }
  assert.deepEqual(
    net.show('a', 'database').map(({ name }) => name),
    ['a', 'b'],
  );
});

test('adoption frames are signed, and one that is changed on the way is refused', () => {
  const story = { links: ['f-s'], nodes: withRole('s2is', 's'), services: { 1000: ['f', 's'] }, defaults: having(NEW) };
  const net = simulate(story);
  net.link('f', 's').filter = (bytes) => {
    if (isOwnFrame(Frame.of(bytes))) bytes[30] ^= 1;
    return true;
  };
  net.advance(seconds(10));
  assert.match(neighbor(net, 'f').problem, /its adoption frame is signed with hmac-sha-256 key 2, but/);
  assert.deepEqual(net.broadcast(1000, 's').receivers, []);
  net.link('f', 's').filter = undefined;
  net.runUntilConverged();
  assert.deepEqual(net.broadcast(1000, 's').receivers, ['f']);
});

test('Fastpath trees grow under authentication', () => {
  const net = treesNetwork({ links: ring('a b c d'), members: 'a b c d', defaults: having(NEW) });
  net.runUntilConverged();
  assertAllReach(net);
});

test('Fastpath repairs a path with signed frames, and leaves out a bridge that has the wrong key', () => {
  const defaults = { vlans: [{ vid: 100, mode: 'fastpath' }], services: [{ vid: 100, ports: ['h'] }], ...having(NEW) };
  const net = simulate({ links: [...ring('a b c'), 'x-a'], defaults, nodes: { x: having(WRONG) } });
  net.advance(seconds(10));
  const say = (from, to) => net.send(from, 'h', net.frame(from, to));
  assert.deepEqual(say('a').receivers, ['b', 'c']);
  assert.deepEqual(say('b', 'a').receivers, ['a']);
  assert.match(neighbor(net, 'x').problem, /authentication failed: its Fastpath frame/);

  const claims = [];
  net.link('c', 'b').filter = (bytes) => {
    assert.ok(!isIsis(Frame.of(bytes)));
    if (isOwnFrame(Frame.of(bytes))) claims.push(claimOfOwnFrame(Frame.of(bytes))?.keyId);
    return true;
  };
  net.link('a', 'b').cut();
  net.advance(seconds(1));
  say('a', 'b');
  net.advance(seconds(1));
  assert.deepEqual(say('a', 'b').pathTo('b'), ['a', 'c', 'b']);
  assert.deepEqual(new Set(claims), new Set([2]));
});

const configWith = (keys) =>
  loadConfig(written('bridge.yaml', `ports: [eth1]\nauthentication: ${JSON.stringify(keys)}`));

test('a key file is read beside the configuration however it was saved, and its secret is never shown', () => {
  const forms = ['sesame', 'sesame\r\n', '\ufeffsesame\n', Buffer.from('\ufeffsesame\r\n', 'utf16le')];
  for (const content of forms) {
    written('key', content);
    const config = configWith({ keys: ['key'] });
    assert.equal(config.secrets[0].secret.export().toString(), 'sesame');
    assert.doesNotMatch(JSON.stringify([config, describeConfig(config)]), /sesame/);
  }
});

test('a fault in the keys names its cause', () => {
  const faults = [
    [{ keys: ['missing'] }, /cannot read .*missing \(ENOENT\)/],
    [{ keys: [written('empty', '\n')] }, /is empty/],
    [{ keys: [written('two', 'sesame\nsesame\n')] }, /must hold one line/],
    [{ keys: ['.'] }, /not a regular file/],
    [{ keys: ['old', 'new'] }, /two keys have the id 1/],
    [{ keys: ['old'], 'send-key': 4 }, /no key has the id 4/],
  ];
  for (const [keys, message] of faults) assert.throws(() => configWith(keys), message);
});
