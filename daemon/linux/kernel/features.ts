/** An interface's offloads, through the ethtool ioctl. */
import { closeSync } from 'node:fs';
import { addressOf, check, libc, setPointer, SOCK_CLOEXEC } from '../libc.ts';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SIOCETHTOOL = 0x8946;
const Command = { getStrings: 0x1b, getSetInfo: 0x37, getFeatures: 0x3a, setFeatures: 0x3b } as const;
const FEATURE_NAMES = 4;
const NAME_BYTES = 32;

/**
 * A card would be told that the frame is IP and shown 802.1ah, and a veth would hand it over unfinished. With these off,
 * Linux does the work in software before the frame leaves. The exceptions never touch a frame that is IP, or only qualify
 * other features, and some drivers keep them on.
 */
export const UNFIT_FOR_PBB = /^tx-(?!generic-|gso-robust|gso-partial|.*fcoe)(checksum-|gso-|.*segmentation)/;

function ethtool(ifindex: number, words: Uint32Array<ArrayBuffer>): Uint32Array<ArrayBuffer> {
  const request = Buffer.alloc(40);
  if (!libc.indexToName(ifindex, request)) check(-1, 'find the interface');
  setPointer(new Uint32Array(request.buffer), 4, addressOf(words));
  const fd = check(libc.socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), 'open a socket');
  try {
    check(libc.ioctl(fd, SIOCETHTOOL, request), "change the interface's offloads");
  } finally {
    closeSync(fd);
  }
  return words;
}

function command(head: readonly number[], moreWords = 0): Uint32Array<ArrayBuffer> {
  const words = new Uint32Array(new ArrayBuffer(4 * (head.length + moreWords)));
  words.set(head);
  return words;
}

/** The same for every interface of one kernel. */
let knownNames: readonly string[] | undefined;

function featureNames(ifindex: number): readonly string[] {
  if (knownNames) return knownNames;
  const count = ethtool(ifindex, command([Command.getSetInfo, 0, 1 << FEATURE_NAMES, 0], 1))[4];
  const strings = ethtool(ifindex, command([Command.getStrings, FEATURE_NAMES, count], (count * NAME_BYTES) / 4));
  const bytes = Buffer.from(strings.buffer, 12);
  const nameAt = (at: number): string => bytes.toString('latin1', at, at + NAME_BYTES).replace(/\0.*/s, '');
  return (knownNames = Array.from({ length: count }, (_, index) => nameAt(index * NAME_BYTES)));
}

/** By the names that `ethtool --show-offload` prints. */
export interface Features {
  /** Asked for, and possible to turn off. One may be inactive for want of another. */
  readonly requested: readonly string[];
  readonly active: readonly string[];
}

export function readFeatures(ifindex: number): Features {
  const names = featureNames(ifindex);
  const size = Math.ceil(names.length / 32);
  // Each block of 32 has four words: what can be changed, what is asked for, what is active, and what never changes.
  const blocks = ethtool(ifindex, command([Command.getFeatures, size], 4 * size));
  const has = (word: number, index: number): boolean => ((blocks[2 + 4 * (index >> 5) + word] >>> index) & 1) === 1;
  return {
    requested: names.filter((_, index) => has(0, index) && has(1, index)),
    active: names.filter((_, index) => has(2, index)),
  };
}

/** Short enough for an interface's name. It has meaning only to the kernel that is running. */
export function packFeatures(ifindex: number, features: readonly string[]): string {
  const names = featureNames(ifindex);
  return features.reduce((bits, name) => bits | (1n << BigInt(names.indexOf(name))), 0n).toString(16);
}

export function unpackFeatures(ifindex: number, packed: string | undefined): string[] {
  if (packed === undefined || !/^[0-9a-f]+$/.test(packed)) return [];
  return featureNames(ifindex).filter((_, index) => (BigInt(`0x${packed}`) >> BigInt(index)) & 1n);
}

/** In one step, so that no frame meets a mixture. */
export function changeFeatures(ifindex: number, on: readonly string[], off: readonly string[]): void {
  const names = featureNames(ifindex);
  const size = Math.ceil(names.length / 32);
  // Each block has two words: what to change, and to what.
  const words = command([Command.setFeatures, size], 2 * size);
  for (const name of [...on, ...off]) {
    const index = names.indexOf(name);
    words[2 + 2 * (index >> 5)] |= 1 << index;
    if (on.includes(name)) words[3 + 2 * (index >> 5)] |= 1 << index;
  }
  ethtool(ifindex, words);
}

/** For good: for an interface of our own. */
export function turnOffOffloads(ifindex: number): void {
  const unfit = readFeatures(ifindex).requested.filter((name) => UNFIT_FOR_PBB.test(name));
  changeFeatures(ifindex, [], unfit);
}
