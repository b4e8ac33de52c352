/** Finds the headers that each segment of a merged frame repeats, through any tunnels, and makes them true for one. */
import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { fold, sumWords } from './checksum.ts';

const Type = { ethernet: 0x6558, mpls: 0x8847, mplsMulticast: 0x8848, pppoe: 0x8864, nsh: 0x894f } as const;
/** A header's kind is its EtherType, or this plus its IP protocol. */
const IN_IP = 0x10000;
const Kind = {
  hopByHop: IN_IP,
  tcp: IN_IP + 6,
  udp: IN_IP + 17,
  routing: IN_IP + 43,
  gre: IN_IP + 47,
  destinationOptions: IN_IP + 60,
  unknown: -1,
} as const;
const IP_PROTOCOLS: Partial<Record<number, number>> = {
  4: EtherType.ipv4,
  41: EtherType.ipv6,
  137: Type.mpls,
  143: Type.ethernet,
};
const NSH_PROTOCOLS = [Kind.unknown, EtherType.ipv4, EtherType.ipv6, Type.ethernet, Type.nsh, Type.mpls];
const PPP_PROTOCOLS: Partial<Record<number, number>> = { 0x21: EtherType.ipv4, 0x57: EtherType.ipv6 };
const GreFlag = { checksum: 0x80, key: 0x20, sequence: 0x10 } as const;
const VXLAN_WITH_REMOTE_CHECKSUM = 0x08200000;

const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const TCP_HEADER = 20;
const UDP_HEADER = 8;
/** A hop-by-hop header that holds a Jumbo Payload option and nothing else (RFC 2675). */
const JUMBO_HEADER = 8;
/** More than a tunnel with every Geneve option and a long segment list takes. */
export const LONGEST_HEADERS = 4096;

const kindInIp = (protocol: number): number => IP_PROTOCOLS[protocol] ?? IN_IP + protocol;

function isChecksummedGre(frame: Frame, at: number): boolean {
  const type = frame.u16(at + 2);
  const carriesPacket = type === EtherType.ipv4 || type === EtherType.ipv6 || type === Type.ethernet;
  return carriesPacket && (frame.u16(at) & ~((GreFlag.key | GreFlag.sequence) << 8)) === GreFlag.checksum << 8;
}

/** A header that holds a length or a checksum. */
class Layer {
  kind = 0;
  at = 0;
  /** For UDP and TCP, the pseudo-header's sum without its length. */
  pseudoHeader = 0;
}

/** Reused from frame to frame. Offsets count from the frame's first byte. */
export class MergedHeaders {
  /** The innermost TCP or UDP header, and the data that the segments share out. */
  transport = 0;
  payload = 0;
  /** Of the innermost packet. */
  isV4 = false;
  pseudoHeader = 0;
  /** A VXLAN header asks the tunnel's far end to finish the inner checksum, which must then be left unfinished. */
  hasRemoteChecksum = false;

  private readonly layers = Array.from({ length: 12 }, () => new Layer());
  private depth = 0;
  private at = 0;
  /** Of the latest IP header. */
  private network = 0;
  private destination = 0;
  /** The IPv6 header that a Jumbo Payload option follows, or 0. */
  private jumbo = 0;

  /**
   * Walks to the TCP or UDP header at `checksumStart`, or to the first one if that is 0. Linux does not say that a
   * frame is tunnelled: only the checksum's position gives that away. False if the headers lead elsewhere.
   */
  read(frame: Frame, isTcp: boolean, checksumStart: number): boolean {
    const limit = Math.min(frame.length, LONGEST_HEADERS);
    const wanted = isTcp ? Kind.tcp : Kind.udp;
    let kind: number = Type.ethernet;
    this.at = this.depth = this.jumbo = 0;
    this.hasRemoteChecksum = false;
    while (kind !== wanted || (checksumStart !== 0 && this.at !== checksumStart)) {
      // No step reads further than this, and any header that is followed by IP or UDP has as much after its start.
      if (kind === Kind.unknown || this.at + UDP_HEADER > limit || this.depth === this.layers.length) return false;
      kind = this.step(frame, kind, limit);
    }
    const transport = (this.transport = this.at);
    const shortest = transport + (isTcp ? TCP_HEADER : UDP_HEADER);
    if (shortest > limit) return false;
    this.payload = isTcp ? transport + 4 * (frame.u8(transport + 12) >> 4) : shortest;
    this.pseudoHeader = this.sumPseudoHeader(frame, kind);
    return this.payload >= shortest && this.payload <= limit;
  }

