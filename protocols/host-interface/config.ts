import type { Report } from '../../bridge/config/faults.ts';
import { isInterfaceName, scalar, type Values } from '../../bridge/config/fields.ts';
import { claimedInterfacesOf } from '../../bridge/config/interfaces.ts';
import type { Config, ConfigKeys } from '../../bridge/config/types.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import { joined, onceEachBlock } from '../../forwarding/unchanged.ts';

/** Linux would put a number in place of `%d`. */
const newInterfaceName = scalar(
  'a name for a new interface: 1 to 15 bytes, with no space, "/", ":", "%" or "*", that does not begin with "spbd"',
  (typed) => (isInterfaceName(typed) && !/[%*]|^spbd|^(lo|all|default)$/.test(typed) ? typed : undefined),
);

const SERVICE = { 'host-interface': newInterfaceName.optional() };

declare module '../../forwarding/edge/service-spec.ts' {
  interface ServiceSpec extends Partial<Values<typeof SERVICE>> {}
}

const namesIn = onceEachBlock((services: Config['services']) =>
  services.flatMap(({ hostInterface }) => hostInterface ?? []),
);

export const hostInterfacesOf = ({ services }: Config): string[] => joined(namesIn(services));

/** A host interface belongs to its service alone, or it would open another to the host. */
function checkOwners(config: Config, report: Report, parts: readonly ConfigKeys[]): void {
  if (hostInterfacesOf(config).length === 0) return;
  const { ports, services } = config;
  const others = parts.filter((part) => part !== hostInterfaceKeys);
  const taken = new Set([...ports.map((port) => port.interface), ...claimedInterfacesOf(others, config)]);
  const owners = new Map<string, Config['services'][number]>();
  services.forEach((service, index) => {
    const { hostInterface: name } = service;
    if (name === undefined) return;
    const [here, owner] = [['services', index, 'host-interface'], owners.get(name)];
    if (owner) report(here, `${name} is the host-interface of service ${serviceName(owner)}. Give each its own.`);
    else if (taken.has(name)) report(here, `${name} is a port already, and spbd must make this one. Use a new name.`);
    else owners.set(name, service);
  });
  services.forEach((service, index) =>
    service.ports.forEach(({ interface: name, shareWithHost }, at) => {
      const [here, owner] = [['services', index, 'ports', at], owners.get(name)];
      if (owner === undefined) return;
      if (owner !== service)
        report(here, `${name} is the host-interface of service ${serviceName(owner)}. Give this service its own.`);
      else if (shareWithHost) report([...here, 'share-with-host'], `${name} is the host's already. Remove this key.`);
    }),
  );
}

export const hostInterfaceKeys: ConfigKeys = {
  service: SERVICE,
  customerInterfaces: hostInterfacesOf,
  checks: [checkOwners],
};
