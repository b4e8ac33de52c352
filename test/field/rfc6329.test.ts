/** What RFC 6329 lets other vendors say, and spbd never does. The test plays the other vendor. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { find, lspIdOf, lspTlvs, makeLsp, Neighbors, Nlpid, Protocols } from '../../codec/isis/index.ts';
import { networkOf } from '../../lab/plan.ts';
import { befriend } from '../support/crowd.ts';
import { puppet } from '../support/puppet.ts';
import { converged, topologyOf } from '../support/sim.ts';

/** Has a hear of a further fragment of b's LSP, with one sub-TLV of TLV 144, written by hand. b never learns of it. */
function forge(net, sequence, hex) {
  net.watch(net.link('a', 'b'), (pdu) => pdu.type === 'hello');
  const tlvs = [{ type: 144, value: Buffer.from(`0000${hex.replaceAll(' ', '')}`, 'hex') }];
  const lspId = lspIdOf(net.node('b').config.systemId, 9);
  net.injectPdu('a', 'to-b', makeLsp({ level: 1, lspId, sequence, lifetime: 1200, tlvs }));
  net.advance(1000);
}

test('§16.1: a B-MAC that is announced with no I-SID gets a row, and loses it again', () => {
  const net = converged({ links: ['a-b'] });
  const rows = () =>
    net.show('a', 'fdb').flatMap(({ vid, address, out }) => (address.startsWith('44') ? [[vid, address, out]] : []));
  forge(net, 1, '03 08 445566770001 0fd3');
  assert.deepEqual(rows(), [[4051, '44:55:66:77:00:01', ['to-b']]]);
  forge(net, 2, '');
  assert.deepEqual(rows(), []);
});

test('§16.2: a bridge whose service requirement is "forward all groups" is on every pruned tree', () => {
  const address = '01:00:5e:01:02:03';
  const vlans = (spvid) => [{ vid: 200, mode: 'spbv', spvid }];
  const a = { vlans: vlans(3601), services: [{ vid: 200, ports: ['c'], groups: [address] }] };
  const net = converged({ links: ['a-b'], nodes: { a, b: { vlans: vlans(3602) } } });
  const out = () => net.show('a', 'fdb').find((row) => row.address === address).out;
  // The SPVID 3602 is 0xe12.
  for (const [sequence, requirement, ports] of [
    [1, 0, []],
    [2, 1, ['to-b']],
    [3, 2, []],
  ]) {
    forge(net, sequence, `04 02 ${requirement}e12`);
    assert.deepEqual(out(), ports, `SR ${requirement}`);
  }
});

test('§13: a quarrel over the region costs SPB the link, and IPv4 nothing', () => {
  const node = (peer, name, ipv4) => ({ region: { name }, ports: [{ interface: `to-${peer}`, ipv4 }] });
  const story = { links: ['a-b'], nodes: { a: node('b', 'east', '192.0.2.1'), b: node('a', 'west', '192.0.2.2') } };
  const net = converged(story);
  const [{ state, problem }] = net.show('a', 'neighbors');
  assert.equal(state, 'up');
  assert.match(problem, /"west".*"east"/);
  assert.deepEqual([net.show('a', 'database').length, net.show('a', 'fdb')], [2, []]);
  assert.deepEqual(
    [...networkOf(topologyOf(story)).values()].flatMap(({ links }) => links),
    [],
  );
});

test('§13, §15.1: a neighbor without NLPID 0xC1 is listed with no SPB-Metric', () => {
  const play = puppet();
  befriend(play, [play.heard, ...play.replace(Protocols, Protocols.of({ nlpids: [Nlpid.ipv4] }))]);
  play.net.advance(1000);
  const ours = play.seen.findLast((pdu) => pdu.type === 'lsp' && pdu.from === 'a');
  assert.deepEqual(find(lspTlvs(ours), Neighbors).neighbors, [
    { systemId: play.hello.systemId, pseudonode: 0, metric: 0xffffff, subTlvs: [] },
  ]);
});
