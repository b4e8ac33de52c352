import { quote } from '../../bridge/config/faults.ts';
import { readInteger } from '../../bridge/config/fields.ts';
import type { Config } from '../../bridge/config/types.ts';
import { UsageError } from '../../bridge/errors.ts';
import { readConfig } from './load.ts';
import { orRefuse } from './refusal.ts';

/** The options of `spbd run`, named as commander names them. */
export interface ConfigFlags {
  /** Backbone interfaces; each entry may hold several, with commas between. */
  readonly port?: readonly string[];
  /** As 1000, 1000:eth3, or 1000:eth3,eth4.20 where 20 is a C-VLAN. Entries for one I-SID add up. */
  readonly service?: readonly string[];
  readonly name?: string;
  readonly systemId?: string;
  readonly stateDir?: string;
}

const FLAG_OF_KEY: Record<string, string> = { ports: 'port', services: 'service' };

export function configFromFlags({ port = [], service = [], name, systemId, stateDir }: ConfigFlags): Config {
  if (port.length + service.length === 0) {
    throw new UsageError('The bridge has no ports. Give --config FILE, or --port eth1 --service 1000:eth2.');
  }
  const ports = port.flatMap((typed) => typed.split(','));
  const value = { name, 'system-id': systemId, 'state-dir': stateDir, ports, services: servicesOf(service) };
  return orRefuse(value, undefined, (report) =>
    readConfig(value, ([key], message) => report([`--${FLAG_OF_KEY[String(key)] ?? String(key)}`], message)),
  );
}

/** As eth3, eth4.20 (a C-VLAN), eth4.10-20+30, eth4.untagged, eth4.s100 (an S-VLAN) or eth4.s100.20. */
export function customerPortOf(typed: string): { interface: string; 's-vlan'?: string; vlan?: string } {
  const [, name = typed, sVlan, vlan] =
    /^(.+?)(?:\.s(\d+))?(?:\.((?:\d|untagged)(?:[\d+-]|untagged)*))?$/.exec(typed) ?? [];
  return { interface: name, ...(sVlan && { 's-vlan': sVlan }), ...(vlan && { vlan }) };
}

function servicesOf(flags: readonly string[]): object[] {
  const services = new Map<number | string, { isid: string; ports: object[] }>();
  for (const typed of flags) {
    const match = /^([^:]+)(?::(.+))?$/.exec(typed);
    if (!match) throw new UsageError(`--service: ${quote(typed)} is not valid. Write 1000:eth3, or 1000:eth3.20.`);
    const [, isid, ports] = match;
    const key = readInteger(isid, 0, Infinity) ?? isid;
    const service = services.get(key) ?? { isid, ports: [] };
    services.set(key, service);
    service.ports.push(...(ports?.split(',') ?? []).map(customerPortOf));
  }
  return [...services.values()];
}
