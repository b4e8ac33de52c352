/** What Linux says of an interface, as far as it decides whether a pattern may take it. */
import { matches } from '../../bridge/config/patterns.ts';
import type { Candidate } from '../../protocols/guests/placement.ts';
import { hostUsesOf } from './host-addresses.ts';
import { isPortEnd } from './host-pairs.ts';
import { namesOf, type Interface } from './netlink.ts';

/** A card is never among them: at boot it has no address yet to show that the host needs it. */
export const GUEST_KINDS = ['tun', 'veth'];

function whyUnfit(link: Interface, peer: Interface | undefined): string | undefined {
  if (link.name.startsWith('spbd') || (peer && isPortEnd(peer))) return 'spbd has made it';
  if (!link.isEthernet || !GUEST_KINDS.includes(link.kind ?? '')) return 'it is neither a tap nor a veth';
  return link.name.includes('\ufffd') ? 'its name is not UTF-8' : undefined;
}

/** Those that match, in order of index, which is mostly that of age. */
export function candidatesAmong(interfaces: readonly Interface[], patterns: readonly string[]): Candidate[] {
  const matching = interfaces.filter(({ name }) => patterns.some((pattern) => matches(pattern, name)));
  if (matching.length === 0) return [];
  const byIndex = new Map(interfaces.map((link) => [link.index, link]));
  const useOf = hostUsesOf(interfaces);
  // No event tells one end that the other has moved, so its parent may be out of date.
  const peerOf = ({ kind, index, parent }: Interface): Interface | undefined => {
    const far = kind === 'veth' && parent && parent.namespaceId === undefined ? byIndex.get(parent.index) : undefined;
    return far?.parent?.index === index ? far : undefined;
  };
  return matching
    .sort((a, b) => a.index - b.index)
    .map((link) => {
      const peer = peerOf(link);
      return {
        name: link.name,
        alternativeNames: link.alternativeNames,
        unfit: whyUnfit(link, peer),
        master: byIndex.get(link.master)?.name,
        hostUse: useOf(link),
        peerNames: peer && namesOf(peer),
      };
    });
}
