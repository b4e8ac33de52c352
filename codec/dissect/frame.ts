/** Any frame as plain data: what `spbd decode --json` prints. Nothing here is on the forwarding path. */
import { adoptionCodec } from '../adoption.ts';
import { decodeBpdu, hasTopologyChange, isBpdu, unwrapBpdu, type Bpdu } from '../bpdu.ts';
import { LinkType, type Packet } from '../capture/format.ts';
import { ethernetFrame } from '../capture/link.ts';
import { decodeCfm, type CfmPdu } from '../cfm.ts';
import { DecodeError } from '../errors.ts';
import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH } from '../ethernet.ts';
import { orderCodec } from '../fastpath/order.ts';
import { pathsCodec } from '../fastpath/paths.ts';
import { treeCodec } from '../fastpath/trees.ts';
import { Frame } from '../frame.ts';
import { isIsis, unwrapIsis } from '../isis/index.ts';
import { decodeLacp, isLacp, SLOW_PROTOCOLS, type LacpPdu } from '../lacp.ts';
import { MAX_LLC_LENGTH } from '../llc.ts';
import { decodeLldp, unwrapLldp } from '../lldp.ts';
import { loopProbeCodec } from '../loop-probe.ts';
import { readMac, type Mac } from '../mac.ts';
import { mtuReportCodec } from '../mtu-report.ts';
import { claimOfOwnFrame, isOwnFrame } from '../own-frames.ts';
import { flag, paddedFlag, Reader, struct, uint, type ValueOf } from '../schema.ts';
import type { Claim } from '../signature.ts';
import { superframesCodec } from '../superframes.ts';
import { twinNoteCodec } from '../twin-notes.ts';
import { dissectIsis, type IsisReport } from './isis.ts';
import { dissectLldp, type LldpReport } from './lldp.ts';

export type Protocol = 'isis' | 'pbb' | 'bpdu' | 'cfm' | 'lldp' | 'lacp' | 'spbd' | 'other';

const VlanTag = struct({ tpid: uint(16), priority: uint(3), dropEligible: flag, vid: uint(12) });

/** 802.1Q §9.7. The customer's addresses follow, and so the rest is a frame in its own right. */
const ITag = struct({
  priority: uint(3),
  dropEligible: flag,
  useCustomerAddresses: paddedFlag({ reservedAfter: 3 }),
  isid: uint(24),
});

export interface PbbReport extends ValueOf<typeof ITag> {
  /** Null if the capture lost the B-TAG, as it does when taken on a VLAN interface. */
  vid: number | null;
  customer: FrameReport;
}

export type BpduReport = Bpdu & { topologyChange: boolean };

const OWN_CODECS = [
  adoptionCodec,
  loopProbeCodec,
  orderCodec,
  pathsCodec,
  treeCodec,
  superframesCodec,
  mtuReportCodec,
  twinNoteCodec,
];

type OwnMessage = NonNullable<ReturnType<(typeof OWN_CODECS)[number]['decode']>>;

type Payload =
  | ({ protocol: 'isis' } & IsisReport)
  | ({ protocol: 'pbb' } & PbbReport)
  | ({ protocol: 'bpdu' } & BpduReport)
  | ({ protocol: 'spbd'; authentication?: Claim } & OwnMessage)
  | ({ protocol: 'cfm' } & CfmPdu)
  | ({ protocol: 'lldp'; etherType: number } & LldpReport)
  | ({ protocol: 'lacp'; etherType: number } & LacpPdu)
  | { protocol: 'spbd' | 'other'; etherType: number | null };

interface Addressing {
  destination?: Mac;
  source?: Mac;
  /** Outermost first. */
  tags?: ValueOf<typeof VlanTag>[];
  error?: string;
}

/** A frame of which no more could be read has `unreadable` set, and an `error`. */
export type FrameReport = Addressing & (Payload | { protocol: Protocol; unreadable: true });

export type PacketReport = { frame: number; time: number; length: number } & FrameReport;

/** Backbones can be nested, but a frame must not decide how deep we recurse. */
const MAX_NESTING = 4;
const MAX_TAGS = 32;

const BY_ETHER_TYPE: Record<number, Protocol | undefined> = {
  [EtherType.iTag]: 'pbb',
  [EtherType.cfm]: 'cfm',
  [EtherType.lldp]: 'lldp',
  [EtherType.spbd]: 'spbd',
};

