/** What a bridge needs to know of routed PBB-TE paths, and how an adopter tells an S2IS. See docs/reference/frames.md. */
import type { AdoptionRow } from './adoption.ts';
import { macBytes, readMac, ZERO_MAC, isGroupMac, type Mac } from './mac.ts';

/** A kind's place here, from 1, is its number on the wire. */
const FAULTS = [
  'unjudged',
  'unknown',
  'ambiguous',
  'repeated',
  'elsewhere',
  'unanswered',
  'differs',
  'conflict',
  'no-link',
  'typed-row',
  'no-entry',
  'drained',
  'segment',
] as const;

export interface PathFault {
  readonly kind: (typeof FAULTS)[number];
  /** A place in the path as this end names it, from 0. */
  readonly hop: number;
  /** In a conflict, the I-SID whose path stands. */
  readonly rival: number;
}

export interface PathVerdict {
  readonly isid: number;
  readonly vid: number;
  readonly peer?: Mac;
  readonly fault?: PathFault;
}

export type DerivedEntry = AdoptionRow;

export interface Routing {
  readonly entries: readonly DerivedEntry[];
  /** On the paths that end at this bridge. */
  readonly verdicts: readonly PathVerdict[];
}

/** In the top byte of a circuit ID. */
const Mark = { entry: 0xe0, verdict: 0xe1, fault: 0xe2 } as const;
const LOW_BYTES = 2 ** 24;

export const isRoutedEntry = ({ circuitId }: AdoptionRow): boolean => circuitId >>> 24 === Mark.entry;

export function routedRows({ entries, verdicts }: Routing): AdoptionRow[] {
  const faultRow = (vid: number, { kind, hop, rival }: PathFault): AdoptionRow => ({
    vid,
    address: readMac(Buffer.from([0, 0, 0, 0, FAULTS.indexOf(kind) + 1, hop]), 0),
    circuitId: Mark.fault * LOW_BYTES + rival,
  });
  return [
    ...entries.map((entry) => ({ ...entry, circuitId: Mark.entry * LOW_BYTES + (entry.circuitId % LOW_BYTES) })),
    ...verdicts.flatMap(({ isid, vid, peer = ZERO_MAC, fault }) => [
      { vid, address: peer, circuitId: Mark.verdict * LOW_BYTES + isid },
      ...(fault ? [faultRow(vid, fault)] : []),
    ]),
  ];
}

function faultIn(row: AdoptionRow | undefined): PathFault | undefined {
  if (row === undefined || row.circuitId >>> 24 !== Mark.fault) return undefined;
  const [kind, hop] = macBytes(row.address).slice(4);
  return { kind: FAULTS[kind - 1] ?? 'unjudged', hop, rival: row.circuitId % LOW_BYTES };
}

export function routingIn(rows: readonly AdoptionRow[]): Routing {
  const isBridge = (address: Mac): boolean => address !== ZERO_MAC && !isGroupMac(address);
  return {
    entries: rows
      .filter((row) => isRoutedEntry(row) && isBridge(row.address))
      .map(({ vid, address, circuitId }) => ({ vid, address, circuitId: circuitId % LOW_BYTES })),
    verdicts: rows.flatMap(({ vid, address, circuitId }, index) => {
      if (circuitId >>> 24 !== Mark.verdict) return [];
      const fault = faultIn(rows.at(index + 1));
      return { isid: circuitId % LOW_BYTES, vid, ...(isBridge(address) && { peer: address }), ...(fault && { fault }) };
    }),
  };
}
