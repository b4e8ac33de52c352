/** Who belongs to a service, and to whom a member that replicates at the head end sends its copies. */
import type { Mac } from '../../../codec/mac.ts';
import type { Receiver } from '../../../forwarding/backbone/spbm-encapsulator.ts';
import { onceEach } from '../../../forwarding/unchanged.ts';
import type { Membership, Network } from './network.ts';

type Members = ReadonlyMap<number, readonly (readonly [Mac, Membership])[]>;

/** A network is a snapshot, so all who ask about one share its index. */
export const membersByIsid = onceEach((network: Network): Members => {
  const members = new Map<number, [Mac, Membership][]>();
  for (const { systemId, services } of network.values()) {
    for (const membership of services) {
      if (!members.has(membership.isid)) members.set(membership.isid, []);
      members.get(membership.isid)!.push([systemId, membership]);
    }
  }
  return members;
});

/** The other bridges that receive on an I-SID, in reach or not, sorted. Each comes once, however often it says so. */
export function receiversOf(network: Network, self: Mac, { vid, isid }: Omit<Receiver, 'address'>): Receiver[] {
  const addresses = new Set<Mac>();
  for (const [peer, theirs] of membersByIsid(network).get(isid) ?? []) {
    if (peer === self || theirs.vid !== vid || !theirs.receive) continue;
    // A B-MAC that is some bridge's system ID leads to that bridge, whoever else claims it.
    addresses.add(network.has(theirs.bMac) ? peer : theirs.bMac);
  }
  return [...addresses].sort().map((address) => ({ vid, isid, address }));
}

/** The other members that announce neither T nor R. Sorted, and each comes once. */
export function silentMembersOf(
  network: Network,
  self: Mac,
  { vid, isid }: Pick<Receiver, 'vid' | 'isid'>,
  inReach: (systemId: Mac) => boolean = () => true,
): Receiver[] {
  const members = membersByIsid(network).get(isid) ?? [];
  const speaks = ({ transmit, receive }: Membership): boolean => transmit || receive;
  const quiet = members.filter(([peer, theirs]) => theirs.vid === vid && !speaks(theirs) && peer !== self);
  if (quiet.length === 0) return [];
  const speakers = new Set(members.filter(([, theirs]) => theirs.vid === vid && speaks(theirs)).map(([peer]) => peer));
  const addresses = quiet
    .filter(([peer]) => !speakers.has(peer) && inReach(peer))
    .map(([peer, { bMac }]) => (network.has(bMac) ? peer : bMac));
  return [...new Set(addresses)].sort().map((address) => ({ vid, isid, address, silent: true }));
}
