/** The trees of mode `fastpath-trees`. The pool of VIDs bounds their number. */
import type { Bridge } from '../../../bridge/bridge.ts';
import { wholeSeconds } from '../../../bridge/tables/time.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { GrownTreeRow } from './shapes.ts';

export function trees({ config, isis, fastpath, fastpathTrees }: Bridge, now: Instant): GrownTreeRow[] {
  const neighbors = [...fastpath.order.links.values()].flatMap(({ heard }) => heard ?? []);
  const names = new Map([config, ...neighbors].map(({ systemId, name }) => [systemId, name]));
  return [...fastpathTrees.all.values()]
    .sort(({ id: a }, { id: b }) => a.baseVid - b.baseVid || (a.root < b.root ? -1 : 1))
    .map(({ id, parent, branches, cutOff, since }) => ({
      vid: id.baseVid,
      spvid: id.vid,
      systemId: id.root,
      name: names.get(id.root) ?? isis.role.nameOf(id.root) ?? null,
      state: cutOff ? 'cut-off' : parent ? 'joined' : 'root',
      in: cutOff ? null : (parent?.name ?? null),
      out: [...branches.keys()].map(({ name }) => name).sort(),
      generation: id.generation,
      since: wholeSeconds(now - since),
    }));
}
