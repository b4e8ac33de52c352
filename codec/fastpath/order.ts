/**
 * The hello by which Fastpath bridges find each other and agree which way is up.
 * docs/reference/frames.md has it byte by byte.
 */
import { MessageCodec, messageKind, type MessageKind, type MessageOf } from '../own-frames.ts';
import { macAddress, mapped, repeated, sized, struct, text, uint, type ValueOf } from '../schema.ts';

export const LAST_EPOCH = 2 ** 48 - 1;
export const MOST_HOPS = 0xffff;

/** A root's BridgeID, and the distance to it. */
const Standing = struct({ rootPriority: uint(16), root: macAddress, hops: uint(16) });
export type Standing = ValueOf<typeof Standing>;

/** A VLAN's settings, in bits that release 0.1.0 sends as zero and ignores. */
const SETTINGS = { told: 0x8000, trees: 0x4000, lockOnly: 0x2000 };
const VID = 0x0fff;

export interface VlanSettings {
  readonly vid: number;
  readonly mode: 'fastpath' | 'fastpath-trees';
  readonly loopPrevention: 'up-down' | 'lock-only';
}

export interface AnnouncedVlans {
  readonly vids: readonly number[];
  /** Of those VIDs for which the sender tells them. */
  readonly settings?: readonly VlanSettings[];
}

function readVlans(words: readonly number[]): AnnouncedVlans {
  const settings = words
    .filter((word) => word & SETTINGS.told)
    .map((word): VlanSettings => ({
      vid: word & VID,
      mode: word & SETTINGS.trees ? 'fastpath-trees' : 'fastpath',
      loopPrevention: word & SETTINGS.lockOnly ? 'lock-only' : 'up-down',
    }));
  return { vids: words.map((word) => word & VID), ...(settings.length > 0 && { settings }) };
}

function writeVlans({ vids, settings = [] }: AnnouncedVlans): number[] {
  const bitsOf = ({ mode, loopPrevention }: VlanSettings): number =>
    SETTINGS.told |
    (mode === 'fastpath-trees' ? SETTINGS.trees : 0) |
    (loopPrevention === 'lock-only' ? SETTINGS.lockOnly : 0);
  const bits = new Map(settings.map((each) => [each.vid, bitsOf(each)]));
  return vids.map((vid) => vid | (bits.get(vid) ?? 0));
}

const Wire = messageKind(16, 'order-hello', {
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
  vids: repeated(uint(16)),
});

const Hello: MessageKind<'order-hello', ValueOf<typeof Wire.body> & AnnouncedVlans> = {
  ...Wire,
  body: mapped(
    Wire.body,
    (hello) => ({ ...hello, ...readVlans(hello.vids) }),
    (hello) => ({ ...hello, vids: writeVlans(hello) }),
  ),
};
export type OrderHello = MessageOf<typeof Hello>;

export const orderCodec = new MessageCodec([Hello]);
