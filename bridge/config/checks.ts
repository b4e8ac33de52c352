/** Rules that tie one key to another. They run once every value is sound by itself. */
import { checkPoolHasOneUser } from '../../daemon/config/fastpath-trees.ts';
import { checkControlIsOffHostPaths } from '../../protocols/fastpath/config.ts';
import { checkAlgorithms } from '../../protocols/spb/config/ect-keys.ts';
import { checkLspSize } from '../../protocols/spb/config/lsp-size.ts';
import { checkSpbvServices, checkSpvids } from '../../protocols/spb/config/spbv.ts';
import { checkPeers, checkStaticRows } from '../../protocols/static/config.ts';
import type { Report } from './faults.ts';
import { formatDuration } from './fields.ts';
import { checkCustomerPorts, checkIsids, checkServices } from './service-checks.ts';
import type { Config } from './types.ts';
import { isisVlans } from './vlans.ts';

const MOST_ISIS_VLANS = 18;

export function crossCheck(config: Config, report: Report): void {
  for (const check of [
    checkTimers,
    checkVlans,
    checkAlgorithms,
    checkServices,
    checkIsids,
    checkPorts,
    checkCustomerPorts,
    checkStaticRows,
    checkPeers,
    checkSpvids,
    checkPoolHasOneUser,
    checkControlIsOffHostPaths,
    checkSpbvServices,
    checkLspSize,
  ])
    check(config, report);
}

/** Calls `found` for each value that has stood earlier in the list. */
export function forEachRepeat<T>(values: readonly T[], found: (value: T, index: number, first: number) => void): void {
  const firsts = new Map<T, number>();
  values.forEach((value, index) => {
    const first = firsts.get(value);
    if (first === undefined) firsts.set(value, index);
    else found(value, index, first);
  });
}

function checkTimers({ isis }: Config, report: Report): void {
  if (isis.lspRefresh < isis.lspLifetime) return;
  report(
    ['isis', 'lsp-refresh'],
    `LSPs would expire after ${formatDuration(isis.lspLifetime)}, before their refresh at ` +
      `${formatDuration(isis.lspRefresh)}. Make lsp-refresh shorter than lsp-lifetime.`,
  );
}

function checkVlans({ vlans, spvidPool: { first, last } }: Config, report: Report): void {
  if (isisVlans({ vlans }).length > MOST_ISIS_VLANS) {
    report(
      ['vlans'],
      `has more than ${MOST_ISIS_VLANS} entries for IS-IS, which is all that a hello can announce. Remove some.`,
    );
  }
  const vids = vlans.map(({ vid }) => vid);
  forEachRepeat(vids, (vid, index) => report(['vlans', index, 'vid'], `VID ${vid} is listed twice. Keep one entry.`));
  vids.forEach((vid, index) => {
    if (vid < first || vid > last) return;
    report(
      ['vlans', index, 'vid'],
      `VID ${vid} lies in spvid-pool ${first}-${last}. Choose another, or move the pool.`,
    );
  });
}

function checkPorts({ ports }: Config, report: Report): void {
  const names = ports.map((port) => port.interface);
  forEachRepeat(names, (name, index) => report(['ports', index], `${name} is listed twice. Keep one entry.`));
}
