/**
 * What an adopter tells an S2IS of the database, beside its rows.
 * docs/reference/frames.md has the meaning of each kind.
 */
import type { AdoptionRow } from './adoption.ts';
import { macBytes, readMac, type Mac } from './mac.ts';

/** A kind's place here is its number on the wire. */
export const KINDS = [
  'in-use',
  'installed',
  'other-vid',
  'other-ect',
  'alone',
  'may-receive',
  'may-send',
  'may-finish',
  'awaits-vlan',
  'awaits-ect',
  'awaits-member',
  'awaits-return',
  'awaits-rows',
  'awaits-sender',
  'awaits-reversal',
  'other-service',
  'other-address',
  'other-etree',
  'vetted',
  'silent',
  'sends-elsewhere',
  'not-listening',
] as const;

/** The fields that a kind has no use for are zero. */
export interface MigrationTlv {
  readonly kind: (typeof KINDS)[number];
  readonly isid: number;
  readonly vid: number;
  readonly bridge: Mac;
  /** An algorithm, a digest, or what the bridge uses the I-SID for. */
  readonly value: number;
}

/** Whether it tells of a member that announces a service in another vendor's way. */
export const isOfOddMember = ({ kind }: MigrationTlv): boolean =>
  kind === 'silent' || kind === 'sends-elsewhere' || kind === 'not-listening';

/** In the top byte of a circuit ID. An S2IS that knows no TLVs has no such circuits, and passes the rows over. */
const FIRST_KIND = 0xc0;
const VALUE_MARK = 0xfe000000;

export const isTlvRow = ({ circuitId }: AdoptionRow): boolean =>
  circuitId >>> 24 >= FIRST_KIND && circuitId <= VALUE_MARK;

/** Two rows for each, so that TLVs arrive, and take effect, together with the table that they speak of. */
export function tlvRows(tlvs: readonly MigrationTlv[]): AdoptionRow[] {
  return tlvs.flatMap(({ kind, isid, vid, bridge, value }) => {
    const bytes = Buffer.alloc(6);
    bytes.writeUInt32BE(value, 2);
    return [
      { vid, address: bridge, circuitId: (FIRST_KIND + KINDS.indexOf(kind)) * 2 ** 24 + isid },
      { vid, address: readMac(bytes, 0), circuitId: VALUE_MARK },
    ];
  });
}

export function tlvsIn(rows: readonly AdoptionRow[]): MigrationTlv[] {
  return rows.flatMap(({ vid, address, circuitId }, index): MigrationTlv[] => {
    const kind: MigrationTlv['kind'] | undefined = KINDS[(circuitId >>> 24) - FIRST_KIND];
    const next = rows.at(index + 1);
    if (kind === undefined || next?.circuitId !== VALUE_MARK) return [];
    const value = macBytes(next.address).readUInt32BE(2);
    return [{ kind, isid: circuitId & 0xffffff, vid, bridge: address, value }];
  });
}
