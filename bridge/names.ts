/** From what an operator types to the ports, bridges and VLANs that a bridge knows. */
import { parseMac, type Mac } from '../codec/mac.ts';
import type { Port } from '../forwarding/port.ts';
import type { Bridge } from './bridge.ts';
import { quote, suggest } from './config/faults.ts';
import { UsageError } from './errors.ts';

export function portNamed({ ports }: Bridge, typed: string): Port {
  const port = ports.get(typed);
  if (port === undefined) {
    throw new UsageError(`This bridge has no port ${quote(typed)}. ${suggest(typed, [...ports.keys()])}`);
  }
  return port;
}

export function bridgeNamed({ isis }: Bridge, typed: string): Mac {
  const { role, circuits } = isis;
  const neighbors = [...circuits.values()].flatMap(({ adjacency }) => adjacency?.systemId ?? []);
  const known = [...new Set([...role.adverts.network.keys(), ...neighbors])];
  const found = known.filter((systemId) => role.nameOf(systemId) === typed);
  if (found.length > 1) throw new UsageError(`${quote(typed)} is the name of ${found.join(' and ')}. Give one B-MAC.`);
  const address = found.at(0) ?? parseMac(typed);
  if (address !== undefined) return address;
  const names = known.flatMap((systemId) => role.nameOf(systemId) ?? []);
  const mend = role.name === 's2is' ? "An S2IS knows only its neighbors' names: give a B-MAC." : suggest(typed, names);
  throw new UsageError(`No bridge is known as ${quote(typed)}. ${mend}`);
}

export function addressTyped(typed: string): Mac {
  const address = parseMac(typed);
  if (address === undefined) throw new UsageError(`${quote(typed)} is no MAC address, such as 02:00:00:00:00:01.`);
  return address;
}
