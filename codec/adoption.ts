/** The messages by which a Full IS gives an S2IS its table. docs/protocols/s2is.md tells how they are used. */
import { MessageCodec, messageKind, type MessageOf } from './own-frames.ts';
import { flag, macAddress, paddedFlag, repeated, struct, uint, type ValueOf } from './schema.ts';

/** With the headers, a part stays under 1400 bytes. */
export const ROWS_PER_PART = 110;
export const MOST_PARTS = 1024;
/** As `nextPart`: the S2IS holds the whole table. */
export const ALL_PARTS = 0xffff;

/** Which table is meant. Numbers rise within an epoch, from 1. */
const subject = { s2is: macAddress, epoch: uint(32), table: uint(32), digest: uint(32) };

/** Above an I-SID, in place of a circuit ID: the row's address is a receiver of that I-SID. */
export const RECEIVER_MARK = 0xff000000;

/** Frames for `address` leave by the trunk with this extended circuit ID. A group address may have two such rows. */
export const AdoptionRow = struct({ vid: uint(12, { reservedBefore: 4 }), address: macAddress, circuitId: uint(32) });
export type AdoptionRow = ValueOf<typeof AdoptionRow>;

/** From the S2IS: asks to be adopted, says how far it has got, and keeps the adoption alive. */
const Request = messageKind(1, 'adoption-request', {
  ...subject,
  nextPart: uint(16),
  /** It is running `ping --all`, and so needs a list of the bridges in reach. */
  wantsRoll: flag,
  /** It replicates at the head end, and so needs the receivers of the I-SIDs on which it announces no tree. */
  wantsReceivers: paddedFlag({ reservedBefore: 9 }),
  sourceIdConfigured: flag,
  sourceId: uint(20),
});

const Part = messageKind(2, 'adoption-table', {
  ...subject,
  part: uint(16),
  parts: uint(16),
  /** No more parts follow until the S2IS answers. */
  answer: paddedFlag({ reservedBefore: 11 }),
  /** The SPSourceID that the S2IS is to use; 0 for none. */
  sourceId: uint(20),
  /** A bridge on which the same SPSourceID is configured, or zero. */
  rival: macAddress,
  rows: repeated(AdoptionRow),
});

/** From the adopter: the table that the S2IS holds is still the right one. */
const Confirm = messageKind(3, 'adoption-confirm', subject);

export const adoptionCodec = new MessageCodec([Request, Part, Confirm]);

export type AdoptionRequest = MessageOf<typeof Request>;
export type AdoptionPart = MessageOf<typeof Part>;
export type AdoptionMessage = MessageOf<typeof Request | typeof Part | typeof Confirm>;
