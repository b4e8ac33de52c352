import assert from 'node:assert/strict';
import { Frame, HEADROOM } from '../../codec/frame.ts';
import { finishOffloads, Segmentation } from '../../daemon/linux/offload.ts';

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const u16 = (value) => value.toString(16).padStart(4, '0');
export const pattern = (length) =>
  Buffer.from(Array.from({ length }, (_, index) => (index * 131 + (index >> 8)) & 0xff));

export function plainSum(bytes) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes[at] << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

export const TRANSPORTS = {
  // CWR, ACK, PSH and FIN, a timestamp option, and a sequence number about to wrap.
  tcp: {
    number: '06',
    field: 16,
    header: () => 'c000 c001 fffffc00 00000001 8099 ffff 0000 0000 0101080a0000000100000002',
  },
  udp: { number: '11', field: 6, header: (length, port = 0xc001) => `c000 ${u16(port)} ${u16(8 + length)} 0000` },
  sctp: {
    number: '84',
    field: 8,
    header: (length) => `c000 c001 00000001 00000000 0003 ${u16(16 + length)} ${'00'.repeat(12)}`,
  },
};

/** A frame as Linux leaves it for the card: lengths for the whole, and the pseudo-header's sum in the checksum. */
export function unfinished({ version, protocol, payload, segmentSize = 0, tags = '', options = false, port }) {
  const { number, field, header } = TRANSPORTS[protocol];
  const body = Buffer.concat([hex(header(payload.length, port)), payload]);
  const addresses = version === 4 ? 'c0000201 c0000202' : `20010db8${'00'.repeat(11)}01 20010db8${'00'.repeat(11)}02`;
  if (protocol !== 'sctp') body.writeUInt16BE(plainSum(hex(`${addresses} 00${number} ${u16(body.length)}`)), field);
  let ip;
  if (version === 4) {
    const length = u16((options ? 24 : 20) + body.length);
    ip = hex(
      `${options ? '46' : '45'}00 ${length} fffe 4000 40${number} 0000 ${addresses} ${options ? '01010101' : ''}`,
    );
    ip.writeUInt16BE(plainSum(ip) ^ 0xffff, 10);
  } else {
    const next = options ? `3c40 ${addresses} ${number}00 010400000000` : `${number}40 ${addresses}`;
    ip = hex(`60000000 ${u16((options ? 8 : 0) + body.length)} ${next}`);
  }
  const headers = Buffer.concat([hex(`020000000002 020000000001 ${tags} ${version === 4 ? '0800' : '86dd'}`), ip]);
  const kind = protocol === 'udp' ? Segmentation.udp : version === 4 ? Segmentation.tcpV4 : Segmentation.tcpV6;
  const segmentation = segmentSize ? kind | (protocol === 'tcp' ? Segmentation.ecn : 0) : Segmentation.none;
  return {
    bytes: Buffer.concat([headers, body]),
    offload: { needsChecksum: true, checksumStart: headers.length, checksumOffset: field, segmentation, segmentSize },
  };
}

/** Spoils each frame and its headroom once it is copied, as a bridge may. Undefined if the frame was refused. */
export function finish({ bytes, offload }) {
  const frames = [];
  const accepted = finishOffloads(Frame.of(bytes), offload, (frame) => {
    assert.ok(frame.start >= HEADROOM && frame.end <= frame.bytes.length);
    frames.push(Buffer.from(frame.view()));
    frame.bytes.fill(0xee, frame.start - HEADROOM, frame.end);
    frame.start -= 22;
  });
  assert.equal(accepted, frames.length > 0);
  return accepted ? frames : undefined;
}
