import { ETHERNET_HEADER, EtherType } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import { CONTROL_ISID, I_TAG_MUST_BE_ZERO, Pbb, PBB_OVERHEAD, readIsid } from '../../codec/pbb.ts';
import { hasMacAt } from '../address-table.ts';
import type { ForwardingContext } from '../context.ts';
import { portsOf, type Fdb } from '../fdb.ts';
import { isTakenFrom, type ResolvedEntry } from '../fdb-entry.ts';
import type { Port } from '../port.ts';
import type { MaintenancePoint } from './relay.ts';
import type { Sender } from './spbm-encapsulator.ts';

/** What a Full IS's database says of the default trees. A new database is a new object. */
export interface TreeSource {
  /** Our ports on the tree that leads from `root` to every bridge. */
  branches(vid: number, root: Mac): readonly Port[];
  isS2is(systemId: Mac): boolean;
}

export function isOnControlIsid(frame: Frame): boolean {
  return (
    frame.length >= PBB_OVERHEAD + ETHERNET_HEADER &&
    frame.u16(Pbb.iTagType) === EtherType.iTag &&
    readIsid(frame) === CONTROL_ISID
  );
}

/**
 * I-SID 255 on a Full IS: the tree from each bridge to all others, and the unicast answers that come back along it.
 *
 * Entries for these trees would number bridges times B-VIDs, and cost a search from every bridge at each change, for
 * the sake of an occasional probe. So our part of a tree is worked out when its first frame comes, and kept until the
 * database changes.
 */
export class DefaultTree {
  /** Multicast frames that came by a default tree. */
  received = 0;
  private source: TreeSource | undefined;
  /** By the unicast entry of the root, so there can be no more of them than entries. */
  private known = new WeakMap<ResolvedEntry, readonly Port[]>();

  constructor(
    private readonly sender: Sender,
    private readonly fdb: Fdb,
    private readonly point: MaintenancePoint,
  ) {}

  follow(source: TreeSource | undefined): void {
    this.source = source;
    this.known = new WeakMap();
  }

  branches(vid: number, root: Mac): readonly Port[] {
    return this.source?.branches(vid, root) ?? [];
  }

  receive(vid: number, frame: Frame, context: ForwardingContext): void {
    if (frame.u8(Pbb.iTci) & I_TAG_MUST_BE_ZERO) return context.drop('malformed');
    const isGroup = (frame.u8(Pbb.destination) & 1) === 1;
    const back = this.fdb.findAt(vid, frame, Pbb.source);
    const from = back?.entry.kind === 'unicast' ? back.entry.address : null;
    context.explain?.(`on I-SID ${CONTROL_ISID}, the source ${back ? `lies beyond ${portsOf(back)}` : 'has no row'}`);
    if (from === null || back?.out[0] !== context.port) {
      // An S2IS may hear a probe from both sides, and answers both. Only the answer along its path gets through.
      const isExpected = isGroup ? context.port.facesChain : from !== null && this.source?.isS2is(from);
      return context.dropStray(isExpected ? 'chain-end' : 'rpfc');
    }
    if (!isGroup) return this.passAnswer(vid, frame, context);

    let branches = this.known.get(back);
    if (branches === undefined) this.known.set(back, (branches = this.branches(vid, from)));
    context.explain?.(
      `the default tree of ${from} on VID ${vid} leads to ${branches.map(({ name }) => name).join(', ') || 'no other bridge'}`,
    );
    for (const port of branches) if (port !== context.port) context.send(port, frame);
    this.deliver(vid, frame, context);
  }

  /** Last of all that is done with a frame, because the answer is written over it. */
  deliver(vid: number, frame: Frame, context: ForwardingContext): void {
    context.explain?.(`I-SID ${CONTROL_ISID} is for the bridge's own maintenance point`);
    context.keep();
    if (!context.live) return;
    this.received += frame.u8(Pbb.destination) & 1;
    this.point.maintain(vid, frame, context);
  }

  private passAnswer(vid: number, frame: Frame, context: ForwardingContext): void {
    if (hasMacAt(frame, Pbb.destination, this.sender.self)) return this.deliver(vid, frame, context);
    const resolved = this.fdb.findAt(vid, frame, Pbb.destination);
    const port = resolved?.out[0];
    if (port === undefined || !isTakenFrom(resolved!, context.port)) context.dropStray('unknown-destination');
    else if (port === context.port) context.drop('same-port');
    else context.send(port, frame);
  }
}
