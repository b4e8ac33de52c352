/** From the paths that bridges announce to each bridge's entries, and to a verdict on each path for its ends. */
import { parseMac, type Mac } from '../../../codec/mac.ts';
import type { DerivedEntry, PathFault, PathVerdict, Routing } from '../../../codec/routed-rows.ts';
import { compareBridgeIds } from '../../../forwarding/bridge-id.ts';
import { onceEach } from '../../../forwarding/unchanged.ts';
import { chooseLink } from '../paths/links.ts';
import type { BridgeAdvert, LinkAdvert, Network, RouteAdvert } from '../paths/network.ts';

/** One end's account of a path. `bridges` are in the order of its hops, and undefined where a name finds none. */
interface Account {
  readonly end: Mac;
  readonly route: RouteAdvert;
  readonly bridges: readonly (BridgeAdvert | undefined)[];
  readonly peer: Mac | undefined;
  readonly fault: PathFault | undefined;
}

/** What one bridge of a path does with the frames for one of its ends. */
interface Step {
  readonly hop: number;
  readonly at: BridgeAdvert;
  readonly next: BridgeAdvert;
  readonly address: Mac;
}

export const NO_ROUTING: Routing = { entries: [], verdicts: [] };

const faultAt = (kind: PathFault['kind'], hop: number, rival = 0): PathFault => ({ kind, hop, rival });

/** The circuit ID at `from`. Both ends choose the same of parallel links. */
function circuitTo(from: BridgeAdvert, to: BridgeAdvert): number | undefined {
  const links = (one: BridgeAdvert, other: BridgeAdvert): LinkAdvert[] =>
    one.links.filter(({ neighbor }) => neighbor === other.systemId);
  const isSenior = compareBridgeIds(from, to) < 0;
  return isSenior
    ? chooseLink(links(from, to), links(to, from))?.senior.localId
    : chooseLink(links(to, from), links(from, to))?.junior.localId;
}

/** The LSP of a bridge that was replaced lingers with its name, but no neighbor reports a link to it. */
function finder(network: Network): (hop: string) => BridgeAdvert[] {
  const named = new Map<string | undefined, BridgeAdvert[]>();
  for (const bridge of network.values()) {
    if (!named.has(bridge.name)) named.set(bridge.name, []);
    named.get(bridge.name)!.push(bridge);
  }
  const isLinked = ({ systemId, links }: BridgeAdvert): boolean =>
    links.some(({ neighbor }) => network.get(neighbor)?.links.some((back) => back.neighbor === systemId));
  return (hop) => {
    if (parseMac(hop) === hop) return [network.get(hop) ?? []].flat();
    const found = named.get(hop) ?? [];
    return found.length > 1 && found.some(isLinked) ? found.filter(isLinked) : found;
  };
}

function accountOf(end: Mac, route: RouteAdvert, find: (hop: string) => BridgeAdvert[]): Account {
  const found = route.hops.map(find);
  const bridges = found.map((each) => (each.length === 1 ? each[0] : undefined));
  const [first, last] = [bridges[0]?.systemId, bridges.at(-1)?.systemId];
  const peer = first === last ? undefined : first === end ? last : last === end ? first : undefined;
  const hop = bridges.findIndex((each, index) => each === undefined || bridges.indexOf(each) < index);
  const kind =
    hop < 0 ? 'elsewhere' : found[hop].length === 1 ? 'repeated' : found[hop].length ? 'ambiguous' : 'unknown';
  return { end, route, bridges, peer, fault: hop < 0 && peer ? undefined : faultAt(kind, Math.max(hop, 0)) };
}

function disagreement(ours: Account, theirs: Account | undefined): PathFault | undefined {
  const isOursFirst = ours.bridges[0]!.systemId === ours.end;
  if (theirs === undefined) return faultAt('unanswered', isOursFirst ? ours.bridges.length - 1 : 0);
  const isTheirsFirst = theirs.bridges[0]?.systemId === theirs.end;
  const bridges = isOursFirst === isTheirsFirst ? theirs.bridges.toReversed() : theirs.bridges;
  const hop = ours.bridges.findIndex((each, index) => each !== bridges[index]);
  if (hop >= 0) return faultAt('differs', hop);
  return bridges.length === ours.bridges.length ? undefined : faultAt('differs', ours.bridges.length - 1);
}

