/**
 * Merged frames, and the segments that each stands for, built by hand from a stack of headers such as
 * 'c-tag ip4 gre ip6 tcp'. The two are built apart, so the segments are a judge of whatever cuts the frame.
 */
import { hex, pattern, plainSum } from './offload.ts';

const word = (value) => value.toString(16).padStart(4, '0');
const byte = (value) => value.toString(16).padStart(2, '0');
/** BIG TCP writes zero for a length that does not fit. */
const length16 = (length) => word(length > 0xffff ? 0 : length);
const ADDRESSES = { 4: 'c6336401 c6336402', 6: `20010db8${'01'.repeat(11)}01 20010db8${'01'.repeat(11)}02` };
const NEXT_HOP = `20010db8${'02'.repeat(12)}`;
const TCP_FLAGS = { ack: 0x10, push: 0x08, windowReduced: 0x80 };

/** Puts a header before the packet. `type` and `protocol` are how Ethernet and IP name the result. */
const behind = (header, inner, names = {}) => ({ bytes: Buffer.concat([hex(header), inner.bytes]), ...names });

function withPseudoHeader({ bytes, protocol, checksum }, version) {
  if (!checksum) return;
  const length = bytes.length.toString(16).padStart(8, '0');
  bytes.writeUInt16BE(plainSum(hex(`${ADDRESSES[version]} ${word(protocol)} ${length}`)), checksum.at);
  if (checksum.finished) bytes.writeUInt16BE(plainSum(bytes) ^ 0xffff || (protocol === 17 ? 0xffff : 0), checksum.at);
}

const ip4 =
  (options = '') =>
  (inner, { id }) => {
    withPseudoHeader(inner, 4);
    const size = 20 + options.length / 2;
    const fields = `${length16(size + inner.bytes.length)} ${word(id)} 4000 40${byte(inner.protocol)} 0000`;
    const packet = behind(`4${size / 4}00 ${fields} ${ADDRESSES[4]} ${options}`, inner, { type: '0800', protocol: 4 });
    packet.bytes.writeUInt16BE(plainSum(packet.bytes.subarray(0, size)) ^ 0xffff, 10);
    return packet;
  };

/** `extension` gives the protocol and the bytes, but for the first, of a header to follow. */
const ip6 =
  (extension?, addresses = ADDRESSES[6]) =>
  (inner) => {
    withPseudoHeader(inner, 6);
    const [protocol, rest] = extension?.(inner.bytes.length) ?? [];
    const body = rest ? behind(byte(inner.protocol) + rest, inner, { protocol }) : inner;
    const fields = `${length16(body.bytes.length)} ${byte(body.protocol)}40`;
    return behind(`60000000 ${fields} ${addresses}`, body, { type: '86dd', protocol: 41 });
  };

const udp =
  (port, hasChecksum = true) =>
  (inner, { finished }) =>
    behind(`c000 ${word(port)} ${length16(8 + inner.bytes.length)} 0000`, inner, {
      protocol: 17,
      checksum: hasChecksum && { at: 6, finished },
    });

const gre =
  (flags, fields = '') =>
  (inner, { finished }) => {
    const packet = behind(`${flags} ${inner.type} ${fields}`, inner, { protocol: 47 });
    if (finished && packet.bytes[0] & 0x80) packet.bytes.writeUInt16BE(plainSum(packet.bytes) ^ 0xffff, 4);
    return packet;
  };

const [SOURCE, FINAL] = ADDRESSES[6].split(' ');
const HEADERS = {
  ethernet: (inner) => behind(`020000000002 020000000001 ${inner.type}`, inner, { type: '6558', protocol: 143 }),
  'c-tag': (inner) => behind(`6014 ${inner.type}`, inner, { type: '8100' }),
  's-tag': (inner) => behind(`0064 ${inner.type}`, inner, { type: '88a8' }),
  'i-tag': (inner) => behind('000003e8', inner, { type: '88e7' }),
  mpls: (inner) => behind('00064040 000c8140', inner, { type: '8847', protocol: 137 }),
  'control-word': (inner) => behind('00000000', inner),
  nsh: (inner) =>
    behind(`0fc2 02${{ '0800': '01', '86dd': '02', 6558: '03' }[inner.type]} 000001ff`, inner, { type: '894f' }),
  pppoe: (inner) =>
    behind(`1100 0001 ${length16(2 + inner.bytes.length)} ${inner.type === '0800' ? '0021' : '0057'}`, inner, {
      type: '8864',
    }),
  ip4: ip4(),
  'ip4+options': ip4('01010101'),
  ip6: ip6(),
  'ip6+options': ip6(() => [60, '00 010400000000']),
  'ip6+jumbo': ip6((length) => (length > 0xffff ? [0, `00 c204 ${(length + 8).toString(16).padStart(8, '0')}`] : [])),
  'ip6+route': ip6(() => [43, `04 0401 01000000 ${FINAL} ${NEXT_HOP}`], SOURCE + NEXT_HOP),
  gre: gre('0000'),
  'gre+key': gre('2000', '0000002a'),
  'gre+checksum': gre('8000', '00000000'),
  'gre+checksum+key': gre('a000', '00000000 0000002a'),
  udp: udp(0xc001),
  'udp-checksum': udp(0xc001, false),
  vxlan: (inner) => behind('08000000 00000100', inner),
  'vxlan+remote': (inner) => behind('08200000 00000111', inner),
  geneve: (inner) => behind(`0100 ${inner.type} 00000100 ffff0000`, inner),
  gue: (inner) => behind(`00${byte(inner.protocol)} 0000`, inner),
  tcp: (inner, { finished, sequence, flags }) =>
    behind(`c000 c001 ${sequence.toString(16).padStart(8, '0')} 00000001 50${byte(flags)} ffff 0000 0000`, inner, {
      protocol: 6,
      checksum: { at: 16, finished },
    }),
};

