/** Targets for the parsers of frames. */
import assert from 'node:assert/strict';
import { BpduGlance, hasBpduAddress } from '../../codec/bpdu-glance.ts';
import { decodeBpdu, hasTopologyChange, isBpdu, unwrapBpdu } from '../../codec/bpdu.ts';
import { dissectFrame, dissectPacket } from '../../codec/dissect/frame.ts';
import { formatLine, formatTree } from '../../codec/dissect/text.ts';
import { readable } from '../../codec/errors.ts';
import { Frame } from '../../codec/frame.ts';
import { soundFrames } from './corpus.ts';
import { mutate, mutateFrame } from './mutate.ts';

/** A frame as it lies in the daemon's buffer: between the remains of others. */
export function amidJunk(bytes, junk) {
  const buffer = Buffer.allocUnsafe(bytes.length + 128).fill(junk);
  buffer.set(bytes, 64);
  return new Frame(buffer, 64, 64 + bytes.length);
}

/** Dissection calls the decoders that a bridge does, and opens every TLV. The slower checks take one input in eight. */
function dissect(dice, bytes) {
  const report = dissectFrame(amidJunk(bytes, 0x81));
  if (dice.oneIn(8)) {
    assert.equal(JSON.stringify(dissectFrame(amidJunk(bytes, 0))), JSON.stringify(report), 'it read past the frame');
    const packet = dissectPacket({ linkType: 1, seconds: 0, nanoseconds: 0, length: bytes.length, bytes }, 1);
    assert.doesNotMatch(formatLine(packet, 0) + formatTree(packet).replaceAll('\n', ''), /\p{Cc}|\[object/u);
  }
  return report.error === undefined;
}

function target(protocol, damage, check = dissect) {
  return (dice) => {
    const sound = soundFrames(protocol);
    return {
      next: () => damage(dice, dice.pick(sound), dice.pick(sound)),
      check: (bytes) => check(dice, bytes),
    };
  };
}

const glance = new BpduGlance();

/** The forwarding path has a parser of its own for BPDUs, and the two must agree. */
function compareBpdus(dice, bytes) {
  const frame = amidJunk(bytes, dice.below(256));
  const bpdu = hasBpduAddress(frame) && isBpdu(frame) ? readable(() => decodeBpdu(unwrapBpdu(frame))) : undefined;
  assert.equal(glance.read(frame), bpdu !== undefined);
  if (bpdu) assert.equal(glance.change, hasTopologyChange(bpdu));
  if (bpdu) assert.equal(glance.instances, bpdu.mst?.instances.length ?? 0);
  return dice.oneIn(4) ? dissect(dice, bytes) : bpdu !== undefined;
}

export const pdus = target('isis', mutateFrame);
export const ownFrames = target('spbd', mutateFrame);
export const bpdus = target('bpdu', mutateFrame, compareBpdus);
export const cfm = target('cfm', mutateFrame);
export const lldp = target('lldp', mutateFrame);
export const anyFrames = target(undefined, mutate);
