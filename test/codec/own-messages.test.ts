import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { adoptionCodec } from '../../codec/adoption.ts';
import { DecodeError } from '../../codec/errors.ts';
import { pushTag } from '../../codec/ethernet.ts';
import { orderCodec } from '../../codec/fastpath/order.ts';
import { pathsCodec } from '../../codec/fastpath/paths.ts';
import { treeCodec } from '../../codec/fastpath/trees.ts';
import { loopProbeCodec } from '../../codec/loop-probe.ts';
import { isTlvRow, tlvRows, tlvsIn } from '../../codec/migration-tlv.ts';
import { mtuReportCodec } from '../../codec/mtu-report.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import { superframesCodec } from '../../codec/superframes.ts';
import { bits, digits, flag, holds, list, mac, name, record } from './arbitraries.ts';
import { A, B, hex } from './samples.ts';

const [vid, word, long] = [bits(12), bits(32), bits(48)];
const subject = { s2is: mac, epoch: word, table: word, digest: word };
const rows = list(record({ vid, address: mac, circuitId: word }));
const standing = record({ rootPriority: bits(16), root: mac, hops: bits(16) });
const pair = { vid, sourceHost: mac, destinationHost: mac };
const request = { ...pair, origin: mac, number: word };
const tree = record({ baseVid: vid, configured: flag, vid, root: mac, run: word, generation: long });
const offer = { tree, beat: long, holdingTime: word, confirmed: word, name };
const end = record({ index: word, mac });
const members = fc.uniqueArray(vid).map((vids) => vids.sort((a, b) => a - b));

const MESSAGES = {
  'adoption-request': [
    adoptionCodec,
    {
      ...subject,
      nextPart: bits(16),
      wantsRoll: flag,
      wantsReceivers: flag,
      sourceIdConfigured: flag,
      sourceId: bits(20),
    },
  ],
  'adoption-table': [
    adoptionCodec,
    { ...subject, part: bits(16), parts: bits(16), answer: flag, sourceId: bits(20), rival: mac, rows },
  ],
  'adoption-confirm': [adoptionCodec, subject],
  'loop-probe': [loopProbeCodec, { bridge: mac, token: word }],
  'loop-echo': [loopProbeCodec, { bridge: mac, token: word, service: word }],
  'mtu-report': [
    mtuReportCodec,
    {
      bridge: mac,
      mtu: bits(16),
      claims: list(record({ isid: bits(24), vid, mtu: bits(16), toward: mac, hops: bits(8) })),
    },
  ],
  'superframes-offer': [
    superframesCodec,
    { asks: flag, allowed: flag, able: flag, bootId: digits(16), namespace: word, near: end, far: end },
  ],
  'order-hello': [
    orderCodec,
    {
      ...{ priority: bits(16), systemId: mac, run: word, sequence: long, holdingTime: word, epoch: long },
      ...{ bid: standing, rank: standing, token: word, echo: word, name, vids: list(vid) },
    },
  ],
  'path-request': [pathsCodec, { ...request, midway: flag }],
  'path-reply': [pathsCodec, request],
  'path-reject': [pathsCodec, pair],
  'path-search': [pathsCodec, { ...request, priority: bits(4), part: bits(8), parts: bits(8), content: digits(0, 99) }],
  'tree-request': [treeCodec, offer],
  'tree-beacon': [treeCodec, offer],
  'tree-confirm': [treeCodec, { tree, serial: word, members }],
  'tree-repair': [treeCodec, { tree }],
  'tree-station': [treeCodec, {}],
};

for (const [type, [codec, fields]] of Object.entries(MESSAGES)) {
  test(`any ${type} comes back as it was sent, tagged or not, and is refused if cut short`, () => {
    holds(record({ type: fc.constant(type), ...fields }), flag, fc.nat(), (message, isTagged, cut) => {
      const frame = codec.encode(message, A, B);
      const padding = frame.length - 22 - frame.u16(20);
      if (isTagged) pushTag(frame, 0x8100, 7);
      assert.ok(isOwnFrame(frame));
      assert.deepEqual(codec.decode(frame), message);
      frame.end -= padding + 1 + (cut % 8);
      assert.throws(() => codec.decode(frame), DecodeError);
    });
  });
}

test('a number of six bytes stands on the wire as docs/reference/frames.md has it', () => {
  const id = { baseVid: 300, configured: true, vid: 3600, root: A, run: 7, generation: 0x010203040506 };
  const frame = treeCodec.encode({ type: 'tree-repair', tree: id }, A, B);
  assert.deepEqual(frame.view().subarray(22, 42), hex('012c 8e10 02000000000a 00000007 010203040506'));
});

test("a Fastpath VLAN's settings lie in the four bits above its VID", () => {
  const rank = { rootPriority: 0, root: A, hops: 0 };
  const numbers = { priority: 0, run: 1, sequence: 1, holdingTime: 1, epoch: 1, token: 1, echo: 1 };
  const settings = [{ vid: 0x123, mode: 'fastpath-trees', loopPrevention: 'lock-only' }];
  const hello = { type: 'order-hello', ...numbers, systemId: A, bid: rank, rank, name: '', vids: [0x123, 5], settings };
  const frame = orderCodec.encode(hello, A, B);
  assert.deepEqual([frame.view().subarray(-4), orderCodec.decode(frame)], [hex('e123 0005'), hello]);
});

test('migration TLVs come back from among the rows of a table', () => {
  const kind = fc.constantFrom('in-use', 'alone', 'may-send', 'awaits-reversal');
  const plain = list(record({ vid, address: mac, circuitId: bits(16) }));
  holds(plain, list(record({ kind, isid: bits(24), vid, bridge: mac, value: word })), (table, tlvs) => {
    const all = [...table, ...tlvRows(tlvs)];
    assert.deepEqual(tlvsIn(all), tlvs);
    assert.deepEqual(
      all.filter((row) => !isTlvRow(row)),
      table,
    );
  });
});
