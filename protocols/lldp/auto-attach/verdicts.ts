/** Which requests are granted. It depends on nothing but its arguments, so a reload, a dry run and a restart agree. */
import { MOST_SERVICES } from '../../../bridge/config/schema.ts';
import type { Config, ServiceConfig } from '../../../bridge/config/types.ts';
import { CONTROL_ISID } from '../../../codec/pbb.ts';
import { holds } from '../../../forwarding/edge/selector.ts';
import { serviceName } from '../../../forwarding/edge/service-id.ts';
import type { AttachmentSpec } from '../../../forwarding/edge/service-spec.ts';
import { onceEach } from '../../../forwarding/unchanged.ts';
import { formatIsids, type ServerConfig } from './config.ts';

export interface Request {
  readonly server: ServerConfig;
  readonly vlan: number;
  readonly isid: number;
  /** Its key among the port's clients. */
  readonly client: string;
}

export interface Verdict extends Request {
  /** `configured`: the configuration has this very attachment already. */
  readonly state: 'active' | 'configured' | 'refused';
  /** The cause, and then the mend. */
  readonly reason?: string;
  readonly lacksRoom?: boolean;
}

type Judgement = Omit<Verdict, keyof Request>;

export const requestKey = ({ server, vlan, isid }: Request): string => `${server.interface} ${vlan} ${isid}`;

export const indexOf = onceEach((services: Config['services']) => {
  const byIsid = new Map<number, ServiceConfig>();
  const byPort = new Map<string, { service: ServiceConfig; entry: AttachmentSpec }[]>();
  for (const service of services) {
    if (service.isid !== undefined) byIsid.set(service.isid, service);
    if (service.etree) byIsid.set(service.etree.leafIsid, service);
    for (const entry of service.ports) {
      if (!byPort.has(entry.interface)) byPort.set(entry.interface, []);
      byPort.get(entry.interface)!.push({ service, entry });
    }
  }
  return { byIsid, byPort };
});

const refused = (reason: string, lacksRoom = false): Judgement => ({ state: 'refused', reason, lacksRoom });

const takes = ({ sVlan, vlan }: AttachmentSpec, wanted: number): boolean =>
  sVlan === undefined && (typeof vlan === 'object' ? holds(vlan, wanted) : (vlan ?? wanted) === wanted);

/** Undefined if the configuration has nothing against it. */
function byConfiguration({ server, vlan, isid }: Request, { services }: Config): Judgement | undefined {
  const { byIsid, byPort } = indexOf(services);
  if (!holds(server.isids, isid))
    return refused(`the port allows only ${formatIsids(server.isids)}. Add it to isids, or mend the client`);
  if (isid === CONTROL_ISID) return refused('that I-SID is reserved. Have the client use another');
  if (vlan < 1 || vlan > 4094) return refused('that is no VLAN. Have the client use one from 1 to 4094');
  const service = byIsid.get(isid);
  if (service !== undefined && service.isid !== isid)
    return refused(`that is the leaf-isid of service ${service.isid}. Have the client ask for the service`);
  if (service?.etree && !holds(server.isids, service.etree.leafIsid))
    return refused(
      `its leaves send on I-SID ${service.etree.leafIsid}, which the port does not allow. Add it to isids`,
    );
  const entries = byPort.get(server.interface) ?? [];
  const owner = entries.find(({ entry }) => takes(entry, vlan));
  if (owner !== undefined && owner.service === service && owner.entry.vlan === vlan) return { state: 'configured' };
  if (owner !== undefined)
    return refused(`that VLAN is configured for service ${serviceName(owner.service)}. Have the client use another`);
  if (entries.some((each) => each.service === service))
    return refused('the port is configured in that service already. Have the client leave it out');
  return undefined;
}

/** An earlier request wins over a later one. */
export function judge(requests: readonly Request[], config: Config): Verdict[] {
  const granted = new Map<ServerConfig, Request[]>();
  const made = new Set<number>();
  const grant = (request: Request): Judgement => {
    const { server, vlan, isid } = request;
    const earlier = granted.get(server) ?? [];
    const rival = earlier.find((each) => each.vlan === vlan || each.isid === isid);
    // Two VLANs of one port in one service would be joined, and a client tells answers apart by their I-SIDs.
    if (rival !== undefined)
      return refused(
        `VLAN ${rival.vlan} is attached to I-SID ${rival.isid} already. Have the client ask for one of the two`,
      );
    if (earlier.length >= server.limit)
      return refused(`the port has its limit of ${server.limit}. Raise it, or have the client ask for fewer`, true);
    if (!indexOf(config.services).byIsid.has(isid) && !made.has(isid)) {
      if (config.services.length + made.size >= MOST_SERVICES)
        return refused(`the bridge has ${MOST_SERVICES} services. Put some on another bridge`, true);
      made.add(isid);
    }
    granted.set(server, [...earlier, request]);
    return { state: 'active' };
  };
  return requests.map((request) => ({ ...request, ...(byConfiguration(request, config) ?? grant(request)) }));
}
