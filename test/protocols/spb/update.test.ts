import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  FIRST_LSP_ID,
  LAST_LSP_ID,
  LspEntries,
  lspIdOf,
  makeLsp,
  makePurge,
  nextLspId,
  snpEntries,
} from '../../../codec/isis/index.ts';
import { converged, simulate } from '../../support/sim.ts';

const A = '0200.0000.0001.00-00';
const STRANGER = '0200.0000.0099.00-00';
const LINE = ['a-b', 'b-c'];
const held = (net, node, lspId) => net.show(node, 'database').find((row) => row.lspId === lspId);
const lsp = (lspId, sequence, tlvs = []) => makeLsp({ level: 1, lspId, sequence, lifetime: 1200, tlvs });
const isids = (count, first = 1000) => Array.from({ length: count }, (_, index) => ({ isid: first + index }));

function restart(net, name, change = {}) {
  net.node(name).config = { ...net.node(name).config, ...change };
  net.node(name).start();
}

test('a change is flooded at once', () => {
  const net = converged({ links: ['a-b', 'b-c', 'c-d', 'd-e'] });
  net.link('a', 'b').cut();
  net.advance(1);
  assert.equal(net.show('e', 'nodes')[0].cost, null);
});

test('a flapping link is reported at a falling rate, and its last state gets out', () => {
  const net = converged({ links: LINE });
  const before = held(net, 'a', '0200.0000.0002.00-00').sequence;
  for (let flap = 0; flap < 500; flap++) {
    net.link('b', 'c').cut();
    net.advance(7);
    net.link('b', 'c').mend();
    net.advance(13);
  }
  net.runUntilConverged();
  assert.ok(held(net, 'a', '0200.0000.0002.00-00').sequence - before < 20);
  assert.equal(net.show('a', 'nodes')[2].hops, 2);
});

test('an LSP is sent again until it is acknowledged, and then no more', () => {
  const net = converged({ links: LINE, defaults: { isis: { 'csnp-interval': 1000 } } });
  let losses = 2;
  const seen = net.watch(net.link('a', 'b'), (pdu) => pdu.type !== 'psnp' || losses-- <= 0);
  net.link('b', 'c').cut();
  net.advance(60_000);
  assert.equal(seen.filter((pdu) => pdu.type === 'lsp').length, 3);
});

test('databases agree although a third of the control frames are lost, repeated or late', () => {
  for (const seed of [1, 2, 3, 4, 5]) {
    const net = converged({
      links: ['a-b', 'b-c', 'c-d', 'd-a', 'b-e', 'e-f'],
      defaults: { isis: { 'hello-multiplier': 20 } },
      ...{ seed, controlLoss: 0.3, duplicate: 0.1, reorder: 0.1 },
    });
    for (const node of net.nodes.keys()) assert.equal(net.show(node, 'summary').bridges, 6);
  }
});

test('LSPs are refreshed for as long as their bridge lives, and purged when it has died', () => {
  const net = converged({ links: LINE, defaults: { isis: { 'hello-interval': 10 } } });
  const { changedAt } = net.node('c').bridge;
  net.advance(4_000_000);
  assert.equal(net.node('c').bridge.changedAt, changedAt);
  assert.ok(held(net, 'c', A).sequence >= 5);

  net.node('a').kill();
  net.advance(held(net, 'b', A).lifetime * 1000 + 3000);
  assert.equal(held(net, 'c', A).lifetime, 0);
  net.advance(62_000);
  assert.deepEqual([held(net, 'b', A), held(net, 'c', A)], [undefined, undefined]);
});

test('after a restart a bridge displaces its old LSP, and purges fragments that it no longer needs', () => {
  const net = converged({ links: LINE, nodes: { a: { services: isids(500) } } });
  net.injectPdu('b', 'to-c', lsp(A, 500));
  net.runUntilConverged();
  assert.equal(held(net, 'c', A).sequence, 501);
  assert.ok(held(net, 'c', '0200.0000.0001.00-01').lifetime > 0);

  restart(net, 'a', { name: 'reborn', services: [] });
  net.runUntilConverged();
  assert.ok(held(net, 'c', A).sequence > 501);
  assert.equal(held(net, 'c', A).name, 'reborn');
  assert.equal(held(net, 'c', '0200.0000.0001.00-01').lifetime, 0);
  assert.deepEqual(net.show('c', 'services'), []);
});

test('a restart that says the same under the same number does not let the old copy expire', () => {
  const net = converged({ links: LINE, defaults: { isis: { 'hello-interval': 10 } } });
  net.advance(600_000);
  restart(net, 'a');
  net.runUntilConverged();
  const { changedAt } = net.node('c').bridge;
  net.advance(1_300_000);
  assert.equal(net.node('c').bridge.changedAt, changedAt);
});

test('at the last sequence number a bridge waits out the lifetime, starts at 1, and never sends 0', () => {
  const net = converged({ links: LINE, defaults: { isis: { 'lsp-lifetime': 400, 'lsp-refresh': 100 } } });
  const seen = net.watch(net.link('a', 'b'));
  net.injectPdu('b', 'to-c', lsp(A, 0xffffffff));
  net.advance(459_000);
  assert.equal(held(net, 'c', A), undefined);
  net.advance(2000);
  assert.equal(held(net, 'c', A).sequence, 1);
  assert.equal(net.events('a', 'sequence-exhausted').length, 1);
  const lsps = seen.filter((pdu) => pdu.type === 'lsp');
  assert.ok(lsps.length > 0 && lsps.every(({ sequence }) => sequence > 0));
});

