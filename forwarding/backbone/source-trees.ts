import { EtherType, popTag, PRIORITY_MASK, pushTag } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac } from '../../codec/mac.ts';
import type { SplitMac } from '../address-table.ts';
import type { Channel, Station, Uplink } from '../edge/service.ts';
import { keyOfVid } from '../edge/service-id.ts';
import type { Fate } from '../fate.ts';
import { portsOf, type Fdb } from '../fdb.ts';
import type { Port } from '../port.ts';
import type { FdbEntry } from '../rows.ts';
import type { ChainRelay } from './chain.ts';
import type { Relay } from './relay.ts';

/** Linux lets this tag, and no other, exceed the MTU, so the backbone needs no more than its customers have. */
const TREE_TAG = EtherType.cTag;

/**
 * Source trees that are named by a VID, as in SPBV (RFC 6329 §4.5-4.7). A customer's frame keeps its addresses, and is
 * tagged with the VID of the tree of the bridge where it entered. Any control plane may write the `spvid` rows.
 *
 * All the trees of a Base VID share one MAC table, that of its service. An address is learnt against the root of the
 * tree that it came on, and not against a port. SPBV's paths are symmetric, so the way to it is that tree's way in, whatever
 * that is by now: a change of topology leaves nothing stale, and needs no flush.
 */
export class SourceTreeRelay implements Relay, Uplink {
  constructor(
    private readonly self: SplitMac,
    protected readonly fdb: Fdb,
    private readonly channels: ReadonlyMap<number, Channel>,
  ) {}

  receive(vid: number, frame: Frame, fate: Fate): void {
    const tree = this.fdb.find(vid, 0, 0);
    const channel = tree?.root && this.channels.get(keyOfVid(tree.row.baseVid!));
    if (tree?.root === undefined || channel === undefined) return fate.drop('no-tree');
    fate.explain?.(
      `VID ${vid} is the tree of ${tree.row.root} in Base VID ${channel.vid}, and ` +
        (tree.row.in === null ? 'begins here' : `comes in on ${tree.row.in}`),
    );
    if (tree.in !== fate.port) return fate.drop(fate.port.facesChain ? 'chain-end' : 'rpfc');

    const { service } = channel;
    const type = frame.u16(12);
    const tci = frame.u16(14);
    const priority = tci & PRIORITY_MASK;
    popTag(frame);
    if (!service.admit(tree.root.high, tree.root.low, frame, fate)) return;
    const station = service.lookUp(channel, frame, fate);
    if (station?.attachment !== undefined)
      return service.deliverKnown(channel, station.attachment, frame, priority, fate);

    const way = station && this.wayTo(tree, fate, station);
    if (way !== undefined) {
      if (way === null || !tree.out.includes(way)) return fate.drop(way === fate.port ? 'same-port' : 'off-tree');
      pushTag(frame, type, tci);
      return fate.send(way, frame);
    }
    const { row, out } = this.branches(tree, frame, fate);
    const delivered =
      this.isForBridges?.(frame) === true ||
      (row.local && channel.receive && service.floodLocally(channel, undefined, frame, priority, fate));
    pushTag(frame, type, tci);
    for (const port of out) fate.send(port, frame);
    if (out.length === 0 && !delivered) fate.drop('no-receiver');
  }

  sendTo(station: Station, channel: Channel, frame: Frame, priority: number, fate: Fate): boolean {
    const tree = this.ownTree(channel, fate);
    const way = tree && this.wayTo(tree, fate, station);
    if (!way) return false;
    pushTag(frame, TREE_TAG, priority | tree.row.vid);
    fate.send(way, frame);
    return true;
  }

  flood(channel: Channel, frame: Frame, priority: number, fate: Fate): boolean {
    if (!channel.transmit) fate.explain?.('this bridge floods nothing into the backbone: it has "transmit: false"');
    const tree = channel.transmit ? this.ownTree(channel, fate) : undefined;
    if (tree === undefined) return false;
    const { out } = this.branches(tree, frame, fate);
    if (out.length === 0) return false;
    pushTag(frame, TREE_TAG, priority | tree.row.vid);
    for (const port of out) fate.send(port, frame);
    return true;
  }

  /** Of a flooded frame that bridges learn from, and no customer gets. */
  protected isForBridges?(frame: Frame): boolean;

  protected ownTree({ vid }: Channel, fate: Fate): FdbEntry | undefined {
    const tree = this.fdb.treeOf(vid, this.self.high, this.self.low);
    fate.explain?.(tree ? `our tree in Base VID ${vid} is VID ${tree.row.vid}` : `we have no tree in Base VID ${vid}`);
    return tree;
  }

  /**
   * Null if the tree does not lead to the station's bridge from here. Undefined if that bridge is out of reach: the
   * station may have moved, and is flooded for like an unknown one.
   */
  protected wayTo(tree: FdbEntry, _fate: Fate, station: Station): Port | null | undefined {
    return this.fdb.treeOf(tree.row.baseVid!, station.bridgeHigh, station.bridgeLow)?.in;
  }

  /** The whole tree, unless the destination is a group that has a row of its own. */
  private branches(tree: FdbEntry, frame: Frame, fate: Fate): FdbEntry {
    const group = frame.u8(0) & 1 ? this.fdb.findAt(tree.row.vid, frame, 0) : undefined;
    fate.explain?.(
      `${group ? `the row for the group ${readMac(frame.bytes, frame.start)}` : 'the tree'} leads to ${portsOf(group ?? tree)}`,
    );
    return group ?? tree;
  }
}

/** An S2IS has no rows. It passes every tree's frames on, and the Full IS at the chain's end makes the ingress check. */
export class ChainedTreeRelay implements Relay {
  constructor(private readonly chain: ChainRelay) {}

  receive(_vid: number, frame: Frame, fate: Fate): void {
    if (!this.chain.trunks.includes(fate.port)) return fate.drop('rpfc');
    const onward = this.chain.onward(fate.port);
    fate.explain?.(onward ? `an S2IS passes it to its other trunk, ${onward.name}` : 'the chain ends here');
    if (onward === undefined) fate.drop('chain-end');
    else fate.send(onward, frame);
  }
}
