import type { Problem } from '../../../bridge/problem.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Network } from '../paths/network.ts';
import { segmentsOf } from '../paths/segments.ts';
import { SPB_PROBLEMS } from '../problems.ts';

const MOST_NAMED = 8;

/** Whether some segment joins two bridges, so that a path may cross it. */
export const hasSegments = (network: Network): boolean =>
  [...segmentsOf(network).values()].some((members) => members.length > 1);

/** Bridges that leave pseudonodes out, as RFC 6329 has it, compute other paths than ours. An S2IS computes none. */
export function segmentsIgnored(network: Network, inReach: (systemId: Mac) => boolean): Problem[] {
  if (!hasSegments(network)) return [];
  const names = [...network.values()]
    .filter(({ systemId, s2is, followsSegments }) => !s2is && !followsSegments && inReach(systemId))
    .map(({ systemId, name }) => name ?? systemId)
    .sort();
  if (names.length === 0) return [];
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return [
    SPB_PROBLEMS['segments-ignored'](
      `${names.slice(0, MOST_NAMED).join(', ')}${more} cannot follow paths across a shared segment, so frames whose ` +
        'path has both such a bridge and a segment may be lost. Upgrade spbd there, or remove "lan" from the network.',
    ),
  ];
}
