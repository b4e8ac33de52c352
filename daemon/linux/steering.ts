/**
 * Tells a port's services apart by a number, the key, that a classic BPF program can compute as well as we can. On a
 * customer port it holds the S-VID and the C-VID. On a backbone port it holds the VID and what fits of the I-SID.
 */
import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH, VID_MASK } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { Pbb, PBB_OVERHEAD, readIsid } from '../../codec/pbb.ts';
import type { Selector } from '../../forwarding/edge/selector.ts';
import type { Forwarder } from '../../forwarding/forwarder.ts';
import type { Port, PortKind } from '../../forwarding/port.ts';
import { Ancillary, Op, type Filter } from './filters.ts';

export interface KeyRange {
  readonly first: number;
  readonly last: number;
}

const VID_BITS = 12;
const ISID_BITS = 20;
/** The largest prime that fits, so that I-SIDs which differ in their top digits alone still differ. */
const ISID_MODULUS = 1_048_573;

export function keyOf(kind: PortKind, frame: Frame): number {
  if (frame.length < ETHERNET_HEADER + TAG_LENGTH || !isTagType(frame.u16(12))) return 0;
  const vid = frame.u16(14) & VID_MASK;
  if (kind === 'backbone') {
    const isPbb = frame.length >= PBB_OVERHEAD && frame.u16(Pbb.iTagType) === EtherType.iTag;
    return vid * 2 ** ISID_BITS + (isPbb ? readIsid(frame) % ISID_MODULUS : 0);
  }
  if (frame.u16(12) === EtherType.cTag) return vid;
  const hasInner = frame.length >= ETHERNET_HEADER + 2 * TAG_LENGTH && frame.u16(16) === EtherType.cTag;
  return (vid << VID_BITS) | (hasInner ? frame.u16(18) & VID_MASK : 0);
}

/** As `keyOf`, for a tagged frame whose VID is in the accumulator. Offset 0 is the byte after the EtherType. */
const KEY_OF_TAGGED: Record<PortKind, Filter> = {
  backbone: [
    [Op.shiftLeft, 0, 0, ISID_BITS],
    [Op.toIndex, 0, 0, 0],
    [Op.loadU16, 0, 0, Ancillary.protocol],
    [Op.jumpEqual, 0, 5, EtherType.iTag],
    [Op.loadU32, 0, 0, 0],
    [Op.and, 0, 0, 0xffffff],
    [Op.modulo, 0, 0, ISID_MODULUS],
    [Op.orIndex, 0, 0, 0],
    [Op.toIndex, 0, 0, 0],
    [Op.fromIndex, 0, 0, 0],
  ],
  customer: [
    [Op.toIndex, 0, 0, 0],
    [Op.loadU16, 0, 0, Ancillary.tagType],
    [Op.jumpEqual, 0, 9, EtherType.sTag],
    [Op.fromIndex, 0, 0, 0],
    [Op.shiftLeft, 0, 0, VID_BITS],
    [Op.toIndex, 0, 0, 0],
    [Op.loadU16, 0, 0, Ancillary.protocol],
    [Op.jumpEqual, 0, 4, EtherType.cTag],
    [Op.loadU16, 0, 0, 0],
    [Op.and, 0, 0, VID_MASK],
    [Op.orIndex, 0, 0, 0],
    [Op.toIndex, 0, 0, 0],
    [Op.fromIndex, 0, 0, 0],
  ],
};

/** With three instructions for each, this many keep a program within the kernel's 4,096. */
const MOST_RANGES = 1300;

/** A fanout program that returns 1 for the first list's keys, 2 for the second's and so on, and 0 for all others. */
export function steeringProgram(kind: PortKind, queues: readonly (readonly KeyRange[])[]): Filter {
  const share = Math.floor(MOST_RANGES / queues.length);
  const tests = queues.flatMap((ranges, index) =>
    ranges.slice(0, share).flatMap(({ first, last }): Filter => [
      [Op.jumpAtLeast, 0, 2, first],
      [Op.jumpGreater, 1, 0, last],
      [Op.return, 0, 0, index + 1],
    ]),
  );
  return [
    [Op.loadU16, 0, 0, Ancillary.tagPresent],
    [Op.jumpEqual, 2 + KEY_OF_TAGGED[kind].length, 0, 0],
    [Op.loadU16, 0, 0, Ancillary.tag],
    [Op.and, 0, 0, VID_MASK],
    ...KEY_OF_TAGGED[kind],
    ...tests,
    [Op.return, 0, 0, 0],
  ];
}

export interface ServiceKeys {
  /** The same for all keys of one service on the port. */
  readonly owner: unknown;
  ranges(): KeyRange[];
}

/** The service that a key belongs to, so that it cannot escape notice by spreading its frames over several. */
export function serviceKeys(forwarder: Forwarder, port: Port, key: number): ServiceKeys {
  if (port.kind === 'backbone') {
    const vid = key >>> ISID_BITS;
    const first = vid * 2 ** ISID_BITS;
    // On these VIDs an I-TAG is the customer's own.
    if (forwarder.bareVids.includes(vid)) return keysFrom(first, first + 2 ** ISID_BITS - 1);
    return keysFrom(key, key);
  }
  const service = forwarder.edge.attachmentFor(port, key >> VID_BITS, key & VID_MASK)?.service;
  if (service === undefined) return keysFrom(key, key);
  return {
    owner: service,
    ranges: () =>
      service.attachments.flatMap((each) => (each.port === (port.lag ?? port) ? selectedKeys(each.spec) : [])),
  };
}

export const keysFrom = (first: number, last: number): ServiceKeys => ({
  owner: first,
  ranges: () => [{ first, last }],
});

function selectedKeys({ sVlan, vlan }: Selector): KeyRange[] {
  if (sVlan === undefined && vlan === undefined) return [{ first: 0, last: 2 ** (2 * VID_BITS) - 1 }];
  const outer = (sVlan ?? 0) << VID_BITS;
  const set = typeof vlan === 'object' ? vlan : [{ first: vlan ?? 0, last: vlan ?? VID_MASK }];
  return set.map(({ first, last }) => ({ first: outer | first, last: outer | last }));
}
