/** Floods on one tree that all members share, which SPBM's source trees cannot carry. */
import { ETHERNET_HEADER, EtherType } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { Pbb, PBB_OVERHEAD, readIsid } from '../../codec/pbb.ts';
import type { Port } from '../port.ts';
import { seconds, type Instant } from '../time.ts';

/** 802.1ah's own group addresses are this and an I-SID, and so name no source. */
const PBB_GROUP_OUI = 0x011e83;
/** Floods may be rare, and the problem should not come and go between them. */
const REMEMBERED_FOR = seconds(300);
const MOST_SENDERS = 16;

export const isOnSharedTree = (frame: Frame): boolean =>
  frame.i32(Pbb.destination) >>> 8 === PBB_GROUP_OUI &&
  frame.length >= PBB_OVERHEAD + ETHERNET_HEADER &&
  frame.u16(Pbb.iTagType) === EtherType.iTag;

export interface SharedTreeFlood {
  readonly sender: Mac;
  readonly isid: number;
  readonly vid: number;
  readonly port: Port;
  readonly at: Instant;
}

/** The last such flood of each bridge that has lately sent one. */
export class SharedTreeSenders {
  private readonly last = new Map<Mac, SharedTreeFlood>();

  hear(vid: number, frame: Frame, port: Port, at: Instant): void {
    const sender = readMac(frame.bytes, frame.start + Pbb.source);
    this.last.delete(sender);
    this.last.set(sender, { sender, isid: readIsid(frame), vid, port, at });
    if (this.last.size > MOST_SENDERS) this.last.delete(this.last.keys().next().value!);
  }

  recent(now: Instant): SharedTreeFlood[] {
    return [...this.last.values()].filter(({ at, port }) => now - at < REMEMBERED_FOR && !port.removed);
  }
}