function stepsOf(bridges: readonly BridgeAdvert[]): Step[] {
  const [first, last] = [bridges[0].systemId, bridges.at(-1)!.systemId];
  return bridges.slice(1).flatMap((next, hop) => [
    { hop, at: bridges[hop], next, address: last },
    { hop: hop + 1, at: next, next: bridges[hop], address: first },
  ]);
}

const heldBy = onceEach(
  ({ held = [] }: BridgeAdvert) =>
    new Map(held.map(({ vid, address, circuitId, overridden }) => [`${vid} ${address} ${circuitId}`, overridden])),
);

/** No entry names the next bridge, so on a segment a bystander with entries for both ends would send a second copy. */
const sharesSegment = ({ at, next }: Step): boolean =>
  at.segments?.some(({ lanId }) => next.segments?.some((each) => each.lanId === lanId)) ?? false;

/** What keeps frames from a path that its ends agree on, gravest first. */
function obstacle(
  vid: number,
  steps: readonly Step[],
  circuits: readonly (number | undefined)[],
): PathFault | undefined {
  const cut = circuits.indexOf(undefined);
  if (cut >= 0) return faultAt(sharesSegment(steps[cut]) ? 'segment' : 'no-link', steps[cut].hop);
  const overridden = steps.map(({ at, address }, index) => heldBy(at).get(`${vid} ${address} ${circuits[index]}`));
  if (overridden.includes(true)) return faultAt('typed-row', steps[overridden.indexOf(true)].hop);
  if (overridden.includes(undefined)) return faultAt('no-entry', steps[overridden.indexOf(undefined)].hop);
  const drained = steps.find(({ at, hop }) => at.overloaded && hop > 0 && hop < steps.length / 2);
  return drained && faultAt('drained', drained.hop);
}

/**
 * By bridge. A path that is cut keeps its other entries and its claims, so that a link's fate settles no conflict. Of
 * two paths that would part on their way to one bridge, that of the lower I-SID stands.
 */
export const routingOf = onceEach((network: Network): ReadonlyMap<Mac, Routing> => {
  const routing = new Map<Mac, { entries: DerivedEntry[]; verdicts: PathVerdict[] }>();
  const ends = [...network.values()].filter(({ routes }) => routes?.length);
  if (ends.length === 0) return routing;
  const of = (bridge: Mac): { entries: DerivedEntry[]; verdicts: PathVerdict[] } =>
    routing.get(bridge) ?? routing.set(bridge, { entries: [], verdicts: [] }).get(bridge)!;
  const find = finder(network);
  const accounts = new Map<string, Account>();
  for (const { systemId, routes } of ends)
    for (const route of routes!)
      accounts.set(`${systemId} ${route.isid} ${route.vid}`, accountOf(systemId, route, find));
  const claims = new Map<string, { readonly next: BridgeAdvert; readonly isid: number }>();

  const lay = ({ route: { isid, vid }, bridges }: Account): PathFault | undefined => {
    const steps = stepsOf(bridges as BridgeAdvert[]);
    const keys = steps.map(({ at, address }) => `${at.systemId} ${vid} ${address}`);
    const clash = steps.findIndex(({ next }, index) => (claims.get(keys[index])?.next ?? next) !== next);
    if (clash >= 0) return faultAt('conflict', steps[clash].hop, claims.get(keys[clash])!.isid);
    const circuits = steps.map(({ at, next }) => circuitTo(at, next));
    steps.forEach(({ at, next, address }, index) => {
      if (claims.has(keys[index])) return;
      claims.set(keys[index], { next, isid });
      const circuitId = circuits[index];
      if (circuitId !== undefined) of(at.systemId).entries.push({ vid, address, circuitId });
    });
    return obstacle(vid, steps, circuits);
  };

  const inOrder = (a: Account, b: Account): number =>
    a.route.isid - b.route.isid || a.route.vid - b.route.vid || (a.end < b.end ? -1 : 1);
  for (const account of [...accounts.values()].sort(inOrder)) {
    const { end, peer, route } = account;
    const { isid, vid } = route;
    const fault = account.fault ?? disagreement(account, accounts.get(`${peer} ${isid} ${vid}`)) ?? lay(account);
    of(end).verdicts.push({ isid, vid, ...(peer && { peer }), ...(fault && { fault }) });
  }
  return routing;
});

export const routingAt = (network: Network, bridge: Mac): Routing => routingOf(network).get(bridge) ?? NO_ROUTING;