  /**
   * An IPv6 frame of over 64 KiB may bear its length in a header that no segment may have. Takes that
   * out of the frame that was just read, and returns its length, or 0 if there is none.
   */
  removeJumboHeader(frame: Frame): number {
    const { jumbo } = this;
    if (jumbo === 0) return 0;
    const { bytes, start } = frame;
    bytes[start + jumbo + 6] = frame.u8(jumbo + IPV6_HEADER);
    bytes.copyWithin(start + JUMBO_HEADER, start, start + jumbo + IPV6_HEADER);
    frame.start += JUMBO_HEADER;
    return JUMBO_HEADER;
  }

  /** Makes every header before the transport's true for the segment with this index. A checksum covers those within. */
  rewrite(segment: Frame, index: number): void {
    const { bytes, start, end } = segment;
    for (let depth = this.depth - 1; depth >= 0; depth--) {
      const { kind, at, pseudoHeader } = this.layers[depth];
      const length = segment.length - at;
      if (kind === EtherType.ipv4) {
        segment.setU16(at + 2, length);
        segment.setU16(at + 4, segment.u16(at + 4) + index);
        segment.setU16(at + 10, 0);
        segment.setU16(at + 10, ~sumWords(bytes, start + at, start + at + 4 * (segment.u8(at) & 0x0f)));
      } else if (kind === EtherType.ipv6) {
        segment.setU16(at + 4, length - IPV6_HEADER);
      } else if (kind === Type.pppoe) {
        segment.setU16(at + 4, length - 6);
      } else if (kind === Kind.gre) {
        segment.setU16(at + 4, 0);
        segment.setU16(at + 4, ~sumWords(bytes, start + at, end));
      } else {
        segment.setU16(at + 4, length);
        if (segment.u16(at + 6) === 0) continue;
        segment.setU16(at + 6, fold(pseudoHeader + length));
        segment.setU16(at + 6, sumWords(bytes, start + at, end) ^ 0xffff || 0xffff);
      }
    }
  }

  /** Passes the header at `at`, and returns the kind of the next. */
  private step(frame: Frame, kind: number, limit: number): number {
    const { at } = this;
    const first = frame.u8(at);
    if (isTagType(kind)) return this.pass(TAG_LENGTH, frame.u16(at + 2));
    switch (kind) {
      case Type.ethernet:
        return at + ETHERNET_HEADER > limit ? Kind.unknown : this.pass(ETHERNET_HEADER, frame.u16(at + 12));
      case EtherType.iTag:
        return this.pass(4, Type.ethernet);
      case EtherType.ipv4:
        if (first < 0x45 || first > 0x4f || at + IPV4_HEADER > limit) return Kind.unknown;
        this.enterIp(kind);
        return this.pass(4 * (first & 0x0f), kindInIp(frame.u8(at + 9)));
      case EtherType.ipv6:
        if (first >> 4 !== 6 || at + IPV6_HEADER > limit) return Kind.unknown;
        this.enterIp(kind);
        return this.pass(IPV6_HEADER, kindInIp(frame.u8(at + 6)));
      case Kind.hopByHop:
      case Kind.routing:
      case Kind.destinationOptions:
        return this.isV4 ? Kind.unknown : this.passExtension(frame, kind);
      case Kind.gre: {
        if (first & GreFlag.checksum) this.keep(kind);
        const has = (flag: number): number => (first & flag ? 4 : 0);
        return this.pass(4 + has(GreFlag.checksum) + has(GreFlag.key) + has(GreFlag.sequence), frame.u16(at + 2));
      }
      case Kind.udp:
        this.keep(kind).pseudoHeader = this.sumPseudoHeader(frame, kind);
        this.at += UDP_HEADER;
        return this.enterUdpTunnel(frame, limit);
      case Type.mpls:
      case Type.mplsMulticast:
        this.at += 4;
        return frame.u8(at + 2) & 1 ? this.findPacket(frame, limit) : kind;
      case Type.nsh:
        return this.pass(Math.max(8, 4 * (frame.u8(at + 1) & 0x3f)), NSH_PROTOCOLS[frame.u8(at + 3)] ?? Kind.unknown);
      case Type.pppoe:
        this.keep(kind);
        return this.pass(8, PPP_PROTOCOLS[frame.u16(at + 6)] ?? Kind.unknown);
      default:
        return Kind.unknown;
    }
  }