function protocolOf(rest: Frame): Protocol {
  if (rest.u16(12) === SLOW_PROTOCOLS && isLacp(rest)) return 'lacp';
  return isIsis(rest) ? 'isis' : isBpdu(rest) ? 'bpdu' : (BY_ETHER_TYPE[rest.u16(12)] ?? 'other');
}

function unreadable(protocol: Protocol, error: unknown): FrameReport {
  if (!(error instanceof DecodeError)) throw error;
  return { protocol, unreadable: true, error: error.message };
}

/** `rest` is the frame seen as if it had no tags: its type is at offset 12, and its addresses are not to be read. */
function dissectPayload(protocol: Protocol, rest: Frame, vid: number | null, depth: number): Payload {
  if (protocol === 'isis') return { protocol, ...dissectIsis(unwrapIsis(rest)) };
  if (protocol === 'bpdu') {
    const bpdu = decodeBpdu(unwrapBpdu(rest));
    return { protocol, topologyChange: hasTopologyChange(bpdu), ...bpdu };
  }
  if (protocol === 'cfm') return { protocol, ...decodeCfm(rest.view().subarray(ETHERNET_HEADER)) };
  if (protocol === 'lldp') return { protocol, etherType: EtherType.lldp, ...dissectLldp(decodeLldp(unwrapLldp(rest))) };
  if (protocol === 'lacp') return { protocol, etherType: SLOW_PROTOCOLS, ...decodeLacp(rest) };
  const message =
    protocol === 'spbd' && isOwnFrame(rest) && OWN_CODECS.map((codec) => codec.decode(rest)).find(Boolean);
  const authentication = message && claimOfOwnFrame(rest);
  if (message) return { protocol: 'spbd', ...message, ...(authentication && { authentication }) };
  if (protocol !== 'pbb') return { protocol, etherType: rest.u16(12) > MAX_LLC_LENGTH ? rest.u16(12) : null };

  const reader = new Reader(rest.bytes, rest.start + ETHERNET_HEADER, rest.end);
  if (reader.remaining < TAG_LENGTH + ETHERNET_HEADER) throw new DecodeError('backbone frame is cut short');
  if (depth === MAX_NESTING) throw new DecodeError(`over ${MAX_NESTING} backbone headers`);
  const iTag = ITag.read(reader);
  return { protocol, vid, ...iTag, customer: dissectFrame(new Frame(rest.bytes, reader.at, rest.end), depth + 1) };
}

/** Never throws for what a frame holds. */
export function dissectFrame(frame: Frame, depth = 0): FrameReport {
  const rest = new Frame(frame.bytes, frame.start, frame.end);
  const tags = [];
  for (; rest.length >= ETHERNET_HEADER + TAG_LENGTH && isTagType(rest.u16(12)); rest.start += TAG_LENGTH) {
    if (tags.length === MAX_TAGS) return { protocol: 'other', unreadable: true, error: `over ${MAX_TAGS} VLAN tags` };
    tags.push(VlanTag.read(new Reader(rest.bytes, rest.start + 12)));
  }
  if (rest.length < ETHERNET_HEADER || isTagType(rest.u16(12))) {
    return { protocol: 'other', unreadable: true, error: 'Ethernet header is cut short' };
  }
  const protocol = protocolOf(rest);
  const destination = readMac(frame.bytes, frame.start);
  const source = readMac(frame.bytes, frame.start + 6);
  const report = { protocol, destination, source, tags };
  try {
    return Object.assign(report, dissectPayload(protocol, rest, tags.at(-1)?.vid ?? null, depth));
  } catch (error) {
    return Object.assign(report, unreadable(protocol, error));
  }
}

/** `frame` counts from 1. */
export function dissectPacket(packet: Packet, frame: number): PacketReport {
  let report: FrameReport;
  try {
    report = dissectFrame(ethernetFrame(packet));
  } catch (error) {
    report = unreadable('other', error);
  }
  if (packet.linkType !== LinkType.ethernet) delete report.destination;
  if (report.error && packet.bytes.length < packet.length) {
    report.error += ` (the capture kept ${packet.bytes.length} of ${packet.length} bytes)`;
  }
  const time = packet.seconds + packet.nanoseconds / 1e9;
  return Object.assign({ frame, protocol: report.protocol, time, length: packet.length }, report);
}
