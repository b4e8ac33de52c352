/** The network as one bridge's database describes it: its map, and the paths and trees of any of its bridges. */
import { quote, suggest } from '../../../bridge/config/faults.ts';
import { ConflictError, NotFoundError, UsageError } from '../../../bridge/errors.ts';
import { parseMac, type Mac } from '../../../codec/mac.ts';
import { algorithmsOf, ECT_FORMS, ectLabel, ectProblem, knowsEct, readEct } from '../config/algorithms.ts';
import { isisVlans, speaksIsis, type IsisVlanConfig } from '../config/vlans.ts';
import { Graph } from '../paths/graph.ts';
import { pairEnds } from '../paths/links.ts';
import { METRIC_UNUSABLE, type EctId, type LinkAdvert, type Network } from '../paths/network.ts';
import { Paths, type TreeLink } from '../paths/paths.ts';
import { segmentsOf } from '../paths/segments.ts';
import { FullRole } from '../roles/full.ts';
import type { Spb } from '../spb.ts';
import { withoutIsis } from './excuses.ts';
import type { PathRow, SourceTree, Topology } from './shapes.ts';

/** Bridges are given by name or system ID. One that is left out is the bridge that answers. */
export interface PathQuery {
  readonly from?: string;
  readonly to: string;
  readonly vid?: number;
}

export interface TreeQuery {
  readonly source?: string;
  readonly vid?: number;
  readonly ect?: number | string;
  readonly isid?: number;
}

const labelOf = (network: Network, id: Mac): string => network.get(id)?.name ?? id;

export function topology({ core: { config }, role }: Spb): Topology {
  const { network } = role.adverts;
  const adverts = [...network.keys()].sort().map((id) => network.get(id)!);
  return {
    complete: role.name === 'full' && speaksIsis(config),
    nodes: adverts.map(({ systemId, name, s2is, overloaded }) => ({
      systemId,
      name: name ?? null,
      role: s2is ? 's2is' : 'full',
      overload: overloaded,
      local: systemId === config.systemId,
      reachable: systemId === config.systemId || role.reach(systemId) !== undefined,
    })),
    links: [...twoWayLinks(network), ...segmentLinks(network)],
    vlans: isisVlans(config).map(({ vid, ect }) => ({ vid, ect: ectLabel(ect) })),
  };
}

function twoWayLinks(network: Network): Topology['links'] {
  const pairs = new Map<string, { aId: Mac; bId: Mac; ends: [LinkAdvert[], LinkAdvert[]] }>();
  for (const { systemId, links } of network.values()) {
    for (const link of links) {
      const [aId, bId] = [systemId, link.neighbor].sort();
      if (!pairs.has(aId + bId)) pairs.set(aId + bId, { aId, bId, ends: [[], []] });
      pairs.get(aId + bId)!.ends[systemId === aId ? 0 : 1].push(link);
    }
  }
  return [...pairs.keys()].sort().flatMap((key) => {
    const { aId, bId, ends } = pairs.get(key)!;
    return pairEnds(...ends).map(([one, other]) => {
      const metric = Math.max(one.metric, other.metric, 1);
      return { a: labelOf(network, aId), b: labelOf(network, bId), aId, bId, metric, usable: metric < METRIC_UNUSABLE };
    });
  });
}

/** A link between each two bridges on a segment, so that every path and tree is made of links that are listed. */
function segmentLinks(network: Network): Topology['links'] {
  return [...segmentsOf(network)].flatMap(([segment, members]) =>
    members.flatMap((one, index) =>
      members.slice(index + 1).map((other) => {
        const [aId, bId] = [one.bridge.systemId, other.bridge.systemId];
        const metric = Math.max(one.metric, 1) + Math.max(other.metric, 1);
        return { a: labelOf(network, aId), b: labelOf(network, bId), aId, bId, metric, usable: true, segment };
      }),
    ),
  );
}

/** A row for each VLAN, or for the one that is asked about. */
export function paths(spb: Spb, query: PathQuery): PathRow[] {
  const { network, paths } = topologyOf(spb);
  const from = findBridge(spb, query.from);
  const to = findBridge(spb, query.to);
  const reach = paths.reach(from, to);
  return (query.vid === undefined ? isisVlans(spb.core.config) : [findVlan(spb, query.vid)]).map(({ vid, ect }) => {
    const pathIds = paths.path(from, to, ect) ?? [];
    return {
      vid,
      ect: ectLabel(ect),
      reachable: pathIds.length > 0,
      cost: reach?.cost ?? null,
      hops: pathIds.length > 0 ? pathIds.length - 1 : (reach?.hops ?? null),
      path: pathIds.map((id) => labelOf(network, id)),
      pathIds,
    };
  });
}

