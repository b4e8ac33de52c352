/** Whether a name in the configuration gives an interface that can be a port. */
import type { Interface } from './netlink.ts';

/** What `ip` prints beside an interface's name, and is easily taken for a part of it. */
const SUFFIXES = { '@': 'what follows "@" is its parent or peer', ':': 'what follows ":" labels an address' };

/** For a name that no interface has. Undefined if it is plainly missing. */
export function whyMisnamed(name: string, find: (name: string) => Interface | undefined): string | undefined {
  for (const [sign, meaning] of Object.entries(SUFFIXES)) {
    const stem = name.slice(0, Math.max(0, name.lastIndexOf(sign)));
    if (stem && find(stem)) return `${name} is not the name of the interface ${stem}: ${meaning}. Write ${stem}.`;
  }
  return undefined;
}

/** `holder` is the name of a port that has the interface already. */
export function whyUnusable(name: string, found: Interface, holder: string | undefined): string | undefined {
  if (!found.isEthernet)
    return `${name} is not an Ethernet interface, so it cannot be a port. Use a card, a veth, a tap or an Ethernet tunnel.`;
  if (holder !== undefined)
    return `${name} and ${holder} are names of one interface, so ${name} is not in use. Call it ${holder} throughout.`;
  // The isolation filters are set by the interface's own name.
  if (found.name.includes('\ufffd')) return `${name} is not in use, because its own name is not UTF-8. Rename it.`;
  return undefined;
}
