/** The rules of IS-IS in a configuration. */
import type { Report } from '../../../bridge/config/faults.ts';
import { formatDuration } from '../../../bridge/config/fields.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { isisVlans } from './vlans.ts';

const MOST_ISIS_VLANS = 18;

export function checkTimers({ isis }: Config, report: Report): void {
  if (isis.lspRefresh < isis.lspLifetime) return;
  report(
    ['isis', 'lsp-refresh'],
    `LSPs would expire after ${formatDuration(isis.lspLifetime)}, before their refresh at ` +
      `${formatDuration(isis.lspRefresh)}. Make lsp-refresh shorter than lsp-lifetime.`,
  );
}

export function checkVlanCount({ vlans }: Config, report: Report): void {
  if (isisVlans({ vlans }).length > MOST_ISIS_VLANS) {
    report(
      ['vlans'],
      `has more than ${MOST_ISIS_VLANS} entries for IS-IS, which is all that a hello can announce. Remove some.`,
    );
  }
}
