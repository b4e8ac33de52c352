/**
 * The hello by which Fastpath bridges find each other and agree which way is up.
 * docs/reference/frames.md has it byte by byte.
 */
import { MessageCodec, messageKind, type MessageOf } from '../own-frames.ts';
import { macAddress, repeated, sized, struct, text, uint, type ValueOf } from '../schema.ts';

export const LAST_EPOCH = 2 ** 48 - 1;
export const MOST_HOPS = 0xffff;

/** A root's BridgeID, and the distance to it. */
const Standing = struct({ rootPriority: uint(16), root: macAddress, hops: uint(16) });
export type Standing = ValueOf<typeof Standing>;

const Hello = messageKind(16, 'order-hello', {
  priority: uint(16),
  systemId: macAddress,
  /** Chosen anew each time that the sender starts. */
  run: uint(32),
  sequence: uint(48),
  /** In milliseconds. 0 says goodbye. */
  holdingTime: uint(32),
  epoch: uint(48),
  /** The best that the sender knows of in this election. */
  bid: Standing,
  /** What it forwards by. */
  rank: Standing,
  /** Changes with `rank`. Never 0. */
  token: uint(32),
  /** The receiver's latest token, or 0. */
  echo: uint(32),
  name: sized(text('utf8')),
  vids: repeated(uint(12, { reservedBefore: 4 })),
});
export type OrderHello = MessageOf<typeof Hello>;

export const orderCodec = new MessageCodec([Hello]);
