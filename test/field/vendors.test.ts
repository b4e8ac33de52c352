/** Where vendors differ on the wire, a is set up each way in turn, and b is left as it comes. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodePdu, find, findAll, IsisAddress, makeLsp, PortCapability, SpbMcid } from '../../codec/isis/index.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { warningsOf } from '../../lab/warnings.ts';
import { mcidsOf } from '../../protocols/spb/isis/region.ts';
import { converged, simulate, topologyOf } from '../support/sim.ts';

const story = (a) => ({ links: ['a-b'], nodes: { a }, services: { 1000: ['a', 'b'] } });
const port = (keys) => ({ ports: [{ interface: 'to-b', ...keys }] });

/** Returns the PDUs and the data frames that a has sent, once a broadcast has crossed each way. */
function exchange(a, link = {}) {
  const net = simulate({ ...story(a), links: [['a-b', link]] });
  const seen = net.watch(net.link('a', 'b'));
  net.runUntilConverged();
  const data = [];
  net.node('a').tap = (port, frame) => port.name === 'to-b' && data.push(Buffer.from(frame.view()));
  assert.deepEqual([net.broadcast(1000, 'a').receivers, net.broadcast(1000, 'b').receivers], [['b'], ['a']]);
  const pdus = seen.filter(({ from }) => from === 'a');
  assert.deepEqual([...new Set(pdus.map(({ type }) => type))].sort(), ['csnp', 'hello', 'lsp', 'psnp']);
  return { pdus, data };
}

test('IS-IS works to each of five addresses, untagged or tagged with a B-VID', () => {
  for (const address of [
    '01:80:c2:00:00:14',
    '01:80:c2:00:00:15',
    '09:00:2b:00:00:05',
    '01:80:c2:00:00:2e',
    '01:80:c2:00:00:2f',
  ]) {
    for (const [vid, rest] of [
      [undefined, /^....fefe0383/],
      [4051, /^8100efd3....fefe0383/],
    ]) {
      for (const { frame } of exchange(port({ 'isis-address': address, 'isis-vid': vid })).pdus) {
        assert.equal(frame.toString('hex', 0, 6), address.replaceAll(':', ''));
        assert.match(frame.toString('hex', 12, 24), rest);
      }
    }
  }
});

test('isis-tag chooses the type of the tag, b-tag does not, and a padded hello is one that Linux will send', () => {
  for (const [tag, type, longest] of [
    [undefined, '8100', 1518],
    ['0x8100', '8100', 1518],
    ['0x88a8', '88a8', 1514],
  ]) {
    const { pdus } = exchange({ 'b-tag': '0x88a8', ...port({ 'isis-vid': 4051, 'isis-tag': tag }) }, { mtu: 1500 });
    assert.deepEqual([...new Set(pdus.map(({ frame }) => frame.toString('hex', 12, 16)))], [`${type}efd3`]);
    assert.equal(Math.max(...pdus.map(({ frame }) => frame.length)), longest);
  }
  assert.throws(() => simulate(story(port({ 'isis-tag': '0x88a8' }))), /isis-tag.*Add isis-vid/);
});

const TEN_VLANS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

test('with "spvid-pool: none", in the table or in aux-mcid, the digest is the one that HPE prints', () => {
  for (const [keys, which] of [
    [{ 'spvid-pool': 'none' }, 'mcid'],
    [{ 'aux-mcid': { 'spvid-pool': 'None' } }, 'auxiliaryMcid'],
  ]) {
    const net = simulate({
      ...story(keys),
      defaults: { vlans: TEN_VLANS },
      nodes: { a: keys, b: { 'spvid-pool': 'none' } },
    });
    const seen = net.watch(net.link('a', 'b'));
    net.runUntilConverged();
    const { tlvs } = seen.find(({ from, type }) => from === 'a' && type === 'hello');
    assert.equal(find(find(tlvs, PortCapability).subTlvs, SpbMcid)[which].digest, '0253c1480d244e443b21e7c364d6e2a7');
    assert.deepEqual(net.broadcast(1000, 'a').receivers, ['b']);
    const { config } = net.node('a');
    assert.deepEqual(mcidsOf(checkDocument(describeConfig(config))), mcidsOf(config), 'as show config prints it');
  }
});

test('a running fabric gives up its pool one bridge at a time, and no adjacency falls', () => {
  const net = converged({ links: ['a-b', 'b-c'], services: { 1000: ['a', 'c'] } });
  for (const step of [{ 'aux-mcid': { 'spvid-pool': 'none' } }, { 'spvid-pool': 'none' }, { 'aux-mcid': undefined }]) {
    for (const node of net.nodes.keys()) {
      net.edit(node, (file) => Object.assign(file, step));
      net.advance(5000);
      assert.deepEqual(net.broadcast(1000, 'a').receivers, ['c']);
    }
  }
  assert.deepEqual(net.events('b', 'adjacency-down'), []);
});

test('with no pool its VIDs are free, modes that need it are refused, and a neighbor that has one is told apart', () => {
  const check = (vlan) => checkDocument({ ports: ['e'], 'spvid-pool': 'none', vlans: [vlan] });
  for (const mode of ['spbm', 'static', 'fastpath']) assert.equal(check({ vid: 3700, mode }).vlans[0].vid, 3700);
  for (const mode of ['spbv', 'fastpath-trees'])
    assert.throws(() => check({ vid: 100, mode }), /spvid-pool is none. Give the pool a range/);
  const net = simulate(story({ 'spvid-pool': 'none' }));
  net.advance(5000);
  assert.match(net.show('a', 'neighbors')[0].problem, /digest.*spvid-pool none/);
});

test('the B-TAG is sent as 0x88A8 or 0x8100, and either is accepted', () => {
  for (const type of ['88a8', '8100']) {
    const { data } = exchange({ 'b-tag': `0x${type}` });
    assert.equal(data[0].toString('hex', 12, 18), `${type}0fd388e7`);
  }
});

test('with "mcid: false" our hellos have no MCID, and neither side minds the region', () => {
  const a = { region: { name: 'elsewhere' }, ...port({ mcid: false }) };
  const hellos = exchange(a).pdus.filter(({ type }) => type === 'hello');
  const subTlvs = hellos.flatMap(({ tlvs }) => findAll(tlvs, PortCapability)).flatMap((tlv) => tlv.subTlvs);
  assert.deepEqual([...new Set(subTlvs.map(({ type }) => type))], [6, 5]);
  assert.deepEqual(warningsOf(topologyOf(story(a))), []);
});

test('a jumbo LSP is passed on under 0x8870 where it fits, and counted where it does not', () => {
  const net = simulate({ links: [['a-b', { mtu: 9000 }], ['b-c', { mtu: 9000 }], 'b-d'] });
  net.runUntilConverged();
  const seen = net.watch(net.link('b', 'c'));
  const tlvs = Array(30).fill({ type: 213, value: Buffer.alloc(255, 7) });
  const lsp = makeLsp({ level: 1, lspId: '0200.0000.0099.00-00', sequence: 1, lifetime: 1200, tlvs });
  const header = Buffer.from(`${IsisAddress.allSystems.replaceAll(':', '')}0600000000998870fefe03`, 'hex');
  net.inject('b', 'to-a', Buffer.concat([header, encodePdu(lsp)]));
  net.advance(100);
  assert.equal(seen.find(({ type }) => type === 'lsp').frame.readUInt16BE(12), 0x8870);
  assert.equal(net.show('c', 'database').at(-1).length, lsp.bytes.length);
  assert.equal(net.drops('b', 'too-big'), 1);
});
