/**
 * The one buffer through which all ports' frames cross the kernel's boundary: receive slots, then the frames that wait
 * to be sent, then room to map rings. Its pages become resident only when touched.
 */
import { TAG_LENGTH } from '../../codec/ethernet.ts';
import { HEADROOM } from '../../codec/frame.ts';
import { addressOf } from './libc.ts';

export const RECEIVE_SLOTS = 64;
/** The largest IP packet that BIG TCP makes, with room for its link headers. */
export const MAX_FRAME = (512 << 10) + 128;
/** Where a frame starts in its slot: after the headroom and the room for its tag, on a cache line. */
export const FRAME_OFFSET = 64 * Math.ceil((HEADROOM + TAG_LENGTH) / 64);
/** An odd number of cache lines, so that the slots do not compete for the same few sets of the cache. */
export const SLOT = (FRAME_OFFSET + MAX_FRAME) | 64;

export const SEND_AREA = RECEIVE_SLOTS * SLOT;
export const SEND_AREA_END = SEND_AREA + (256 << 10);

export const RINGS = 16;
export const RING_SIZE = 2 << 20;
export const LARGEST_PAGE = 64 << 10;

export const arena = Buffer.alloc(SEND_AREA_END + LARGEST_PAGE + RINGS * RING_SIZE);
export const ARENA_ADDRESS = addressOf(arena);
export const RING_AREA = LARGEST_PAGE * Math.ceil((ARENA_ADDRESS + SEND_AREA_END) / LARGEST_PAGE) - ARENA_ADDRESS;

const view = new DataView(arena.buffer, arena.byteOffset, arena.length);
/** Up to this length a loop is quicker than a call out of compiled code. */
const SHORT = 128;

/** The two places must not overlap. May write up to three bytes more. */
export function copyInArena(to: number, start: number, end: number): void {
  if (end - start > SHORT) arena.copyWithin(to, start, end);
  else for (let at = 0; at < end - start; at += 4) view.setInt32(to + at, view.getInt32(start + at, true), true);
}
