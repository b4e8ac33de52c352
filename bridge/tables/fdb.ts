import { groupSource } from '../../codec/pbb.ts';
import type { FdbRow } from '../../forwarding/rows.ts';
import type { Network } from '../../protocols/spb/paths/network.ts';
import type { FdbRowShape } from './shapes.ts';

export const nameRows = (rows: readonly FdbRow[], network: Network): FdbRowShape[] => rows.map(rowNamer(network));

/** Adds to a row the name of the bridge that it leads to, or whose tree it belongs to. */
export function rowNamer(
  network: Network,
  nameOfRoot?: (root: string) => string | undefined,
): (row: FdbRow) => FdbRowShape {
  const byBMac = new Map<string, string | undefined>();
  const bySourceId = new Map<number, string | undefined>();
  for (const { systemId, name, sourceId, services } of network.values()) {
    for (const { bMac } of services) byBMac.set(bMac, name);
    byBMac.set(systemId, name);
    bySourceId.set(sourceId, name);
  }
  return (row) => {
    if (row.root !== undefined) {
      const { vid, kind, address, out, local, baseVid, root } = row;
      return {
        vid,
        kind,
        address,
        in: row.in,
        out,
        local,
        baseVid,
        root,
        bridge: byBMac.get(root) ?? nameOfRoot?.(root) ?? null,
        isid: null,
      };
    }
    if (row.kind === 'unicast' || row.address === null) {
      return { ...row, bridge: byBMac.get(row.address ?? '') ?? null, isid: null };
    }
    const { sourceId, isid } = groupSource(row.address);
    return { ...row, bridge: bySourceId.get(sourceId) ?? null, isid };
  };
}