test('a distant bridge with our system ID raises an alarm, and the contest runs slowly', () => {
  const net = converged({ links: LINE });
  restart(net, 'c', { systemId: net.node('a').config.systemId });
  net.advance(600_000);
  assert.ok(held(net, 'b', A).sequence < 100);
  assert.equal(net.events('a', 'duplicate-system-id').length, 1);
  assert.match(net.show('a', 'summary').problems.join(), /our system ID/);
});

test('a lifetime that has been cut short in transit does not make an LSP expire', () => {
  const net = converged({ links: LINE });
  net.injectPdu('b', 'to-a', makeLsp({ level: 1, lspId: STRANGER, sequence: 1, lifetime: 2, tlvs: [] }));
  net.advance(5000);
  assert.ok(held(net, 'b', STRANGER).lifetime > 1000);
});

test('an LSP named only by a CSNP is asked for, and never flooded', () => {
  const net = converged({ links: LINE });
  const [back, onward] = [net.watch(net.link('a', 'b')), net.watch(net.link('b', 'c'))];
  const csnp = { type: 'csnp', level: 1, systemId: '02:00:00:00:00:01', firstLspId: STRANGER, lastLspId: STRANGER };
  const entries = [{ lspId: STRANGER, sequence: 7, lifetime: 900, checksum: 1 }];
  net.injectPdu('b', 'to-a', { ...csnp, tlvs: LspEntries.split({ entries }) });
  net.injectPdu('b', 'to-a', { ...csnp, tlvs: [] });
  net.advance(30_000);
  assert.equal(snpEntries(back.find((pdu) => pdu.type === 'psnp'))[0].sequence, 0);
  assert.ok([...back, ...onward].every((pdu) => pdu.type !== 'lsp'));
  assert.equal(held(net, 'b', STRANGER), undefined);
});

test('a purge of an LSP that we never held is acknowledged, not stored and not flooded', () => {
  const net = converged({ links: LINE });
  const [back, onward] = [net.watch(net.link('a', 'b')), net.watch(net.link('b', 'c'))];
  net.injectPdu('b', 'to-a', makePurge({ level: 1, lspId: STRANGER, sequence: 4 }));
  net.advance(5000);
  assert.equal(snpEntries(back.find((pdu) => pdu.type === 'psnp'))[0].lspId, STRANGER);
  assert.ok(onward.every((pdu) => pdu.type !== 'lsp'));
  assert.equal(held(net, 'b', STRANGER), undefined);
});

test('unknown TLVs are flooded untouched, and a damaged LSP not at all', () => {
  const net = converged({ links: LINE });
  const onward = net.watch(net.link('b', 'c'));
  const foreign = lsp(STRANGER, 1, [
    { type: 213, value: Buffer.from('new') },
    { type: 144, value: Buffer.of(1) },
  ]);
  const damaged = lsp(STRANGER, 2, [{ type: 213, value: Buffer.from('new') }]);
  damaged.bytes[30] ^= 1;
  for (const pdu of [foreign, damaged]) net.injectPdu('b', 'to-a', pdu);
  net.runUntilConverged();
  const passed = onward.filter((pdu) => pdu.type === 'lsp');
  assert.deepEqual(
    passed.map((pdu) => pdu.bytes.subarray(12)),
    [foreign.bytes.subarray(12)],
  );
  assert.equal(net.drops('b', 'bad-pdu'), 1);
});

test('long lists are split over TLVs and fragments with nothing lost', () => {
  const links = Array.from({ length: 70 }, (_, index) => `a-n${index}`);
  const net = converged({ links, nodes: { a: { services: isids(4000) } } });
  assert.equal(net.show('n3', 'services').length, 4000);
  assert.equal(net.show('n3', 'summary').bridges, 71);
  const lengths = net.show('n3', 'database').map((row) => row.length);
  assert.ok(lengths.length > 71 && lengths.every((length) => length <= 1492));

  const seen = net.watch(net.link('a', 'n0'));
  net.link('a', 'n69').cut();
  net.advance(100);
  assert.equal(seen.filter((pdu) => pdu.type === 'lsp').length, 1, 'a cut changes one fragment');
});

test('periodic CSNPs cover a large database with no gap, and mend what flooding missed', () => {
  const net = converged({ links: LINE });
  for (let n = 0; n < 250; n++) net.injectPdu('b', 'to-a', lsp(lspIdOf('02:00:00:00:00:99', n), 1));
  net.advance(20_000);
  assert.equal(net.show('a', 'database').length, 253, 'a was never sent these');

  const seen = net.watch(net.link('b', 'c'));
  net.runUntil(() => seen.some((pdu) => pdu.type === 'csnp' && pdu.from === 'b'));
  const csnps = seen.filter((pdu) => pdu.type === 'csnp' && pdu.from === 'b');
  assert.ok(csnps.length > 1);
  assert.deepEqual(
    csnps.map((csnp) => csnp.firstLspId),
    [FIRST_LSP_ID, ...csnps.slice(0, -1).map((csnp) => nextLspId(csnp.lastLspId))],
  );
  assert.equal(csnps.at(-1).lastLspId, LAST_LSP_ID);
  assert.equal(csnps.flatMap(snpEntries).length, 253);
});

test('one seed gives one history', () => {
  const history = (seed) => {
    const net = simulate({ links: LINE, seed, controlLoss: 0.2, jitter: 3 });
    const seen = net.watch(net.link('a', 'b'));
    net.advance(20_000);
    return seen.map((pdu) => [pdu.at, pdu.frame.toString('hex')]);
  };
  assert.deepEqual(history(5), history(5));
  assert.notDeepEqual(history(5), history(6));
});
