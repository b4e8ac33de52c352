/** IS-IS PDUs (RFC 1142 §9.5-9.13). What is decoded refers to the bytes given: copy what must outlive them. */
import { DecodeError } from '../errors.ts';
import type { Mac } from '../mac.ts';
import { encode, macAddress, Reader, struct, uint, type Field } from '../schema.ts';
import { CHECKSUM_AT, setChecksum } from './checksum.ts';
import { lspId, readLspId, type LspId } from './identifiers.ts';
import { decodeTlvs, encodeTlvs, findAll, TLV_HEADER, tlvsSize, type Tlv } from './tlv.ts';
import { LspEntries, Padding, pduTlvs, type LspEntry } from './tlvs.ts';

export type Level = 1 | 2;

interface HelloFields {
  /** 1 for level 1, 2 for level 2, 3 for both. */
  circuitType: number;
  systemId: Mac;
  /** In seconds. */
  holdingTime: number;
  tlvs: readonly Tlv[];
}

/** The hello of a point-to-point circuit. */
export interface Hello extends HelloFields {
  type: 'hello';
  localCircuitId: number;
}

export interface LanHello extends HelloFields {
  type: 'lan-hello';
  level: Level;
  priority: number;
  lanId: { systemId: Mac; pseudonode: number };
}

/** Most LSPs received are only compared and passed on, so the TLVs wait for `lspTlvs`. */
export interface Lsp extends LspEntry {
  type: 'lsp';
  level: Level;
  overload: boolean;
  /** The whole PDU. */
  bytes: Buffer;
}

export interface Csnp {
  type: 'csnp';
  level: Level;
  systemId: Mac;
  firstLspId: LspId;
  /** Inclusive. */
  lastLspId: LspId;
  tlvs: readonly Tlv[];
}

export interface Psnp {
  type: 'psnp';
  level: Level;
  systemId: Mac;
  tlvs: readonly Tlv[];
}

export type Pdu = Hello | LanHello | Lsp | Csnp | Psnp;

export const ISIS_DISCRIMINATOR = 0x83;
export const HEADER_LENGTH = { hello: 20, 'lan-hello': 27, lsp: 27, csnp: 33, psnp: 17 } as const;

/** The type codes at levels 1 and 2. */
const CODES = { hello: [17, 17], 'lan-hello': [15, 16], lsp: [18, 20], csnp: [24, 25], psnp: [26, 27] };
const TYPES = new Map(
  Object.entries(CODES).flatMap(([type, codes]) => codes.map((code) => [code, type as Pdu['type']])),
);

const COMMON_HEADER = 8;
const LIFETIME_AT = 10;
const LSP_ID_AT = 12;
const SEQUENCE_AT = 20;
const LSP_FLAGS_AT = 26;
const OVERLOAD = 0x04;

/** Bytes that are written as 0 and give no value. */
function skipped(length: number): Field<undefined> {
  return { read: (reader) => void reader.take(length), write: (writer) => writer.bits(8 * length, 0) };
}

/** Filled in once the rest is written. */
const pduLength = skipped(2);
export const pduLengthAt = (type: Pdu['type']): number => (type === 'hello' || type === 'lan-hello' ? 17 : 8);

const hello = { circuitType: uint(2, { reservedBefore: 6 }), systemId: macAddress, holdingTime: uint(16), pduLength };
const snp = { pduLength, systemId: macAddress, circuit: skipped(1) };

const HelloHeader = struct({ ...hello, localCircuitId: uint(8) });
const LanHelloHeader = struct({
  ...hello,
  priority: uint(7, { reservedBefore: 1 }),
  lanId: struct({ systemId: macAddress, pseudonode: uint(8) }),
});
const LspHeader = struct({
  pduLength,
  lifetime: uint(16),
  lspId,
  sequence: uint(32),
  checksum: skipped(2),
  flags: uint(8),
});
const CsnpHeader = struct({ ...snp, firstLspId: lspId, lastLspId: lspId });
const PsnpHeader = struct(snp);

/** Checks the common header. Maximum area addresses is let be: SPB bridges send 1, which RFC 3719 §3.2 would drop. */
export function readType(bytes: Buffer): Pdu['type'] {
  if (bytes.length < COMMON_HEADER) throw new DecodeError('IS-IS header is cut short');
  if (bytes[0] !== ISIS_DISCRIMINATOR) throw new DecodeError('not an IS-IS PDU');
  if (bytes[2] !== 1 || bytes[5] !== 1) throw new DecodeError(`IS-IS version is ${bytes[2]}.${bytes[5]}, not 1.1`);
  if (bytes[3] !== 0 && bytes[3] !== 6) throw new DecodeError(`system ID length is ${bytes[3]}, not 6`);
  const type = TYPES.get(bytes[4] & 0x1f);
  if (!type) throw new DecodeError(`unknown IS-IS PDU type ${bytes[4] & 0x1f}`);
  const header = HEADER_LENGTH[type];
  if (bytes[1] !== header) throw new DecodeError(`${type} header length is ${bytes[1]}, not ${header}`);
  if (bytes.length < header) throw new DecodeError(`${type} header is cut short`);
  return type;
}

