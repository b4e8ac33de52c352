/** What a new configuration would take down in SPB, by our neighbors' last hellos and the database. */
import { isDeepStrictEqual } from 'node:util';
import type { BridgeConfig } from '../../../bridge/config/types.ts';
import type { Outage } from '../../../bridge/outage.ts';
import { rootedVlans } from '../config/spbv.ts';
import { isisVlans, speaksIsis } from '../config/vlans.ts';
import { labelOf } from '../isis/adjacency.ts';
import type { Circuit } from '../isis/circuit.ts';
import { judgeHello, type HelloParameters } from '../isis/hello.ts';
import { mcidsOf } from '../isis/region.ts';
import type { BridgeAdvert, Network } from '../paths/network.ts';
import type { Role } from '../roles/role.ts';
import type { Lack } from '../roles/spbv-support.ts';
import { membersOf, partedServices } from './partition.ts';

const joinedOf = (circuits: Iterable<Circuit>): Circuit[] =>
  [...circuits].filter(({ up, adjacency }) => up && adjacency!.speaksSpb);

/** The circuits whose adjacencies would not outlast the change. */
export const lostCircuitIds = (next: BridgeConfig, circuits: Iterable<Circuit>, role: Role): Set<number> =>
  new Set([...lostCircuits(joinedOf(circuits), next, role).keys()].map(({ id }) => id));

export function spbOutages(
  present: BridgeConfig,
  next: BridgeConfig,
  circuits: Iterable<Circuit>,
  role: Role,
  lack: Lack | undefined,
): Outage[] {
  const joined = joinedOf(circuits);
  if (joined.length === 0) return [];
  const lost = lostCircuits(joined, next, role);
  const causes = [...lost].map(
    ([{ adjacency, port }, why]) => `we would lose ${labelOf(adjacency!)} on ${port.name}, as ${why}`,
  );
  const stopsTransit = next.overload && !present.overload && joined.length - lost.size > 1;
  if (stopsTransit) causes.push('this bridge would carry no transit traffic');
  const stepsDown = next.role === 's2is' && role.name === 'full';
  if (stepsDown) causes.push('this bridge would be an S2IS, which needs a Full IS in reach');
  const changed = changedVlans(present, next);
  const vlanCause = (vid: number): string => `VID ${vid} would no longer be here as the other bridges have it`;

  const { network } = role.adverts;
  const self = network.get(present.systemId);
  if (role.name !== 'full' || self === undefined) {
    const vids = isisVlans(present).map(({ vid }) => vid);
    if (next.sourceId !== undefined && next.sourceId !== present.sourceId)
      causes.push(`we would claim source-id ${next.sourceId}, which no other bridge may have configured`);
    const held = rootedVlans(present, true).map(({ spvid }) => spvid);
    const claimed = rootedVlans(next, true).filter(({ spvid }) => typeof spvid === 'number' && !held.includes(spvid));
    return [
      ...causes.map((cause) => ({ cause, vids })),
      ...claimed.map(({ vid, spvid }) => ({
        cause: `we would claim spvid ${spvid}, which no other bridge may have configured`,
        vids: [vid],
      })),
      ...changed.map((vid) => ({ cause: vlanCause(vid), vids: [vid] })),
    ];
  }
  const lostIds = new Set([...lost.keys()].map(({ id }) => id));
  const future: BridgeAdvert = {
    ...self,
    links: self.links.filter(({ localId }) => !lostIds.has(localId)),
    segments: self.segments?.filter(({ localId }) => !lostIds.has(localId)),
    overloaded: self.overloaded || stopsTransit,
    s2is: stepsDown,
  };
  return [
    ...(causes.length > 0 ? [{ cause: causes.join('; '), services: partedServices(network, future) }] : []),
    ...changed.map((vid) => ({ cause: vlanCause(vid), services: servicesOn(network, [vid]) })),
    ...(stepsDown ? unserved(next, lack, network) : []),
    ...clashes(present, next, network).map(({ cause, vids }) => ({ cause, services: servicesOn(network, vids) })),
  ];
}

