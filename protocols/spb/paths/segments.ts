/** Who is on each shared segment of a network. */
import type { LanId } from '../../../codec/isis/identifiers.ts';
import { ZERO_MAC } from '../../../codec/mac.ts';
import { METRIC_UNUSABLE, type BridgeAdvert, type Network, type SegmentAdvert } from './network.ts';

export interface SegmentMember extends SegmentAdvert {
  readonly bridge: BridgeAdvert;
}

/** What stands for a pseudonode in a list of adverts by node. */
export const NO_BRIDGE: BridgeAdvert = {
  systemId: ZERO_MAC,
  name: undefined,
  priority: 0,
  sourceId: 0,
  sourceIdAutomatic: true,
  overloaded: false,
  s2is: false,
  vlans: [],
  links: [],
  services: [],
};

/** In order of LAN ID, and then of system ID. Of a bridge's ports on one segment, the cheapest stands. */
export function segmentsOf(network: Network): Map<LanId, SegmentMember[]> {
  const segments = new Map<LanId, SegmentMember[]>();
  const joined = [...network.values()].filter((bridge) => bridge.segments?.length);
  for (const bridge of joined.sort((a, b) => (a.systemId < b.systemId ? -1 : 1))) {
    for (const end of bridge.segments!.toSorted((a, b) => a.metric - b.metric || a.localId - b.localId)) {
      if (end.metric >= METRIC_UNUSABLE) continue;
      if (!segments.has(end.lanId)) segments.set(end.lanId, []);
      const members = segments.get(end.lanId)!;
      if (members.at(-1)?.bridge !== bridge) members.push({ ...end, bridge });
    }
  }
  return new Map([...segments].sort(([a], [b]) => (a < b ? -1 : 1)));
}
