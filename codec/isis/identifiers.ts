/** The identifiers of IS-IS and SPB, as text and as fields. */
import type { Mac } from '../mac.ts';
import { inPlace, mapped, text, type Field } from '../schema.ts';

/** System ID, pseudonode and fragment, as in 0200.0000.0001.00-00. Such strings sort as the IDs do. */
export type LspId = string;

export const FIRST_LSP_ID: LspId = '0000.0000.0000.00-00';
export const LAST_LSP_ID: LspId = 'ffff.ffff.ffff.ff-ff';

/** Where each byte's two digits stand in the text. */
const DIGITS_AT = [0, 2, 5, 7, 10, 12, 15, 18];
const HEX_DIGITS = Buffer.from('0123456789abcdef');
const characters = [...Buffer.from(FIRST_LSP_ID)];

export function readLspId(bytes: ArrayLike<number>, at: number): LspId {
  for (let index = 0; index < 8; index++) {
    characters[DIGITS_AT[index]] = HEX_DIGITS[bytes[at + index] >> 4];
    characters[DIGITS_AT[index] + 1] = HEX_DIGITS[bytes[at + index] & 0x0f];
  }
  return String.fromCharCode(...characters);
}

function byteOf(id: LspId, index: number): number {
  return (digitOf(id.charCodeAt(DIGITS_AT[index])) << 4) | digitOf(id.charCodeAt(DIGITS_AT[index] + 1));
}

/** A letter of either case has bit 6 set, and counts from 1 in its low bits. */
const digitOf = (code: number): number => (code & 0x0f) + 9 * (code >> 6);

function writeLspId(bytes: Uint8Array, at: number, id: LspId): void {
  for (let index = 0; index < 8; index++) bytes[at + index] = byteOf(id, index);
}

export const lspId: Field<LspId> = inPlace(8, readLspId, writeLspId);

export function lspIdOf(systemId: Mac, fragment = 0, pseudonode = 0): LspId {
  return readLspId([...Buffer.from(systemId.replaceAll(':', ''), 'hex'), pseudonode, fragment], 0);
}

export function systemIdOf(id: LspId): Mac {
  return [id.slice(0, 2), id.slice(2, 4), id.slice(5, 7), id.slice(7, 9), id.slice(10, 12), id.slice(12, 14)].join(':');
}

export const pseudonodeOf = (id: LspId): number => byteOf(id, 6);
export const fragmentOf = (id: LspId): number => byteOf(id, 7);

/** A segment's designated IS and the number that it gives the segment, as in 0200.0000.0001.01. */
export type LanId = string;

export const lanIdIn = (id: LspId): LanId => id.slice(0, -'-00'.length);
export const lanIdOf = (systemId: Mac, pseudonode: number): LanId => lanIdIn(lspIdOf(systemId, 0, pseudonode));

/** Where the next CSNP's range starts, so that no gap is left (RFC 3719 §11). The last ID wraps to the first. */
export function nextLspId(id: LspId): LspId {
  const bytes = new Uint8Array(8);
  writeLspId(bytes, 0, id);
  let index = 7;
  while (index >= 0 && bytes[index] === 0xff) bytes[index--] = 0;
  if (index >= 0) bytes[index]++;
  return readLspId(bytes, 0);
}

/** An area address in lower case: one byte, then bytes in twos, as in 49.0010. */
export type Area = string;

const dotted = (digits: string): Area => digits.match(/^..|.{2,4}/g)?.join('.') ?? '';

/** Reads an area of 1 to 13 bytes, however its bytes are grouped. */
export function parseArea(typed: string): Area | undefined {
  const groups = typed.trim().toLowerCase().split('.');
  const digits = groups.join('');
  return groups.every((group) => /^([0-9a-f]{2})+$/.test(group)) && digits.length <= 26 ? dotted(digits) : undefined;
}

export const areaAddress: Field<Area> = mapped(text('hex'), dotted, (area) => area.replaceAll('.', ''));

/** An ECT-ALGORITHM is a 32-bit number: an OUI, then an index. This is the OUI of 802.1, with index 0. */
export const IEEE_ECT = 0x0080c200;

export function formatEct(ect: number): string {
  return ect.toString(16).toUpperCase().padStart(8, '0').match(/../g)!.join('-');
}

/** Reads an identifier such as 00-80-C2-01, with dashes, colons or neither. */
export function parseEct(typed: string): number | undefined {
  const valid = /^[0-9a-f]{2}([-:]?[0-9a-f]{2}){3}$/i.test(typed.trim());
  return valid ? parseInt(typed.replace(/[-:]/g, ''), 16) : undefined;
}
