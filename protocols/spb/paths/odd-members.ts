/** Members that announce a service as other vendors do, so that some of its frames pass only with a key of ours. */
import type { Mac } from '../../../codec/mac.ts';
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import type { Membership, Network } from './network.ts';
import { membersByIsid, silentMembersOf } from './receivers.ts';

type Finding = Pick<MigrationTlv, 'kind' | 'vid' | 'bridge'> & Partial<MigrationTlv>;

/**
 * What the database shows of the other members of a bridge's services. An adopter does not know its S2IS's keys, so it
 * is for the bridge itself to say which of these matter.
 */
export function oddMembers(network: Network, self: Mac, inReach: (systemId: Mac) => boolean): MigrationTlv[] {
  const isids = new Set(network.get(self)?.services.map(({ isid }) => isid));
  const moving = new Set<string>();
  for (const { systemId, moves = [] } of network.values())
    for (const { isid } of moves) moving.add(`${systemId} ${isid}`);
  return [...isids].flatMap((isid) => {
    const members = membersByIsid(network).get(isid)!;
    const ours = [...new Set(members.filter(([peer]) => peer === self).map(([, { vid }]) => vid))].sort();
    const silent = ours
      .flatMap((vid) => silentMembersOf(network, self, { vid, isid }, inReach))
      .map(({ vid, address }): Finding => ({
        kind: 'silent',
        vid,
        bridge: address,
        value: network.get(address)?.meansSilence ? 1 : 0,
      }));
    // A move puts members on two VIDs for a while, and says for itself what it waits for.
    const atRest = (peer: Mac): boolean => !moving.has(`${peer} ${isid}`);
    const isUniform = members.every(([, { vid }]) => vid === ours[0]);
    const others =
      isUniform || !atRest(self) ? [] : members.filter(([peer]) => peer !== self && atRest(peer) && inReach(peer));
    return [...silent, ...onOtherVids(ours, others)].map((finding) => ({ isid, value: 0, ...finding }));
  });
}

/** One member for each kind and VID. One that shares no VID with us is a mismatch, and is told of as that. */
function onOtherVids(ours: readonly number[], others: readonly (readonly [Mac, Membership])[]): Finding[] {
  const byMember = new Map<Mac, Membership[]>();
  for (const [peer, theirs] of others) byMember.set(peer, [...(byMember.get(peer) ?? []), theirs]);
  const found = new Map<string, Finding>();
  for (const bridge of [...byMember.keys()].sort()) {
    const theirs = byMember.get(bridge)!;
    if (!theirs.some(({ vid }) => ours.includes(vid))) continue;
    const note = (kind: Finding['kind'], vid: number): unknown =>
      found.has(`${kind} ${vid}`) || found.set(`${kind} ${vid}`, { kind, vid, bridge });
    for (const { vid, transmit } of theirs) if (transmit && !ours.includes(vid)) note('sends-elsewhere', vid);
    for (const vid of ours) if (!theirs.some((each) => each.vid === vid)) note('not-listening', vid);
  }
  return [...found.values()];
}
