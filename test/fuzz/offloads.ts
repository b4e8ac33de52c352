/** The target for what the kernel says of a frame, and for the IP headers that are read on its word. */
import assert from 'node:assert/strict';
import { HEADROOM } from '../../codec/frame.ts';
import { finishOffloads } from '../../daemon/linux/offload.ts';
import { CARRIERS, merged, PACKETS, virtioHeader } from '../support/merged.ts';
import { pattern, unfinished } from '../support/offload.ts';
import { amidJunk } from './frames.ts';
import { mutate } from './mutate.ts';

/** A hop-by-hop header with a Jumbo Payload option, on a frame small enough to be fuzzed quickly. */
function smallJumbo(options) {
  const input = merged('ip6+options tcp', options);
  input.bytes[20] = 0;
  input.bytes[56] = 0xc2;
  return input;
}

function soundInput(dice) {
  const options = {
    length: dice.between(1, 120),
    size: dice.pick([0, 7, 33, 64]),
    ecn: dice.pick(['', 'classic', 'accurate']),
  };
  if (dice.oneIn(16)) return smallJumbo(options);
  if (dice.oneIn(16))
    return unfinished({ version: dice.pick([4, 6]), protocol: 'sctp', payload: pattern(options.length) });
  const input = merged(`${dice.pick(CARRIERS)} ${dice.pick(PACKETS)}`.trim(), options);
  input.offload.needsChecksum = !dice.oneIn(4);
  return input;
}

/** An input is a virtio-net header and the frame behind it. */
const serialized = ({ bytes, offload }) => Buffer.concat([virtioHeader(offload), bytes]);

/** A digest of the frames that come out, or undefined if the input is refused. */
function finished(input, junk) {
  const header = Buffer.concat([input], 10);
  const [segmentSize, checksumStart, checksumOffset] = [4, 6, 8].map((at) => header.readUInt16LE(at));
  const offload = {
    needsChecksum: header[0] !== 0,
    segmentation: header[1],
    segmentSize,
    checksumStart,
    checksumOffset,
  };
  const frame = amidJunk(input.subarray(10), junk);
  const { bytes, start, end } = frame;
  let digest;
  const accepted = finishOffloads(frame, offload, (piece) => {
    assert.ok(piece.start >= HEADROOM && piece.start <= piece.end && piece.end <= end, 'a segment lies outside');
    digest ??= 0;
    for (let at = piece.start; at < piece.end; at++) digest = (Math.imul(digest, 31) + bytes[at]) | 0;
  });
  assert.equal(accepted, digest !== undefined);
  for (let at = 0; at < start; at++) assert.ok(bytes[at] === junk && bytes[end + at] === junk, 'it wrote outside');
  return digest;
}

export function offloads(dice) {
  const sound = Array.from({ length: 256 }, () => serialized(soundInput(dice)));
  return {
    next: () => mutate(dice, dice.pick(sound), dice.pick(sound)),
    check(input) {
      const digest = finished(input, 0x81);
      assert.equal(finished(input, 0), digest, 'it read past the frame');
      return digest !== undefined;
    },
  };
}
