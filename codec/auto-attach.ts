/** Auto Attach's two LLDP TLVs, in Avaya's format, which Open vSwitch speaks. 802.1Qcj has another. */
import { createHmac, timingSafeEqual } from 'node:crypto';
import { DecodeError } from './errors.ts';
import type { Lldpdu, OrganizationalTlv } from './lldp.ts';
import { writeMac, type Mac } from './mac.ts';

const OUI = '00040d';
const Subtype = { element: 11, assignments: 12 } as const;
const DIGEST_LENGTH = 32;
const ELEMENT_LENGTH = 14;
const ASSIGNMENT_LENGTH = 5;

/** As many as fit a TLV. */
export const MOST_ASSIGNMENTS = 95;

export const ElementType = { server: 2, openServer: 4 } as const;

/** The dialects agree on these, and differ on the rest. */
export const Status = { accepted: 2, rejected: 3, noResources: 4 } as const;

export interface Assignment {
  /** A client sends 0. */
  readonly status: number;
  readonly vlan: number;
  readonly isid: number;
}

/** The values of the two TLVs in hexadecimal, each with its digest first. */
export interface AttachTlvs {
  readonly element: string;
  readonly assignments?: string;
}

/** Undefined if the sender takes no part in Auto Attach. */
export function attachTlvsOf({ organizational }: Pick<Lldpdu, 'organizational'>): AttachTlvs | undefined {
  const find = (wanted: number): string | undefined =>
    organizational.find(({ oui, subtype }) => oui === OUI && subtype === wanted)?.hex;
  const element = find(Subtype.element);
  return element === undefined ? undefined : { element, assignments: find(Subtype.assignments) };
}

export function decodeAttach(tlvs: AttachTlvs): { elementType: number; assignments: Assignment[] } {
  const element = Buffer.from(tlvs.element, 'hex');
  if (element.length < DIGEST_LENGTH + ELEMENT_LENGTH) throw new DecodeError('the Auto Attach element is cut short');
  const assignments: Assignment[] = [];
  if (tlvs.assignments !== undefined) {
    const bytes = Buffer.from(tlvs.assignments, 'hex');
    if (bytes.length < DIGEST_LENGTH || (bytes.length - DIGEST_LENGTH) % ASSIGNMENT_LENGTH !== 0)
      throw new DecodeError('an Auto Attach assignment is cut short');
    for (let at = DIGEST_LENGTH; at < bytes.length; at += ASSIGNMENT_LENGTH) {
      const word = bytes.readUInt16BE(at);
      assignments.push({ status: word >> 12, vlan: word & 0xfff, isid: bytes.readUIntBE(at + 2, 3) });
    }
  }
  return { elementType: element[DIGEST_LENGTH] >> 2, assignments };
}

const digestOf = (body: Buffer, secret: string | undefined): Buffer =>
  secret === undefined ? Buffer.alloc(DIGEST_LENGTH) : createHmac('sha256', secret).update(body).digest();

/** Each TLV is signed by itself. */
export const isSignedWith = ({ element, assignments }: AttachTlvs, secret: string): boolean =>
  [element, assignments ?? []].flat().every((hex) => {
    const bytes = Buffer.from(hex, 'hex');
    const expected = digestOf(bytes.subarray(DIGEST_LENGTH), secret);
    return bytes.length >= DIGEST_LENGTH && timingSafeEqual(bytes.subarray(0, DIGEST_LENGTH), expected);
  });

/** A server's TLVs. With nothing to answer, there is only the element. */
export function encodeAnswer(systemId: Mac, assignments: readonly Assignment[], secret?: string): OrganizationalTlv[] {
  const signed = (subtype: number, body: Buffer): OrganizationalTlv => ({
    oui: OUI,
    subtype,
    hex: digestOf(body, secret).toString('hex') + body.toString('hex'),
  });
  const element = Buffer.alloc(ELEMENT_LENGTH);
  element[0] = (secret === undefined ? ElementType.openServer : ElementType.server) << 2;
  writeMac(element, 4, systemId);
  const list = Buffer.alloc(ASSIGNMENT_LENGTH * assignments.length);
  assignments.forEach(({ status, vlan, isid }, index) => {
    list.writeUInt16BE((status << 12) | vlan, ASSIGNMENT_LENGTH * index);
    list.writeUIntBE(isid, ASSIGNMENT_LENGTH * index + 2, 3);
  });
  return [signed(Subtype.element, element), ...(list.length > 0 ? [signed(Subtype.assignments, list)] : [])];
}
