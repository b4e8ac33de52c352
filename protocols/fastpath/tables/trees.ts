/** The trees of mode `fastpath-trees`. The pool of VIDs bounds their number. */
import { marked, span } from '../../../bridge/tables/format.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import { wholeSeconds } from '../../../bridge/tables/time.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Fastpath } from '../fastpath.ts';
import { GrownTreeRow } from './shapes.ts';

function rows({ core: { config, peers }, order, trees }: Fastpath, now: Instant): GrownTreeRow[] {
  const neighbors = [...order.links.values()].flatMap(({ heard }) => heard ?? []);
  const names = new Map([config, ...neighbors].map(({ systemId, name }) => [systemId, name]));
  return [...trees.all.values()]
    .sort(({ id: a }, { id: b }) => a.baseVid - b.baseVid || (a.root < b.root ? -1 : 1))
    .map(({ id, parent, branches, cutOff, since }) => ({
      vid: id.baseVid,
      spvid: id.vid,
      systemId: id.root,
      name: names.get(id.root) ?? peers.nameOf(id.root) ?? null,
      state: cutOff ? 'cut-off' : parent ? 'joined' : 'root',
      in: cutOff ? null : (parent?.name ?? null),
      out: [...branches.keys()].map(({ name }) => name).sort(),
      generation: id.generation,
      since: wholeSeconds(now - since),
    }));
}

export const treesTable = listTable({
  name: 'trees',
  row: GrownTreeRow,
  read: rows,
  empty: 'No Fastpath tree is known.',
  columns: {
    VID: (row) => row.vid,
    SPVID: (row) => row.spvid,
    root: (row) => marked(row.name, row.state === 'root'),
    'system ID': (row) => row.systemId,
    state: (row) => row.state,
    in: (row) => row.in,
    out: (row) => row.out,
    generation: (row) => row.generation,
    for: (row) => span(row.since),
  },
});
