/** Why a bridge has nothing to put in one of SPB's tables. */
import { isisVlans, speaksIsis } from '../config/vlans.ts';
import type { Spb } from '../spb.ts';

export const withoutIsis = ({ core }: Spb): string | undefined =>
  speaksIsis(core.config)
    ? undefined
    : 'This bridge has only Fastpath VLANs, so it runs no IS-IS and holds no map of the network. ' +
      'Try "spbd show neighbors", "order", "host-paths" or "trees".';

export const withoutPaths = (spb: Spb): string | undefined =>
  withoutIsis(spb) ??
  (isisVlans(spb.core.config).length > 0
    ? undefined
    : 'This bridge has no spbm or spbv VLAN, so IS-IS computes no paths for it. See "spbd show fdb".');
