/** The Snoop bit in a frame that passes. */
import { BpduFlag } from '../../codec/bpdu.ts';
import { BpduGlance } from '../../codec/bpdu-glance.ts';
import type { Frame } from '../../codec/frame.ts';

export const SNOOP_BIT_MODES = ['pass', 'mark', 'single-homed'] as const;
export type SnoopBitMode = (typeof SNOOP_BIT_MODES)[number];

const glance = new BpduGlance();

/** Where the flags of a BPDU with Snoop bit 1 are; or 0 for any other frame. */
export const snoopBitAt = (frame: Frame): number => (glance.read(frame) && glance.snoopBit ? glance.flagsAt : 0);

export function flipSnoopBit(frame: Frame, flagsAt: number): void {
  frame.bytes[frame.start + flagsAt] ^= BpduFlag.snoop;
}
