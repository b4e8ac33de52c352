/** The MST Configuration Identifier (802.1Q §13.8), by which bridges tell that they belong to one region. */
import { createHmac } from 'node:crypto';
import { mapped, octets, struct, text, uint, type ValueOf } from './schema.ts';

const MCID_NAME_LENGTH = 32;

/** The MSTIDs that give a VID to something other than a spanning tree instance. */
export const Mstid = { cist: 0, spbm: 0xffc, spbv: 0xffd, pbbTe: 0xffe, spvidPool: 0xfff } as const;

const name = mapped(
  octets(MCID_NAME_LENGTH),
  (bytes) => bytes.toString().replace(/\0+$/, ''),
  (value) => Buffer.concat([Buffer.from(value)], Math.max(MCID_NAME_LENGTH, Buffer.byteLength(value))),
);

export const Mcid = struct({ format: uint(8), name, revision: uint(16), digest: text('hex', 16) });
export type Mcid = ValueOf<typeof Mcid>;

/** 802.1Q table 13-2. It is public: the digest is a fingerprint, and authenticates nothing. */
const SIGNATURE_KEY = Buffer.from('13ac06a62e47fd51f95d2ba243cd0346', 'hex');

/** The digest, in hex, of a mapping from VID to MSTID. A VID left out belongs to the CIST. */
export function mcidDigest(mstids: Iterable<readonly [vid: number, mstid: number]>): string {
  const table = Buffer.alloc(2 * 4096);
  for (const [vid, mstid] of mstids) if (vid >= 1 && vid <= 4094) table.writeUInt16BE(mstid, 2 * vid);
  return createHmac('md5', SIGNATURE_KEY).update(table).digest('hex');
}

export function sameMcid(a: Mcid, b: Mcid): boolean {
  return a.format === b.format && a.name === b.name && a.revision === b.revision && a.digest === b.digest;
}
