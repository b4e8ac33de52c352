import { EtherType, popTag, PRIORITY_MASK, pushTag } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac } from '../../codec/mac.ts';
import type { SplitMac } from '../address-table.ts';
import type { ForwardingContext } from '../context.ts';
import { whyUnwanted } from '../edge/link-local.ts';
import type { Encapsulator, IsidMembership, Station } from '../edge/service.ts';
import { keyOfVid } from '../edge/service-id.ts';
import { portsOf, type Fdb } from '../fdb.ts';
import type { ResolvedEntry } from '../fdb-entry.ts';
import type { Port } from '../port.ts';
import type { ChainRelay } from './chain.ts';
import type { Relay } from './relay.ts';

export type Whereabouts = Pick<Station, 'bridgeHigh' | 'bridgeLow'>;

/** Linux lets this tag, and no other, exceed the MTU, so the backbone needs no more than its customers have. */
const TREE_TAG = EtherType.cTag;

/**
 * Source trees that are named by a VID, as in SPBV (RFC 6329 §4.5-4.7). A customer's frame keeps its addresses, and is
 * tagged with the VID of the tree of the bridge where it entered. Any control plane may write the `spvid` entries.
 *
 * All the trees of a Base VID share one MAC table, that of its service. An address is learned against the root of the
 * tree that it came on, and not against a port. SPBV's paths are symmetric, so the way to it is that tree's way in, whatever
 * that is by now: a change of topology leaves nothing stale, and needs no flush.
 */
export class SourceTreeRelay implements Relay, Encapsulator {
  readonly kind: Relay['kind'] = 'spbv';

  constructor(
    protected readonly self: SplitMac,
    protected readonly fdb: Fdb,
    private readonly memberships: ReadonlyMap<number, IsidMembership>,
  ) {}

  receive(vid: number, frame: Frame, context: ForwardingContext): void {
    const tree = this.fdb.find(vid, 0, 0);
    const membership = tree?.root && this.memberships.get(keyOfVid(tree.entry.baseVid!));
    if (tree?.root === undefined || membership === undefined) return context.dropStray('no-tree');
    context.explain?.(
      `VID ${vid} is the tree of ${tree.entry.root} in Base VID ${membership.vid}, and ` +
        (tree.entry.in === null ? 'begins here' : `comes in on ${tree.entry.in}`),
    );
    if (tree.in !== context.port) return context.dropStray(context.port.facesChain ? 'chain-end' : 'rpfc');

    const { service } = membership;
    const type = frame.u16(12);
    const tci = frame.u16(14);
    const priority = tci & PRIORITY_MASK;
    popTag(frame);
    if (!service.admit(tree.root.high, tree.root.low, frame, context)) return;
    const station = service.lookUp(membership, frame, context);
    if (station?.attachment !== undefined)
      return service.deliverKnown(membership, station.attachment, frame, priority, context);

    const way = station && this.wayTo(tree, context, station);
    if (way !== undefined) {
      if (way === null || !tree.out.includes(way))
        return context.dropStray(way === context.port ? 'same-port' : 'off-tree');
      pushTag(frame, type, tci);
      return context.send(way, frame);
    }
    const { entry, floods: out } = this.branches(tree, frame, context);
    const delivered =
      this.isForBridges?.(frame) === true ||
      (entry.local && membership.receive && service.floodLocally(membership, undefined, frame, priority, context));
    pushTag(frame, type, tci);
    for (const port of out) context.send(port, frame);
    if (out.length === 0 && !delivered) context.drop(whyUnwanted(frame));
  }

  sendTo(
    station: Station,
    membership: IsidMembership,
    frame: Frame,
    priority: number,
    context: ForwardingContext,
  ): boolean {
    const tree = this.ownTree(membership, context);
    const way = tree && this.wayTo(tree, context, station);
    if (!way) return false;
    pushTag(frame, TREE_TAG, priority | tree.entry.vid);
    context.send(way, frame);
    return true;
  }

  flood(membership: IsidMembership, frame: Frame, priority: number, context: ForwardingContext): boolean {
    if (!membership.transmit)
      context.explain?.('this bridge floods nothing into the backbone: it has "transmit: false"');
    const tree = membership.transmit ? this.ownTree(membership, context) : undefined;
    if (tree === undefined) return false;
    const { floods: out } = this.branches(tree, frame, context);
    if (out.length === 0) return false;
    pushTag(frame, TREE_TAG, priority | tree.entry.vid);
    for (const port of out) context.send(port, frame);
    return true;
  }

  /** Of a flooded frame that bridges learn from, and no customer gets. */
  protected isForBridges?(frame: Frame): boolean;

  protected ownTree({ vid }: IsidMembership, context: ForwardingContext): ResolvedEntry | undefined {
    const tree = this.fdb.treeOf(vid, this.self.high, this.self.low);
    context.explain?.(
      tree ? `our tree in Base VID ${vid} is VID ${tree.entry.vid}` : `we have no tree in Base VID ${vid}`,
    );
    return tree;
  }

  /**
   * Null if the tree does not lead to the station's bridge from here. Undefined if that bridge is out of reach: the
   * station may have moved, and is flooded for like an unknown one.
   */
  wayTo(tree: ResolvedEntry, _context: ForwardingContext, station: Whereabouts): Port | null | undefined {
    return this.fdb.treeOf(tree.entry.baseVid!, station.bridgeHigh, station.bridgeLow)?.in;
  }

  /** The whole tree, unless the destination is a group that has an entry of its own. */
  private branches(tree: ResolvedEntry, frame: Frame, context: ForwardingContext): ResolvedEntry {
    const group = frame.u8(0) & 1 ? this.fdb.findAt(tree.entry.vid, frame, 0) : undefined;
    context.explain?.(
      `${group ? `the row for the group ${readMac(frame.bytes, frame.start)}` : 'the tree'} leads to ${portsOf(group ?? tree)}`,
    );
    return group ?? tree;
  }
}

/**
 * An S2IS has entries only for the trees of its services' members, and follows those as a Full IS does. It passes every
 * other tree's frames on, and the Full IS at the chain's end makes the ingress check.
 */
export class ChainedTreeRelay extends SourceTreeRelay {
  override readonly kind = 'chain-tree';

  constructor(
    self: SplitMac,
    fdb: Fdb,
    memberships: ReadonlyMap<number, IsidMembership>,
    private readonly chain: ChainRelay,
  ) {
    super(self, fdb, memberships);
  }

  override receive(vid: number, frame: Frame, context: ForwardingContext): void {
    if (this.fdb.find(vid, 0, 0) !== undefined) return super.receive(vid, frame, context);
    if (!this.chain.trunks.includes(context.port)) return context.drop('rpfc');
    const onward = this.chain.onward(context.port);
    context.explain?.(onward ? `an S2IS passes it to its other trunk, ${onward.name}` : 'the chain ends here');
    if (onward === undefined) context.drop('chain-end');
    else context.send(onward, frame);
  }
}
