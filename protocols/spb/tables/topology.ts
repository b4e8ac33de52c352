/** The network as one bridge's database describes it: its map, and the paths and trees of any of its bridges. */
import { z } from 'zod';
import type { Bridge } from '../../../bridge/bridge.ts';
import { quote, suggest } from '../../../bridge/config/faults.ts';
import { isisVlans, type IsisVlanConfig } from '../../../bridge/config/vlans.ts';
import { ConflictError, NotFoundError, UsageError } from '../../../bridge/errors.ts';
import { parseMac, type Mac } from '../../../codec/mac.ts';
import { algorithmsOf, ECT_FORMS, ectLabel, ectProblem, knowsEct, readEct } from '../config/algorithms.ts';
import { Graph } from '../paths/graph.ts';
import { pairEnds } from '../paths/links.ts';
import { METRIC_UNUSABLE, type EctId, type LinkAdvert, type Network } from '../paths/network.ts';
import { Paths, type TreeLink } from '../paths/paths.ts';
import { FullRole } from '../roles/full.ts';

const count = z.number().int();
const systemId = z.string().describe('A system ID');
const label = z.string().describe("The bridge's name, or else its system ID");
const ect = z.union([count, z.string()]).describe('The algorithm: 1 to 16, or else an identifier such as 02-53-42-01');

export const Topology = z.object({
  complete: z.boolean().describe('False on an S2IS, which holds no database and so knows only itself'),
  nodes: z.array(
    z.object({
      systemId,
      name: z.string().nullable(),
      role: z.enum(['full', 's2is']),
      overload: z.boolean(),
      local: z.boolean(),
      reachable: z.boolean(),
    }),
  ),
  links: z
    .array(
      z.object({
        a: label,
        b: label,
        aId: systemId,
        bId: systemId,
        metric: count.describe("The larger of the two ends' metrics"),
        usable: z.boolean().describe('False when an end has barred the link from SPB'),
      }),
    )
    .describe('The links that both ends report. Parallel links have an entry each'),
  vlans: z.array(z.object({ vid: count, ect })),
});

export const PathRow = z.object({
  vid: count,
  ect,
  reachable: z.boolean(),
  cost: count.nullable(),
  hops: count.nullable(),
  path: z.array(label).describe('Both ends included; empty when there is no path'),
  pathIds: z.array(systemId),
});

export const SourceTree = z.object({
  source: label,
  sourceId: systemId,
  vid: count.nullable(),
  ect,
  isid: count.nullable(),
  receivers: z.array(systemId).nullable().describe("With an I-SID: the members that the source's floods reach"),
  links: z.array(z.object({ parent: label, child: label, parentId: systemId, childId: systemId })),
});

export type Topology = z.infer<typeof Topology>;
export type PathRow = z.infer<typeof PathRow>;
export type SourceTree = z.infer<typeof SourceTree>;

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

export function topology({ config, isis: { role } }: Bridge): Topology {
  const { network } = role.adverts;
  const adverts = [...network.keys()].sort().map((id) => network.get(id)!);
  return {
    complete: role.name === 'full',
    nodes: adverts.map(({ systemId, name, s2is, overloaded }) => ({
      systemId,
      name: name ?? null,
      role: s2is ? 's2is' : 'full',
      overload: overloaded,
      local: systemId === config.systemId,
      reachable: systemId === config.systemId || role.reach(systemId) !== undefined,
    })),
    links: twoWayLinks(network),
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

/** A row for each VLAN, or for the one that is asked about. */
export function paths(bridge: Bridge, query: PathQuery): PathRow[] {
  const { network, paths } = survey(bridge);
  const from = findBridge(bridge, query.from);
  const to = findBridge(bridge, query.to);
  const reach = paths.reach(from, to);
  return (query.vid === undefined ? isisVlans(bridge.config) : [findVlan(bridge, query.vid)]).map(({ vid, ect }) => {
    const pathIds = paths.path(from, to, ect) ?? [];
    return {
      vid,
      ect: ectLabel(ect),
      reachable: pathIds.length > 0,
      cost: reach?.cost ?? null,
      hops: reach?.hops ?? null,
      path: pathIds.map((id) => labelOf(network, id)),
      pathIds,
    };
  });
}

export function tree(bridge: Bridge, query: TreeQuery): SourceTree {
  if (query.vid !== undefined && query.ect !== undefined) throw new UsageError('Give either vid or ect, not both.');
  const { network, paths } = survey(bridge);
  const source = findBridge(bridge, query.source);
  const members = query.isid === undefined ? undefined : membersOf(network, query.isid);
  const own = members?.filter(({ id }) => id === source);
  const serviceVid = query.vid ?? own?.at(0)?.vid ?? members?.[0].vid;
  const vlan = query.ect === undefined ? findVlan(bridge, serviceVid) : undefined;
  const algorithm = vlan?.ect ?? findEct(bridge, String(query.ect));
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
const surveys = new WeakMap<Network, Paths>();

function survey({ config, isis: { role } }: Bridge): { network: Network; paths: Paths } {
  if (role.name !== 'full') {
    throw new ConflictError(`${config.name} is an S2IS, which holds no database and computes no paths. Ask a Full IS.`);
  }
  const { network } = role.adverts;
  const algorithms = algorithmsOf(config);
  if (surveys.get(network)?.algorithms !== algorithms) {
    // The bridge's own graph comes with the slow part of the spread-N algorithms done.
    const own = role instanceof FullRole ? role.computer.paths.graph : undefined;
    const graph = new Graph(network);
    surveys.set(network, new Paths(own?.equals(graph) ? own : graph, algorithms));
  }
  return { network, paths: surveys.get(network)! };
}

function findEct({ config }: Bridge, typed: string): EctId {
  const ect = readEct(typed);
  if (ect === undefined) throw new UsageError(`ect: ${quote(typed)} is not valid. Give ${ECT_FORMS}.`);
  if (!knowsEct(config, ect)) throw new NotFoundError(`${config.name} does not know ECT ${ectLabel(ect)}.`);
  return ect;
}

/** The algorithms of our VLANs that have failed in the present topology. */
export function ectProblems({ config, isis: { role } }: Bridge): string[] {
  const failures = role instanceof FullRole ? [...role.computer.paths.failures] : [];
  const used = new Set(isisVlans(config).map(({ ect }) => ect));
  return failures.filter(([ect]) => used.has(ect)).map(([ect, cause]) => ectProblem(ect, cause));
}

function findVlan({ config }: Bridge, vid: number | undefined): IsisVlanConfig {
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

function findBridge({ config, isis }: Bridge, typed: string | undefined): Mac {
  if (typed === undefined) return config.systemId;
  const { network } = isis.role.adverts;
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
