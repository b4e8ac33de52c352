/** Edits to a configuration in the form that `describeConfig` gives. Whether the result is valid is checked later. */
import { quote, suggest } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';
import { ConflictError, NotFoundError, UsageError } from '../../bridge/errors.ts';
import { selectorName, type Selector } from '../../forwarding/edge/selector.ts';
import { serviceName, type ServiceId } from '../../forwarding/edge/service-id.ts';
import { overloadExceptions } from '../../protocols/spb/config/ignored.ts';
import { isisVlans } from '../../protocols/spb/config/vlans.ts';
import type { Document } from './items.ts';
import { blameOn } from './overlay.ts';
import { portLabel } from './words.ts';

const listOf = (map: Document, key: 'services' | 'ports' | 'vlans' | 'rows'): Document[] => map[key] as Document[];

const indexOfService = (document: Document, id: ServiceId): number =>
  listOf(document, 'services').findIndex(({ isid, vid }) => isid === id.isid && (isid !== undefined || vid === id.vid));

/** The entry may be changed: it is a copy, put in the place of one that may be shared. */
export function findService(document: Document, id: ServiceId): Document {
  const [services, index] = [listOf(document, 'services'), indexOfService(document, id)];
  if (index >= 0) return (services[index] = { ...services[index] });
  throw new NotFoundError(`This bridge has no service ${serviceName(id)}. "spbd show config" lists its services.`);
}

export function addService(document: Document, service: Document): void {
  const services = listOf(document, 'services');
  const name = serviceName(service);
  if (indexOfService(document, service) >= 0) {
    throw new ConflictError(`This bridge has service ${name} already. Add ports to it, or remove it first.`);
  }
  services.push(service);
}

function requireSameService(id: ServiceId, keys: Document): void {
  const name = serviceName({ ...id, ...keys });
  if (name !== serviceName(id)) throw new UsageError(`The body is for service ${name}, not ${serviceName(id)}.`);
}

export function putService(document: Document, id: ServiceId, keys: Document): void {
  requireSameService(id, keys);
  const services = listOf(document, 'services');
  const index = indexOfService(document, id);
  services[index < 0 ? services.length : index] = blameOn({ ...keys, ...id });
}

export function patchService(document: Document, id: ServiceId, keys: Document): void {
  requireSameService(id, keys);
  Object.assign(findService(document, id), keys);
}

export function removeService(document: Document, id: ServiceId): void {
  const service = findService(document, id);
  document.services = listOf(document, 'services').filter((each) => each !== service);
}

export function addCustomerPorts(document: Document, id: ServiceId, ports: readonly unknown[]): void {
  const service = blameOn(findService(document, id));
  service.ports = [...listOf(service, 'ports'), ...ports];
}

export function findCustomerPort(document: Document, id: ServiceId, selector: Selector): Document {
  const ports = listOf(findService(document, id), 'ports');
  const typed = selectorName(selector);
  const found = ports.find((port) => port.interface === selector.interface && portLabel(port) === typed);
  if (found) return found;
  throw new NotFoundError(
    `Service ${serviceName(id)} has no port ${quote(typed)}. ${suggest(typed, ports.map(portLabel))}`,
  );
}

export function removeCustomerPort(document: Document, id: ServiceId, selector: Selector): void {
  const unwanted = findCustomerPort(document, id, selector);
  const service = findService(document, id);
  service.ports = listOf(service, 'ports').filter((port) => port !== unwanted);
}

export function findPort(document: Document, name: string): Document {
  const ports = listOf(document, 'ports');
  const port = ports.find((each) => each.interface === name);
  if (port) return port;
  const names = ports.map((each) => String(each.interface));
  throw new NotFoundError(`${quote(name)} is not a backbone port. ${suggest(name, names)}`);
}

export function patchPort(document: Document, name: string, keys: Document & { interface?: string }): void {
  const port = findPort(document, name);
  if ((keys.interface ?? name) !== name) throw new UsageError(`The body is for port ${keys.interface}, not ${name}.`);
  Object.assign(port, keys);
}

export function addPort(document: Document, port: Document & { interface: string }): void {
  const ports = listOf(document, 'ports');
  if (ports.some((each) => each.interface === port.interface)) {
    throw new ConflictError(`${port.interface} is a backbone port already. Change it with "spbd port set".`);
  }
  const owner = listOf(document, 'services').find((service) =>
    listOf(service, 'ports').some((each) => each.interface === port.interface),
  );
  if (owner) {
    throw new UsageError(
      `${port.interface} is a customer port of service ${serviceName(owner)}, so it cannot be a backbone port too. ` +
        'Take it out with "spbd service remove", or use another interface.',
    );
  }
  ports.push(port);
}

export function removePort(document: Document, name: string): void {
  const port = findPort(document, name);
  const user = listOf(document, 'vlans').find(
    (vlan) => vlan.rows && listOf(vlan, 'rows').some(({ out }) => out === name),
  );
  if (user) {
    throw new UsageError(
      `A row of static VLAN ${user.vid} leads out by ${name}. Change it in the file and reload first.`,
    );
  }
  document.ports = listOf(document, 'ports').filter((each) => each !== port);
}

/** An operator who sets the bit goes on to stop the bridge, so it is refused where it would move no traffic at all. */
export function setOverload(document: Document, overload: boolean): void {
  const vlans = listOf(document, 'vlans') as unknown as Config['vlans'];
  if (overload && isisVlans({ vlans }).length === 0) throw new ConflictError(overloadExceptions({ vlans }));
  document.overload = overload;
}
