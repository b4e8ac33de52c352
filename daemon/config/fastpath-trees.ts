/** The rules of the mode `fastpath-trees` in a configuration. */
import type { Report } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';
import { treesVlans } from '../../bridge/config/vlans.ts';
import { spbvVlans } from '../../protocols/spb/config/spbv.ts';

/** The two modes hand out the pool's VIDs by different protocols, and neither hears the other's claims. */
export function checkPoolHasOneUser(config: Config, report: Report): void {
  const [spbv, trees] = [spbvVlans(config).at(0), treesVlans(config).at(0)];
  if (spbv === undefined || trees === undefined) return;
  report(
    ['vlans', config.vlans.indexOf(trees), 'mode'],
    `VID ${trees.vid} is fastpath-trees and VID ${spbv.vid} is spbv, and the two would take the same VIDs from ` +
      'spvid-pool. Give both one mode, or make this one fastpath.',
  );
}
