/** Includes the shapes that the kernel at hand may be unable to make. test/netns/merged-frames.test.ts has the rest. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CARRIERS, merged, PACKETS } from '../support/merged.ts';
import { finish } from '../support/offload.ts';

function assertCut(stack, options, change = {}) {
  const { bytes, offload, segments } = merged(stack.trim(), options);
  const [actual, expected] = [finish({ bytes, offload: { ...offload, ...change } }), segments()];
  assert.equal(actual?.length, expected.length, stack);
  const wrong = expected.findIndex((segment, index) => !segment.equals(actual[index]));
  assert.equal(actual[wrong]?.toString('hex'), expected[wrong]?.toString('hex'), `${stack}: segment ${wrong}`);
}

test('TCP and UDP are cut inside every tunnel, with each length and checksum made true', () => {
  for (const carrier of CARRIERS) {
    for (const packet of PACKETS) assertCut(`${carrier} ${packet}`, { length: 301, size: 100 });
  }
});

test('a frame merged with its checksum verified is cut with no word of where its transport header lies', () => {
  const verified = { needsChecksum: false, checksumStart: 0, checksumOffset: 0 };
  for (const packet of PACKETS) assertCut(packet, { length: 301, size: 100 }, verified);
  for (const carrier of CARRIERS) assertCut(`${carrier} ip4 tcp`, { length: 301, size: 100 }, verified);
});

test('BIG TCP is cut, bare or tunnelled, and no segment keeps a Jumbo Payload option', () => {
  for (const packet of ['ip4 tcp', 'ip6 tcp', 'ip6+jumbo tcp']) {
    assertCut(packet, { length: 524_000, size: 1400 });
    for (const carrier of ['c-tag', 'ip4 gre', 'ip6 udp vxlan ethernet']) {
      assertCut(`${carrier} ${packet}`, { length: 70_000, size: 1400 });
    }
  }
});

test('CWR stays on the first segment for classic ECN, and on all for AccECN', () => {
  for (const ecn of ['classic', 'accurate']) assertCut('ip4 tcp', { ecn });
});

test('a frame may have as many segments as Linux can count, and no more', () => {
  const cut = (length) => finish(merged('ip4 tcp', { length, size: 1 }));
  assert.equal(cut(65_535).length, 65_535);
  assert.equal(cut(65_536), undefined);
});
