/** Classic BPF programs that part a port's frames: between two sockets, and between spbd and the rest of the host. */
import { EtherType, VID_MASK } from '../../codec/ethernet.ts';
import { FIRST_ETHERTYPE } from '../../codec/llc.ts';
import { vlanSetOf } from '../../forwarding/edge/selector.ts';
import { BACKBONE_CONTROL, RELAYED_CONTROL, type ControlPattern } from './control-frames.ts';
import { addressOf, setOption, setPointer, SOL_SOCKET } from './libc.ts';

/** As struct sock_filter. Jumps count the instructions that they skip. */
type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, constant: number];
export type Filter = readonly Instruction[];

const LOAD_LENGTH = 0x80;
const LOAD_U32 = 0x20;
const LOAD_U16 = 0x28;
const AND = 0x54;
const JUMP = 0x05;
const JUMP_SET = 0x45;
const JUMP_EQUAL = 0x15;
const JUMP_GREATER = 0x25;
const RETURN = 0x06;
export const KEEP = 0xffffffff;
export const DISCARD = 0;

/** SKF_AD_OFF + SKF_AD_VLAN_TAG and SKF_AD_VLAN_TAG_PRESENT: the tag that was moved aside. */
const TAG = 0xfffff02c;
const TAG_PRESENT = 0xfffff030;
/** SKF_AD_OFF + SKF_AD_MARK. */
const MARK = 0xfffff014;

const SO_ATTACH_FILTER = 26;

/** Goes on to the next instruction unless the frame fits the pattern. */
function onPattern({ destination: { high, low }, etherType, saps }: ControlPattern, verdict: number): Filter {
  const payload: Filter = etherType
    ? [[JUMP_EQUAL, 0, 1, etherType]]
    : [
        [JUMP_EQUAL, 1, 0, EtherType.jumboLlc],
        [JUMP_GREATER, 3, 0, FIRST_ETHERTYPE - 1],
        [LOAD_U16, 0, 0, 14],
        [JUMP_EQUAL, 0, 1, saps],
      ];
  return [
    [LOAD_U32, 0, 0, 2],
    [JUMP_EQUAL, 0, payload.length + 4, low >>> 0],
    [LOAD_U16, 0, 0, 0],
    [JUMP_EQUAL, 0, payload.length + 2, high],
    [LOAD_U16, 0, 0, 12],
    ...payload,
    [RETURN, 0, 0, verdict],
  ];
}

/** Gives control frames their verdict, and goes on to `data` with any other. */
function classifyThen(control: number, data: Filter, patterns = BACKBONE_CONTROL): Filter {
  const tests = patterns.flatMap((pattern) => onPattern(pattern, control));
  return [
    // A load past the end would discard the frame from both sockets, uncounted.
    [LOAD_LENGTH, 0, 0, 0],
    [JUMP_GREATER, 0, 2, 15],
    // Every control frame has a group address.
    [LOAD_U16, 0, 0, 0],
    [JUMP_SET, 1, 0, 0x0100],
    [JUMP, 0, 0, tests.length],
    ...tests,
    ...data,
  ];
}

export const CONTROL_FRAMES = classifyThen(KEEP, [[RETURN, 0, 0, DISCARD]]);
export const DATA_FRAMES = classifyThen(DISCARD, [[RETURN, 0, 0, KEEP]]);

/** Goes on to the next instruction if the frame bears none of the VIDs. */
const onVids = (vids: readonly number[], verdict: number): Filter => [
  [LOAD_U16, 0, 0, TAG_PRESENT],
  // An untagged frame goes on with 0, which is no VID.
  [JUMP_EQUAL, 2, 0, 0],
  [LOAD_U16, 0, 0, TAG],
  [AND, 0, 0, VID_MASK],
  ...vlanSetOf(vids.map((vid) => ({ first: vid, last: vid }))).flatMap(({ first, last }): Filter => [
    [JUMP_GREATER, 0, 2, first - 1],
    [JUMP_GREATER, 1, 0, last],
    [RETURN, 0, 0, verdict],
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
  classifyThen(ours, [...onVids(vids, ours), [RETURN, 0, 0, others]], RELAYED_CONTROL);

/** 802.1ah on any other VID is kept too, to be counted as `unknown-vid`. */
export const ownDataFrames = (vids: readonly number[]): Filter =>
  classifyThen(DISCARD, [
    ...onVids(vids, KEEP),
    [LOAD_U16, 0, 0, 12],
    [JUMP_EQUAL, 0, 1, EtherType.iTag],
    [RETURN, 0, 0, KEEP],
    [RETURN, 0, 0, DISCARD],
  ]);

export const everyFrame = (verdict: number): Filter => [[RETURN, 0, 0, verdict]];

export const markedFrames = (mark: number, marked: number, others: number): Filter => [
  [LOAD_U32, 0, 0, MARK],
  [JUMP_EQUAL, 0, 1, mark],
  [RETURN, 0, 0, marked],
  [RETURN, 0, 0, others],
];

export const filterWords = (filter: Filter): number[] =>
  filter.flatMap(([code, ifTrue, ifFalse, constant]) => [code | (ifTrue << 16) | (ifFalse << 24), constant]);

export function attachFilter(fd: number, filter: Filter): void {
  // One allocation for struct sock_fprog and the instructions that it points to keeps them alive through the call.
  const words = new Uint32Array(new ArrayBuffer(16 + 8 * filter.length));
  words[0] = filter.length;
  setPointer(words, 2, addressOf(words) + 16);
  words.set(filterWords(filter), 4);
  setOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, words.subarray(0, 4), 'attach a socket filter');
}
