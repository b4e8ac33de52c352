import type { Frame } from './frame.ts';

export const ETHERNET_HEADER = 14;
export const TAG_LENGTH = 4;
/** With no FCS. */
export const MIN_FRAME = 60;

export const EtherType = {
  ipv4: 0x0800,
  arp: 0x0806,
  ipv6: 0x86dd,
  cTag: 0x8100,
  /** Also the B-TAG. */
  sTag: 0x88a8,
  iTag: 0x88e7,
  /** An LLC frame too long for an 802.3 length field. */
  jumboLlc: 0x8870,
  lldp: 0x88cc,
  cfm: 0x8902,
  /** IEEE 802 local experimental 1, which carries the frames that are spbd's own. */
  spbd: 0x88b5,
} as const;

export const VID_MASK = 0x0fff;
/** The priority and drop-eligible bits of a tag. */
export const PRIORITY_MASK = 0xf000;

export function isTagType(type: number): boolean {
  return type === EtherType.cTag || type === EtherType.sTag;
}

/** Inserts a tag after the addresses, using four bytes of headroom. */
export function pushTag(frame: Frame, type: number, tci: number): void {
  frame.bytes.copyWithin(frame.start - TAG_LENGTH, frame.start, frame.start + 12);
  frame.start -= TAG_LENGTH;
  frame.setU16(12, type);
  frame.setU16(14, tci);
}

export function popTag(frame: Frame): void {
  frame.bytes.copyWithin(frame.start + TAG_LENGTH, frame.start, frame.start + 12);
  frame.start += TAG_LENGTH;
}