  private pass(length: number, next: number): number {
    this.at += length;
    return next;
  }

  private keep(kind: number): Layer {
    const layer = this.layers[this.depth++];
    layer.kind = kind;
    layer.at = this.at;
    return layer;
  }

  private enterIp(kind: number): void {
    this.keep(kind);
    this.isV4 = kind === EtherType.ipv4;
    this.network = this.at;
    this.destination = this.at + (this.isV4 ? 16 : 24);
  }

  private passExtension(frame: Frame, kind: number): number {
    const { at, network } = this;
    const length = 8 * (frame.u8(at + 1) + 1);
    if (kind === Kind.hopByHop && at === network + IPV6_HEADER && length === JUMBO_HEADER) {
      if (frame.u16(at + 2) === 0xc204) this.jumbo = network;
    } else if (kind === Kind.routing && frame.u8(at + 3) > 0 && length >= 24) {
      // RFC 8200 §8.1: checksums cover the final destination. A segment list (type 4) is in reverse order.
      this.destination = frame.u8(at + 2) === 4 ? at + 8 : at + length - 16;
    }
    return this.pass(length, kindInIp(frame.u8(at)));
  }

  /** A tunnel's UDP port is a matter of configuration, so go by what follows the UDP header. */
  private enterUdpTunnel(frame: Frame, limit: number): number {
    const { at } = this;
    if (at + 8 + IPV4_HEADER > limit) return Kind.unknown;
    // GRE in UDP (RFC 8086), bare or behind a GUE header. Only its checksum needs it to be recognized.
    const gue = frame.u8(at) < 0x20 && IN_IP + frame.u8(at + 1) === Kind.gre ? 4 + 4 * frame.u8(at) : 0;
    if (at + gue + 4 <= limit && isChecksummedGre(frame, at + gue)) return this.pass(gue, Kind.gre);
    if (frame.i32(at) === VXLAN_WITH_REMOTE_CHECKSUM) this.hasRemoteChecksum = true;
    return this.findPacket(frame, limit);
  }

  /**
   * Skips to the IP header whose packet fills the rest of the frame. VXLAN, Geneve, GUE and pseudowires put nothing
   * before it that differs from one segment to the next, so Linux copies those bytes unread too.
   */
  private findPacket(frame: Frame, limit: number): number {
    for (let { at } = this; at + IPV4_HEADER <= limit; at += 2) {
      const first = frame.u8(at);
      const rest = frame.length - at;
      if (first >= 0x45 && first <= 0x4f && frame.u16(at + 2) === (rest > 0xffff ? 0 : rest)) {
        const end = at + 4 * (first & 0x0f);
        if (end > limit || sumWords(frame.bytes, frame.start + at, frame.start + end) !== 0xffff) continue;
        return this.pass(at - this.at, EtherType.ipv4);
      }
      // With no length to go by, random bytes would pass for IPv6 too often, so a type must announce it.
      const isBig = rest - IPV6_HEADER > 0xffff;
      if (first >> 4 !== 6 || frame.u16(at + 4) !== (isBig ? 0 : rest - IPV6_HEADER)) continue;
      if (!isBig || at === this.at || frame.u16(at - 2) === EtherType.ipv6)
        return this.pass(at - this.at, EtherType.ipv6);
    }
    return Kind.unknown;
  }

  private sumPseudoHeader({ bytes, start }: Frame, kind: number): number {
    const size = this.isV4 ? 4 : 16;
    const source = start + this.network + (this.isV4 ? 12 : 8);
    const destination = start + this.destination;
    return sumWords(bytes, source, source + size) + sumWords(bytes, destination, destination + size) + kind - IN_IP;
  }
}
