/** The messages that build and keep a Fastpath tree. docs/reference/frames.md has them byte by byte. */
import { DecodeError } from '../errors.ts';
import type { Frame } from '../frame.ts';
import { MessageCodec, messageKind, type MessageOf } from '../own-frames.ts';
import { flag, macAddress, mapped, octets, sized, struct, text, uint, type ValueOf } from '../schema.ts';

/** A locally administered group address, to which stations are announced. */
export const STATION_ADDRESS = '03:53:42:00:00:02';

export const hasStationAddress = (frame: Frame): boolean => frame.i32(0) === 0x03534200 && frame.u16(4) === 2;

const VID_MAP_LENGTH = 4096 / 8;

/** One growth of one tree. */
const TreeId = struct({
  baseVid: uint(12, { reservedBefore: 4 }),
  /** `vid` was set by the operator. */
  configured: flag,
  vid: uint(12, { reservedBefore: 3 }),
  root: macAddress,
  /** Chosen anew each time that the root takes the VID. */
  run: uint(32),
  /** Counts the times that the root has grown the tree. */
  generation: uint(48),
});
export type TreeId = ValueOf<typeof TreeId>;

function readVids(map: Buffer): readonly number[] {
  if (map.length > VID_MAP_LENGTH) throw new DecodeError('names a VID above 4095');
  const vids: number[] = [];
  for (let at = 0; at < map.length; at++)
    for (let bit = 0; bit < 8 && map[at] !== 0; bit++) if (map[at] & (0x80 >> bit)) vids.push(8 * at + bit);
  return vids;
}

function writeVids(vids: readonly number[]): Buffer {
  const map = Buffer.alloc(vids.length > 0 ? (Math.max(...vids) >> 3) + 1 : 0);
  for (const vid of vids) map[vid >> 3] |= 0x80 >> (vid & 7);
  return map;
}

const offer = {
  tree: TreeId,
  /** Rises with each beacon of the root's. */
  beat: uint(48),
  /** In milliseconds. */
  holdingTime: uint(32),
  /** The serial of the receiver's latest confirm, or 0. */
  confirmed: uint(32),
  /** The root's, for people. */
  name: sized(text('utf8')),
};
const Request = messageKind(24, 'tree-request', offer);
/** A request that is only repeated. It has the same effect. */
const Beacon = messageKind(25, 'tree-beacon', offer);
const Confirm = messageKind(26, 'tree-confirm', {
  tree: TreeId,
  serial: uint(32),
  /** The edge bridges on this branch, each by the VID of its own tree. As a bit map, any number of them fit a frame. */
  members: mapped(octets(), readVids, writeVids),
});
/** From the parent: the branch is cut off. From anyone else: tell the root to grow the tree again. */
const Repair = messageKind(27, 'tree-repair', { tree: TreeId });
/** Travels on a tree as a customer's frame does. All that it has to say is its source address. */
const Announcement = messageKind(28, 'tree-station', {});

export type TreeOffer = MessageOf<typeof Request | typeof Beacon>;
export type TreeConfirm = MessageOf<typeof Confirm>;
export type TreeMessage = TreeOffer | TreeConfirm | MessageOf<typeof Repair | typeof Announcement>;

export const treeCodec = new MessageCodec([Request, Beacon, Confirm, Repair, Announcement]);
