import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decideSourceId, defaultSourceId, sourceIdHolders } from '../../protocols/spb/paths/source-id.ts';
import { mac, sketch } from './paths-networks.ts';

/** Bridges 1 and 3 both claim 7. */
function contest({ configured = [], links = '1-2 2-3' } = {}) {
  const { at, network } = sketch(links);
  for (const n of [1, 3]) Object.assign(at[n], { sourceId: 7, sourceIdAutomatic: !configured.includes(n) });
  const verdict = (n) => decideSourceId(network, mac(n), configured.includes(n) ? { configured: 7 } : { inUse: 7 });
  const holder = (n = 2) => sourceIdHolders(network, mac(n)).get(7).systemId;
  return { at, network, verdict, holder };
}

test('the default is the low 20 bits of the system ID, and never 0', () => {
  assert.equal(defaultSourceId('44:55:66:77:00:01'), 0x70001);
  assert.ok(defaultSourceId('44:55:66:70:00:00') > 0);
  assert.deepEqual(decideSourceId(new Map(), '44:55:66:77:00:01', {}), { action: 'take', sourceId: 0x70001 });
});

test('the lowest BridgeID keeps an automatic value, and the other takes a free one', () => {
  const { at, verdict, holder } = contest();
  assert.equal(holder(), mac(1));
  assert.deepEqual(verdict(1), { action: 'keep', sourceId: 7 });
  const first = verdict(3);
  assert.equal(first.action, 'take');
  assert.ok(![0, 2, 7].includes(first.sourceId));
  assert.deepEqual(verdict(3), first);

  at[2].sourceId = first.sourceId;
  assert.ok(![0, 7, first.sourceId].includes(verdict(3).sourceId));
  at[1].priority = 1;
  assert.deepEqual([holder(), verdict(1).action, verdict(3).action], [mac(3), 'take', 'keep']);
});

test('a configured value beats an automatic one', () => {
  const { verdict, holder } = contest({ configured: [3] });
  assert.deepEqual([holder(), verdict(1).action, verdict(3).action], [mac(3), 'take', 'keep']);
});

test('two configured values are a clash, which ends when the winner gives way', () => {
  const { at, verdict } = contest({ configured: [1, 3] });
  assert.deepEqual(verdict(1), { action: 'clash', sourceId: 7, with: mac(3) });
  assert.deepEqual(verdict(3), { action: 'clash', sourceId: 0, with: mac(1) });
  at[3].sourceId = 0;
  assert.equal(verdict(3).action, 'clash');
  at[1].sourceId = 8;
  assert.deepEqual(verdict(3), { action: 'keep', sourceId: 7 });
});

test('a bridge out of reach contests nothing', () => {
  const { verdict, holder } = contest({ links: '1 2-3' });
  assert.deepEqual([holder(), verdict(3).action], [mac(3), 'keep']);
});

test('the bridges on both sides of an overloaded one name the same holder', () => {
  const { at, verdict, holder } = contest();
  at[2].overloaded = true;
  assert.deepEqual([1, 2, 3].map(holder), [1, 1, 1].map(mac));
  assert.equal(verdict(3).action, 'take');
});
