/** The protocols' control frames, as Linux tells them from data: with the outer tag, if any, already moved aside. */
import { isDeepStrictEqual } from 'node:util';
import { controlFramesOn, type ControlFrames } from '../../bridge/frames.ts';
import { splitMac, type SplitMac } from '../../forwarding/address-table.ts';
import { PROTOCOLS } from '../../protocols/index.ts';

export interface ControlPattern {
  readonly destination: SplitMac;
  /** Zero for LLC. */
  readonly etherType: number;
  /** DSAP and SSAP; zero where there is an EtherType. */
  readonly saps: number;
}

const patternsOf = ({ destinations, payload }: ControlFrames): ControlPattern[] =>
  destinations.map((address) => ({
    destination: splitMac(address),
    etherType: 'etherType' in payload ? payload.etherType : 0,
    saps: 'llcSap' in payload ? 0x0101 * payload.llcSap : 0,
  }));

const declared = controlFramesOn(
  'backbone',
  PROTOCOLS.flatMap(({ frames = [] }) => frames),
).flatMap((match) => (match.ownSocket ? [] : patternsOf(match)));

export const BACKBONE_CONTROL = declared.filter(
  (pattern, index) => declared.findIndex((other) => isDeepStrictEqual(other, pattern)) === index,
);

/** Those that a Linux bridge would relay. It keeps 01:80:C2:00:00:00 to 0F to one link by itself. */
export const RELAYED_CONTROL = BACKBONE_CONTROL.filter(
  ({ destination: { high, low } }) => high !== 0x0180 || low >>> 4 !== 0xc200000,
);

/** The group addresses whose frames some protocol follows inside services. */
export const WATCHED_IN_SERVICES = PROTOCOLS.flatMap(({ frames = [] }) =>
  frames.flatMap((match) => ('inServices' in match ? splitMac(match.inServices) : [])),
);
