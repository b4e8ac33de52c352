import type { Directory, KnownBridge } from '../../bridge/directory.ts';

/** The bridges of other vendors or of older releases that a LAG's frames concern. */
export interface Strangers {
  /** Members of its services, which would see an address flap between the twins. */
  readonly unaware: readonly KnownBridge[];
  /** Members that are S2ISs, and get no rows for a LAG's B-MACs from an adopter that may be such a bridge. */
  readonly cutOff: readonly KnownBridge[];
}

export function strangersIn(directory: Directory, isids: ReadonlySet<number>): Strangers {
  const { bridges } = directory;
  const members = [...bridges.values()].filter(
    ({ systemId, services, knowsLags, s2is }) =>
      (!knowsLags || s2is) && services.some(({ isid }) => isids.has(isid)) && directory.reaches(systemId),
  );
  return {
    unaware: members.filter(({ knowsLags }) => !knowsLags),
    cutOff: members.filter((member) => member.s2is && chainEnds(directory, member).some(({ knowsLags }) => !knowsLags)),
  };
}

function chainEnds({ bridges }: Directory, s2is: KnownBridge): KnownBridge[] {
  const found = new Set([s2is]);
  for (const bridge of found)
    for (const { neighbor } of bridge.s2is ? bridge.links : [])
      if (bridges.has(neighbor)) found.add(bridges.get(neighbor)!);
  return [...found].filter((bridge) => !bridge.s2is);
}
