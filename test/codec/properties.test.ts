/** What holds for any value of each codec. PDUs as a whole are in isis.test.ts, and damaged input in test/fuzz. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { BpduGlance } from '../../codec/bpdu-glance.ts';
import { decodeBpdu, encodeBpdu, hasTopologyChange, unwrapBpdu, wrapBpdu } from '../../codec/bpdu.ts';
import { pcapHeader, pcapRecord } from '../../codec/capture/pcap.ts';
import { readCapture } from '../../codec/capture/read.ts';
import { Cfm, decodeCfm, encodeCfm, wrapCfm } from '../../codec/cfm.ts';
import { dissectFrame } from '../../codec/dissect/frame.ts';
import { readable } from '../../codec/errors.ts';
import { popTag, pushTag } from '../../codec/ethernet.ts';
import { Frame } from '../../codec/frame.ts';
import * as isis from '../../codec/isis/index.ts';
import { llcPayload, llcPayloadAt, wrapLlc } from '../../codec/llc.ts';
import { isGroupMac, macBytes, parseMac, readMac } from '../../codec/mac.ts';
import { groupAddress, groupHigh, groupLow, groupSource, pushPbb, readIsid } from '../../codec/pbb.ts';
import { decode, encode, struct, uint } from '../../codec/schema.ts';
import { printable } from '../../codec/text.ts';
import { diceOf } from '../support/dice.ts';
import { bits, bytes, digits, flag, holds, list, mac, name, record } from './arbitraries.ts';

test('integers of any widths are packed as their binary digits in a row', () => {
  const field = fc.integer({ min: 1, max: 53 }).chain((width) => fc.tuple(fc.constant(width), bits(width)));
  holds(list(field), (some) => {
    const used = some.reduce((sum, [width]) => sum + width, 0);
    const fields = [...some, [8 - (used % 8), 0]];
    const layout = struct(Object.fromEntries(fields.map(([width], index) => [index, uint(width)])));
    const value = Object.fromEntries(fields.map(([, number], index) => [index, number]));
    const binary = fields.map(([width, number]) => number.toString(2).padStart(width, '0')).join('');
    const wire = Buffer.from(binary.match(/.{8}/g).map((byte) => parseInt(byte, 2)));
    assert.deepEqual(encode(layout, value), wire);
    assert.deepEqual(decode(layout, wire), value);
  });
});

test('a MAC address is the same in each way of writing it', () => {
  holds(mac, (address) => {
    const bare = address.replaceAll(':', '');
    const forms = [address.toUpperCase(), address.replaceAll(':', '-'), bare, bare.match(/.{4}/g).join('.')];
    for (const form of forms) assert.equal(parseMac(form), address);
    assert.equal(macBytes(address).toString('hex'), bare);
    assert.equal(readMac(macBytes(address), 0), address);
    assert.equal(isGroupMac(address), macBytes(address)[0] % 2 === 1);
  });
});

test('LSP IDs, areas and ECT identifiers read back', () => {
  holds(mac, bits(8), bits(8), digits(1, 13), bits(32), (systemId, fragment, pseudonode, area, ect) => {
    const id = isis.lspIdOf(systemId, fragment, pseudonode);
    assert.deepEqual(
      [isis.systemIdOf(id), isis.fragmentOf(id), isis.pseudonodeOf(id)],
      [systemId, fragment, pseudonode],
    );
    const number = (lspId) => encode(isis.lspId, lspId).readBigUInt64BE();
    assert.equal(number(isis.nextLspId(id)), BigInt.asUintN(64, number(id) + 1n));
    assert.equal(encode(isis.areaAddress, isis.parseArea(area)).toString('hex'), area);
    assert.equal(isis.parseEct(isis.formatEct(ect)), ect);
  });
});

test('a tag goes in after the addresses, and comes out again', () => {
  holds(bytes(14, 80), bits(16), bits(16), (content, type, tci) => {
    const frame = Frame.of(content);
    pushTag(frame, type, tci);
    const tag = Buffer.of(type >> 8, type, tci >> 8, tci);
    assert.deepEqual(frame.view(), Buffer.concat([content.subarray(0, 12), tag, content.subarray(12)]));
    popTag(frame);
    assert.deepEqual(frame.view(), content);
  });
});

test('an LLC payload of any length comes back without padding', () => {
  const length = fc.oneof(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1490, max: 1540 }));
  holds(length, bits(8), mac, (size, sap, address) => {
    const payload = diceOf(size).bytes(size);
    const frame = wrapLlc(payload, sap, address, address);
    assert.deepEqual(llcPayload(frame, llcPayloadAt(frame, sap)), payload);
  });
});

test("a backbone header holds its fields, and leaves the customer's frame whole", () => {
  holds(bytes(14, 80), bits(12), bits(24), bits(3), flag, (customer, vid, isid, priority, dropEligible) => {
    const frame = Frame.of(customer);
    pushPbb(frame, 0x88a8, vid, isid, (priority << 13) | (dropEligible << 12));
    const report = dissectFrame(frame);
    assert.deepEqual(report, { ...report, protocol: 'pbb', vid, isid, priority, dropEligible });
    assert.deepEqual(report.tags, [{ tpid: 0x88a8, priority, dropEligible, vid }]);
    assert.equal(readIsid(frame), isid);
    assert.deepEqual(frame.view().subarray(22), customer);
  });
});

test('a group address tells its source and its service', () => {
  holds(bits(20), bits(24), (sourceId, isid) => {
    const address = groupAddress(sourceId, isid);
    const frame = Frame.of(macBytes(address));
    assert.deepEqual(groupSource(address), { sourceId, isid });
    assert.deepEqual(
      [frame.u16(0), frame.i32(2), frame.u8(0) & 15],
      [groupHigh(sourceId), groupLow(sourceId, isid), 3],
    );
  });
});

test('whatever a TLV of any kind is read as, writing and reading that gives the same', () => {
  const dice = diceOf(1);
  for (const space of [isis.pduTlvs, isis.portSubTlvs, isis.bridgeSubTlvs, isis.linkSubTlvs, isis.extensionSubTlvs]) {
    for (const kind of Array.from({ length: 256 }, (_, type) => space.kindOf(type)).filter(Boolean)) {
      let read = 0;
      for (let length = 0; length < 110; length++) {
        for (let tries = 0; tries < 6; tries++) {
          // Counts and inner lengths fit only when they are small. Text is changed unless it is UTF-8.
          const most = [Infinity, 2, 3][tries % 3];
          const isText = [isis.Hostname, isis.SpbMcid, isis.RoutedPath].includes(kind);
          const content = dice.bytes(length).map((byte) => (isText ? byte % 128 : byte) % most);
          const value = readable(() => kind.decode({ type: kind.type, value: content }));
          if (value === undefined) continue;
          read++;
          assert.equal(kind.of(value).value.length, length, kind.name);
          assert.deepEqual(kind.decode(kind.of(value)), value, kind.name);
        }
      }
      assert.ok(read > 0, `no ${kind.name} was read`);
    }
  }
});

test('any BPDU comes back as it was sent, and a glance at it agrees', () => {
  const bridge = record({ priority: bits(16), address: mac });
  const time = bits(16).map((ticks) => ticks / 256);
  const mcid = record({ format: bits(8), name, revision: bits(16), digest: digits(16) });
  const vector = { flags: bits(8), root: bridge, rootCost: bits(32), bridge, portId: bits(16) };
  const times = { messageAge: time, maxAge: time, helloTime: time, forwardDelay: time };
  const tree = { internalCost: bits(32), remainingHops: bits(8) };
  const priorities = { bridgePriority: bits(4), portPriority: bits(4) };
  const instances = list(record({ flags: bits(8), regionalRoot: bridge, ...priorities, ...tree }), 64);
  const mst = record({ mcid, bridge, instances, ...tree });
  const numbers = { discardedNumber: bits(2), agreementNumber: bits(2) };
  const spt = record({ auxiliaryMcid: mcid, restrictedRole: flag, valid: flag, digest: digits(0, 32), ...numbers });
  const kind = (type, version, fields) => record({ type: fc.constant(type), version: fc.constant(version), ...fields });
  const any = fc.oneof(
    kind('tcn', 0),
    kind('configuration', 0, { ...vector, ...times }),
    kind('rst', 2, { ...vector, ...times }),
    kind('mst', 3, { ...vector, ...times, mst }),
    kind('spt', 4, { ...vector, ...times, mst, spt }),
  );
  holds(any, mac, (bpdu, source) => {
    const frame = wrapBpdu(encodeBpdu(bpdu), source);
    assert.deepEqual(decodeBpdu(unwrapBpdu(frame)), bpdu);
    const glance = new BpduGlance();
    assert.ok(glance.read(frame));
    assert.deepEqual(
      [glance.change, glance.flags, glance.forwardDelay],
      [hasTopologyChange(bpdu), bpdu.flags ?? 0, Math.floor(1000 * (bpdu.forwardDelay ?? 0))],
    );
  });
});

test('any CFM message comes back as it was sent', () => {
  const port = record({ action: bits(8), mac, port: name }, ['action', 'mac']);
  const egressIds = record({ last: mac, next: mac });
  const tlvs = { egressId: mac, egressIds, ingress: port, egress: port, sender: name, data: digits(0, 300) };
  const kind = (type, body) => {
    const fields = { type: fc.constant(type), level: bits(3), transaction: bits(32), ...body };
    return record({ ...fields, ...tlvs }, Object.keys(fields));
  };
  const any = fc.oneof(
    kind('lbm'),
    kind('lbr'),
    kind('ltm', { fdbOnly: flag, ttl: bits(8), origin: mac, target: mac }),
    kind('ltr', { fdbOnly: flag, forwarded: flag, terminal: flag, ttl: bits(8), relayAction: bits(8) }),
  );
  holds(any, mac, (message, source) => {
    const frame = wrapCfm({ destination: source, source, bTagType: 0x88a8, vid: 1 }, encodeCfm(message));
    assert.deepEqual(decodeCfm(frame.view().subarray(Cfm.pdu)), message);
  });
});

test('any frames come back from a capture, with their times', async () => {
  const frames = list(fc.tuple(bytes(1, 100), bits(31), fc.nat(999)));
  const property = fc.asyncProperty(frames, fc.nat(300), async (sent, cut) => {
    const file = Buffer.concat([pcapHeader(), ...sent.map(([frame, s, ms]) => pcapRecord(frame, 1000 * s + ms))]);
    const read = [];
    for await (const packets of readCapture([file.subarray(0, cut), file.subarray(cut)])) read.push(...packets);
    assert.deepEqual(
      read.map((packet) => [packet.bytes, packet.seconds, packet.nanoseconds / 1e6]),
      sent,
    );
  });
  await fc.assert(property, { seed: 1 });
});

test('no control character survives in printable text', () => {
  holds(bytes(0, 40), (content) => assert.doesNotMatch(printable(content.toString('latin1')), /\p{Cc}/u));
});
