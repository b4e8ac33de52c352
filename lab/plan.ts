/** What a topology's bridges would come to know, worked out without running them. */
import { forEachRepeat } from '../bridge/config/checks.ts';
import { quote, suggest } from '../bridge/config/faults.ts';
import type { BackbonePortConfig, BridgeConfig } from '../bridge/config/types.ts';
import { UsageError } from '../bridge/errors.ts';
import { nameRows } from '../bridge/tables/fdb.ts';
import type { FdbRowShape } from '../bridge/tables/shapes.ts';
import { compareEntries, type FdbEntry } from '../forwarding/fdb-entry.ts';
import { fastpathVlans } from '../protocols/fastpath/config.ts';
import { algorithmsOf, ectLabel, linkDataOf } from '../protocols/spb/config/algorithms.ts';
import { isisVlans, speaksIsis, type IsisVlanConfig } from '../protocols/spb/config/vlans.ts';
import { foreseeRefusal } from '../protocols/spb/isis/hello.ts';
import { localAdvert } from '../protocols/spb/isis/local-advert.ts';
import { adoptionRows, fdbEntriesOf } from '../protocols/spb/paths/adoption.ts';
import { entriesOf } from '../protocols/spb/paths/computer.ts';
import type { EctFailure } from '../protocols/spb/paths/ect-guard.ts';
import { Graph } from '../protocols/spb/paths/graph.ts';
import type { LinkAdvert, Network } from '../protocols/spb/paths/network.ts';
import { Paths } from '../protocols/spb/paths/paths.ts';
import { settleSourceIds } from '../protocols/spb/paths/source-id.ts';
import { staticEntries } from '../protocols/static/config.ts';
import { foreseeRoles } from './roles.ts';
import { settleSpvids } from './spvids.ts';
import type { Topology } from './topology.ts';

interface BackboneEnd {
  readonly label: string;
  readonly config: BridgeConfig;
  /** The port's position in the configuration, from 1. */
  readonly port: BackbonePortConfig;
  readonly circuitId: number;
}

/** The FDB that one bridge would hold once the network has converged. */
export function planFdb(topology: Topology, node: string): FdbRowShape[] {
  const config = topology.bridges.find(({ name }) => name === node)?.config;
  if (!config) {
    const names = topology.bridges.map(({ name }) => name);
    throw new UsageError(`The topology has no bridge ${quote(node)}. ${suggest(node, names)}`);
  }
  const network = networkOf(topology);
  const configured = config.vlans.flatMap((vlan) => (vlan.mode === 'static' ? staticEntries(vlan) : []));
  return [
    ...nameRows(computedEntries(topology, network, config), network),
    ...nameRows(configured, network).map((row) => ({ ...row, static: true as const })),
  ].sort(compareEntries);
}

export function ectFailed({ ect, message }: EctFailure): Error {
  return new Error(`ECT ${ectLabel(ect)} failed: ${message}. Try it with "spbd ect verify".`);
}

function refuse(failure: EctFailure): never {
  throw ectFailed(failure);
}

function computedEntries(topology: Topology, network: Network, config: BridgeConfig): FdbEntry[] {
  const vlans = isisVlans(config);
  const portOf = (circuitId: number): string | undefined => config.ports[circuitId - 1]?.interface;
  const role = foreseeRoles(topology, network).get(config.systemId);
  const algorithms = algorithmsOf(config);
  if (role === 'full') return entriesOf(network, config.systemId, vlans, portOf, algorithms, refuse);
  if (role === 'orphan') return [];
  const rows = adoptionRows(
    network,
    new Paths(new Graph(network), algorithms, refuse),
    vlans,
    network.get(config.systemId)!,
  );
  return fdbEntriesOf(rows, portOf);
}

