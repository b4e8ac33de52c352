import { interfacesNamedIn } from '../../bridge/config/interfaces.ts';
import type { Config } from '../../bridge/config/types.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { patternsOf } from '../../protocols/guests/config.ts';
import { limitProblem, place } from '../../protocols/guests/placement.ts';
import { hostInterfacesOf } from '../../protocols/host-interface/config.ts';
import { candidatesAmong } from './guest-candidates.ts';
import { cutOffAddresses } from './host-addresses.ts';
import { nameIsTaken, portEndOf } from './host-pairs.ts';
import { listInterfaces, namesOf, type Interface } from './netlink.ts';
import { attempt } from './port-hooks.ts';
import { whyMisnamed, whyUnusable } from './port-interface.ts';

/** What would be wrong if the bridge ran on this machine. A missing interface is not: the file may be another's. */
export function boxWarnings(config: Config): string[] {
  let warnings: string[] = [];
  const refusal = attempt(() => (warnings = lookAt(config)));
  return refusal ? [`The ports were not looked at: spbd ${refusal.message}.`] : warnings;
}

function lookAt(config: Config): string[] {
  const interfaces = listInterfaces();
  const byName = new Map(interfaces.flatMap((link) => namesOf(link).map((name) => [name, link] as const)));
  const names = interfacesNamedIn(PROTOCOLS, config);
  const holders = new Map<Interface, string>();
  const unusable = [...new Set(names)].flatMap((name) => {
    if (config.lags.some((lag) => lag.name === name)) return [];
    const found = byName.get(name);
    if (found === undefined) return whyMisnamed(name, (stem) => byName.get(stem)) ?? [];
    const reason = whyUnusable(name, found, holders.get(found));
    if (reason === undefined) holders.set(found, name);
    return reason ?? [];
  });
  const taken = hostInterfacesOf(config).filter((name) => byName.has(name) && !byName.has(portEndOf(name)));
  return [
    ...unusable,
    ...taken.map(nameIsTaken),
    ...ofPatterns(config, new Set(names), interfaces),
    ...cutOffAddresses(config, interfaces).values(),
  ];
}

function ofPatterns(config: Config, named: ReadonlySet<string>, interfaces: readonly Interface[]): string[] {
  const [patterns, limit] = [patternsOf(config), config.guestLimit];
  const placements = place({ patterns, named, limit }, candidatesAmong(interfaces, patterns), new Set());
  const passed = placements.filter(({ state }) => state === 'in-use' || state === 'unfit');
  return [
    ...passed.map(({ name, pattern, reason }) => `${pattern} matches ${name}, and will not take it: ${reason}.`),
    ...[limitProblem(placements, limit)?.message ?? []].flat(),
  ];
}
