import type { Mac } from '../../../codec/mac.ts';
import { groupAddress } from '../../../codec/pbb.ts';
import type { FdbEntry } from '../../../forwarding/fdb-entry.ts';
import type { View } from '../paths/computer.ts';
import { sourceIdHolders } from '../paths/source-id.ts';

/** How far this bridge is from the root of an entry's tree. */
export type Depths = (entry: FdbEntry) => number;

const NO_ROOT = -1;

/** The first three bytes of a group address hold its SPSourceID. */
const sourcePart = (address: string): string => address.slice(0, 8);

/**
 * Depth is in hops. Like cost, it rises along every branch and is the same under every algorithm; unlike cost, it stays
 * as it is when a metric changes and the tree does not.
 */
export function depthsIn({ network, paths }: View, self: Mac): Depths {
  const known = new Map<string, number>();
  let roots: Map<string, Mac> | undefined;
  const rootOf = (part: string): Mac | undefined => {
    roots ??= new Map(
      [...sourceIdHolders(network, self, paths.graph)].map(([id, { systemId }]) => [
        sourcePart(groupAddress(id, 0)),
        systemId,
      ]),
    );
    return roots.get(part);
  };
  return (entry) => {
    const tree = entry.root ?? sourcePart(entry.address!);
    if (!known.has(tree)) {
      const root = entry.root ?? rootOf(tree);
      known.set(tree, (root === undefined ? undefined : paths.reach(self, root)?.hops) ?? NO_ROOT);
    }
    return known.get(tree)!;
  };
}
