/** From what an operator types to the ports, bridges and VLANs that a bridge knows. */
import { parseMac, type Mac } from '../codec/mac.ts';
import type { Port } from '../forwarding/port.ts';
import { quote, suggest } from './config/faults.ts';
import type { Core } from './core.ts';
import { UsageError } from './errors.ts';

/** A LAG's name stands for a member that is in use. */
export function portNamed({ ports }: Pick<Core, 'ports'>, typed: string): Port {
  const members = [...ports.values()].filter(({ lag }) => lag?.name === typed);
  const port = ports.get(typed) ?? members.find(({ up }) => up) ?? members.at(0);
  if (port === undefined) {
    throw new UsageError(`This bridge has no port ${quote(typed)}. ${suggest(typed, [...ports.keys()])}`);
  }
  return port;
}

export function bridgeNamed({ forwarder, peers }: Core, typed: string): Mac {
  const { bridges, complete, acquaintances = [], rollCall } = peers.directory;
  const roots = forwarder.fdb.entries().flatMap(({ root }) => root ?? []);
  const known = [...new Set([...bridges.keys(), ...acquaintances, ...roots, ...peers.neighborIds()])];
  const found = known.filter((systemId) => peers.nameOf(systemId) === typed);
  if (found.length > 1) throw new UsageError(`${quote(typed)} is the name of ${found.join(' and ')}. Give one B-MAC.`);
  const address = found.at(0) ?? parseMac(typed);
  if (address !== undefined) return address;
  const names = known.flatMap((systemId) => peers.nameOf(systemId) ?? []);
  const mend =
    complete || (roots.length > 0 && rollCall === undefined)
      ? suggest(typed, names)
      : "An S2IS knows only its neighbors' names, and those at its chain's ends: give a B-MAC.";
  throw new UsageError(`No bridge is known as ${quote(typed)}. ${mend}`);
}

export function addressTyped(typed: string): Mac {
  const address = parseMac(typed);
  if (address === undefined) throw new UsageError(`${quote(typed)} is no MAC address, such as 02:00:00:00:00:01.`);
  return address;
}