/** Anything after the PDU's own length, such as Ethernet padding, is left out. An LSP's checksum is not verified. */
export function decodePdu(received: Buffer): Pdu {
  const type = readType(received);
  const length = received.readUInt16BE(pduLengthAt(type));
  if (length < HEADER_LENGTH[type] || length > received.length) {
    throw new DecodeError(`${type} claims ${length} bytes, but has ${received.length}`);
  }
  const bytes = length === received.length ? received : received.subarray(0, length);
  const level = (bytes[4] & 0x1f) === CODES[type][0] ? 1 : 2;
  if (type === 'lsp') return readLsp(bytes, level);

  const reader = new Reader(bytes, COMMON_HEADER);
  const tlvs = decodeTlvs(bytes, HEADER_LENGTH[type]);
  switch (type) {
    case 'hello':
      return { type, ...HelloHeader.read(reader), tlvs };
    case 'lan-hello':
      return { type, level, ...LanHelloHeader.read(reader), tlvs };
    case 'csnp':
      return { type, level, ...CsnpHeader.read(reader), tlvs };
    case 'psnp':
      return { type, level, ...PsnpHeader.read(reader), tlvs };
  }
}

/** By hand, because every LSP arrives once over every link. */
function readLsp(bytes: Buffer, level: Level): Lsp {
  return {
    type: 'lsp',
    level,
    lspId: readLspId(bytes, LSP_ID_AT),
    lifetime: bytes.readUInt16BE(LIFETIME_AT),
    sequence: bytes.readUInt32BE(SEQUENCE_AT),
    checksum: bytes.readUInt16BE(CHECKSUM_AT),
    overload: (bytes[LSP_FLAGS_AT] & OVERLOAD) !== 0,
    bytes,
  };
}

export function lspTlvs(lsp: { bytes: Buffer }): Tlv[] {
  return decodeTlvs(lsp.bytes, HEADER_LENGTH.lsp);
}

function assemble(type: Pdu['type'], level: Level, header: Buffer, tlvs: readonly Tlv[]): Buffer {
  const common = Buffer.from([ISIS_DISCRIMINATOR, HEADER_LENGTH[type], 1, 0, CODES[type][level - 1], 1, 0, 0]);
  const bytes = Buffer.concat([common, header, encodeTlvs(tlvs)]);
  bytes.writeUInt16BE(bytes.length, pduLengthAt(type));
  return bytes;
}

export function encodePdu(pdu: Pdu): Buffer {
  switch (pdu.type) {
    case 'hello':
      return assemble(pdu.type, 1, encode(HelloHeader, pdu), pdu.tlvs);
    case 'lan-hello':
      return assemble(pdu.type, pdu.level, encode(LanHelloHeader, pdu), pdu.tlvs);
    case 'csnp':
      return assemble(pdu.type, pdu.level, encode(CsnpHeader, pdu), pdu.tlvs);
    case 'psnp':
      return assemble(pdu.type, pdu.level, encode(PsnpHeader, pdu), pdu.tlvs);
    case 'lsp':
      return pdu.bytes;
  }
}

const ZEROS = Buffer.alloc(pduTlvs.room);

/** Pads a hello to `size` bytes (RFC 3719 §6). It stays a byte short if it began so, as no TLV is that small. */
export function padHello<Padded extends Hello | LanHello>(pdu: Padded, size: number): Padded {
  const tlvs = [...pdu.tlvs];
  let spare = size - HEADER_LENGTH[pdu.type] - tlvsSize(tlvs);
  while (spare >= TLV_HEADER) {
    let length = Math.min(spare - TLV_HEADER, ZEROS.length);
    if (spare - TLV_HEADER - length === 1) length--;
    tlvs.push({ type: Padding.type, value: ZEROS.subarray(0, length) });
    spare -= TLV_HEADER + length;
  }
  return { ...pdu, tlvs };
}

export interface LspContent {
  level: Level;
  lspId: LspId;
  lifetime: number;
  sequence: number;
  overload?: boolean;
  tlvs: readonly Tlv[];
}

/** Encodes an LSP, checksum included. */
export function makeLsp(content: LspContent): Lsp {
  const flags = (content.overload ? OVERLOAD : 0) | (content.level === 1 ? 0x01 : 0x03);
  const bytes = assemble('lsp', content.level, encode(LspHeader, { ...content, flags }), content.tlvs);
  setChecksum(bytes);
  return readLsp(bytes, content.level);
}

/** An LSP with no lifetime and no body, but for the TLVs that a purge may carry (RFC 6233 §3). */
export function makePurge(lsp: Pick<Lsp, 'level' | 'lspId' | 'sequence'>, tlvs: readonly Tlv[] = []): Lsp {
  return makeLsp({ level: lsp.level, lspId: lsp.lspId, sequence: lsp.sequence, lifetime: 0, tlvs });
}

/** Changes an LSP's bytes in place. The checksum stays valid. */
export function setLifetime(lsp: Buffer, seconds: number): void {
  lsp.writeUInt16BE(seconds, LIFETIME_AT);
}

export function snpEntries(pdu: Csnp | Psnp): LspEntry[] {
  return findAll(pdu.tlvs, LspEntries).flatMap(({ entries }) => entries);
}
