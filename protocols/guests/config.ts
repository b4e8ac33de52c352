import type { Report } from '../../bridge/config/faults.ts';
import { integer, isInterfaceName, type Values } from '../../bridge/config/fields.ts';
import { terse } from '../../bridge/config/file-form.ts';
import { commonName, endsOf, isPattern } from '../../bridge/config/patterns.ts';
import type { Config, ConfigKeys } from '../../bridge/config/types.ts';
import { joined, onceEachBlock } from '../../forwarding/unchanged.ts';

const BRIDGE = { 'guest-limit': terse(integer(1, 2048).default(256)) };

declare module '../../bridge/config/types.ts' {
  interface Config extends Values<typeof BRIDGE> {}
}

const SHORTEST_HEAD = 2;
const MOST_PATTERNS = 256;
const MOST_ATTACHMENTS = 65_536;

const entriesIn = onceEachBlock((services: Config['services']) =>
  services.flatMap(({ ports }) => ports.map((port) => port.interface).filter(isPattern)),
);

export const patternsOf = ({ services }: Config): string[] => [...new Set(joined(entriesIn(services)))];

function faultOf(pattern: string, earlier: ReadonlySet<string>): string | undefined {
  const { head, tail } = endsOf(pattern);
  if (isPattern(tail)) return `${pattern} has more than one "*". Keep one, as in "tap*".`;
  if (head.length < SHORTEST_HEAD)
    return `${pattern} is so wide that it could take this host's own links. Put at least ${SHORTEST_HEAD} characters before the "*", as in "tap*".`;
  if (!isInterfaceName(head + tail))
    return `${pattern} can match no interface, whose own name has at most 15 bytes and no ":". Change it.`;
  if (earlier.size === MOST_PATTERNS) return `there are more than ${MOST_PATTERNS} patterns. Remove some.`;
  for (const other of earlier) {
    const name = commonName(pattern, other);
    if (name !== undefined)
      return `${pattern} and ${other} both match a name such as ${name}. Make them differ, or use one with a vlan in each entry.`;
  }
  return undefined;
}

function checkPatterns(config: Config, report: Report): void {
  if (patternsOf(config).length === 0) return;
  const uses = new Map<string, number>();
  const sound = new Set<string>();
  config.services.forEach(({ ports }, index) =>
    ports.forEach(({ interface: name, shareWithHost }, at) => {
      if (!isPattern(name)) return;
      const here = ['services', index, 'ports', at];
      const fault = uses.has(name) ? undefined : faultOf(name, sound);
      if (fault !== undefined) report(here, fault);
      else if (!uses.has(name)) sound.add(name);
      uses.set(name, (uses.get(name) ?? 0) + 1);
      if (shareWithHost)
        report(
          [...here, 'share-with-host'],
          'a guest is never shared with the host. Name the port, or remove this key.',
        );
    }),
  );
  for (const [pattern, count] of uses) {
    if (count * config.guestLimit <= MOST_ATTACHMENTS) continue;
    const most = Math.floor(MOST_ATTACHMENTS / count);
    report(['guest-limit'], `${pattern} has ${count} entries, and each guest gets them all. Give at most ${most}.`);
  }
}

function checkLagNames({ lags }: Config, report: Report): void {
  lags.forEach(({ name }, index) => {
    if (isPattern(name))
      report(['lags', index, 'name'], `${name} is a pattern, which only a service's port may be. Choose another name.`);
  });
}

/** Linux allows a "*" in a name, and version 0.1.0 runs on such a port. */
const ignored = ({ ports }: Config): string[] =>
  ports
    .map((port) => port.interface)
    .filter(isPattern)
    .map(
      (name) =>
        `The backbone port ${name} is the one interface with that very name, because patterns are for customer ports. Name each interface, or rename this one.`,
    );

export const guestKeys: ConfigKeys = { bridge: BRIDGE, checks: [checkPatterns, checkLagNames], ignored };