function unserved(next: BridgeConfig, lack: Lack | undefined, network: Network): Outage[] {
  const vids = rootedVlans(next, true).map(({ vid }) => vid);
  if (lack?.cause !== 'pruner' || vids.length === 0) return [];
  const name = network.get(lack.bridge)?.name ?? lack.bridge;
  return [{ cause: `${name} does not say that it leads SPBV trees to an S2IS`, services: servicesOn(network, vids) }];
}

/** With the reason for each. A neighbor judges our hellos by the same rules as we do its own. */
function lostCircuits(joined: readonly Circuit[], next: BridgeConfig, role: Role): Map<Circuit, string> {
  const used = new Set(next.services.map(({ vid }) => vid));
  const vlans = isisVlans(next).map((vlan) => ({ ...vlan, inUse: used.has(vlan.vid) || role.seesInUse(vlan) }));
  const ours: HelloParameters = { config: next, ...mcidsOf(next), vlans };
  const ports = new Map(next.ports.map((port) => [port.interface, port]));
  const lost = new Map<Circuit, string>();
  let kept = 0;
  for (const circuit of joined) {
    const port = ports.get(circuit.port.name);
    const judgement =
      port &&
      judgeHello(circuit.neighbors.find(({ adjacency }) => adjacency === circuit.adjacency)!.lastHello!, ours, port);
    if (judgement === undefined) lost.set(circuit, 'that is no longer a backbone port');
    else if (!speaksIsis(next)) lost.set(circuit, 'no VLAN would need IS-IS');
    else if (!judgement.accepted || !judgement.speaksSpb) lost.set(circuit, judgement.problem!);
    else if (++kept > 2 && next.role === 's2is') lost.set(circuit, 'an S2IS has at most two neighbors');
  }
  return lost;
}

/** Those that go, or get another mode or algorithm. */
function changedVlans(present: BridgeConfig, next: BridgeConfig): number[] {
  const formsOf = (config: BridgeConfig): Map<number, unknown> =>
    new Map(isisVlans(config).map(({ vid, mode, ect }) => [vid, [mode, ect]]));
  const after = formsOf(next);
  return [...formsOf(present)].flatMap(([vid, form]) => (isDeepStrictEqual(form, after.get(vid)) ? [] : vid));
}

/** Identifiers that we would configure, and that another bridge has configured too. One of the two loses its trees. */
function clashes(present: BridgeConfig, next: BridgeConfig, network: Network): { cause: string; vids: number[] }[] {
  const spvidsOf = (config: BridgeConfig): (readonly [spvid: unknown, vid: number])[] =>
    isisVlans(config).flatMap((vlan) => (vlan.mode === 'spbv' ? [[vlan.spvid, vlan.vid] as const] : []));
  const held = new Map(spvidsOf(present));
  const taken = new Map(spvidsOf(next).filter(([spvid]) => typeof spvid === 'number' && !held.has(spvid)));
  const sourceId = next.sourceId === present.sourceId ? undefined : next.sourceId;
  if (sourceId === undefined && taken.size === 0) return [];
  return [...network.values()].flatMap((other) => {
    if (other.systemId === present.systemId) return [];
    const name = other.name ?? other.systemId;
    const found = other.vlans.flatMap(({ vid, tree }) =>
      tree && !tree.automatic && taken.has(tree.spvid)
        ? { cause: `${name} has spvid ${tree.spvid} too`, vids: [vid, taken.get(tree.spvid)!] }
        : [],
    );
    if (other.sourceId !== sourceId || other.sourceIdAutomatic) return found;
    const vids = other.vlans.flatMap(({ vid, mode }) => (mode === 'spbm' ? vid : []));
    return [...found, { cause: `${name} has source-id ${sourceId} too`, vids }];
  });
}

function servicesOn(network: Network, vids: readonly number[]): string[] {
  const members = membersOf(network, (vid) => vids.includes(vid));
  return [...members].flatMap(([service, bridges]) => (bridges.size > 1 ? service : []));
}
