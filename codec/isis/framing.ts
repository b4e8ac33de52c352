/** IS-IS on Ethernet (RFC 1142 §7.5.1, RFC 6329 §8). */
import { DecodeError } from '../errors.ts';
import type { Frame } from '../frame.ts';
import { LLC_HEADER, llcPayload, llcPayloadAt, MAX_LLC_LENGTH, wrapLlc } from '../llc.ts';
import { macBytes, type Mac } from '../mac.ts';
import { ISIS_DISCRIMINATOR } from './pdu.ts';

/** Vendors differ in which they send to, so all are received. */
export const IsisAddress = {
  allLevel1: '01:80:c2:00:00:14',
  allLevel2: '01:80:c2:00:00:15',
  allSystems: '09:00:2b:00:00:05',
  allProviderBridges: '01:80:c2:00:00:2e',
  allCustomerBridges: '01:80:c2:00:00:2f',
} as const;

/** The longest PDU that an 802.3 length can describe. Not every peer takes the ethertype that longer ones need. */
export const MAX_PDU_LENGTH = MAX_LLC_LENGTH - LLC_HEADER;

export const OSI_SAP = 0xfe;
const ADDRESSES = Object.values(IsisAddress).map(macBytes);

/** Whether a frame holds IS-IS, untagged or behind one tag, whatever its destination. Allocates nothing. */
export function isIsis(frame: Frame): boolean {
  const at = llcPayloadAt(frame, OSI_SAP);
  return at >= 0 && frame.u8(at) === ISIS_DISCRIMINATOR;
}

/** Whether a frame is sent to one of the five addresses. Allocates nothing. */
export function hasIsisDestination(frame: Frame): boolean {
  for (const address of ADDRESSES) {
    let same = 0;
    while (same < 6 && frame.u8(same) === address[same]) same++;
    if (same === 6) return true;
  }
  return false;
}

/** The PDU in a frame, not copied. */
export function unwrapIsis(frame: Frame): Buffer {
  const at = llcPayloadAt(frame, OSI_SAP);
  if (at < 0) throw new DecodeError('not an IS-IS frame');
  return llcPayload(frame, at);
}

/** Copies a PDU into a new untagged frame, with headroom for a tag. */
export function wrapIsis(pdu: Uint8Array, destination: Mac, source: Mac): Frame {
  return wrapLlc(pdu, OSI_SAP, destination, source);
}
