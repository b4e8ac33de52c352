/** LACP and its marker protocol (IEEE 802.1AX §6.4.2, §6.5.3). */
import { DecodeError } from './errors.ts';
import { ETHERNET_HEADER } from './ethernet.ts';
import { Frame } from './frame.ts';
import { writeMac, type Mac } from './mac.ts';
import { encode, macAddress, Reader, struct, uint, type ValueOf } from './schema.ts';

export const SLOW_PROTOCOLS = 0x8809;
export const SLOW_PROTOCOLS_ADDRESS: Mac = '01:80:c2:00:00:02';

const Subtype = { lacp: 1, marker: 2 } as const;
const PDU_LENGTH = 110;
const VERSION = 1;
const PARTY_LENGTH = 20;
const COLLECTOR = [3, 16];
const MARKER_LENGTH = 16;

export const LacpState = {
  active: 0x01,
  fast: 0x02,
  aggregates: 0x04,
  sync: 0x08,
  collecting: 0x10,
  distributing: 0x20,
  defaulted: 0x40,
  expired: 0x80,
} as const;

export const stateNames = (state: number): string[] =>
  Object.entries(LacpState).flatMap(([name, bit]) => (state & bit ? name : []));

const Party = struct({
  systemPriority: uint(16),
  system: macAddress,
  key: uint(16),
  portPriority: uint(16),
  port: uint(16),
  state: uint(8, { reservedAfter: 24 }),
});
/** One end of a link. */
export type Party = ValueOf<typeof Party>;

const Marker = struct({ port: uint(16), system: macAddress, transaction: uint(32) });

export type LacpPdu =
  | { readonly type: 'lacpdu'; readonly actor: Party; readonly partner: Party }
  | ({ readonly type: 'marker' | 'marker-response' } & ValueOf<typeof Marker>);

/** Of a frame with the slow protocols' EtherType. The others, such as link OAM, share it. */
export const isLacp = (frame: Frame): boolean =>
  frame.length > ETHERNET_HEADER &&
  (frame.u8(ETHERNET_HEADER) === Subtype.lacp || frame.u8(ETHERNET_HEADER) === Subtype.marker);

/** Takes an untagged frame that `isLacp`. Later versions only add fields, so any is read. */
export function decodeLacp(frame: Frame): LacpPdu {
  const reader = new Reader(frame.bytes, frame.start + ETHERNET_HEADER, frame.end);
  const subtype = uint(8, { reservedAfter: 8 }).read(reader);
  const open = (length: number, ...types: number[]): number => {
    const [type, found] = [uint(8).read(reader), uint(8).read(reader)];
    if (!types.includes(type) || found !== length)
      throw new DecodeError(`has a TLV of type ${type} and length ${found}`);
    return type;
  };
  if (subtype === Subtype.marker)
    return { type: open(MARKER_LENGTH, 1, 2) === 1 ? 'marker' : 'marker-response', ...Marker.read(reader) };
  const [actor, partner] = [1, 2].map((type) => {
    open(PARTY_LENGTH, type);
    return Party.read(reader);
  });
  return { type: 'lacpdu', actor, partner };
}

export function encodeLacp(pdu: LacpPdu, source: Mac): Frame {
  const bytes = Buffer.alloc(ETHERNET_HEADER + PDU_LENGTH);
  writeMac(bytes, 0, SLOW_PROTOCOLS_ADDRESS);
  writeMac(bytes, 6, source);
  bytes.writeUInt16BE(SLOW_PROTOCOLS, 12);
  const body =
    pdu.type === 'lacpdu'
      ? [Subtype.lacp, VERSION, 1, PARTY_LENGTH, ...encode(Party, pdu.actor)].concat(
          [2, PARTY_LENGTH, ...encode(Party, pdu.partner)],
          COLLECTOR,
        )
      : [Subtype.marker, VERSION, pdu.type === 'marker' ? 1 : 2, MARKER_LENGTH, ...encode(Marker, pdu)];
  bytes.set(body, ETHERNET_HEADER);
  return Frame.of(bytes);
}
