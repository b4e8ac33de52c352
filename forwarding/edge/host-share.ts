/** What `share-with-host` leaves to the host of a customer port. */
import { UNTAGGED, vlanSetOf, type Selector, type VidRange, type VlanSet } from './selector.ts';
import type { AttachmentSpec } from './service-spec.ts';

/** The outer tag alone decides, so an S-VLAN of which a service takes any part is not the host's. */
export interface HostShare {
  /** May hold UNTAGGED. */
  readonly cVlans: VlanSet;
  readonly sVlans: VlanSet;
}

const LAST_VID = 4094;

function restOf(taken: readonly VidRange[], lowest: number): VlanSet {
  const rest: VidRange[] = [];
  let next = lowest;
  for (const { first, last } of vlanSetOf(taken)) {
    if (first > next) rest.push({ first: next, last: first - 1 });
    next = last + 1;
  }
  return next > LAST_VID ? rest : [...rest, { first: next, last: LAST_VID }];
}

const rangesOf = (vids: Selector['vlan']): VlanSet =>
  typeof vids === 'number' ? [{ first: vids, last: vids }] : (vids ?? []);

/** Takes all the entries of one port. */
export function untakenBy(entries: readonly Selector[]): HostShare {
  if (entries.some(({ sVlan, vlan }) => sVlan === undefined && vlan === undefined)) return { cVlans: [], sVlans: [] };
  const cVlans = entries.flatMap(({ sVlan, vlan }) => (sVlan === undefined ? rangesOf(vlan) : []));
  const sVlans = entries.flatMap(({ sVlan }) => rangesOf(sVlan));
  return { cVlans: restOf(cVlans, UNTAGGED), sVlans: restOf(sVlans, 1) };
}

/** Undefined if the port is ours alone. One entry's word holds for all. */
export const hostShareOf = (entries: readonly AttachmentSpec[]): HostShare | undefined =>
  entries.some(({ shareWithHost }) => shareWithHost) ? untakenBy(entries) : undefined;
