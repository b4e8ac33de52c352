/** Turns granted requests into services and their ports. */
import { isDeepStrictEqual } from 'node:util';
import type { Config, ServiceConfig } from '../../../bridge/config/types.ts';
import type { Peers } from '../../../bridge/core.ts';
import { vidFor } from './config.ts';
import { indexOf, type Request } from './verdicts.ts';

interface Attached {
  /** Undefined if the service is there only for its clients. */
  readonly configured: ServiceConfig | undefined;
  /** The clients' share, in the file's form. */
  readonly entry: object;
  readonly service: ServiceConfig;
}

/** By I-SID. */
export type AttachedServices = ReadonlyMap<number, Attached>;

/** A service that is as it was in `former` is the same object, and so is left alone by all who follow it. */
export function attach(
  grants: readonly Request[],
  config: Config,
  former: AttachedServices,
  peers: Peers,
): AttachedServices {
  const byIsid = new Map<number, Request[]>();
  for (const grant of grants) byIsid.set(grant.isid, [...(byIsid.get(grant.isid) ?? []), grant]);
  const attached = [...byIsid].map(([isid, requests]): [number, Attached] => {
    const index = indexOf(config.services);
    const configured = index.byIsid.get(isid);
    const ports = requests.map(({ server, vlan }) => ({
      interface: server.interface,
      vlan,
      // A root hears every leaf, so only the configuration can make one.
      leaf: configured?.etree !== undefined,
      'flood-limit': server.floodLimit,
      // It holds for the whole interface.
      stp: index.byPort.get(server.interface)?.[0].entry.stp,
    }));
    const entry = { isid, vid: vidFor(requests[0].server, config), ports };
    const known = former.get(isid);
    if (known && known.configured === configured && isDeepStrictEqual(known.entry, entry)) return [isid, known];
    const made = peers.serviceFrom(entry, config.vlans);
    const service = configured ? { ...configured, ports: [...configured.ports, ...made.ports] } : made;
    return [isid, { configured, entry, service }];
  });
  return new Map(attached);
}

export const servicesWith = (services: Config['services'], attached: AttachedServices): ServiceConfig[] => [
  ...services.map((service) => (service.isid && attached.get(service.isid)?.service) || service),
  ...[...attached.values()].flatMap(({ configured, service }) => (configured ? [] : service)),
];
