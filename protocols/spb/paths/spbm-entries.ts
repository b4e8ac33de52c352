import { lagIdOf } from '../../../codec/lag-address.ts';
import { isGroupMac, type Mac } from '../../../codec/mac.ts';
import { groupAddress } from '../../../codec/pbb.ts';
import type { FdbEntry } from '../../../forwarding/fdb-entry.ts';
import { NONE } from './graph.ts';
import type { BridgeAdvert } from './network.ts';
import type { NextHops, LocalTree } from './local-tree.ts';
import { Effort, type Sliced, type WorkMeter } from './work.ts';

/** What one run builds its entries from. */
export interface SpfInput {
  readonly localTree: LocalTree;
  /** By node. */
  readonly bridges: readonly BridgeAdvert[];
  /** By VID. */
  readonly vlans: ReadonlyMap<number, NextHops>;
  /** By arc of ours: a list of its one port, which entries share. An arc whose port has gone is left out. */
  readonly ports: ReadonlyMap<number, readonly [string]>;
  readonly work: WorkMeter;
}

/** Wanted entries, and undefined where a pause is due with no entry to give. */
export type WantedEntries = Generator<FdbEntry | undefined, void>;

/** RFC 6329 §4.2: every B-MAC in reach leads to one port. */
export function* unicastEntries(input: SpfInput): WantedEntries {
  const { localTree, vlans, ports, work } = input;
  const { systemIds, bridges } = localTree.graph;
  const segments = segmentArcs(input);
  const entry = (vid: number, address: Mac, node: number, nextHops: NextHops): FdbEntry | undefined => {
    const out = ports.get(nextHops.toward[node]);
    work.spend(Effort.entry);
    const plain: FdbEntry | undefined = out && { vid, kind: 'unicast', address, in: null, out, local: false };
    return plain && withTakenFrom(plain, segments, node, nextHops, input);
  };

  for (const [vid, nextHops] of vlans) {
    for (let node = 0; node < bridges; node++)
      if (nextHops.toward[node] !== NONE) yield entry(vid, systemIds[node], node, nextHops);
  }
  for (const [vid, owners] of yield* furtherBMacs(input)) {
    for (const [address, node] of owners) {
      const isOurLag = node === localTree.self && lagIdOf(address) !== undefined;
      yield isOurLag
        ? { vid, kind: 'unicast', address, in: null, out: [], local: true }
        : entry(vid, address, node, vlans.get(vid)!);
    }
  }
}

/** Our arcs to shared segments. */
export const segmentArcs = ({ localTree: { graph }, ports }: SpfInput): number[] =>
  [...ports.keys()].filter((arc) => graph.isSegment(graph.to[arc]));

/** The entry, with those of our segments from which we are the way to the node. */
export function withTakenFrom(
  entry: FdbEntry,
  segments: readonly number[],
  node: number,
  nextHops: NextHops,
  { localTree, ports }: SpfInput,
): FdbEntry {
  if (segments.length === 0) return entry;
  const arcs = segments.filter((arc) => localTree.leadsFrom(arc, node, nextHops));
  return arcs.length > 0 ? { ...entry, takenFrom: portsOf(arcs, ports) } : entry;
}

/** By VID, the owner of each B-MAC that is no system ID. Of two that claim one, the lower BridgeID has it. */
function* furtherBMacs({ localTree, bridges, vlans, work }: SpfInput): Sliced<Map<number, Map<Mac, number>>> {
  const { graph } = localTree;
  const found = new Map<number, Map<Mac, number>>();
  for (let node = 0; node < graph.size; node++) {
    if (!localTree.reaches(node)) continue;
    const { services, bareAddresses } = bridges[node];
    for (const { vid, bMac } of bareAddresses ? [...services, ...bareAddresses] : services) {
      if (work.spend(Effort.lookup)) yield;
      if (bMac === graph.systemIds[node] || !vlans.has(vid) || isGroupMac(bMac)) continue;
      const namesake = graph.nodeOf(bMac);
      if (namesake !== undefined && localTree.reaches(namesake)) continue;
      const owners = found.get(vid) ?? new Map<Mac, number>();
      const conflict = owners.get(bMac);
      if (conflict === undefined || graph.precedes(node, conflict)) found.set(vid, owners.set(bMac, node));
    }
  }
  return found;
}

const NO_PORTS: readonly string[] = [];

export function portsOf(arcs: readonly number[], ports: SpfInput['ports']): readonly string[] {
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
export function* multicastEntries(
  input: SpfInput,
  mayRoot: (node: number) => boolean,
  isids?: ReadonlySet<number>,
): WantedEntries {
  const { localTree, bridges, vlans, ports, work } = input;
  for (const [source, services] of yield* servicesBySource(input, isids)) {
    if (!mayRoot(source)) continue;
    const isRoot = source === localTree.self;
    for (const { vid, isid, receivers, weReceive } of services) {
      if (work.spend(Effort.lookup)) yield;
      const nextHops = vlans.get(vid)!;
      const portIn = isRoot ? null : ports.get(nextHops.toward[source])?.[0];
      if (portIn === undefined) continue;
      const out = portsOf(localTree.arcsOut(source, receivers, nextHops), ports);
      const local = weReceive && !isRoot;
      if (out.length === 0 && !local) continue;
      work.spend(2 * Effort.entry);
      const address = groupAddress(bridges[source].sourceId, isid);
      yield { vid, kind: 'multicast', address, in: portIn, out, local };
    }
  }
}

/** The services on which each bridge in reach transmits. A membership may be stated more than once (§16.1). */
function* servicesBySource(
  { localTree, bridges, vlans, work }: SpfInput,
  isids?: ReadonlySet<number>,
): Sliced<Map<number, Set<Service>>> {
  const byVid = new Map([...vlans.keys()].map((vid) => [vid, new Map<number, Service>()]));
  const bySource = new Map<number, Set<Service>>();
  for (let node = 0; node < bridges.length; node++) {
    if (!localTree.reaches(node)) continue;
    const transmitted = new Set<Service>();
    for (const { vid, isid, transmit, receive } of bridges[node].services) {
      if (work.spend(Effort.lookup)) yield;
      const byIsid = isids?.has(isid) === false ? undefined : byVid.get(vid);
      if (!byIsid) continue;
      work.spend(Effort.lookup);
      let service = byIsid.get(isid);
      if (!service) byIsid.set(isid, (service = { vid, isid, receivers: [], weReceive: false }));
      if (receive && node === localTree.self) service.weReceive = true;
      else if (receive) service.receivers.push(node);
      if (transmit) transmitted.add(service);
    }
    if (transmitted.size > 0) bySource.set(node, transmitted);
  }
  return bySource;
}
