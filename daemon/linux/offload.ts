/**
 * Linux hands a packet socket frames that no wire would carry: checksums left for the card to finish, and TCP or UDP
 * data of up to 512 KiB left for it to cut. No card can do either through an 802.1ah header, so we do it first.
 */
import { ETHERNET_HEADER } from '../../codec/ethernet.ts';
import { Frame } from '../../codec/frame.ts';
import { crc32c, fold, sumWords } from './checksum.ts';
import { LONGEST_HEADERS, MergedHeaders } from './merged-headers.ts';

/** The kinds of segmentation in a virtio-net header. `ecn` is a flag beside either kind of TCP. */
export const Segmentation = { none: 0, tcpV4: 1, tcpV6: 4, udp: 5, ecn: 0x80 } as const;

/** The work left undone on a frame. Offsets count from the frame's first byte. */
export interface Offload {
  needsChecksum: boolean;
  checksumStart: number;
  /** From `checksumStart` to the checksum field. */
  checksumOffset: number;
  segmentation: number;
  /** Payload bytes in each segment. */
  segmentSize: number;
}

const ChecksumOffset = { udp: 6, sctp: 8, tcp: 16 } as const;
const TcpFlag = { fin: 0x01, push: 0x08, windowReduced: 0x80 } as const;

/** Linux counts a frame's segments in 16 bits. */
const MAX_SEGMENTS = 0xffff;

/**
 * Hands `deliver` the frames that a wire would have shown, each with at least the headroom of the original. Each is
 * built in place over its predecessor, and lasts only for that call. Returns false, having delivered nothing, if the
 * frame is not what `offload` says.
 */
export function finishOffloads(frame: Frame, offload: Offload, deliver: (frame: Frame) => void): boolean {
  if (offload.segmentation !== Segmentation.none) return segment(frame, offload, deliver);
  if (offload.needsChecksum && !finishChecksum(frame, offload.checksumStart, offload.checksumOffset)) return false;
  deliver(frame);
  return true;
}

function finishChecksum(frame: Frame, start: number, offset: number): boolean {
  // The kernel does not name the protocol, but only SCTP keeps its checksum at this offset.
  const isSctp = offset === ChecksumOffset.sctp;
  const field = start + offset;
  if (start < ETHERNET_HEADER || field + (isSctp ? 4 : 2) > frame.length) return false;
  if (isSctp) {
    frame.setI32(field, 0);
    frame.bytes.writeInt32LE(crc32c(frame.bytes, frame.start + start, frame.end), frame.start + field);
  } else {
    // The field already holds the sum of the pseudo-header.
    const checksum = sumWords(frame.bytes, frame.start + start, frame.end) ^ 0xffff;
    // RFC 768: zero would mean that there is no checksum.
    frame.setU16(field, checksum === 0 && offset === ChecksumOffset.udp ? 0xffff : checksum);
  }
  return true;
}

// Reused from frame to frame.
const headers = new MergedHeaders();
const template = Buffer.alloc(LONGEST_HEADERS);
const piece = new Frame(template, 0, 0);

function segment(frame: Frame, offload: Offload, deliver: (frame: Frame) => void): boolean {
  const { segmentSize, needsChecksum } = offload;
  const kind = offload.segmentation & ~Segmentation.ecn;
  const isTcp = kind !== Segmentation.udp;
  if (!headers.read(frame, isTcp, needsChecksum ? offload.checksumStart : 0)) return false;
  const removed = headers.removeJumboHeader(frame);
  if (removed > 0 && !headers.read(frame, isTcp, headers.transport - removed)) return false;
  if (isTcp && kind !== (headers.isV4 ? Segmentation.tcpV4 : Segmentation.tcpV6)) return false;

  const { transport, payload } = headers;
  const { bytes, start, end, length } = frame;
  if (payload >= length || length - payload > segmentSize * MAX_SEGMENTS) return false;
  // No segment may outgrow the length field of an IP header.
  if (Math.min(length, payload + segmentSize) - ETHERNET_HEADER > 0xffff) return false;

  const field = transport + (isTcp ? ChecksumOffset.tcp : ChecksumOffset.udp);
  // As Linux does, take the sender's own sum less the length in it, where there is one.
  const pseudoHeader = needsChecksum ? frame.u16(field) + (fold(length - transport) ^ 0xffff) : headers.pseudoHeader;
  // RFC 3168 §6.1.2: one reduction of the window is announced once. Without the flag, the bit is part of AccECN's count.
  const firstOnly = offload.segmentation & Segmentation.ecn ? TcpFlag.windowReduced : 0;
  bytes.copy(template, 0, start, start + payload);

  for (let index = 0, data = start + payload; data < end; index++, data += segmentSize) {
    piece.bytes = bytes;
    piece.start = data - payload;
    piece.end = Math.min(data + segmentSize, end);
    for (let at = 0, to = piece.start; at < payload; at++) bytes[to + at] = template[at];
    if (isTcp) {
      piece.setI32(transport + 4, (piece.i32(transport + 4) + index * segmentSize) | 0);
      if (index > 0) bytes[piece.start + transport + 13] &= ~firstOnly;
      if (piece.end < end) bytes[piece.start + transport + 13] &= ~(TcpFlag.fin | TcpFlag.push);
    } else {
      piece.setU16(transport + 4, piece.length - transport);
    }
    piece.setU16(field, fold(pseudoHeader + piece.length - transport));
    if (!headers.hasRemoteChecksum) finishChecksum(piece, transport, field - transport);
    headers.rewrite(piece, index);
    deliver(piece);
  }
  return true;
}
