/**
 * Both ends of a link report its loss, and the first report is enough: a link counts only if both list it. To compute
 * again for the second would hold up, or abandon, the work that the first has caused.
 */
import type { Mac } from '../../../codec/mac.ts';
import type { Duration } from '../../../forwarding/time.ts';
import type { Network } from './network.ts';

/** For this long after a computation begins, a second report waits. Anything else that its LSP says waits no longer. */
export const SECOND_REPORT_WAIT: Duration = 10;

/** Whether the bridge still lists a neighbor that does not list it. */
export function owesReport(network: Network, systemId: Mac): boolean {
  const disowns = (neighbor: Mac): boolean =>
    network.get(neighbor)?.links.every((link) => link.neighbor !== systemId) ?? false;
  return network.get(systemId)?.links.some(({ neighbor }) => disowns(neighbor)) ?? false;
}
