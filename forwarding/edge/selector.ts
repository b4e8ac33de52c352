/** Which of a customer port's frames belong to a service, and what becomes of their tags. */
import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH, VID_MASK } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';

/** Stands in a VlanSet for frames with no tag, or with one that bears a priority alone. */
export const UNTAGGED = 0;

export interface VidRange {
  readonly first: number;
  readonly last: number;
}

/** In order, and with a gap between each range and the next. */
export type VlanSet = readonly VidRange[];

export interface Selector {
  readonly interface: string;
  /** An S-VLAN, whose tag is removed on the way in and added on the way out. `vlan` then selects within it. */
  readonly sVlan: number | undefined;
  /** One C-VLAN, whose tag is removed and added likewise; or a set, whose tags cross the service. Undefined: any. */
  readonly vlan: number | VlanSet | undefined;
}

export function vlanSetOf(ranges: readonly VidRange[]): VlanSet {
  const merged: { first: number; last: number }[] = [];
  for (const { first, last } of ranges.toSorted((a, b) => a.first - b.first)) {
    const former = merged.at(-1);
    if (former !== undefined && first <= former.last + 1) former.last = Math.max(former.last, last);
    else merged.push({ first, last });
  }
  return merged;
}

export function holds(set: VlanSet, vid: number): boolean {
  for (const { first, last } of set) if (vid <= last) return vid >= first;
  return false;
}

/**
 * The C-VLAN of a frame whose outer tag, if any, is whole. An S-tagged frame is in none, and gives -1. So does one with
 * a tag behind a priority tag: a host would skip the first, and take the frame for one of another service's VLAN.
 */
export function cVlanOf(frame: Frame): number {
  const type = frame.u16(12);
  if (type !== EtherType.cTag) return type === EtherType.sTag ? -1 : UNTAGGED;
  const vid = frame.u16(14) & VID_MASK;
  return vid === UNTAGGED && frame.length >= ETHERNET_HEADER + TAG_LENGTH && isTagType(frame.u16(16)) ? -1 : vid;
}

/** As `untagged+10-20+30`. A set of one VLAN is `20-20`, because a lone `20` loses its tag. */
export function formatVlans(set: VlanSet): string {
  const words = set.flatMap(({ first, last }) => {
    const lowest = Math.max(first, 1);
    const alone = set.length === 1 && first !== UNTAGGED;
    const tagged = last < lowest ? [] : [last > lowest || alone ? `${lowest}-${last}` : `${last}`];
    return first === UNTAGGED ? ['untagged', ...tagged] : tagged;
  });
  return words.join('+');
}

/** As `eth3`, `eth4.20`, `eth4.10-20`, `eth4.untagged` or `eth4.s100.20`. */
export function selectorName({ interface: name, sVlan, vlan }: Selector): string {
  const inner = typeof vlan === 'object' ? formatVlans(vlan) : vlan;
  return [name, sVlan && `s${sVlan}`, inner].filter((part) => part !== undefined).join('.');
}

/** What each frame of one port selects, or each frame within one of its S-VLANs. Selectors must not overlap. */
export class SelectorTable<Value> {
  whole: Value | undefined;
  readonly bySVlan = new Map<number, SelectorTable<Value>>();
  private readonly byVlan = new Map<number, Value>();
  private readonly sets: { readonly set: VlanSet; readonly value: Value }[] = [];
  readonly values: Value[] = [];

  add({ sVlan, vlan }: Omit<Selector, 'interface'>, value: Value): void {
    this.values.push(value);
    if (sVlan !== undefined) {
      if (!this.bySVlan.has(sVlan)) this.bySVlan.set(sVlan, new SelectorTable());
      this.bySVlan.get(sVlan)!.add({ sVlan: undefined, vlan }, value);
    } else if (vlan === undefined) this.whole = value;
    else if (typeof vlan === 'number') this.byVlan.set(vlan, value);
    else this.sets.push({ set: vlan, value });
  }

  find(cVlan: number): Value | undefined {
    const found = this.whole ?? this.byVlan.get(cVlan);
    if (found !== undefined) return found;
    for (const { set, value } of this.sets) if (holds(set, cVlan)) return value;
    return undefined;
  }
}
