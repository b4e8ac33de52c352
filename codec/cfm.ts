/** IEEE 802.1ag connectivity fault management (802.1Q clause 21): loopback and linktrace. */
import { decodeCcm, type Ccm } from './ccm.ts';
import { DecodeError, readable } from './errors.ts';
import { ETHERNET_HEADER, EtherType, MIN_FRAME, TAG_LENGTH } from './ethernet.ts';
import { Frame } from './frame.ts';
import { macBytes, type Mac } from './mac.ts';
import { encode, flag, macAddress, octets, optional, paddedFlag, Reader, sized, struct, uint } from './schema.ts';
import { mapped, text, type Field, type ValueOf } from './schema.ts';

/** Offsets in a CFM frame that has one tag, as those on a B-VID do. */
export const Cfm = { type: 16, pdu: 18, opcode: 19, transaction: 22 } as const;
export const Opcode = { ccm: 1, lbr: 2, lbm: 3, ltr: 4, ltm: 5 } as const;
/** §21.9.5, §21.9.8.1 and §21.9.9.1. */
export const RelayAction = { hit: 1, fdb: 2 } as const;
export const PortAction = { ok: 1, down: 2, blocked: 3 } as const;

/** A loopback message with an empty Data TLV, and the End TLV. */
export const LOOPBACK_OVERHEAD = ETHERNET_HEADER + TAG_LENGTH + 12;

export const isCfm = (frame: Frame): boolean => frame.u16(Cfm.type) === EtherType.cfm;

/** Table 8-19: the group address of linktrace messages at a level. */
export const linktraceAddress = (level: number): Mac => `01:80:c2:00:00:3${(8 + level).toString(16)}`;

/** Table 8-18: the group address of loopback messages to every maintenance point at a level. */
export const loopbackAddress = (level: number): Mac => `01:80:c2:00:00:3${level}`;

export function isLinktraceMessage(frame: Frame): boolean {
  return frame.i32(0) === 0x0180c200 && frame.u16(4) >> 3 === 0x38 >> 3 && isCfm(frame);
}

export function isGroupLoopback(frame: Frame): boolean {
  return (
    frame.i32(0) === 0x0180c200 &&
    frame.u16(4) >> 3 === 0x30 >> 3 &&
    isCfm(frame) &&
    frame.u8(Cfm.opcode) === Opcode.lbm
  );
}

/** Behind a source tree's VID, the bridges' own CFM has a group address for its source, as no customer's frame may. */
export const isTreeProbe = (frame: Frame): boolean =>
  (frame.u8(6) & 1) === 1 && frame.length >= Cfm.transaction + 4 && isCfm(frame);

/** An LLDP identifier (802.1AB §8.5): a subtype and a value, behind a length that counts only the value. */
function identifier(subtype: number, textual: readonly number[]): Field<string | undefined> {
  return optional({
    read(reader) {
      const length = reader.bits(8);
      if (length === 0) return '';
      return text(textual.includes(reader.bits(8)) ? 'utf8' : 'hex', length).read(reader);
    },
    write(writer, value) {
      const bytes = Buffer.from(value).subarray(0, 255);
      writer.append(Uint8Array.of(bytes.length, subtype, ...bytes));
    },
  });
}

const chassisId = identifier(7, [1, 2, 3, 6, 7]);
const ReplyPort = struct({ action: uint(8), mac: macAddress, port: identifier(5, [1, 2, 5, 7]) });
export type ReplyPort = ValueOf<typeof ReplyPort>;
/** Two bytes that tell a system's responders apart, of which we have one, and its address. */
const EgressId = mapped(
  struct({ responder: uint(16), system: macAddress }),
  ({ system }) => system,
  (system) => ({ responder: 0, system }),
);

const SenderId: Field<string | undefined> = {
  read: (reader) => chassisId.read(reader),
  write(writer, name) {
    chassisId.write(writer, name);
    // No management address follows.
    writer.bits(8, 0);
  },
};

/** In the order in which they are sent. */
const TLVS = {
  egressId: { type: 7, value: EgressId },
  egressIds: { type: 8, value: struct({ last: EgressId, next: EgressId }) },
  ingress: { type: 5, value: ReplyPort },
  egress: { type: 6, value: ReplyPort },
  sender: { type: 1, value: SenderId },
  data: { type: 3, value: text('hex') },
};
type Tlvs = { [Name in keyof typeof TLVS]?: ValueOf<(typeof TLVS)[Name]['value']> };
const TLV_LIST = Object.entries(TLVS) as [keyof Tlvs, { type: number; value: Field<unknown> }][];
const TlvValue = sized(octets(), uint(16));

