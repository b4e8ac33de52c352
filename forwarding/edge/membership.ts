/** The I-SIDs that carry a service across the backbone. */
import { joinMac } from '../address-table.ts';
import { onceEach } from '../unchanged.ts';
import { serviceKey } from './service-id.ts';
import type { ServiceSpec, Strangers } from './service-spec.ts';

/**
 * An E-LAN has one I-SID. An E-Tree has two: its own carries what roots send, and the other what leaves send. So a
 * bridge with only leaves is on no other leaf's tree, and one with both kinds of port knows which may have a frame.
 */
export interface MembershipSpec {
  /** For a service that has none: its `serviceKey`, which no frame bears. */
  readonly isid: number;
  readonly vid: number;
  /** A second VID to receive on, during a move. */
  readonly otherVid?: number;
  /** The VIDs besides those two on which we receive, and never send. */
  readonly receiveVids: readonly number[];
  /** The T bit: we flood along a tree of our own. */
  readonly transmit: boolean;
  /** We flood by one unicast copy to each receiver, and so ask for no tree. */
  readonly headEnd: boolean;
  /** As the service has it, if this I-SID has floods of ours. */
  readonly copyToSilent: boolean | undefined;
  readonly receive: boolean;
  readonly strangers: Strangers | undefined;
  /** Whose frames it carries. */
  readonly from: 'anyone' | 'roots' | 'leaves';
}

/** The service's own I-SID comes first. Both are announced even if idle, so that the members know each other. */
export const membershipsOf = onceEach((spec: ServiceSpec): readonly MembershipSpec[] => {
  const { isid, vid, otherVid, transmit, receive, replication, etree, ports, strangers } = spec;
  // Every bridge computes our tree, and would lead it to the strangers too.
  const copies = (isid: number): boolean => replication === 'head-end' || strangers?.has(isid) === true;
  const receiveVids = [...new Set(spec.receiveVids)].filter((each) => each !== vid && each !== otherVid);
  const membership = (isid: number, from: MembershipSpec['from'], sends: boolean, wants: boolean): MembershipSpec => ({
    isid,
    vid,
    otherVid,
    transmit: transmit && sends && !copies(isid),
    headEnd: transmit && sends && copies(isid),
    receiveVids,
    copyToSilent: transmit && sends && spec.copyToSilent,
    receive: receive && wants,
    strangers: strangers?.get(isid),
    from,
  });
  const own = serviceKey({ isid, vid });
  if (etree === undefined) return [membership(own, 'anyone', true, true)];
  const leaves = ports.some((port) => port.leaf);
  const roots = !leaves || ports.some((port) => !port.leaf);
  return [
    membership(own, 'roots', roots, leaves || !etree.isolateRoots),
    membership(etree.leafIsid, 'leaves', leaves, roots),
  ];
});

/** The VIDs on which the membership sends, or is about to. */
export const vidsOf = ({ vid, otherVid }: MembershipSpec): number[] =>
  otherVid === undefined ? [vid] : [vid, otherVid];

export const arrivesOn = (membership: MembershipSpec, vid: number): boolean =>
  membership.vid === vid || membership.otherVid === vid || membership.receiveVids.includes(vid);

export const shuns = ({ strangers }: MembershipSpec, high: number, low: number): boolean =>
  strangers !== undefined && (strangers === 'all' || strangers.has(joinMac(high, low)));

/** Whether a port may have a frame that the membership carries, or would carry if it crossed the backbone. */
export function mayDeliver({ from }: MembershipSpec, { etree }: ServiceSpec, toLeaf: boolean): boolean {
  return from === 'leaves' ? !toLeaf : toLeaf || etree?.isolateRoots !== true;
}

export const migrationInWords = ({ isid, vid, otherVid }: MembershipSpec): string =>
  `I-SID ${isid} is moving: this bridge sends on VID ${vid}, and receives on VID ${otherVid} too`;
