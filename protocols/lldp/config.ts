import type { Report } from '../../bridge/config/faults.ts';
import { flag, type Values } from '../../bridge/config/fields.ts';
import type { Config, ConfigKeys } from '../../bridge/config/types.ts';
import { holds, UNTAGGED } from '../../forwarding/edge/selector.ts';
import type { AttachmentSpec } from '../../forwarding/edge/service-spec.ts';
import { onceEachBlock } from '../../forwarding/unchanged.ts';
import { AUTO_ATTACH_KEYS, checkServers, servedInterfaces } from './auto-attach/config.ts';

const BRIDGE = { lldp: flag.default(false) };
/** Undefined: as the bridge has it. */
const PORT = { lldp: flag.optional() };

declare module '../../bridge/config/types.ts' {
  interface Config extends Values<typeof BRIDGE> {}
  interface BackbonePortConfig extends Values<typeof PORT> {}
}

declare module '../../forwarding/edge/service-spec.ts' {
  interface AttachmentSpec extends Partial<Values<typeof PORT>> {}
}

/** LLDP belongs to the interface, which several services may share. */
function checkAgreement({ services }: Config, report: Report): void {
  const first = new Map<string, boolean>();
  services.forEach(({ ports }, serviceIndex) =>
    ports.forEach(({ interface: name, lldp }, index) => {
      if (lldp === undefined) return;
      if (!first.has(name)) first.set(name, lldp);
      if (first.get(name) === lldp) return;
      const message = `an earlier entry for ${name} has "lldp: ${!lldp}", and LLDP runs on the whole interface. Keep one of the two.`;
      report(['services', serviceIndex, 'ports', index, 'lldp'], message);
    }),
  );
}

/** Our agent would take the very frames that such an entry is to carry. It reads no tagged ones. */
const tunnelsOurFrames = ({ tunnel, sVlan, vlan }: AttachmentSpec): boolean =>
  tunnel?.includes('lldp') === true &&
  sVlan === undefined &&
  (vlan === undefined || (typeof vlan === 'object' && holds(vlan, UNTAGGED)));

const customerPortsOf = onceEachBlock((services: Config['services']) => {
  const entries = services.flatMap(({ ports }) => ports);
  return {
    names: new Set(entries.map((entry) => entry.interface)),
    explicit: entries.filter(({ lldp }) => lldp !== undefined),
    tunnelled: entries.filter(tunnelsOurFrames).map((entry) => entry.interface),
  };
});

const tunnelledInterfaces = (services: Config['services']): Set<string> =>
  new Set(customerPortsOf(services).flatMap(({ tunnelled }) => tunnelled));

function checkTunnels({ services }: Config, report: Report): void {
  const tunnelled = tunnelledInterfaces(services);
  if (tunnelled.size === 0) return;
  services.forEach(({ ports }, serviceIndex) =>
    ports.forEach(({ interface: name, lldp }, index) => {
      if (!lldp || !tunnelled.has(name)) return;
      const message = `${name} tunnels its untagged LLDP frames, so this bridge cannot read them too. Remove this key, or lldp from tunnel.`;
      report(['services', serviceIndex, 'ports', index, 'lldp'], message);
    }),
  );
}

export const lldpKeys: ConfigKeys = {
  bridge: { ...BRIDGE, ...AUTO_ATTACH_KEYS },
  port: PORT,
  customerPort: PORT,
  customerInterfaces: servedInterfaces,
  checks: [
    checkTunnels,
    checkAgreement,
    (config, report) => checkServers(config, report, () => tunnelledInterfaces(config.services)),
  ],
};

/** The names of the interfaces on which LLDP runs. */
export function enabledInterfaces(config: Config): Set<string> {
  const { lldp, ports, services, lags } = config;
  const [enabled, said] = [new Set<string>(), new Map<string, boolean>()];
  const backbone = { names: ports.map((port) => port.interface), explicit: ports };
  for (const { names, explicit } of [backbone, ...customerPortsOf(services)]) {
    if (lldp) for (const name of names) enabled.add(name);
    for (const entry of explicit) if (entry.lldp !== undefined) said.set(entry.interface, entry.lldp);
  }
  for (const [name, isOn] of said) enabled[isOn ? 'add' : 'delete'](name);
  for (const name of tunnelledInterfaces(services)) enabled.delete(name);
  for (const name of servedInterfaces(config)) enabled.add(name);
  for (const { name, interfaces } of lags)
    if (enabled.delete(name)) for (const member of interfaces) enabled.add(member);
  return enabled;
}
