/** The adoption rows for SPBV and for `ping --all`. docs/reference/frames.md has the meaning of each kind. */
import type { AdoptionRow } from './adoption.ts';
import { ZERO_MAC, type Mac } from './mac.ts';

/** From FIRST_KIND on, in the top byte of a circuit ID. An S2IS that knows none of them has no such circuits. */
const KINDS = ['support', 'tree', 'group', 'in', 'out', 'spvid', 'clash', 'roll'] as const;
type Kind = (typeof KINDS)[number];
const FIRST_KIND = 0xd8;

/** The fields that a kind has no use for are zero. */
export interface TreeRow<Of extends Kind = Kind> {
  readonly kind: Of;
  readonly vid: number;
  readonly address: Mac;
  /** 24 bits: a circuit ID, or a `pair`. */
  readonly value: number;
}

export const pair = (high: number, low: number): number => (high << 12) | low;
export const unpair = (value: number): [number, number] => [value >> 12, value & 0xfff];

export function treeRow(
  kind: Kind,
  { vid = 0, address = ZERO_MAC, value = 0 }: Partial<Omit<TreeRow, 'kind'>>,
): AdoptionRow {
  return { vid, address, circuitId: (FIRST_KIND + KINDS.indexOf(kind)) * 2 ** 24 + value };
}

export function treeRowsIn<Of extends Kind>(rows: readonly AdoptionRow[], ...kinds: Of[]): TreeRow<Of>[] {
  return rows.flatMap(({ vid, address, circuitId }) => {
    const kind = KINDS[(circuitId >>> 24) - FIRST_KIND] as Of;
    return kinds.includes(kind) ? { kind, vid, address, value: circuitId & 0xffffff } : [];
  });
}
