import type { Report } from '../../../bridge/config/faults.ts';
import { MOST_SERVICES } from '../../../bridge/config/schema.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { membershipsOf } from '../../../forwarding/edge/membership.ts';
import { joined, onceEachBlock } from '../../../forwarding/unchanged.ts';
import { MAX_FRAGMENTS, mostFragments } from '../isis/fragments.ts';
import { linkDataOf } from './algorithms.ts';
import { isisServices, isisVlans, spbmVlans } from './vlans.ts';

const countsOf = onceEachBlock((services: Config['services'], vlans: Config['vlans']) => {
  const memberships = joined(isisServices({ vlans, services }).map(membershipsOf));
  return {
    isids: memberships.length,
    further: memberships.reduce((sum, { receiveVids }) => sum + receiveVids.length, 0),
    groups: services.reduce((sum, { groups }) => sum + groups.length, 0),
  };
});

/** A running bridge cannot refuse a link that comes up, or a step of a move. So there must be room for all at once. */
export function checkLspSize(config: Config, report: Report): void {
  const counts = countsOf(config.services, config.vlans);
  const [configured, further, groups] = (['isids', 'further', 'groups'] as const).map((key) =>
    counts.reduce((sum, count) => sum + count[key], 0),
  );
  // Each attachment that a client may ask for can be a service of its own.
  const asked = config.autoAttach.reduce((sum, { limit }) => sum + limit, 0);
  const isids = configured + Math.min(asked, MOST_SERVICES - config.services.length);
  const moves = spbmVlans(config).length > 1 ? isids : 0;
  const lags = config.lags.filter(({ id }) => id !== undefined).length;
  const needed = mostFragments({
    links: config.ports.map(linkDataOf),
    ectData: config.ectData,
    vlans: isisVlans(config).length,
    memberships: isids + moves + further,
    moves,
    groups,
    lags,
    bareAddresses: 2 * lags * spbmVlans(config).length,
  });
  if (needed <= MAX_FRAGMENTS) return;
  report(
    [isids > 0 ? 'services' : 'ports'],
    `${isids} I-SIDs and ${config.ports.length} backbone ports may need ${needed} LSP fragments, with every link up ` +
      `and every service moving, and IS-IS allows ${MAX_FRAGMENTS}. Put some on another bridge.`,
  );
}
