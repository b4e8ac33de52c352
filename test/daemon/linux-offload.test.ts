import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { sumWords } from '../../daemon/linux/checksum.ts';
import { Segmentation } from '../../daemon/linux/offload.ts';
import { run, scratch } from '../support/cli.ts';
import { finish, hex, pattern, plainSum, TRANSPORTS, unfinished } from '../support/offload.ts';

async function tshark(t, frames, fields) {
  const file = join(scratch(t), 'frames.pcap');
  const record = (frame) => [Buffer.from(Uint32Array.of(0, 0, frame.length, frame.length).buffer), frame];
  writeFileSync(
    file,
    Buffer.concat([hex('d4c3b2a1 02000400 00000000 00000000 00000400 01000000'), ...frames.flatMap(record)]),
  );
  const preferences = ['ip', 'tcp', 'udp'].map((name) => `-o${name}.check_checksum:TRUE`);
  const columns = fields.map((field) => `-e${field}`);
  const result = await run('tshark', ['-r', file, ...preferences, '-osctp.checksum:CRC-32C', '-Tfields', ...columns]);
  assert.equal(result.status, 0, result.stderr);
  return result.stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}

const SHAPES = [4, 6].flatMap((version) =>
  ['', '8100 0014', '88a8 0064 8100 0014'].flatMap((tags) =>
    [false, true].map((options) => ({ version, tags, options })),
  ),
);
const GOOD = '1';
const ipStatus = ({ version }) => (version === 4 ? GOOD : '');

test('tshark accepts the checksums that we finish for TCP, UDP and SCTP', async (t) => {
  const cases = SHAPES.flatMap((shape) => Object.keys(TRANSPORTS).map((protocol) => ({ ...shape, protocol })));
  const inputs = cases.map((each) => unfinished({ ...each, payload: pattern(each.protocol === 'sctp' ? 332 : 333) }));
  const frames = [...inputs.flatMap(finish), ...inputs.map(({ bytes }) => bytes)];
  const rows = await tshark(t, frames, ['tcp.checksum.status', 'udp.checksum.status', 'sctp.checksum.status']);
  const good = rows.map((row) => row.join('') === GOOD);
  assert.deepEqual(good, [...cases.map(() => true), ...cases.map(() => false)]);
});

test('a large TCP frame becomes the segments that a card would have sent', async (t) => {
  const payload = pattern(2801);
  const part = (index) => payload.subarray(1400 * index, 1400 * (index + 1)).toString('hex');
  const inputs = SHAPES.map((shape) => unfinished({ ...shape, protocol: 'tcp', payload, segmentSize: 1400 }));
  // A card that merges received frames leaves no checksum to finish.
  const merged = inputs.map(({ bytes, offload }) => ({ bytes, offload: { ...offload, needsChecksum: false } }));
  const fields = ['ip.checksum.status', 'ip.id', 'tcp.checksum.status', 'tcp.seq_raw', 'tcp.flags', 'tcp.payload'];
  const expected = SHAPES.flatMap((shape) => {
    const id = (value) => (shape.version === 4 ? value : '');
    return [
      [ipStatus(shape), id('0xfffe'), GOOD, '4294966272', '0x0090', part(0)],
      [ipStatus(shape), id('0xffff'), GOOD, '376', '0x0010', part(1)],
      [ipStatus(shape), id('0x0000'), GOOD, '1776', '0x0019', part(2)],
    ];
  });
  assert.deepEqual(await tshark(t, [...inputs, ...merged].flatMap(finish), fields), [...expected, ...expected]);
});

test('a large UDP frame becomes whole datagrams, even ones shorter than their headers', async (t) => {
  const payload = pattern(25);
  const frames = SHAPES.flatMap((shape) => finish(unfinished({ ...shape, protocol: 'udp', payload, segmentSize: 9 })));
  assert.deepEqual(
    await tshark(t, frames, ['ip.checksum.status', 'udp.checksum.status', 'udp.payload']),
    SHAPES.flatMap((shape) => [0, 9, 18].map((at) => [ipStatus(shape), GOOD, payload.toString('hex', at, at + 9)])),
  );
});

test("TCP inside a host's own VXLAN or Geneve tunnel is segmented, outer headers and all", async (t) => {
  const inner = unfinished({ version: 4, protocol: 'tcp', payload: pattern(2000), segmentSize: 1300 });
  const tunnels = { 4789: '08000000 00000100', 6081: '01006558 00000100 ffff0000' };
  const frames = Object.entries(tunnels).flatMap(([port, header]) => {
    const payload = Buffer.concat([hex(header), inner.bytes]);
    const { bytes } = unfinished({ version: 4, protocol: 'udp', port: Number(port), payload });
    const checksumStart = bytes.length - inner.bytes.length + inner.offload.checksumStart;
    return finish({ bytes, offload: { ...inner.offload, checksumStart } });
  });
  const segments = ['1300', '700'].map((length) => [`${GOOD},${GOOD}`, GOOD, GOOD, length]);
  const fields = ['ip.checksum.status', 'udp.checksum.status', 'tcp.checksum.status', 'tcp.len'];
  assert.deepEqual(await tshark(t, frames, fields), [...segments, ...segments]);
});

test('a UDP checksum that comes to zero is sent as all ones', () => {
  const checksumOf = (payload) => finish(unfinished({ version: 4, protocol: 'udp', payload }))[0].subarray(40, 42);
  assert.deepEqual(checksumOf(checksumOf(hex('0000'))), hex('ffff'));
});

test('the wide sum equals the plain one at any length and alignment', () => {
  const property = fc.property(fc.uint8Array({ maxLength: 200, size: 'max' }), fc.nat(7), (content, skip) => {
    const bytes = Buffer.concat([Buffer.alloc(skip, 0xff), content]);
    assert.equal(sumWords(bytes, skip, bytes.length), plainSum(content));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
  assert.equal(sumWords(Buffer.alloc(65536, 0xff), 0, 65536), 0xffff);
});

test('a frame that is not what the kernel says is refused', () => {
  const { bytes, offload } = unfinished({ version: 4, protocol: 'tcp', payload: pattern(3000), segmentSize: 1000 });
  for (const change of [
    { segmentSize: 0 },
    { segmentation: Segmentation.tcpV6 },
    { segmentation: Segmentation.udp },
    { checksumStart: 38 },
    { segmentation: Segmentation.none, checksumStart: bytes.length - 17 },
  ]) {
    assert.equal(finish({ bytes, offload: { ...offload, ...change } }), undefined, JSON.stringify(change));
  }
});

test('no damage to the headers makes the offloads throw or leave the frame', () => {
  const damage = fc.array(fc.tuple(fc.nat(110), fc.nat(255)), { maxLength: 4 });
  const protocols = fc.constantFrom('tcp', 'udp', 'sctp');
  const sizes = fc.constantFrom(0, 40);
  const property = fc.property(fc.constantFrom(...SHAPES), protocols, sizes, damage, fc.nat(300), (...values) => {
    const [shape, protocol, segmentSize, changes, length] = values;
    const { bytes, offload } = unfinished({ ...shape, protocol, segmentSize, payload: pattern(100) });
    for (const [at, value] of changes) bytes[at] = value;
    finish({ bytes: bytes.subarray(0, length), offload });
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