function build(names, payload, fields) {
  let packet = { bytes: payload };
  for (const [depth, name] of ['ethernet', ...names].reverse().entries()) {
    const isLeftToTheFarEnd = depth === 0 && names.includes('vxlan+remote');
    packet = HEADERS[name](packet, isLeftToTheFarEnd ? { ...fields, finished: false } : fields);
  }
  return packet.bytes;
}

/**
 * `bytes` and `offload` are the frame as Linux leaves it for a card, and `segments()` what a wire should show. A
 * `size` of 0 leaves only the checksum undone. `ecn` is 'classic' or 'accurate', and sets CWR.
 */
export function merged(stack, { length = 19_500, size = 1000, ecn = '', fixedId = false } = {}) {
  const names = stack.split(' ');
  const payload = pattern(length);
  const isTcp = names.at(-1) === 'tcp';
  const flags = TCP_FLAGS.ack | TCP_FLAGS.push | (ecn ? TCP_FLAGS.windowReduced : 0);
  // Both numbers wrap within the frame.
  const first = { id: 0xfffe, sequence: 0xfffffc00, flags };
  const bytes = build(names, payload, { ...first, finished: false });
  const kind = !isTcp ? 5 : names.at(-2).startsWith('ip4') ? 1 : 4;
  const step = size || length;
  const count = Math.ceil(length / step);
  const segment = (_, index) =>
    build(names, payload.subarray(index * step, (index + 1) * step), {
      finished: true,
      id: (first.id + (fixedId ? 0 : index)) & 0xffff,
      sequence: (first.sequence + index * step) >>> 0,
      flags:
        flags &
        ~(index < count - 1 ? TCP_FLAGS.push : 0) &
        ~(index > 0 && ecn === 'classic' ? TCP_FLAGS.windowReduced : 0),
    });
  const offload = {
    needsChecksum: true,
    checksumStart: bytes.length - length - (isTcp ? 20 : 8),
    checksumOffset: isTcp ? 16 : 6,
    segmentation: size ? kind | (ecn === 'classic' ? 0x80 : 0) : 0,
    segmentSize: size,
  };
  return { bytes, offload, segments: () => Array.from({ length: count }, segment) };
}

/** The struct virtio_net_hdr that says the same as `offload`. */
export function virtioHeader({ needsChecksum, segmentation, segmentSize, checksumStart, checksumOffset }) {
  const header = Buffer.of(Number(needsChecksum), segmentation, 0, 0, 0, 0, 0, 0, 0, 0);
  [segmentSize, checksumStart, checksumOffset].forEach((value, at) => header.writeUInt16LE(value, 4 + 2 * at));
  return header;
}

/** What can lie before the innermost IP header. */
export const CARRIERS = [
  '',
  'c-tag',
  's-tag c-tag',
  's-tag i-tag ethernet c-tag',
  'mpls',
  'mpls control-word ethernet',
  'nsh',
  'nsh ethernet',
  'c-tag pppoe',
  ...['ip4', 'ip6'].flatMap((outer) =>
    [
      '',
      'gre',
      'gre+checksum',
      'gre+key ethernet',
      'gre+checksum+key ethernet c-tag',
      'gre mpls',
      'udp',
      'udp gue',
      'udp mpls',
      'udp gre+checksum',
      'udp gue gre+checksum+key',
      'udp vxlan ethernet',
      'udp-checksum vxlan ethernet c-tag',
      'udp vxlan+remote ethernet',
      'udp geneve',
      'udp geneve ethernet',
    ].map((tunnel) => `${outer} ${tunnel}`.trim()),
  ),
  'ip6+route',
  'ip6+route ethernet',
  'ip6+route udp vxlan ethernet',
  'ip4 udp vxlan ethernet ip6 gre+checksum',
];
export const PACKETS = ['ip4', 'ip4+options', 'ip6', 'ip6+options', 'ip6+route'].flatMap((ip) => [
  `${ip} tcp`,
  `${ip} udp`,
]);
