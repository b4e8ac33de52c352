/** The continuity check message of IEEE 802.1ag (802.1Q §21.6). A thread loads this, so it imports next to nothing. */
import { DecodeError } from './errors.ts';

export const CCM_OPCODE = 1;
const RDI = 0x80;
const FIRST_TLV = 70;
const At = { level: 0, opcode: 1, flags: 2, firstTlv: 3, sequence: 4, mep: 8, maid: 10, afterMaid: 58 } as const;
const MAID_LENGTH = At.afterMaid - At.maid;
const COMMON_HEADER = 4;
export const HIGHEST_MEP = 8191;

/** Table 21-16, in milliseconds, by code. Code 0 is invalid. */
const INTERVALS = [0, 3.3, 10, 100, 1000, 10_000, 60_000, 600_000];

/** Tables 21-19 and 21-20. */
const Format = { noDomain: 1, domainString: 4, nameString: 2 } as const;

export interface Ccm {
  readonly level: number;
  /** Remote defect indication: the sender does not hear us. */
  readonly rdi: boolean;
  /** Milliseconds. */
  readonly interval: number;
  readonly sequence: number;
  readonly mep: number;
  /** `DOMAIN/NAME`, or `NAME` where there is no domain. Any other form is `hex:` and its bytes. */
  readonly maid: string;
}

/** Printable ASCII but for the slash, which parts the two. */
const MAID_TEXT = /^(?!hex:)(?:([ -.0-~]+)\/)?([ -.0-~]+)$/;

/** Undefined if the text is no MAID, or too long for one. */
export function maidBytes(text: string): Buffer | undefined {
  const [, domain, name] = MAID_TEXT.exec(text) ?? [];
  if (name === undefined) return undefined;
  const part = (format: number, word: string): number[] => [format, word.length, ...Buffer.from(word)];
  const bytes = [...(domain ? part(Format.domainString, domain) : [Format.noDomain]), ...part(Format.nameString, name)];
  return bytes.length > MAID_LENGTH ? undefined : Buffer.concat([Uint8Array.from(bytes)], MAID_LENGTH);
}

function maidText(bytes: Buffer): string {
  const wordAt = (at: number): string => bytes.toString('latin1', at + 2, at + 2 + bytes[at + 1]);
  const text = bytes[0] === Format.noDomain ? wordAt(1) : `${wordAt(0)}/${wordAt(2 + bytes[1])}`;
  return maidBytes(text)?.equals(bytes) ? text : `hex:${bytes.toString('hex').replace(/(00)+$/, '')}`;
}

export function encodeCcm({ level, rdi, interval, sequence, mep, maid }: Ccm): Buffer {
  // The fields of Y.1731 and the End TLV are zeros.
  const pdu = Buffer.alloc(COMMON_HEADER + FIRST_TLV + 1);
  pdu.set([level << 5, CCM_OPCODE, (rdi ? RDI : 0) | INTERVALS.indexOf(interval), FIRST_TLV]);
  pdu.writeUInt32BE(sequence >>> 0, At.sequence);
  pdu.writeUInt16BE(mep, At.mep);
  pdu.set(maidBytes(maid)!, At.maid);
  return pdu;
}

/** Its TLVs are not read. */
export function decodeCcm(pdu: Buffer): Ccm {
  if (pdu.length < COMMON_HEADER + FIRST_TLV) throw new DecodeError('is too short for a continuity check');
  if (pdu[At.firstTlv] < FIRST_TLV) throw new DecodeError('has TLVs where its fields should be');
  const interval = INTERVALS[pdu[At.flags] & 7];
  if (interval === 0) throw new DecodeError('gives no interval');
  return {
    level: pdu[At.level] >> 5,
    rdi: (pdu[At.flags] & RDI) !== 0,
    interval,
    sequence: pdu.readUInt32BE(At.sequence),
    mep: pdu.readUInt16BE(At.mep) & HIGHEST_MEP,
    maid: maidText(pdu.subarray(At.maid, At.afterMaid)),
  };
}
