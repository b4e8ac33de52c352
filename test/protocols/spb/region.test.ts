import assert from 'node:assert/strict';
import { test } from 'node:test';
import { find, findAll, PortCapability, SpbBaseVids } from '../../../codec/isis/index.ts';
import { networkOf } from '../../../lab/plan.ts';
import { warningsOf } from '../../../lab/warnings.ts';
import { vlanMismatch } from '../../../protocols/spb/isis/region.ts';
import { STANDARD_ECTS } from '../../../protocols/spb/paths/ect.ts';
import { chain, converged, topologyOf, withRole } from '../../support/sim.ts';

/** Running bridges, at both ends, and the offline plan must all give the same answer. */
function assertAdjacency(holds, a, b) {
  const story = { links: ['a-b'], nodes: { a, b } };
  const net = converged(story);
  for (const name of 'ab') assert.equal(net.show(name, 'neighbors')[0].state === 'up', holds);
  assert.equal(networkOf(topologyOf(story)).get(net.node('a').config.systemId).links.length, Number(holds));
  const isQuiet = (name) => net.show(name, 'problems').length === 0;
  assert.equal(warningsOf(topologyOf(story)).length === 0, isQuiet('a') && isQuiet('b'));
  return net.show('a', 'neighbors')[0].problem;
}

const TABLES = { X: [100], Y: [100, 200], Z: [100, 300], W: [100, 400] };
const region = ([primary, aux]) => ({ vlans: TABLES[primary], ...(aux && { 'aux-mcid': { vlans: TABLES[aux] } }) });

for (const [ours, theirs, holds, row] of [
  ['X', 'X', true, 'the primaries match'],
  ['XY', 'XZ', true, 'the primaries match and the auxiliaries do not'],
  ['YX', 'X', true, 'our auxiliary is their primary'],
  ['X', 'YX', true, 'their auxiliary is our primary'],
  ['XY', 'YX', true, "each auxiliary is the other's primary"],
  ['YX', 'ZX', false, 'only the auxiliaries match'],
  ['X', 'Y', false, 'the primaries differ and there is no auxiliary'],
  ['XZ', 'YW', false, 'nothing matches'],
]) {
  test(`the adjacency ${holds ? 'holds' : 'fails'} if ${row}`, () => {
    assert.equal(assertAdjacency(holds, region(ours), region(theirs)) === null, holds);
  });
}

test('the auxiliary MCID also covers a change of name, revision and pool', () => {
  const aux = { region: { name: 'spbd', revision: 0 }, 'spvid-pool': '3600-3999' };
  assertAdjacency(true, { region: { name: 'new', revision: 2 }, 'spvid-pool': '3000-3099', 'aux-mcid': aux }, {});
});

const bridge = (vlans, used) => ({ vlans, services: used ? [{ isid: 1000, vid: used }] : [] });
const SAME_VID = /its VID 100 is spbm with ECT 00-80-C2-02, and ours is spbm with ECT 00-80-C2-01/;

for (const [ours, theirs] of [
  [false, false],
  [true, false],
  [false, true],
  [true, true],
]) {
  const use = `we ${ours ? 'use' : 'do not use'} it and they ${theirs ? 'do' : 'do not'}`;
  const holds = !(ours && theirs);

  test(`a matching VID and algorithm hold if ${use}`, () => {
    assert.equal(assertAdjacency(true, bridge([100], ours && 100), bridge([100], theirs && 100)), null);
  });

  test(`a VID with two algorithms ${holds ? 'holds' : 'fails'} if ${use}`, () => {
    const problem = assertAdjacency(holds, bridge([100], ours && 100), bridge([{ vid: 100, ect: 2 }], theirs && 100));
    assert.match(problem, SAME_VID);
  });

  test(`an algorithm on two VIDs ${holds ? 'holds' : 'fails'} if ${use}`, () => {
    const a = { ...bridge([100], ours && 100), 'aux-mcid': { vlans: [200] } };
    const problem = assertAdjacency(holds, a, bridge([200], theirs && 200));
    assert.equal(problem === null, !ours && !theirs);
  });
}

test("a neighbor's unknown algorithm is reported, on a VID of ours or not", () => {
  const ours = { vid: 100, ect: 0x0080c201, mode: 'spbm', inUse: true };
  const odd = { ...ours, ect: 0x12345601, inUse: false };
  for (const theirs of [[odd], [ours, { ...odd, vid: 200 }]]) {
    const { problem, fatal } = vlanMismatch(theirs, [ours], STANDARD_ECTS);
    assert.match(problem, /ECT 12-34-56-01 \(unknown here\)/);
    assert.equal(fatal, false);
  }
});

for (const role of ['full', 's2is']) {
  test(`with role ${role}, the LSP tells of local use, and hellos of use anywhere`, () => {
    const net = converged({ links: chain('a b c d'), services: { 1000: ['a'] }, nodes: withRole(role, 'c') });
    const flags = (vlans) => vlans.map(({ inUse }) => inUse);
    const pdus = net.watch(net.link('c', 'd'));
    const greeted = () => {
      net.runUntilConverged();
      const { tlvs } = pdus.findLast(({ type, from }) => type === 'hello' && from === 'c');
      return flags(
        find(
          findAll(tlvs, PortCapability).flatMap((tlv) => tlv.subTlvs),
          SpbBaseVids,
        ).vlans,
      );
    };
    const announced = (name) => flags(net.node('d').spb.role.adverts.network.get(net.node(name).config.systemId).vlans);
    assert.deepEqual(
      [announced('a'), announced('c'), greeted()],
      [
        [true, false],
        [false, false],
        [true, false],
      ],
    );
    net.edit('a', (config) => (config.services = []));
    assert.deepEqual(greeted(), [false, false]);
  });
}
