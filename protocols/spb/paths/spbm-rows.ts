import { isGroupMac, type Mac } from '../../../codec/mac.ts';
import { groupAddress } from '../../../codec/pbb.ts';
import type { FdbRow } from '../../../forwarding/rows.ts';
import { NONE } from './graph.ts';
import type { BridgeAdvert } from './network.ts';
import type { Bearings, Vantage } from './vantage.ts';
import { Effort, type Sliced, type WorkMeter } from './work.ts';

/** What one run builds its rows from. */
export interface Scene {
  readonly vantage: Vantage;
  /** By node. */
  readonly bridges: readonly BridgeAdvert[];
  /** By VID. */
  readonly vlans: ReadonlyMap<number, Bearings>;
  /** By arc of ours: a list of its one port, which rows share. An arc whose port has gone is left out. */
  readonly ports: ReadonlyMap<number, readonly [string]>;
  readonly work: WorkMeter;
}

/** Wanted rows, and undefined where a pause is due with no row to give. */
export type Rows = Generator<FdbRow | undefined, void>;

/** RFC 6329 §4.3: every B-MAC in reach leads to one port. */
export function* unicastRows(scene: Scene): Rows {
  const { vantage, vlans, ports, work } = scene;
  const { systemIds, size } = vantage.graph;
  const row = (vid: number, address: Mac, arc: number): FdbRow | undefined => {
    const out = ports.get(arc);
    work.spend(Effort.row);
    return out && { vid, kind: 'unicast', address, in: null, out, local: false };
  };

  for (const [vid, { toward }] of vlans) {
    for (let node = 0; node < size; node++) if (toward[node] !== NONE) yield row(vid, systemIds[node], toward[node]);
  }
  for (const [vid, owners] of yield* furtherBMacs(scene)) {
    const { toward } = vlans.get(vid)!;
    for (const [address, node] of owners) yield row(vid, address, toward[node]);
  }
}

/** By VID, the owner of each B-MAC that is no system ID. Of two that claim one, the lower BridgeID has it. */
function* furtherBMacs({ vantage, bridges, vlans, work }: Scene): Sliced<Map<number, Map<Mac, number>>> {
  const { graph } = vantage;
  const found = new Map<number, Map<Mac, number>>();
  for (let node = 0; node < graph.size; node++) {
    if (!vantage.reaches(node)) continue;
    const { services, bareAddresses } = bridges[node];
    for (const { vid, bMac } of bareAddresses ? [...services, ...bareAddresses] : services) {
      if (work.spend(Effort.lookup)) yield;
      if (bMac === graph.systemIds[node] || !vlans.has(vid) || isGroupMac(bMac)) continue;
      const namesake = graph.nodeOf(bMac);
      if (namesake !== undefined && vantage.reaches(namesake)) continue;
      const owners = found.get(vid) ?? new Map<Mac, number>();
      const rival = owners.get(bMac);
      if (rival === undefined || graph.precedes(node, rival)) found.set(vid, owners.set(bMac, node));
    }
  }
  return found;
}

const NO_PORTS: readonly string[] = [];

export function portsOf(arcs: readonly number[], ports: Scene['ports']): readonly string[] {
  if (arcs.length === 0) return NO_PORTS;
  if (arcs.length === 1) return ports.get(arcs[0]) ?? NO_PORTS;
  return arcs
    .map((arc) => ports.get(arc)?.[0])
    .filter((port) => port !== undefined)
    .sort();
}

interface Service {
  readonly vid: number;
  readonly isid: number;
  readonly receivers: number[];
  weReceive: boolean;
}

/** RFC 6329 §4.4: each transmitter's tree, pruned to the receivers of the service. Of all services, or of `isids`. */
export function* multicastRows(scene: Scene, mayRoot: (node: number) => boolean, isids?: ReadonlySet<number>): Rows {
  const { vantage, bridges, vlans, ports, work } = scene;
  for (const [source, services] of yield* servicesBySource(scene, isids)) {
    if (!mayRoot(source)) continue;
    const isRoot = source === vantage.self;
    for (const { vid, isid, receivers, weReceive } of services) {
      if (work.spend(Effort.lookup)) yield;
      const bearings = vlans.get(vid)!;
      const portIn = isRoot ? null : ports.get(bearings.toward[source])?.[0];
      if (portIn === undefined) continue;
      const out = portsOf(vantage.arcsOut(source, receivers, bearings), ports);
      const local = weReceive && !isRoot;
      if (out.length === 0 && !local) continue;
      work.spend(2 * Effort.row);
      const address = groupAddress(bridges[source].sourceId, isid);
      yield { vid, kind: 'multicast', address, in: portIn, out, local };
    }
  }
}

/** The services on which each bridge in reach transmits. A membership may be stated more than once (§16.1). */
function* servicesBySource(
  { vantage, bridges, vlans, work }: Scene,
  isids?: ReadonlySet<number>,
): Sliced<Map<number, Set<Service>>> {
  const byVid = new Map([...vlans.keys()].map((vid) => [vid, new Map<number, Service>()]));
  const bySource = new Map<number, Set<Service>>();
  for (let node = 0; node < bridges.length; node++) {
    if (!vantage.reaches(node)) continue;
    const transmitted = new Set<Service>();
    for (const { vid, isid, transmit, receive } of bridges[node].services) {
      if (work.spend(Effort.lookup)) yield;
      const byIsid = isids?.has(isid) === false ? undefined : byVid.get(vid);
      if (!byIsid) continue;
      work.spend(Effort.lookup);
      let service = byIsid.get(isid);
      if (!service) byIsid.set(isid, (service = { vid, isid, receivers: [], weReceive: false }));
      if (receive && node === vantage.self) service.weReceive = true;
      else if (receive) service.receivers.push(node);
      if (transmit) transmitted.add(service);
    }
    if (transmitted.size > 0) bySource.set(node, transmitted);
  }
  return bySource;
}
