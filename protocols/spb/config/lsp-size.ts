import type { Report } from '../../../bridge/config/faults.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { membershipsOf } from '../../../forwarding/edge/membership.ts';
import { MAX_FRAGMENTS, mostFragments } from '../isis/fragments.ts';
import { linkDataOf } from './algorithms.ts';
import { isisServices, isisVlans, spbmVlans } from './vlans.ts';

/** A running bridge cannot refuse a link that comes up, or a step of a move. So there must be room for all at once. */
export function checkLspSize(config: Config, report: Report): void {
  let [isids, further] = [0, 0];
  for (const service of isisServices(config)) {
    for (const { receiveVids } of membershipsOf(service)) {
      isids++;
      further += receiveVids.length;
    }
  }
  const moves = spbmVlans(config).length > 1 ? isids : 0;
  const needed = mostFragments({
    links: config.ports.map(linkDataOf),
    ectData: config.ectData,
    vlans: isisVlans(config).length,
    memberships: isids + moves + further,
    moves,
    groups: config.services.reduce((sum, { groups }) => sum + groups.length, 0),
  });
  if (needed <= MAX_FRAGMENTS) return;
  report(
    [isids > 0 ? 'services' : 'ports'],
    `${isids} I-SIDs and ${config.ports.length} backbone ports may need ${needed} LSP fragments, with every link up ` +
      `and every service moving, and IS-IS allows ${MAX_FRAGMENTS}. Put some on another bridge.`,
  );
}