const Header = struct({ level: uint(3, { reservedAfter: 5 }), opcode: uint(8) });
const Loopback = struct({ firstTlv: uint(8, { reservedBefore: 8 }), transaction: uint(32) });

/** From the flags on. */
const BODIES = {
  lbm: Loopback,
  lbr: Loopback,
  ltm: struct({
    fdbOnly: paddedFlag({ reservedAfter: 7 }),
    firstTlv: uint(8),
    transaction: uint(32),
    ttl: uint(8),
    origin: macAddress,
    target: macAddress,
  }),
  ltr: struct({
    fdbOnly: flag,
    forwarded: flag,
    terminal: paddedFlag({ reservedAfter: 5 }),
    firstTlv: uint(8),
    transaction: uint(32),
    ttl: uint(8),
    relayAction: uint(8),
  }),
};
type Kind = keyof typeof BODIES;
const FIRST_TLV: Record<Kind, number> = { lbm: 4, lbr: 4, ltm: 17, ltr: 6 };
/** The offset of the first TLV counts from the end of the common header. */
const COMMON_HEADER = 4;

export type CfmMessage<Type extends Kind = Kind> = {
  [Each in Type]: { type: Each; level: number } & Omit<ValueOf<(typeof BODIES)[Each]>, 'firstTlv'> & Tlvs;
}[Type];

/** Any other message is known only by its header, and a continuity check that is whole by `ccm` too. */
export type CfmPdu = CfmMessage | { type: 'ccm' | 'other'; level: number; opcode: number; ccm?: Ccm };

export function decodeCfm(pdu: Buffer): CfmPdu {
  try {
    const reader = new Reader(pdu);
    const { level, opcode } = Header.read(reader);
    const type = (Object.keys(BODIES) as Kind[]).find((kind) => Opcode[kind] === opcode);
    if (opcode === Opcode.ccm) return { type: 'ccm', level, opcode, ccm: readable(() => decodeCcm(pdu)) };
    if (type === undefined) return { type: 'other', level, opcode };
    const { firstTlv, ...body } = BODIES[type].read(reader);
    if (firstTlv < FIRST_TLV[type]) throw new DecodeError('has TLVs where its fields should be');
    // §20.46.2: a later version may have more fields before the TLVs.
    reader.take(COMMON_HEADER + firstTlv - reader.at);
    return { type, level, ...body, ...readTlvs(reader) } as CfmMessage;
  } catch (error) {
    throw error instanceof DecodeError ? new DecodeError(`CFM message ${error.message}`) : error;
  }
}

function readTlvs(reader: Reader): Tlvs {
  const tlvs: Record<string, unknown> = {};
  for (let type; reader.remaining > 0 && (type = reader.bits(8)) !== 0;) {
    const value = TlvValue.read(reader);
    for (const [name, tlv] of TLV_LIST) if (tlv.type === type) tlvs[name] = tlv.value.read(new Reader(value));
  }
  return tlvs;
}

export function encodeCfm(message: CfmMessage): Buffer {
  const { type, level } = message;
  const tlvs = TLV_LIST.filter(([name]) => message[name] !== undefined);
  return Buffer.concat([
    encode(Header, { level, opcode: Opcode[type] }),
    encode(BODIES[type] as Field<unknown>, { ...message, firstTlv: FIRST_TLV[type] }),
    ...tlvs.flatMap(([name, tlv]) => [Uint8Array.of(tlv.type), encode(TlvValue, encode(tlv.value, message[name]))]),
    Uint8Array.of(0),
  ]);
}

/** With a Data TLV that makes its tagged frame `size` bytes long, if there is room for one. */
export function padded(message: CfmMessage, size: number): CfmMessage {
  const room = size - Cfm.pdu - encodeCfm({ ...message, data: '' }).length;
  return room < 0 ? message : { ...message, data: '00'.repeat(Math.min(room, 0xffff)) };
}

export interface CfmAddressing {
  readonly destination: Mac;
  readonly source: Mac;
  readonly bTagType: number;
  readonly vid: number;
}

/** A frame on a B-VID. It has no I-TAG, since it belongs to no service. */
export function wrapCfm({ destination, source, bTagType, vid }: CfmAddressing, pdu: Buffer): Frame {
  const types = Buffer.alloc(6);
  [bTagType, vid, EtherType.cfm].forEach((word, index) => types.writeUInt16BE(word, 2 * index));
  const parts = [macBytes(destination), macBytes(source), types, pdu];
  return Frame.of(Buffer.concat(parts, Math.max(MIN_FRAME, Cfm.pdu + pdu.length)));
}
