/** `spbd trace`: builds the frame that an operator describes, and tells what the forwarding code does with it. */
import { dissectFrame } from '../codec/dissect/frame.ts';
import { summarize } from '../codec/dissect/text.ts';
import { ETHERNET_HEADER, EtherType, pushTag, TAG_LENGTH } from '../codec/ethernet.ts';
import { Frame } from '../codec/frame.ts';
import { BROADCAST, writeMac, type Mac } from '../codec/mac.ts';
import { CONTROL_ISID, groupAddress, Pbb, pushPbb } from '../codec/pbb.ts';
import { splitMac } from '../forwarding/address-table.ts';
import { DROP_REASONS } from '../forwarding/drops.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import { Trace, traceFrame } from '../forwarding/trace.ts';
import type { Bridge } from './bridge.ts';
import type { TraceRequest, TraceResult } from './diagnosis-shapes.ts';
import { UsageError } from './errors.ts';
import { addressTyped, bridgeNamed, portNamed } from './names.ts';
import type { ProtocolModule } from './protocol.ts';

/** RFC 7042 §2.1.2: an address for documentation, which no host has. */
const SOME_HOST: Mac = '00:00:5e:00:53:01';

const inOneLine = (frame: Frame): string => summarize(dissectFrame(frame));

export function explain(bridge: Bridge, { port: name, hex, ...description }: TraceRequest, now?: Instant): TraceResult {
  const port = portNamed(bridge, name);
  if (hex !== undefined && Object.values(description).some((value) => value !== undefined)) {
    throw new UsageError('Give the frame in hex or describe it, but not both.');
  }
  const frame = hex === undefined ? describedFrame(bridge, port, description) : typedFrame(hex);
  const line = inOneLine(frame);
  const owner = bridge.controlOwner(port, frame);
  const notes = owner ? [] : bridge.protocols.all.flatMap((protocol) => protocol.traceNotes?.(port, frame) ?? []);
  const {
    steps: taken,
    sent,
    drops,
    kept,
  } = owner
    ? toProtocol(bridge.protocols.modules[bridge.protocols.all.indexOf(owner)])
    : traceFrame(bridge.forwarder, port, frame, now);
  const steps = [...notes, ...taken];
  return {
    port: port.name,
    frame: line,
    steps:
      port.up || (port.hasCarrier && owner?.worksWhileBlocked)
        ? steps
        : [
            `${port.name} is ${port.hasCarrier ? `blocked (${port.blocked})` : 'down'}, so no frame can come in on it now`,
            ...steps,
          ],
    outcome: sent.length > 0 ? 'forwarded' : kept ? 'local' : drops.length > 0 ? 'dropped' : 'ignored',
    sent: sent.map((copy) => ({
      port: copy.port.name,
      frame: inOneLine(Frame.of(copy.frame)),
      hex: copy.frame.toString('hex'),
    })),
    drops: drops.map((drop) => ({ port: drop.port.name, reason: drop.reason, meaning: DROP_REASONS[drop.reason] })),
  };
}

function toProtocol({ name }: ProtocolModule): Trace {
  const trace = new Trace();
  trace.explain(`this is a control frame, for ${name}`);
  trace.keep();
  return trace;
}

function typedFrame(hex: string): Frame {
  const digits = hex.replace(/^0x|[\s:.-]/g, '');
  if (!/^([0-9a-f]{2})+$/i.test(digits)) throw new UsageError('The frame must be whole bytes, each two hex digits.');
  return Frame.of(Buffer.from(digits, 'hex'));
}

