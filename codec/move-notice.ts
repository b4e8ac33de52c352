/**
 * Tells the members of a service that a site's uplink has moved. It is a TCN, so a bridge that knows nothing of it
 * flushes all the same, and what is ours lies in the padding.
 */
import { encodeBpdu, wrapBpdu } from './bpdu.ts';
import { hasBpduAddress } from './bpdu-glance.ts';
import { MIN_FRAME } from './ethernet.ts';
import { Frame } from './frame.ts';
import { readMac, writeMac, type Mac } from './mac.ts';

/** "SPBD". */
const MAGIC = 0x53504244;
const At = { length: 12, magic: 21, relay: 25, origin: 26, end: 32 };
const TCN_LENGTH = 7;

/** In an E-Tree, the kind of port whose bridges are asked to repeat it for those that cannot hear the origin. */
const RELAYS = ['nobody', 'roots', 'leaves'] as const;

export interface MoveNotice {
  readonly origin: Mac;
  readonly relay: (typeof RELAYS)[number];
}

/** Allocates nothing. */
export const isMoveNotice = (frame: Frame): boolean =>
  hasBpduAddress(frame) &&
  frame.length >= At.end &&
  frame.u16(At.length) === TCN_LENGTH &&
  frame.i32(At.magic) === MAGIC;

/** Of a frame that `isMoveNotice`. */
export const decodeMoveNotice = (frame: Frame): MoveNotice => ({
  origin: readMac(frame.bytes, frame.start + At.origin),
  relay: RELAYS.at(frame.u8(At.relay)) ?? 'nobody',
});

export function encodeMoveNotice({ origin, relay }: MoveNotice, source: Mac): Frame {
  const bytes = Buffer.concat([wrapBpdu(encodeBpdu({ type: 'tcn', version: 0 }), source).view()], MIN_FRAME);
  bytes.writeUInt32BE(MAGIC, At.magic);
  bytes[At.relay] = RELAYS.indexOf(relay);
  writeMac(bytes, At.origin, origin);
  return Frame.of(bytes);
}
