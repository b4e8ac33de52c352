import type { Core } from '../../bridge/core.ts';
import {
  Cfm,
  encodeCfm,
  linktraceAddress,
  Opcode,
  padded,
  PortAction,
  RelayAction,
  wrapCfm,
  type CfmMessage,
} from '../../codec/cfm.ts';
import { EtherType } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { isGroupMac, readMac, type Mac } from '../../codec/mac.ts';
import { hasMacAt, splitMac } from '../../forwarding/address-table.ts';
import { SourceTreeRelay } from '../../forwarding/backbone/source-trees.ts';
import type { ForwardingContext } from '../../forwarding/context.ts';
import type { DropReason } from '../../forwarding/drops.ts';
import type { ResolvedEntry } from '../../forwarding/fdb-entry.ts';
import type { Port } from '../../forwarding/port.ts';
import { replyPort } from './responder.ts';

const SOURCE = 6;

/**
 * CFM on a source tree, in SPBV and `fastpath-trees`. Whatever else follows a tree's VID is a customer's, so these
 * messages are told apart by a source that no customer may use: the sender's system ID with the group bit set. No edge
 * lets such a frame in, and a bridge that does not know of them drops them and gives them to nobody.
 */
export class TreeResponder {
  constructor(private readonly core: Core) {}

  /** Our own tree in a VLAN. */
  ownTree(baseVid: number): ResolvedEntry | undefined {
    const { fdb, spbm } = this.core.forwarder;
    return fdb.treeOf(baseVid, spbm.self.high, spbm.self.low);
  }

  /** The branch that frames to a bridge's customers take. */
  branchToward(tree: ResolvedEntry, bridge: Mac, context: ForwardingContext): Port | undefined {
    const relay = this.core.forwarder.relays.get(tree.entry.vid);
    if (!(relay instanceof SourceTreeRelay)) return undefined;
    const { high, low } = splitMac(bridge);
    const way = relay.wayTo(tree, context, { bridgeHigh: high, bridgeLow: low });
    return way && tree.out.includes(way) ? way : undefined;
  }

  /** Passes a message on, as far as it is for others. Returns whether it is for us, and then clears the group bit. */
  relay(vid: number, frame: Frame, context: ForwardingContext): boolean {
    const isOurs = frame.u8(Cfm.opcode) === Opcode.ltm || this.passOn(vid, frame, context);
    if (isOurs) frame.bytes[frame.start + SOURCE] &= ~1;
    return isOurs;
  }

  /** The answer goes by our own tree, as our customers' answers would. */
  loopback(vid: number, frame: Frame, context: ForwardingContext): void {
    const asked = this.core.forwarder.fdb.find(vid, 0, 0)!.entry;
    const tree = this.ownTree(asked.baseVid!);
    if (tree === undefined) return context.drop('no-tree');
    const way = this.branchToward(tree, asked.root!, context);
    if (way === undefined) return context.drop('unknown-destination');
    const reply = this.wrap(tree.entry.vid, asked.root!, Buffer.from(frame.view().subarray(Cfm.pdu)));
    reply.bytes[reply.start + Cfm.opcode] = Opcode.lbr;
    context.send(way, reply);
  }

  /**
   * The answer climbs the origin's tree, since a bridge in transit may have none. If the message is padded, so are the
   * answer and the message that goes on: each link is then tried at that size, both ways.
   */
  linktrace(vid: number, message: CfmMessage<'ltm'>, frame: Frame, context: ForwardingContext): void {
    const { level, transaction, origin, target, fdbOnly } = message;
    if (message.ttl === 0 || isGroupMac(origin) || isGroupMac(target)) return context.drop('malformed');
    const { systemId, name } = this.core.config;
    if (origin === systemId) return context.drop('rpfc');
    const ttl = message.ttl - 1;
    const size = message.data === undefined ? 0 : frame.length;
    const next = this.nextHop(vid, target, context);
    const out = typeof next === 'string' ? undefined : next;
    const onward = ttl > 0 && out?.up ? out : undefined;
    const reply: CfmMessage = {
      ...{ type: 'ltr', level, transaction, ttl, fdbOnly },
      forwarded: onward !== undefined,
      terminal: next === 'here',
      relayAction: target === systemId ? RelayAction.hit : RelayAction.fdb,
      egressIds: { last: message.egressId ?? readMac(frame.bytes, frame.start + SOURCE), next: systemId },
      ingress: replyPort(context.port, next === 'rpfc' ? PortAction.blocked : PortAction.ok),
      egress: out && replyPort(out, out.up ? PortAction.ok : PortAction.down),
      sender: name,
    };
    context.send(context.port, this.frame(vid, origin, padded(reply, size)));
    if (onward === undefined) return;
    const passed = { type: 'ltm', level, transaction, ttl, fdbOnly, origin, target, egressId: systemId } as const;
    context.send(onward, this.frame(vid, linktraceAddress(level), padded(passed, size)));
  }

  frame(treeVid: number, destination: Mac, message: CfmMessage): Frame {
    return this.wrap(treeVid, destination, encodeCfm(message));
  }

  private wrap(vid: number, destination: Mac, pdu: Buffer): Frame {
    const frame = wrapCfm({ destination, source: this.core.config.systemId, vid, bTagType: EtherType.cTag }, pdu);
    frame.bytes[frame.start + SOURCE] |= 1;
    return frame;
  }

  private nextHop(vid: number, target: Mac, context: ForwardingContext): Port | 'here' | 'rpfc' | 'nowhere' {
    const { chain, fdb, relays } = this.core.forwarder;
    if (relays.get(vid)?.kind === 'chain-tree')
      return chain.trunks.includes(context.port) ? (chain.onward(context.port) ?? 'nowhere') : 'rpfc';
    const tree = fdb.find(vid, 0, 0);
    if (tree?.root === undefined) return 'nowhere';
    if (tree.in !== context.port) return 'rpfc';
    return target === this.core.config.systemId ? 'here' : (this.branchToward(tree, target, context) ?? 'nowhere');
  }

  private passOn(vid: number, frame: Frame, context: ForwardingContext): boolean {
    const { fdb, relays, spbm } = this.core.forwarder;
    const refuse = (reason: DropReason): false => (context.drop(reason), false);
    const relay = relays.get(vid);
    if (relay?.kind === 'chain-tree') {
      relay.receive(vid, frame, context);
      return false;
    }
    const tree = fdb.find(vid, 0, 0);
    if (tree?.root === undefined) return refuse('no-tree');
    if (frame.u8(Cfm.opcode) === Opcode.ltr) {
      if (!tree.out.includes(context.port)) return refuse('rpfc');
      if (tree.in !== undefined) context.send(tree.in, frame);
      return tree.entry.in === null;
    }
    if (tree.in !== context.port) return refuse(context.port.facesChain ? 'chain-end' : 'rpfc');
    if (frame.u8(0) & 1) {
      for (const port of tree.out) context.send(port, frame);
      return this.ownTree(tree.entry.baseVid!) !== undefined;
    }
    if (hasMacAt(frame, 0, spbm.self)) return true;
    const way = this.branchToward(tree, readMac(frame.bytes, frame.start), context);
    if (way === undefined) return refuse('unknown-destination');
    context.send(way, frame);
    return false;
  }
}
