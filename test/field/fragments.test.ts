/** Our own LSP, as it shrinks and as it outgrows what IS-IS allows. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { FragmentLayout, mostFragments } from '../../protocols/spb/isis/fragments.ts';
import { converged } from '../support/sim.ts';

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const services = (count) => many(count, (n) => ({ isid: 1000 + n }));
const trees = (count) => many(count, (n) => ({ isid: 1000 + n, etree: { 'leaf-isid': 100_000 + n } }));

test('a fragment that is no longer needed is purged once, and comes back with a higher number', () => {
  const isis = { 'hello-interval': 10 };
  const net = converged({ links: ['a-b'], defaults: { isis }, nodes: { a: { services: services(600) } } });
  const seen = net.watch(net.link('a', 'b'));
  const versions = () => seen.filter((pdu) => pdu.lspId === '0200.0000.0001.00-01');
  net.edit('a', (file) => file.services.splice(10));
  net.advance(2_000_000);
  assert.deepEqual(
    versions().map(({ from, lifetime }) => [from, lifetime]),
    [['a', 0]],
  );
  const held = net.show('b', 'database').map(({ lspId }) => lspId);
  assert.ok(held.includes('0200.0000.0001.00-00') && !held.includes(versions()[0].lspId), `${held}`);
  assert.equal(net.show('b', 'services').length, 10);

  net.edit('a', (file) => (file.services = services(600)));
  net.runUntilConverged();
  assert.ok(versions()[1].sequence > versions()[0].sequence);
  assert.equal(net.show('b', 'services').length, 600);
});

test('a configuration that could need more than 256 fragments is refused, with the reason', () => {
  assert.throws(
    () => checkDocument({ services: trees(12_000) }),
    /services: 24000 I-SIDs and 0 backbone ports may need \d+ LSP fragments.*allows 256/,
  );
  const ports = many(1000, (n) => `eth${n}`);
  assert.equal(checkDocument({ services: services(16_384), ports }).services.length, 16_384);
});

test('a bridge that is handed too much all the same keeps its last LSP, and says why', () => {
  const net = converged({ links: ['a-b'], nodes: { a: { services: services(1) } } });
  const a = net.node('a');
  const { config } = a;
  a.configure({ ...config, services: many(90_000, (n) => ({ ...config.services[0], isid: 1000 + n })) });
  net.advance(100);
  assert.match(net.events('a', 'lsp-too-large')[0].message, /needs \d+ fragments, and IS-IS allows 256/);
  assert.equal(net.show('b', 'services').length, 1);
  a.configure(config);
  net.runUntilConverged();
  assert.deepEqual(net.show('a', 'summary').problems, []);
});

test('no layout takes more fragments than the check foresees', () => {
  const data = (most) =>
    fc
      .array(fc.integer({ min: 1, max: most }), { maxLength: 4 })
      .map((sizes) => sizes.map((size, ect) => ({ ect, data: 'ab'.repeat(size) })));
  const inventories = fc.record({
    links: fc.array(data(32), { maxLength: 300, size: 'max' }),
    ectData: data(240),
    vlans: fc.integer({ min: 1, max: 18 }),
    memberships: fc.nat(5000),
    moves: fc.nat(3000),
    groups: fc.nat(3000),
  });
  const [systemId, both] = ['02:00:00:00:00:01', { transmit: true, receive: true }];
  const property = fc.property(inventories, (inventory) => {
    const vidOf = (n) => 1 + (n % inventory.vlans);
    const fragments = new FragmentLayout().layOut({
      ...{ systemId, area: '00', priority: 0, sourceId: 1, sourceIdAutomatic: false, overloaded: false },
      ...{ vlans: [], routers: [], ectData: inventory.ectData },
      links: inventory.links.map((ectData, localId) => ({ neighbor: systemId, metric: 1, localId, ectData })),
      services: many(inventory.memberships, (n) => ({ vid: vidOf(n), isid: n, bMac: systemId, ...both })),
      groups: many(inventory.groups, (n) => ({
        spvid: vidOf(n),
        address: `01:00:00:00:${n.toString(16).padStart(4, '0').replace(/../, '$&:')}`,
        ...both,
      })),
      moves: many(inventory.moves, (isid) => ({ isid, from: 1, to: 2, stage: 'waiting' })),
    });
    assert.ok(fragments.length <= mostFragments(inventory));
  });
  fc.assert(property, { numRuns: 25, seed: 1 });
});