export function tree(spb: Spb, query: TreeQuery): SourceTree {
  if (query.vid !== undefined && query.ect !== undefined) throw new UsageError('Give either vid or ect, not both.');
  const { network, paths } = topologyOf(spb);
  const source = findBridge(spb, query.source);
  const members = query.isid === undefined ? undefined : membersOf(network, query.isid);
  const own = members?.filter(({ id }) => id === source);
  const serviceVid = query.vid ?? own?.at(0)?.vid ?? members?.[0].vid;
  const vlan = query.ect === undefined ? findVlan(spb, serviceVid) : undefined;
  const algorithm = vlan?.ect ?? findEct(spb, String(query.ect));
  const receivers = members
    ?.filter(({ id, vid, receive }) => receive && vid === serviceVid && id !== source && paths.reach(source, id))
    .map(({ id }) => id);
  const whole = paths.tree(source, algorithm) ?? [];
  if (paths.failures.has(algorithm)) throw new ConflictError(ectProblem(algorithm, paths.failures.get(algorithm)!));
  return {
    source: labelOf(network, source),
    sourceId: source,
    vid: vlan?.vid ?? null,
    ect: ectLabel(algorithm),
    isid: query.isid ?? null,
    receivers: receivers ? [...new Set(receivers)].sort() : null,
    links: (receivers ? prune(whole, receivers) : whole).map(({ parent, child }) => ({
      parent: labelOf(network, parent),
      child: labelOf(network, child),
      parentId: parent,
      childId: child,
    })),
  };
}

/** Links come nearest first, so walking them backwards meets every child before its parent. */
function prune(links: readonly TreeLink[], receivers: readonly Mac[]): TreeLink[] {
  const needed = new Set(receivers);
  for (const { parent, child } of links.toReversed()) if (needed.has(child)) needed.add(parent);
  return links.filter(({ child }) => needed.has(child));
}

function membersOf(network: Network, isid: number): { id: Mac; vid: number; receive: boolean }[] {
  const members = [...network.values()].flatMap(({ systemId, services }) =>
    services.filter((service) => service.isid === isid).map(({ vid, receive }) => ({ id: systemId, vid, receive })),
  );
  if (members.length > 0) return members;
  throw new NotFoundError(`No bridge announces service ${isid}. "spbd show services" lists those that are known.`);
}

/** A network is a snapshot. Questions get their own trees, so as not to push the bridge's out of its cache. */
const pathsByNetwork = new WeakMap<Network, Paths>();

function topologyOf(spb: Spb): { network: Network; paths: Paths } {
  const {
    core: { config },
    role,
  } = spb;
  const excuse = withoutIsis(spb);
  if (excuse !== undefined) throw new ConflictError(excuse);
  if (role.name !== 'full') {
    throw new ConflictError(`${config.name} is an S2IS, which holds no database and computes no paths. Ask a Full IS.`);
  }
  const { network } = role.adverts;
  const algorithms = algorithmsOf(config);
  if (pathsByNetwork.get(network)?.algorithms !== algorithms) {
    // The bridge's own graph comes with the slow part of the spread-N algorithms done.
    const own = role instanceof FullRole ? role.computer.paths.graph : undefined;
    const graph = new Graph(network);
    pathsByNetwork.set(network, new Paths(own?.equals(graph) ? own : graph, algorithms));
  }
  return { network, paths: pathsByNetwork.get(network)! };
}

function findEct({ core: { config } }: Spb, typed: string): EctId {
  const ect = readEct(typed);
  if (ect === undefined) throw new UsageError(`ect: ${quote(typed)} is not valid. Give ${ECT_FORMS}.`);
  if (!knowsEct(config, ect)) throw new NotFoundError(`${config.name} does not know ECT ${ectLabel(ect)}.`);
  return ect;
}

function findVlan({ core: { config } }: Spb, vid: number | undefined): IsisVlanConfig {
  const vlans = isisVlans(config);
  const vlan = vlans.find((each) => vid === undefined || each.vid === vid);
  if (vlan) return vlan;
  const other = config.vlans.find((each) => vid === undefined || each.vid === vid);
  if (other)
    throw new NotFoundError(
      `VLAN ${other.vid} is ${other.mode}, so IS-IS computes no paths on it. See "spbd show fdb".`,
    );
  throw new NotFoundError(`There is no VLAN ${vid}. Choose from ${config.vlans.map((each) => each.vid).join(', ')}.`);
}

function findBridge({ core: { config }, role }: Spb, typed: string | undefined): Mac {
  if (typed === undefined) return config.systemId;
  const { network } = role.adverts;
  const id = parseMac(typed);
  if (id !== undefined && network.has(id)) return id;
  const named = [...network.values()].filter(({ name }) => name === typed).map(({ systemId }) => systemId);
  if (named.length === 1) return named[0];
  if (named.length > 1) {
    throw new UsageError(`${quote(typed)} is the name of ${named.slice(0, 8).join(' and ')}. Give a system ID.`);
  }
  const names = [...network.values()].flatMap(({ name }) => name ?? []);
  throw new NotFoundError(`No bridge ${quote(typed)} is known. ${suggest(typed, names)}`);
}
