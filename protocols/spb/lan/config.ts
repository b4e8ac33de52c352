/** Shared segments in a configuration. */
import type { Report } from '../../../bridge/config/faults.ts';
import type { Config } from '../../../bridge/config/types.ts';

export const DEFAULT_LAN_PRIORITY = 64;
/** A pseudonode's number is one byte, and 0 is the bridge itself. */
const MOST_LANS = 255;

export const hasLan = ({ ports }: Pick<Config, 'ports'>): boolean => ports.some(({ lan }) => lan);

export function checkLans({ ports, role }: Config, report: Report): void {
  let lans = 0;
  ports.forEach(({ lan, lanPriority }, index) => {
    if (!lan && lanPriority !== undefined)
      report(['ports', index, 'lan-priority'], 'is for a shared segment. Add "lan: true", or remove it.');
    if (lan && role === 's2is')
      report(
        ['ports', index, 'lan'],
        'needs the database, to know which frames on the segment are ours to take, and an S2IS has none. ' +
          'Set role to full or auto.',
      );
    if (lan && ++lans === MOST_LANS + 1)
      report(['ports', index, 'lan'], `IS-IS can name only ${MOST_LANS} segments of one bridge. Remove some.`);
  });
}
