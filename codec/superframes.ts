/** The frame by which the bridges at the two ends of a veth agree to send each other unsegmented frames. */
import { NEAREST_BRIDGE } from './lldp.ts';
import { MessageCodec, messageKind, type MessageOf } from './own-frames.ts';
import { flag, macAddress, paddedFlag, struct, text, uint } from './schema.ts';

/** No bridge passes it on. And version 0.1.0 would count an unknown type at an IS-IS address as a bad frame. */
export const OFFER_ADDRESS = NEAREST_BRIDGE;
export const OFFER_TYPE = 9;

const End = struct({ index: uint(32), mac: macAddress });

const OfferKind = messageKind(OFFER_TYPE, 'superframes-offer', {
  /** The sender has heard no offer here, and wants one at once. */
  asks: paddedFlag({ reservedBefore: 5 }),
  /** Its configuration allows superframes on this port. */
  allowed: flag,
  /** Its kernel datapath is at work on this port. */
  able: flag,
  bootId: text('hex', 16),
  namespace: uint(32),
  near: End,
  far: End,
});

export type Offer = MessageOf<typeof OfferKind>;

export const superframesCodec = new MessageCodec([OfferKind]);
