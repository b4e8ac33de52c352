/** IEEE 802.2 LLC, which carries IS-IS and BPDUs. */
import { ETHERNET_HEADER, EtherType, isTagType, MIN_FRAME, TAG_LENGTH } from './ethernet.ts';
import { Frame, HEADROOM } from './frame.ts';
import { writeMac, type Mac } from './mac.ts';

export const LLC_HEADER = 3;
/** The largest value of an 802.3 length field. */
export const MAX_LLC_LENGTH = 1500;
/** 802.3 leaves the values between the two undefined. FRR sends them as lengths when its MTU is just above 1500. */
export const FIRST_ETHERTYPE = 0x600;

const UNNUMBERED_INFORMATION = 0x03;

/** Where the payload for one service access point starts, behind at most one VLAN tag; or -1. Allocates nothing. */
export function llcPayloadAt(frame: Frame, sap: number): number {
  const at = isTagType(frame.u16(12)) ? ETHERNET_HEADER + TAG_LENGTH : ETHERNET_HEADER;
  if (frame.length <= at + LLC_HEADER) return -1;
  const length = frame.u16(at - 2);
  if (length >= FIRST_ETHERTYPE && length !== EtherType.jumboLlc) return -1;
  const matches = frame.u8(at) === sap && frame.u8(at + 1) === sap && frame.u8(at + 2) === UNNUMBERED_INFORMATION;
  return matches ? at + LLC_HEADER : -1;
}

/** The payload that `llcPayloadAt` found, without Ethernet's padding. Not copied. */
export function llcPayload(frame: Frame, at: number): Buffer {
  const length = frame.u16(at - LLC_HEADER - 2);
  const end = length === EtherType.jumboLlc ? frame.length : Math.min(frame.length, at - LLC_HEADER + length);
  return frame.bytes.subarray(frame.start + at, frame.start + end);
}

/** Copies a payload into a new untagged frame that has headroom and Ethernet's minimum size. */
export function wrapLlc(payload: Uint8Array, sap: number, destination: Mac, source: Mac): Frame {
  const length = LLC_HEADER + payload.length;
  const bytes = Buffer.allocUnsafe(HEADROOM + Math.max(MIN_FRAME, ETHERNET_HEADER + length));
  const llc = HEADROOM + ETHERNET_HEADER;
  writeMac(bytes, HEADROOM, destination);
  writeMac(bytes, HEADROOM + 6, source);
  bytes.writeUInt16BE(length > MAX_LLC_LENGTH ? EtherType.jumboLlc : length, llc - 2);
  bytes[llc] = bytes[llc + 1] = sap;
  bytes[llc + 2] = UNNUMBERED_INFORMATION;
  bytes.set(payload, llc + LLC_HEADER);
  bytes.fill(0, llc + length);
  return new Frame(bytes, HEADROOM, bytes.length);
}
