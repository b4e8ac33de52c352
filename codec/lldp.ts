/** LLDP (IEEE 802.1AB §8). Bytes with no known form are held as hexadecimal, so a PDU is plain data and shares no buffer. */
import { DecodeError } from './errors.ts';
import { ETHERNET_HEADER, EtherType, MIN_FRAME } from './ethernet.ts';
import { Frame } from './frame.ts';
import { writeMac, type Mac } from './mac.ts';

/** No bridge of any kind relays it. */
export const NEAREST_BRIDGE: Mac = '01:80:c2:00:00:0e';

export const TlvType = {
  end: 0,
  chassisId: 1,
  portId: 2,
  ttl: 3,
  portDescription: 4,
  systemName: 5,
  systemDescription: 6,
  capabilities: 7,
  managementAddress: 8,
  organizational: 127,
} as const;

export const CHASSIS_ID_MAC = 4;
export const PORT_ID_NAME = 5;
export const BRIDGE_CAPABILITY = 1 << 2;

const TEXTS = ['portDescription', 'systemName', 'systemDescription'] as const;
const LONGEST_VALUE = 0x1ff;
const LONGEST_ID = 255;

export interface Identifier {
  readonly subtype: number;
  readonly hex: string;
}

export interface OrganizationalTlv {
  /** Six hexadecimal digits. */
  readonly oui: string;
  readonly subtype: number;
  readonly hex: string;
}

export interface OtherTlv {
  readonly type: number;
  readonly hex: string;
}

export interface Lldpdu {
  chassisId: Identifier;
  portId: Identifier;
  /** In seconds. Zero withdraws what was said before. */
  ttl: number;
  portDescription?: string;
  systemName?: string;
  systemDescription?: string;
  capabilities?: { readonly supported: number; readonly enabled: number };
  organizational: OrganizationalTlv[];
  /** Management addresses, unknown types, and optional TLVs that are repeated or have a wrong length. */
  others: OtherTlv[];
}

/** Tells the neighbors on one port apart. */
export const neighborKey = ({ chassisId, portId }: Lldpdu): string =>
  [chassisId.subtype, chassisId.hex, portId.subtype, portId.hex].join();

interface Tlv {
  readonly type: number;
  readonly value: Buffer;
}

/** The end TLV is optional, and whatever follows it is padding. */
function splitTlvs(bytes: Buffer): Tlv[] {
  const tlvs: Tlv[] = [];
  for (let at = 0; at + 2 <= bytes.length;) {
    const type = bytes[at] >> 1;
    if (type === TlvType.end) break;
    const end = at + 2 + (bytes.readUInt16BE(at) & LONGEST_VALUE);
    if (end > bytes.length) throw new DecodeError(`TLV ${type} is cut short`);
    tlvs.push({ type, value: bytes.subarray(at + 2, end) });
    at = end;
  }
  return tlvs;
}

function mandatory(tlv: Tlv | undefined, type: number, name: string): Buffer {
  if (tlv?.type !== type) throw new DecodeError(`the ${name} is missing, or out of its place`);
  const { length } = tlv.value;
  if (length < 2 || length > 1 + LONGEST_ID) throw new DecodeError(`the ${name} has length ${length}`);
  return tlv.value;
}

const identifierOf = (value: Buffer): Identifier => ({ subtype: value[0], hex: value.toString('hex', 1) });

function addOptional(pdu: Lldpdu, { type, value }: Tlv): void {
  if (type <= TlvType.ttl) throw new DecodeError(`TLV ${type} comes twice`);
  const text = TEXTS.find((name) => TlvType[name] === type);
  if (text !== undefined && pdu[text] === undefined) pdu[text] = value.toString();
  else if (type === TlvType.capabilities && value.length === 4 && pdu.capabilities === undefined)
    pdu.capabilities = { supported: value.readUInt16BE(0), enabled: value.readUInt16BE(2) };
  else if (type === TlvType.organizational && value.length >= 4)
    pdu.organizational.push({ oui: value.toString('hex', 0, 3), subtype: value[3], hex: value.toString('hex', 4) });
  else pdu.others.push({ type, hex: value.toString('hex') });
}

/** Takes what follows the EtherType. */
export function decodeLldp(bytes: Buffer): Lldpdu {
  const [chassis, port, ttl, ...optional] = splitTlvs(bytes);
  const pdu: Lldpdu = {
    chassisId: identifierOf(mandatory(chassis, TlvType.chassisId, 'chassis ID')),
    portId: identifierOf(mandatory(port, TlvType.portId, 'port ID')),
    ttl: mandatory(ttl, TlvType.ttl, 'time to live').readUInt16BE(0),
    organizational: [],
    others: [],
  };
  for (const tlv of optional) addOptional(pdu, tlv);
  return pdu;
}

const fromHex = (digits: string): Buffer => Buffer.from(digits, 'hex');
const word = (value: number): Uint8Array => Uint8Array.of(value >> 8, value);

function tlvOf(type: number, ...parts: Uint8Array[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  if (length > LONGEST_VALUE) throw new RangeError(`TLV ${type} has ${length} bytes, and ${LONGEST_VALUE} fit.`);
  return Buffer.concat([word((type << 9) | length), ...parts]);
}

export function encodeLldp(pdu: Lldpdu): Buffer {
  const { chassisId, portId, capabilities } = pdu;
  return Buffer.concat([
    tlvOf(TlvType.chassisId, Uint8Array.of(chassisId.subtype), fromHex(chassisId.hex)),
    tlvOf(TlvType.portId, Uint8Array.of(portId.subtype), fromHex(portId.hex)),
    tlvOf(TlvType.ttl, word(pdu.ttl)),
    ...TEXTS.flatMap((name) => (pdu[name] === undefined ? [] : [tlvOf(TlvType[name], Buffer.from(pdu[name]))])),
    ...(capabilities ? [tlvOf(TlvType.capabilities, word(capabilities.supported), word(capabilities.enabled))] : []),
    ...pdu.others.map(({ type, hex }) => tlvOf(type, fromHex(hex))),
    ...pdu.organizational.map(({ oui, subtype, hex }) =>
      tlvOf(TlvType.organizational, fromHex(oui), Uint8Array.of(subtype), fromHex(hex)),
    ),
    tlvOf(TlvType.end),
  ]);
}

/** Of an untagged frame. */
export const unwrapLldp = (frame: Frame): Buffer => frame.view().subarray(ETHERNET_HEADER);

export function wrapLldp(pdu: Buffer, source: Mac): Frame {
  const bytes = Buffer.alloc(Math.max(MIN_FRAME, ETHERNET_HEADER + pdu.length));
  writeMac(bytes, 0, NEAREST_BRIDGE);
  writeMac(bytes, 6, source);
  bytes.writeUInt16BE(EtherType.lldp, 12);
  bytes.set(pdu, ETHERNET_HEADER);
  return Frame.of(bytes);
}
