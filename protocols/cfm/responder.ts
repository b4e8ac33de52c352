import type { Core } from '../../bridge/core.ts';
import {
  Cfm,
  encodeCfm,
  linktraceAddress,
  loopbackAddress,
  Opcode,
  PortAction,
  RelayAction,
  wrapCfm,
  type CfmMessage,
  type ReplyPort,
} from '../../codec/cfm.ts';
import { ETHERNET_HEADER, EtherType } from '../../codec/ethernet.ts';
import { Frame } from '../../codec/frame.ts';
import { isGroupMac, readMac, writeMac, ZERO_MAC, type Mac } from '../../codec/mac.ts';
import { CONTROL_ISID, groupAddress, Pbb, PBB_OVERHEAD, pushPbb } from '../../codec/pbb.ts';
import { setMacAt } from '../../forwarding/address-table.ts';
import type { ForwardingContext } from '../../forwarding/context.ts';
import type { Forwarder } from '../../forwarding/forwarder.ts';
import type { Port } from '../../forwarding/port.ts';
import { traceFrame, type Trace } from '../../forwarding/trace.ts';

/** Offsets in a CFM frame inside I-SID 255. */
export const TreeCfm = { type: PBB_OVERHEAD + 12, pdu: PBB_OVERHEAD + ETHERNET_HEADER } as const;

export const replyPort = (port: Port, action: number): ReplyPort => ({
  action,
  mac: port.link?.mac ?? ZERO_MAC,
  port: port.name,
});

/** Answers other bridges' loopback and linktrace messages, at whatever level they come. */
export class Responder {
  constructor(
    private readonly core: Core,
    private readonly forwarder: Forwarder,
  ) {}

  /** 802.1Q §20.2.2: the message itself goes back. */
  loopback(vid: number, frame: Frame, context: ForwardingContext): void {
    if (frame.u8(Pbb.source) & 1) return context.drop('bad-source');
    const { self } = this.forwarder.spbm;
    setMacAt(frame, Pbb.destination, frame.u16(Pbb.source), frame.i32(Pbb.source + 2));
    setMacAt(frame, Pbb.source, self.high, self.low);
    frame.bytes[frame.start + Cfm.opcode] = Opcode.lbr;
    context.send(this.forwarder.wayBack(vid, readMac(frame.bytes, frame.start), context.port), frame);
  }

  /**
   * §20.3.2: the message goes on where a frame from its origin to its target would. The forwarding code is asked where
   * that is. We also answer when it goes nowhere, which the standard does not, so that the origin learns why.
   */
  linktrace(vid: number, message: CfmMessage<'ltm'>, frame: Frame, context: ForwardingContext): void {
    const { level, transaction, origin, target, fdbOnly } = message;
    if (message.ttl === 0 || isGroupMac(origin) || isGroupMac(target)) return context.drop('malformed');
    const { systemId, name } = this.core.config;
    const ttl = message.ttl - 1;
    const probe = this.frame(vid, origin, target, { type: 'lbm', level, transaction });
    const trace = traceFrame(this.forwarder, context.port, probe);
    if (trace.drops.some(({ reason }) => reason === 'filtered')) return context.drop('filtered');
    const onward = ttl > 0 ? trace.sent.at(0)?.port : undefined;
    const refused = trace.drops.some(({ reason }) => reason === 'rpfc');

    const back = refused
      ? this.forwarder.portsToward(vid, origin).at(0)
      : this.forwarder.wayBack(vid, origin, context.port);
    if (back === undefined || origin === systemId) return context.drop('rpfc');
    const reply = this.frame(vid, systemId, origin, {
      ...{ type: 'ltr', level, transaction, ttl, fdbOnly },
      forwarded: onward !== undefined,
      terminal: trace.kept,
      relayAction: target === systemId ? RelayAction.hit : RelayAction.fdb,
      egressIds: { last: message.egressId ?? readMac(frame.bytes, frame.start + Pbb.source), next: systemId },
      ingress: replyPort(context.port, refused ? PortAction.blocked : PortAction.ok),
      egress: egressOf(trace),
      sender: name,
    });
    context.send(back, reply);
    if (onward === undefined) return;
    const next = { type: 'ltm', level, transaction, ttl, fdbOnly, origin, target, egressId: systemId } as const;
    context.send(onward, this.frame(vid, systemId, linktraceAddress(level), next));
  }

  /** The answer goes back by the port that the message came by, which is all that an S2IS knows of the way. */
  loopbackOnTree(frame: Frame, context: ForwardingContext): void {
    if (frame.u8(Pbb.source) & 1) return context.drop('bad-source');
    const { self } = this.forwarder.spbm;
    for (const header of [0, PBB_OVERHEAD]) {
      setMacAt(frame, header + Pbb.destination, frame.u16(header + Pbb.source), frame.i32(header + Pbb.source + 2));
      setMacAt(frame, header + Pbb.source, self.high, self.low);
    }
    frame.bytes[frame.start + TreeCfm.pdu + 1] = Opcode.lbr;
    context.send(context.port, frame);
  }

  /** A frame for our default tree. */
  treeFrame(vid: number, message: CfmMessage): Frame {
    const { systemId } = this.core.config;
    const pdu = encodeCfm(message);
    const bytes = Buffer.alloc(ETHERNET_HEADER + pdu.length);
    writeMac(bytes, 0, loopbackAddress(message.level));
    writeMac(bytes, 6, systemId);
    bytes.writeUInt16BE(EtherType.cfm, 12);
    bytes.set(pdu, ETHERNET_HEADER);
    const frame = Frame.of(bytes);
    pushPbb(frame, this.forwarder.spbm.bTagType, vid, CONTROL_ISID, 0);
    writeMac(
      frame.bytes,
      frame.start + Pbb.destination,
      groupAddress(this.forwarder.encapsulator.sourceId, CONTROL_ISID),
    );
    writeMac(frame.bytes, frame.start + Pbb.source, systemId);
    return frame;
  }

  frame(vid: number, source: Mac, destination: Mac, message: CfmMessage): Frame {
    return wrapCfm({ destination, source, vid, bTagType: this.forwarder.spbm.bTagType }, encodeCfm(message));
  }
}

function egressOf({ sent, drops }: Trace): ReplyPort | undefined {
  if (sent.length > 0) return replyPort(sent[0].port, PortAction.ok);
  const [drop] = drops;
  if (drop?.reason === 'port-down') return replyPort(drop.port, PortAction.down);
  return drop?.reason === 'same-port' ? replyPort(drop.port, PortAction.blocked) : undefined;
}
