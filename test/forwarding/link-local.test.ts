import assert from 'node:assert/strict';
import { test } from 'node:test';
import { lldp } from '../../protocols/lldp/index.ts';
import { chain, converged, ethernet, topologyOf } from '../support/sim.ts';

const H1 = '0a:00:00:00:00:01';
const ALL = ['lacp', 'lldp', 'dot1x'];
const frame = (last, type, subtype = 1, tags = []) =>
  ethernet({ from: H1, to: `01:80:c2:00:00:${last}`, type, tags, payload: Buffer.alloc(46, subtype) });
const FRAMES = { lacp: frame('02', 0x8809), lldp: frame('0e', 0x88cc), dot1x: frame('03', 0x888e) };
const NEVER = [
  frame('01', 0x8808),
  frame('01', 0x8809),
  frame('02', 0x8808),
  frame('02', 0x8809, 3),
  frame('0e', 0x0800),
  frame('08', 0x88cc),
  ethernet({ from: H1, to: '0a:00:00:00:00:02', type: 0x8808 }),
];

const ID = { a: '02:00:00:00:00:0a', b: '02:00:00:00:00:0b', c: '02:00:00:00:00:0c' };
const rowsOf = (node) =>
  [...'ac'].flatMap((far) => (far === node ? [] : { address: ID[far], out: `to-${node === 'b' ? far : 'b'}` }));

function line(mode, role, ports, keys = {}) {
  const bridge = (name) => {
    const peer = mode === 'static' ? ID[name === 'a' ? 'c' : 'a'] : undefined;
    const service = { vid: 100, isid: mode === 'spbm' || peer ? 1000 : undefined, peer, ports: ports[name] };
    const vlans = [{ vid: 100, mode, ...(peer && { rows: rowsOf(name) }) }];
    return [name, { 'system-id': ID[name], vlans, services: ports[name] ? [service] : [], ...keys }];
  };
  const nodes = Object.fromEntries([...'abc'].map(bridge));
  nodes[mode === 'spbv' ? 'b' : 'c'].role = role;
  return { links: chain('a b c'), nodes };
}

const port = (name, tunnel?, keys = {}) => ({ interface: name, tunnel, ...keys });
const outlets = (net, from, bytes) =>
  net
    .send('a', from, bytes)
    .deliveries.map(({ port }) => port)
    .sort();

for (const mode of ['spbm', 'static', 'spbv', 'fastpath', 'fastpath-trees']) {
  for (const role of ['full', 's2is']) {
    test(`in mode ${mode} with role ${role}, a link's protocols cross only between ports that tunnel them`, () => {
      const far = [port('shut'), ...ALL.map((word) => port(word, [word]))];
      const net = converged(line(mode, role, { a: [port('open', ALL), port('near')], c: far }));
      net.advance(2000);
      for (const [word, bytes] of Object.entries(FRAMES)) assert.deepEqual(outlets(net, 'open', bytes), [word]);
      for (const bytes of NEVER) assert.deepEqual(outlets(net, 'open', bytes), []);
      for (const bytes of Object.values(FRAMES)) assert.deepEqual(outlets(net, 'near', bytes), []);
      assert.equal(net.drops('a', 'link-local'), NEVER.length + 3);

      // As a bridge that filters nothing would send them.
      const sent = net.send('a', 'open', FRAMES.lacp).hops.at(-1).frame;
      const pause = Buffer.from(sent);
      pause[sent.indexOf(FRAMES.lacp.subarray(0, 6)) + 5] = 0x01;
      pause.writeUInt16BE(0x8808, sent.length - 48);
      assert.deepEqual(net.send('c', 'to-b', pause).receivers, []);
      net.edit('c', ({ services }) => delete services[0].ports[1].tunnel);
      assert.deepEqual(outlets(net, 'open', FRAMES.lacp), []);
      assert.equal(net.drops('c', 'link-local'), 2);
    });
  }
}

test('a tag does not get PAUSE through, and a tagged entry tunnels as an untagged one does', () => {
  const net = converged(line('spbm', 'full', { a: [port('p', ['lacp'], { vlan: 20 })], c: [port('q', ['lacp'])] }));
  const tags = [[0x8100, 20]];
  assert.deepEqual(net.send('a', 'p', frame('02', 0x8809, 1, tags)).deliveries[0].frame, FRAMES.lacp);
  assert.deepEqual(outlets(net, 'p', ethernet({ from: H1, to: '0a:00:00:00:00:02', type: 0x8808, tags })), []);
});

test('our own LLDP gives way where the untagged frames are tunnelled, and only there', () => {
  const ports = { a: [port('p', ['lldp']), port('t', ['lldp'], { vlan: 20 })], c: [port('q', ['lldp'])] };
  const net = converged(line('spbm', 'full', ports, { lldp: true }));
  const spoken = [...net.node('a').bridge.protocols.of(lldp).agents.keys()].map(({ name }) => name);
  assert.deepEqual(spoken.sort(), ['t', 'to-b']);
  assert.deepEqual(outlets(net, 'p', FRAMES.lldp), ['q', 't']);
  const both = line('spbm', 'full', { a: [port('p', ['lldp'], { lldp: true })] });
  assert.throws(() => topologyOf(both), /p tunnels its untagged LLDP frames/);
  assert.throws(() => topologyOf(line('spbm', 'full', { a: [port('p', ['pause'])] })), /lacp or lldp or dot1x/);
});
