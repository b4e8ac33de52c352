import { lagNameOf } from '../../codec/lag-address.ts';
import { groupSource } from '../../codec/pbb.ts';
import { compareEntries, type FdbEntry } from '../../forwarding/fdb-entry.ts';
import type { Bridge } from '../bridge.ts';
import type { Directory } from '../directory.ts';
import { sorted, type Rows } from './rows.ts';
import { FdbRowShape } from './shapes.ts';
import { listTable } from './table.ts';

export const nameRows = (rows: readonly FdbEntry[], network: Directory['bridges']): FdbRowShape[] =>
  rows.map(rowNamer(network));

/** Adds to a row the name of the bridge that it leads to, or whose tree it belongs to. */
function rowNamer(
  network: Directory['bridges'],
  nameOfRoot?: (root: string) => string | undefined,
): (row: FdbEntry) => FdbRowShape {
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
      const address = row.address ?? '';
      return { ...row, bridge: byBMac.get(address) ?? lagNameOf(address) ?? null, isid: null };
    }
    const { sourceId, isid } = groupSource(row.address);
    return { ...row, bridge: bySourceId.get(sourceId) ?? null, isid };
  };
}

function* rows({ protocols, forwarder }: Bridge): Rows<FdbRowShape> {
  const named = rowNamer(protocols.directory.bridges, (root) => protocols.nameOf(root));
  for (const row of yield* sorted(forwarder.fdb.entries(), compareEntries))
    yield forwarder.isStatic(row.vid) ? { ...named(row), static: true } : named(row);
}

export const fdbTable = listTable({
  name: 'fdb',
  row: FdbRowShape,
  read: rows,
  empty: 'No rows.',
  columns: {
    VID: (row) => (row.baseVid ? `${row.vid} (in ${row.baseVid})` : row.vid),
    kind: (row) => (row.static ? 'static' : row.kind),
    address: (row) => row.address,
    bridge: (row) => row.bridge,
    'I-SID': (row) => row.isid,
    in: (row) => row.in,
    out: (row) => (row.local ? [...row.out, '(local)'] : row.out),
  },
});
