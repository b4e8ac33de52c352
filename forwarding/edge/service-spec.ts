/** What forwarding is told of a service. A protocol that has keys of its own here adds them with `declare module`. */
import { isDeepStrictEqual } from 'node:util';
import type { Mac } from '../../codec/mac.ts';
import type { LinkProtocol } from './link-local.ts';
import type { Selector } from './selector.ts';
import type { SnoopBitMode } from './snoop-bit.ts';

/** The B-MACs of bridges that have an I-SID for another customer; or `all`, until it is known which do. */
export type Strangers = ReadonlySet<Mac> | 'all';

export interface ServiceSpec {
  /** Undefined on a VLAN whose mode has no 802.1ah. */
  readonly isid: number | undefined;
  readonly vid: number;
  /** While the service moves to another B-VID: the one on which it receives too, and does not send. */
  readonly otherVid?: number;
  /** Further B-VIDs on which it receives, for good. `vid` may be among them. */
  readonly receiveVids?: readonly number[];
  /** On a static VLAN: the B-MAC of the far end. */
  readonly peer?: Mac;
  /** In place of a configured `peer`: the bridges from one end to the other, by name or system ID. */
  readonly path?: readonly string[];
  readonly protection?: { readonly vid: number; readonly path: readonly string[] };
  readonly transmit: boolean;
  readonly receive: boolean;
  /** Who copies this member's floods: the bridges along its tree, or the member itself. */
  readonly replication: 'tandem' | 'head-end';
  /** Whether members that announce neither T nor R get a copy of each flood. Undefined: the operator has not said. */
  readonly copyToSilent?: boolean;
  /** The most customer MACs that this service may hold. */
  readonly macLimit: number;
  readonly etree: { readonly leafIsid: number; readonly isolateRoots: boolean } | undefined;
  /** By I-SID. No frame is taken from them or sent to them. */
  readonly strangers?: ReadonlyMap<number, Strangers>;
  readonly ports: readonly AttachmentSpec[];
}

/** A bridge that only carries a VLAN with no I-SIDs learns there too, and so has a service with no ports. */
export const transitService = (vid: number, macLimit: number): ServiceSpec => ({
  isid: undefined,
  vid,
  transmit: false,
  receive: false,
  replication: 'tandem',
  macLimit,
  etree: undefined,
  ports: [],
});

export interface AttachmentSpec extends Selector {
  /** Of an E-Tree. */
  readonly leaf: boolean;
  readonly snoopBit: SnoopBitMode;
  /** Floods a second. */
  readonly floodLimit?: number;
  /** The host may use what no service takes of the port. */
  readonly shareWithHost?: boolean;
  readonly tunnel?: readonly LinkProtocol[];
  /** With `root`, the port has a spanning tree of its own, and no BPDU crosses it. */
  readonly stp?: 'pass' | 'root';
}

const FORWARDED_BY = ['interface', 'sVlan', 'vlan', 'leaf', 'snoopBit'] as const;

/** Compares the keys that are declared here. Those that protocols add are no reason to forget a customer's addresses. */
export const forwardsAlike = (one: AttachmentSpec, other: AttachmentSpec): boolean =>
  FORWARDED_BY.every((key) => isDeepStrictEqual(one[key], other[key]));