/** The network as the bridges' LSPs would describe it with every link up. */
export function networkOf(topology: Topology): Network {
  const links = new Map(topology.bridges.map(({ config }) => [config, [] as LinkAdvert[]]));
  const announce = ({ config, port, circuitId }: BackboneEnd, far: BackboneEnd): void => {
    links.get(config)?.push({
      neighbor: far.config.systemId,
      metric: port.metric,
      localId: circuitId,
      remoteId: far.circuitId,
      ectData: linkDataOf(port),
    });
  };
  const obstacle = obstaclesIn(topology);
  for (const [one, other] of backboneLinks(topology)) {
    if (!speaksIsis(one.config) || !speaksIsis(other.config) || obstacle(one, other)) continue;
    announce(one, other);
    announce(other, one);
  }
  const network = new Map([...links].map(([config, own]) => [config.systemId, { ...localAdvert(config), links: own }]));
  settleSourceIds(network);
  settleSpvids(topology, network);
  return network;
}

/** What is allowed in a topology but seldom meant. */
export function warningsOf(topology: Topology): string[] {
  const obstacle = obstaclesIn(topology);
  const warnings = backboneLinks(topology).flatMap(([one, other]) => {
    const cause = obstacle(one, other);
    const link = `The link from ${one.label} to ${other.label}`;
    const [ours, theirs] = [one, other].map(({ config }) => fastpathVids(config));
    const shared = one.config === other.config ? [] : ours.filter((vid) => theirs.includes(vid));
    if (cause) return [`${link} will carry no ${shared.length > 0 ? 'SPB ' : ''}traffic: ${cause}.`];
    const lone = [...ours, ...theirs].filter((vid) => !shared.includes(vid));
    return lone.length > 0 ? [`${link} will not carry Fastpath VLAN ${lone.join(', ')}, which only one end has.`] : [];
  });
  const configured = topology.bridges.filter(({ config }) => config.sourceId !== undefined);
  forEachRepeat(
    configured.map(({ config }) => config.sourceId),
    (sourceId, index, first) =>
      warnings.push(
        `${configured[first].name} and ${configured[index].name} both have source-id ${sourceId}, so one of them cannot flood.`,
      ),
  );
  const network = networkOf(topology);
  const roles = foreseeRoles(topology, network);
  for (const { name, config } of topology.bridges.filter((bridge) => bridge.config.role === 's2is')) {
    const links = network.get(config.systemId)?.links.length ?? 0;
    if (links > 2) warnings.push(`${name} has role s2is and ${links} links to bridges. It will refuse all but two.`);
    else if (roles.get(config.systemId) === 'orphan') warnings.push(`${name} has role s2is and no Full IS in reach.`);
  }
  return warnings;
}

const fastpathVids = (config: BridgeConfig): number[] => fastpathVlans(config).map(({ vid }) => vid);

function backboneLinks({ bridges, links }: Topology): BackboneEnd[][] {
  const ends = new Map<string, BackboneEnd>();
  for (const { name, config } of bridges) {
    config.ports.forEach((port, index) => {
      const label = `${name}:${port.interface}`;
      ends.set(label, { label, config, port, circuitId: index + 1 });
    });
  }
  return links
    .map((link) => link.ends.flatMap(({ node, port }) => ends.get(`${node}:${port}`) ?? []))
    .filter((found) => found.length === 2);
}

/** Tells why running bridges would not use a link between them, by the rules that judge their hellos. */
function obstaclesIn({ bridges }: Topology): (near: BackboneEnd, far: BackboneEnd) => string | undefined {
  const keyOf = ({ vid, ect }: IsisVlanConfig): string => `${vid} ${ect}`;
  const used = new Set(
    bridges.flatMap(({ config }) =>
      isisVlans(config)
        .filter((vlan) => config.services.some(({ vid }) => vid === vlan.vid))
        .map(keyOf),
    ),
  );
  return (near, far) => {
    const [one, other] = [near.config, far.config];
    if (one === other) return 'both ends are on one bridge';
    if (!speaksIsis(one) || !speaksIsis(other)) return undefined;
    const refusal = foreseeRefusal(near, far, (vlan) => used.has(keyOf(vlan)));
    return refusal && `${one.name} refuses ${other.name}, because ${refusal}`;
  };
}
