/**
 * The B-MACs of a LAG that two bridges share: 0e:53:42, a byte for the use, and the LAG's id. Their form alone tells
 * which belong together, so a bridge needs no table to treat them as one place. `high` and `low` are an address's halves.
 */
import { readMac, type Mac } from './mac.ts';

export const LAG_HIGH = 0x0e53;
const PREFIX = 0x42;

/** A twin's side, 1 or 2, is added to `source` and `open`. */
export const LagUse = {
  /** Where the site's addresses are learned, and the LACP system. No frame bears it. */
  place: 0x00,
  /** On all that a twin takes from the site. */
  source: 0x00,
  /** Announced while a twin can send to the site. */
  open: 0x10,
  /** With active-standby: all the above, at the active twin. */
  standby: 0x80,
} as const;

export const lagLow = (id: number, use: number): number => (PREFIX << 24) | (use << 16) | id;

export const lagAddress = (id: number, use: number): Mac =>
  readMac(Uint8Array.of(LAG_HIGH >> 8, LAG_HIGH & 0xff, PREFIX, use, id >> 8, id & 0xff), 0);

export const isLagAddress = (high: number, low: number): boolean => high === LAG_HIGH && low >>> 24 === PREFIX;

export const isOfLag = (high: number, low: number, id: number): boolean =>
  isLagAddress(high, low) && (low & 0xffff) === id;

export const lagIdOf = (address: Mac): number | undefined =>
  address.startsWith('0e:53:42:') ? parseInt(address.slice(12).replace(':', ''), 16) : undefined;

/** What operators read in place of a bridge's name. */
export function lagNameOf(address: Mac): string | undefined {
  const id = lagIdOf(address);
  return id === undefined ? undefined : `LAG ${id}`;
}

/** The low half of the address behind which a station is learned. */
export const placeLow = (high: number, low: number): number =>
  isLagAddress(high, low) && (low & (LagUse.standby << 16)) === 0 ? low & ~0xff0000 : low;

/** Whether frames for the address may go to either twin. */
export const isLagPlace = (high: number, low: number): boolean => high === LAG_HIGH && low >>> 16 === PREFIX << 8;
