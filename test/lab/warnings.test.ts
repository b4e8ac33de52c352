import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { loadTopology } from '../../lab/topology.ts';
import { foresee } from '../../lab/warnings.ts';
import { chain, Story, topologyOf, withRole } from '../support/sim.ts';

const pair = (a, b, defaults = {}) => ({ links: ['a-b'], nodes: { a, b }, defaults });
const member = (vid, keys = {}) => ({ services: [{ isid: 1000, vid, ports: ['c'], ...keys }] });
const onVlan = (mode, keys = {}) => ({ vlans: [{ vid: 100, mode, ...keys }], services: [{ vid: 100, ports: ['c'] }] });

/** What is wrong, the codes that it earns, what both must say of it, and the network. */
const FAULTS = [
  ['another area', 'neighbor', /its area is/, pair({}, { area: '49.0001' })],
  ['another region', 'neighbor', /its region is/, pair({}, { region: { name: 'other' } })],
  ['other VLANs', 'neighbor', /its VLANs are/, pair({}, { vlans: [100] })],
  ['another pool', 'neighbor', /spvid-pool/, pair({}, { 'spvid-pool': '3000-3099' })],
  ['one source-id twice', 'source-id-clash', /source-id 7 is/, pair({ 'source-id': 7 }, { 'source-id': 7 })],
  ['one SPVID twice', 'spvid-unavailable', /spvid 3700 is/, pair({}, {}, onVlan('spbv', { spvid: 3700 }))],
  ['too small a pool', 'spvid-unavailable', /no SPVID left/, pair({}, {}, { ...onVlan('spbv'), 'spvid-pool': '9-9' })],
  ['a service on two VIDs', 'service-mismatch', /Give both the same vid/, pair(member(4051), member(4052))],
  [
    "a leaf I-SID that is another's service",
    'isid-clash',
    /the leaf-isid of service 1000/,
    pair(member(4051, { etree: { 'leaf-isid': 1001 } }), member(4051, { isid: 1001 })),
  ],
  [
    'an E-Tree on one member only',
    'etree-mismatch',
    /no E-Tree/,
    pair(member(4051, { etree: { 'leaf-isid': 1001 } }), member(4051)),
  ],
  ['no adopter', 'orphan', /is an orphan/, { links: chain('a b'), nodes: withRole('s2is', 'a b') }],
  ['an S2IS with three links', 'neighbor', /s2is/, { links: ['a-b', 'a-c', 'a-d'], nodes: withRole('s2is', 'a') }],
  [
    'a Fastpath VLAN at one end',
    'neighbor',
    /Fastpath VLANs differ/,
    pair(onVlan('fastpath'), { vlans: [100, 200].map((vid) => ({ vid, mode: 'fastpath' })) }),
  ],
];

const codesOf = (problems) => [...new Set(problems.map(({ code }) => code))].sort().join(' ');

function listed(topology) {
  const net = new Story(topology, {});
  net.runUntilConverged();
  net.advance(15_000);
  return topology.bridges.flatMap(({ name }) => net.show(name, 'problems'));
}

for (const [fault, codes, words, story] of FAULTS) {
  test(`check and the running bridges both tell of ${fault}`, () => {
    for (const tell of [foresee, listed]) {
      const problems = tell(topologyOf(story));
      const text = problems.map(({ message }) => message).join('\n');
      assert.equal(codesOf(problems), codes, `${tell.name}: ${text}`);
      assert.match(text, words, `${tell.name}: ${text}`);
    }
  });
}

const examples = new URL('../../examples/', import.meta.url).pathname;
for (const file of readdirSync(examples, { recursive: true })) {
  if (!file.endsWith('.yaml') || !/^topology:/m.test(readFileSync(examples + file, 'utf8'))) continue;
  test(`examples/${file} has no warning and no problem`, () => {
    const topology = loadTopology(examples + file);
    assert.deepEqual([foresee(topology), listed(topology)], [[], []]);
  });
}
