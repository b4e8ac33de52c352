/** Whether a customer port still leads anywhere, by what this bridge knows of the fabric. */
import type { Core } from '../../bridge/core.ts';
import type { Directory } from '../../bridge/directory.ts';
import { keyOfVid, serviceKey } from '../../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Standing } from './vector.ts';

/** By `serviceKey` or leaf I-SID: whether any other member is in reach. A service that no other bridge has is left out. */
function membersInReach(directory: Directory, self: string): Map<number, boolean> {
  const found = new Map<number, boolean>();
  for (const { systemId, services, vlans } of directory.complete ? directory.bridges.values() : []) {
    if (systemId === self) continue;
    const reached = directory.reaches(systemId);
    const note = (key: number): unknown => found.set(key, reached || found.get(key) === true);
    for (const { isid } of services) note(isid);
    for (const { vid, mode, inUse } of vlans) if (mode === 'spbv' && inUse) note(keyOfVid(vid));
  }
  return found;
}

/** The answers hold until the bridge's adjacencies or tables change. */
export function standingJudge({ config, forwarder, peers, ports }: Core): (port: Port) => Standing {
  // With no backbone port, the bridge is the whole fabric.
  if (config.ports.length === 0) return () => 'joined';
  const hasNeighbor = [...ports.values()].some((port) => port.kind === 'backbone' && peers.hasNeighborOn(port));
  const { directory } = peers;
  const { adrift } = directory;
  const members = membersInReach(directory, config.systemId);
  const modes = new Map<number, string>(config.vlans.map(({ vid, mode }) => [vid, mode]));

  /** Undefined if nothing speaks against it, and nothing for it. */
  const leadsOn = (spec: ServiceSpec): boolean | undefined => {
    if (spec.path && directory.isStranded?.(spec.isid!)) return false;
    if (forwarder.isStatic(spec.vid))
      return spec.peer !== undefined && forwarder.portsToward(spec.vid, spec.peer).some(({ up }) => up);
    if (!hasNeighbor) return false;
    if (!modes.get(spec.vid)?.startsWith('spb')) return undefined;
    return adrift ? false : members.get(serviceKey(spec));
  };
  return (port) => {
    const answers = forwarder.edge.attachmentsOn(port).map(({ service }) => leadsOn(service.spec));
    if (answers.includes(true) || !answers.includes(false)) return 'joined';
    return hasNeighbor && !adrift ? 'apart' : 'alone';
  };
}
