import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';

const MOST_TAGS = 3;
const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const [TCP, UDP] = [6, 17];

function sum(frame: Frame, from: number, to: number): number {
  let total = 0;
  for (let at = from; at < to; at += 2) total += frame.u16(at);
  return total;
}

const ports = (frame: Frame, protocol: number, at: number): number =>
  (protocol === TCP || protocol === UDP) && at + 4 <= frame.length ? sum(frame, at, at + 4) : 0;

/**
 * 16 bits that are the same for every frame of a flow: from its MACs, its IP addresses, and its TCP or UDP ports unless
 * it is a fragment. `flow_hash` in kernel/lag.h gives the same, so that a flow keeps its way on both datapaths.
 */
export function flowHash(frame: Frame): number {
  let total = sum(frame, 0, 12);
  let at = ETHERNET_HEADER;
  for (let tags = 0; tags < MOST_TAGS && isTagType(frame.u16(at - 2)) && at + TAG_LENGTH <= frame.length; tags++)
    at += TAG_LENGTH;
  const type = frame.u16(at - 2);
  if (type === EtherType.ipv4 && at + IPV4_HEADER <= frame.length) {
    total += sum(frame, at + 12, at + IPV4_HEADER);
    if ((frame.u16(at + 6) & 0x3fff) === 0) total += ports(frame, frame.u8(at + 9), at + 4 * (frame.u8(at) & 15));
  } else if (type === EtherType.ipv6 && at + IPV6_HEADER <= frame.length) {
    total += sum(frame, at + 8, at + IPV6_HEADER) + ports(frame, frame.u8(at + 6), at + IPV6_HEADER);
  }
  const mixed = Math.imul(total, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 16;
}
