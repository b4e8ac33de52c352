/** Classic BPF programs that part a port's frames: between two sockets, and between spbd and the rest of the host. */
import { EtherType, VID_MASK } from '../../codec/ethernet.ts';
import { FIRST_ETHERTYPE } from '../../codec/llc.ts';
import { vlanSetOf } from '../../forwarding/edge/selector.ts';
import { BACKBONE_CONTROL, RELAYED_CONTROL, type ControlPattern } from './control-frames.ts';
import { addressOf, setOption, setPointer, SOL_SOCKET } from './libc.ts';

/** As struct sock_filter. Jumps count the instructions that they skip. */
type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, constant: number];
export type Filter = readonly Instruction[];

export const Op = {
  loadLength: 0x80,
  loadU32: 0x20,
  loadU16: 0x28,
  and: 0x54,
  orIndex: 0x4c,
  shiftLeft: 0x64,
  modulo: 0x94,
  toIndex: 0x07,
  fromIndex: 0x87,
  jump: 0x05,
  jumpSet: 0x45,
  jumpEqual: 0x15,
  jumpGreater: 0x25,
  jumpAtLeast: 0x35,
  return: 0x06,
} as const;

export const KEEP = 0xffffffff;
export const DISCARD = 0;

/** Offsets from SKF_AD_OFF, which load what the kernel knows of a frame. The tag is the one that was moved aside. */
export const Ancillary = {
  protocol: 0xfffff000,
  packetType: 0xfffff004,
  mark: 0xfffff014,
  tag: 0xfffff02c,
  tagPresent: 0xfffff030,
  tagType: 0xfffff03c,
} as const;

const PACKET_OUTGOING = 4;
const SO_ATTACH_FILTER = 26;

/** Goes on to the next instruction unless the frame fits the pattern. */
function onPattern({ destination: { high, low }, etherType, saps }: ControlPattern, verdict: number): Filter {
  const payload: Filter = etherType
    ? [[Op.jumpEqual, 0, 1, etherType]]
    : [
        [Op.jumpEqual, 1, 0, EtherType.jumboLlc],
        [Op.jumpGreater, 3, 0, FIRST_ETHERTYPE - 1],
        [Op.loadU16, 0, 0, 14],
        [Op.jumpEqual, 0, 1, saps],
      ];
  return [
    [Op.loadU32, 0, 0, 2],
    [Op.jumpEqual, 0, payload.length + 4, low >>> 0],
    [Op.loadU16, 0, 0, 0],
    [Op.jumpEqual, 0, payload.length + 2, high],
    [Op.loadU16, 0, 0, 12],
    ...payload,
    [Op.return, 0, 0, verdict],
  ];
}

/** Gives control frames their verdict, and goes on to `data` with any other. */
function classifyThen(control: number, data: Filter, patterns = BACKBONE_CONTROL): Filter {
  const tests = patterns.flatMap((pattern) => onPattern(pattern, control));
  return [
    // A load past the end would discard the frame from both sockets, uncounted.
    [Op.loadLength, 0, 0, 0],
    [Op.jumpGreater, 0, 2, 15],
    // Every control frame has a group address.
    [Op.loadU16, 0, 0, 0],
    [Op.jumpSet, 1, 0, 0x0100],
    [Op.jump, 0, 0, tests.length],
    ...tests,
    ...data,
  ];
}

export const CONTROL_FRAMES = classifyThen(KEEP, [[Op.return, 0, 0, DISCARD]]);
export const DATA_FRAMES = classifyThen(DISCARD, [[Op.return, 0, 0, KEEP]]);

/** Goes on to the next instruction if the frame bears none of the VIDs. */
const onVids = (vids: readonly number[], verdict: number): Filter => [
  [Op.loadU16, 0, 0, Ancillary.tagPresent],
  // An untagged frame goes on with 0, which is no VID.
  [Op.jumpEqual, 2, 0, 0],
  [Op.loadU16, 0, 0, Ancillary.tag],
  [Op.and, 0, 0, VID_MASK],
  ...vlanSetOf(vids.map((vid) => ({ first: vid, last: vid }))).flatMap(({ first, last }): Filter => [
    [Op.jumpGreater, 0, 2, first - 1],
    [Op.jumpGreater, 1, 0, last],
    [Op.return, 0, 0, verdict],
  ]),
];

/**
 * Behind the VID of a source tree or a Fastpath VLAN lies a customer's frame, however much it looks like control. It is
 * data, or a customer could fill the socket that our hellos come by.
 */
export const controlFrames = (bareVids: readonly number[]): Filter =>
  bareVids.length > 0 ? [...onVids(bareVids, DISCARD), ...CONTROL_FRAMES] : CONTROL_FRAMES;

export const withTreeFrames = (bareVids: readonly number[], data: Filter): Filter =>
  bareVids.length > 0 ? [...onVids(bareVids, KEEP), ...data] : data;

/** Control frames, and whatever is on these VIDs, are ours. */
export const ownFrames = (vids: readonly number[], ours: number, others: number): Filter =>
  classifyThen(ours, [...onVids(vids, ours), [Op.return, 0, 0, others]], RELAYED_CONTROL);

/** 802.1ah on any other VID is kept too, to be counted as `unknown-vid`. */
export const ownDataFrames = (vids: readonly number[]): Filter =>
  classifyThen(DISCARD, [
    ...onVids(vids, KEEP),
    [Op.loadU16, 0, 0, 12],
    [Op.jumpEqual, 0, 1, EtherType.iTag],
    [Op.return, 0, 0, KEEP],
    [Op.return, 0, 0, DISCARD],
  ]);

export const everyFrame = (verdict: number): Filter => [[Op.return, 0, 0, verdict]];

export const markedFrames = (mark: number, marked: number, others: number): Filter => [
  [Op.loadU32, 0, 0, Ancillary.mark],
  [Op.jumpEqual, 0, 1, mark],
  [Op.return, 0, 0, marked],
  [Op.return, 0, 0, others],
];

export const incomingOnly = (filter: Filter): Filter => [
  [Op.loadU32, 0, 0, Ancillary.packetType],
  [Op.jumpEqual, 0, 1, PACKET_OUTGOING],
  [Op.return, 0, 0, DISCARD],
  ...filter,
];

export const filterWords = (filter: Filter): number[] =>
  filter.flatMap(([code, ifTrue, ifFalse, constant]) => [code | (ifTrue << 16) | (ifFalse << 24), constant]);

/** As struct sock_fprog. */
export function programOf(filter: Filter): Uint32Array {
  // One allocation for struct sock_fprog and the instructions that it points to keeps them alive through the call.
  const words = new Uint32Array(new ArrayBuffer(16 + 8 * filter.length));
  words[0] = filter.length;
  setPointer(words, 2, addressOf(words) + 16);
  words.set(filterWords(filter), 4);
  return words.subarray(0, 4);
}

export function attachFilter(fd: number, filter: Filter): void {
  setOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, programOf(filter), 'attach a socket filter');
}