function describedFrame(bridge: Bridge, port: Port, description: Omit<TraceRequest, 'port'>): Frame {
  const { source = SOME_HOST, destination = BROADCAST, vlan, sVlan, size = 60 } = description;
  const tags = Number(vlan !== undefined) + Number(sVlan !== undefined);
  const frame = Frame.of(Buffer.alloc(Math.max(ETHERNET_HEADER, size - TAG_LENGTH * tags)));
  address(frame, addressTyped(destination), addressTyped(source));
  frame.setU16(ETHERNET_HEADER - 2, EtherType.ipv4);
  if (vlan !== undefined) pushTag(frame, EtherType.cTag, vlan);
  if (sVlan !== undefined) pushTag(frame, EtherType.sTag, sVlan);

  const { backboneSource, backboneDestination, isid, vid } = description;
  if (port.kind === 'customer') {
    if ((backboneSource ?? backboneDestination ?? isid ?? vid) === undefined) return frame;
    throw new UsageError(`${port.name} is a customer port. Leave out the backbone addresses, B-VID and I-SID.`);
  }
  const bareVids = bridge.forwarder.vidsWith('bare');
  const bareVid = vid ?? (backboneSource === undefined ? bareVids.at(0) : undefined);
  if (isid === undefined && bareVid !== undefined && bareVids.includes(bareVid)) {
    if ((backboneSource ?? backboneDestination) !== undefined)
      throw new UsageError('A frame on a fastpath VLAN has no backbone addresses. Leave them out.');
    pushTag(frame, EtherType.cTag, bareVid);
    return frame;
  }
  const spvid = isid === undefined ? spvidOf(bridge, backboneSource, vid) : undefined;
  if (spvid !== undefined) {
    if (backboneDestination !== undefined)
      throw new UsageError('A frame on a source tree has no backbone destination. Leave it out.');
    pushTag(frame, EtherType.cTag, spvid);
    return frame;
  }
  if (backboneSource === undefined || isid === undefined) {
    throw new UsageError(`${port.name} is a backbone port. Give the frame's backbone source and its I-SID.`);
  }
  const from = bridgeNamed(bridge.core, backboneSource);
  const to =
    backboneDestination === undefined ? treeOf(bridge, from, isid) : bridgeNamed(bridge.core, backboneDestination);
  pushPbb(frame, bridge.config.bTag, vid ?? vidOf(bridge, from, isid), isid, 0);
  address(frame, to, from);
  return frame;
}

function address({ bytes, start }: Frame, destination: Mac, source: Mac): void {
  writeMac(bytes, start + Pbb.destination, destination);
  writeMac(bytes, start + Pbb.source, source);
}

/** The SPVID that is given, or that of the sender in the Base VID that is. Undefined if it is on no source tree. */
function spvidOf(bridge: Bridge, sender: string | undefined, vid: number | undefined): number | undefined {
  const { config, forwarder } = bridge;
  const vlan = config.vlans.find((each) => 'spvid' in each && each.vid === (vid ?? each.vid));
  if (vlan === undefined) {
    return vid !== undefined && vid >= config.spvidPool.first && vid <= config.spvidPool.last ? vid : undefined;
  }
  if (sender === undefined)
    throw new UsageError(`Give the backbone source of the frame on VID ${vlan.vid}, or an SPVID.`);
  const { high, low } = splitMac(bridgeNamed(bridge.core, sender));
  const tree = forwarder.fdb.treeOf(vlan.vid, high, low);
  if (tree === undefined) throw new UsageError(`The SPVID of ${sender} is not known here. Give it as the VID.`);
  return tree.entry.vid;
}

function treeOf({ protocols }: Bridge, root: Mac, isid: number): Mac {
  const sourceId = protocols.directory.bridges.get(root)?.sourceId;
  if (!sourceId) throw new UsageError(`The SPSourceID of ${root} is not known here. Give the backbone destination.`);
  return groupAddress(sourceId, isid);
}

function vidOf({ config, forwarder, protocols }: Bridge, sender: Mac, isid: number): number {
  if (isid === CONTROL_ISID)
    return forwarder.vidsWith('pbb').find((vid) => !forwarder.isStatic(vid)) ?? config.vlans[0].vid;
  const vid = protocols.directory.sendingVid(sender, isid) ?? forwarder.edge.memberships.get(isid)?.vid;
  if (vid === undefined) throw new UsageError(`The B-VID of service ${isid} is not known here. Give it.`);
  return vid;
}
