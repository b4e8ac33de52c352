import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { dissectFrame } from '../../codec/dissect/frame.ts';
import { dissectLldp } from '../../codec/dissect/lldp.ts';
import { summarize } from '../../codec/dissect/text.ts';
import { DecodeError, readable } from '../../codec/errors.ts';
import { Frame } from '../../codec/frame.ts';
import { decodeLldp, encodeLldp, unwrapLldp, wrapLldp } from '../../codec/lldp.ts';
import { A, hex, lldpFrame } from './samples.ts';

const SEEDED = { seed: 1, numRuns: 500 };
const digits = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((bytes) => Buffer.from(bytes).toString('hex'));
const record = (model, requiredKeys = Object.keys(model)) => fc.record(model, { requiredKeys, noNullPrototype: true });
const identifier = record({ subtype: fc.nat(255), hex: digits(1, 255) });
const text = fc.string({ unit: 'binary', maxLength: 60 });
const pdus = record(
  {
    chassisId: identifier,
    portId: identifier,
    ttl: fc.nat(0xffff),
    portDescription: text,
    systemName: text,
    systemDescription: text,
    capabilities: record({ supported: fc.nat(0xffff), enabled: fc.nat(0xffff) }),
    organizational: fc.array(record({ oui: digits(3, 3), subtype: fc.nat(255), hex: digits(0, 507) })),
    others: fc.array(record({ type: fc.integer({ min: 8, max: 126 }), hex: digits(0, 511) })),
  },
  ['chassisId', 'portId', 'ttl', 'organizational', 'others'],
);

test('any LLDPDU comes back from its frame as it was', () => {
  const check = (pdu) => assert.deepEqual(decodeLldp(unwrapLldp(wrapLldp(encodeLldp(pdu), A))), pdu);
  fc.assert(fc.property(pdus, check), SEEDED);
});

test('an LLDPDU that is cut anywhere is refused, or keeps its identity', () => {
  const check = (pdu, at) => {
    const bytes = encodeLldp(pdu);
    const cut = readable(() => decodeLldp(bytes.subarray(0, at % bytes.length)));
    if (cut) assert.deepEqual([cut.chassisId, cut.portId, cut.ttl], [pdu.chassisId, pdu.portId, pdu.ttl]);
    if (cut) assert.equal(dissectLldp(cut).chassisId, dissectLldp(pdu).chassisId);
  };
  fc.assert(fc.property(pdus, fc.nat(), check), SEEDED);
});

test('the three mandatory TLVs come first, in order, and once', () => {
  const [chassis, port, ttl] = ['0202 0761', '0402 0762', '0602 0078'];
  for (const bad of ['', port + chassis + ttl, chassis + port, `0201 07${port}${ttl}`, chassis + port + ttl + port])
    assert.throws(() => decodeLldp(hex(bad)), DecodeError, bad);
  const { systemName, others } = decodeLldp(hex(`${chassis}${port}${ttl} 0a01 78 0a01 79 0e01 00 fe01 00`));
  assert.deepEqual([systemName, others.map(({ type }) => type)], ['x', [5, 7, 127]]);
});

test('a frame is put into words', () => {
  const report = dissectFrame(Frame.of(lldpFrame));
  assert.match(summarize(report), / LLDP chassis 02:00:00:00:00:0a port eth1 ttl 120s name a$/);
  assert.ok('chassisId' in report);
  assert.deepEqual(report.managementAddresses, ['192.0.2.1', '2001:db8::1']);
  assert.deepEqual([report.capabilities, report.enabledCapabilities], [['bridge', 'router'], ['bridge']]);
  assert.deepEqual(report.organizational, [{ oui: '0080c2', subtype: 1, hex: '0014' }]);
});
