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
import { isTakenFrom, type ResolvedEntry } from '../../forwarding/fdb-entry.ts';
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
    // An S2IS knows the way to members only, and any other bridge can lie only further on.
    if (way === undefined && relay.kind === 'chain-tree') return tree.in && tree.out.at(0);
    const theirs = this.core.forwarder.fdb.treeOf(tree.entry.baseVid!, high, low);
    if (tree.in !== undefined && theirs !== undefined && !isTakenFrom(theirs, tree.in)) return undefined;
    return way && tree.out.includes(way) ? way : undefined;
  }

  /** Passes a message on, as far as it is for others. Returns whether it is for us, and then clears the group bit. */
  relay(vid: number, frame: Frame, context: ForwardingContext): boolean {
    const isOurs = frame.u8(Cfm.opcode) === Opcode.ltm || this.passOn(vid, frame, context);
    if (isOurs) frame.bytes[frame.start + SOURCE] &= ~1;
    return isOurs;
  }

  /**
   * The answer goes by our own tree, as our customers' answers would. An S2IS cannot tell the VLAN of a tree whose root
   * is no member, so that answer climbs the asker's.
   */
  loopback(vid: number, frame: Frame, context: ForwardingContext): void {
    const asked = this.core.forwarder.fdb.find(vid, 0, 0)?.entry;
    if (asked === undefined)
      return context.send(context.port, this.echo(vid, readMac(frame.bytes, frame.start + SOURCE), frame));
    const tree = this.ownTree(asked.baseVid!);
    if (tree === undefined) return context.drop('no-tree');
    const way = this.branchToward(tree, asked.root!, context);
    if (way === undefined) return context.drop('unknown-destination');
    context.send(way, this.echo(tree.entry.vid, asked.root!, frame));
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
    if (context.port.lan && typeof next === 'string' && next !== 'here') return context.drop('filtered');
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

  private echo(vid: number, asker: Mac, message: Frame): Frame {
    const reply = this.wrap(vid, asker, Buffer.from(message.view().subarray(Cfm.pdu)));
    reply.bytes[reply.start + Cfm.opcode] = Opcode.lbr;
    return reply;
  }

  private wrap(vid: number, destination: Mac, pdu: Buffer): Frame {
    const frame = wrapCfm({ destination, source: this.core.config.systemId, vid, bTagType: EtherType.cTag }, pdu);
    frame.bytes[frame.start + SOURCE] |= 1;
    return frame;
  }

  private nextHop(vid: number, target: Mac, context: ForwardingContext): Port | 'here' | 'rpfc' | 'nowhere' {
    const { chain, fdb, relays } = this.core.forwarder;
    const tree = fdb.find(vid, 0, 0);
    if (tree === undefined && relays.get(vid)?.kind === 'chain-tree') {
      if (!chain.trunks.includes(context.port)) return 'rpfc';
      return target === this.core.config.systemId ? 'here' : (chain.onward(context.port) ?? 'nowhere');
    }
    if (tree?.root === undefined) return 'nowhere';
    if (tree.in !== context.port) return 'rpfc';
    return target === this.core.config.systemId ? 'here' : (this.branchToward(tree, target, context) ?? 'nowhere');
  }

  private passOn(vid: number, frame: Frame, context: ForwardingContext): boolean {
    const { chain, fdb, relays, spbm } = this.core.forwarder;
    const refuse = (reason: DropReason): false => (context.dropStray(reason), false);
    const relay = relays.get(vid);
    const tree = fdb.find(vid, 0, 0);
    const opcode = frame.u8(Cfm.opcode);
    if (tree === undefined && relay?.kind === 'chain-tree') {
      const isMember = this.core.forwarder.vidsWith('trees').some((baseVid) => this.ownTree(baseVid));
      const mayBeOurs = isMember && chain.trunks.includes(context.port);
      if (mayBeOurs && hasMacAt(frame, 0, spbm.self)) return true;
      relay.receive(vid, frame, context);
      return mayBeOurs && (frame.u8(0) & 1) === 1;
    }
    if (tree?.root === undefined) return refuse('no-tree');
    if (opcode === Opcode.ltr || (opcode === Opcode.lbr && hasMacAt(frame, 0, tree.root))) {
      // An S2IS may hear a loopback message from both sides, and answers both.
      const isExpected = opcode === Opcode.lbr && context.port.facesChain;
      if (!tree.out.includes(context.port)) return refuse(isExpected ? 'chain-end' : 'rpfc');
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
