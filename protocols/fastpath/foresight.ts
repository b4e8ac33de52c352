/** The problems that Fastpath would list in a topology. */
import { foreseeOwnFailure } from '../../bridge/authenticator.ts';
import { components } from '../../bridge/components.ts';
import {
  warnAt,
  warnOfLinks,
  type Plan,
  type PlannedBridge,
  type PlannedEnd,
  type Warning,
} from '../../bridge/foresight.ts';
import type { Problem } from '../../bridge/problem.ts';
import { neighborProblem } from '../../bridge/problems.ts';
import { fastpathVlans, treesVlans } from './config.ts';
import { announcedVlans, LOOPED_BACK, vlanMismatch } from './neighbors.ts';
import { poolMismatch, treeVidClash, treeVidShortage } from './problems.ts';

export const foreseeFastpath = (plan: Plan): Warning[] => [
  ...warnOfLinks(plan, linkProblem),
  ...warnOfLinks(plan, poolProblem),
  ...components(plan.bridges, ({ ends }) => ends.map(({ far }) => far.bridge)).flatMap(treeVids),
];

function linkProblem({ bridge, port, far }: PlannedEnd): Problem | undefined {
  const [ours, theirs] = [bridge, far.bridge].map(({ config }) => announcedVlans(fastpathVlans(config)));
  if (theirs.vids.length === 0) return undefined;
  const cause =
    bridge === far.bridge
      ? LOOPED_BACK
      : (foreseeOwnFailure(bridge.config, far.bridge.config) ?? vlanMismatch(ours, theirs));
  return cause === undefined ? undefined : neighborProblem(far.bridge.name, port.interface, cause);
}

/** Any VID of the neighbor's pool may come to be a tree's. */
function poolProblem({ bridge: { config }, far: { bridge: far } }: PlannedEnd): Problem | undefined {
  const shared = treesVlans(config).find(({ vid }) => treesVlans(far.config).some((theirs) => theirs.vid === vid));
  if (shared === undefined) return undefined;
  const { first, last } = far.config.spvidPool;
  const outside = (vid: number): Problem | undefined =>
    poolMismatch(far.name, { baseVid: shared.vid, vid }, config.spvidPool);
  return outside(first) ?? outside(last);
}

/** In the order in which claims win: configured VIDs first, and then by system ID. */
function treeVids(island: readonly PlannedBridge[]): Warning[] {
  const claims = island
    .flatMap((bridge) =>
      treesVlans(bridge.config).flatMap((vlan) =>
        bridge.config.services.some(({ vid }) => vid === vlan.vid) ? { bridge, ...vlan } : [],
      ),
    )
    .sort(
      (a, b) =>
        Number(a.spvid === 'auto') - Number(b.spvid === 'auto') ||
        (a.bridge.config.systemId < b.bridge.config.systemId ? -1 : 1),
    );
  const owners = new Map<number, PlannedBridge>();
  let automatic = 0;
  return claims.flatMap(({ bridge, vid, spvid }) => {
    const pool = bridge.config.spvidPool;
    if (spvid === 'auto')
      return owners.size + ++automatic > pool.last - pool.first + 1 ? warnAt(bridge, treeVidShortage(pool, vid)) : [];
    const rival = owners.get(spvid);
    if (rival === undefined) owners.set(spvid, bridge);
    return warnAt(bridge, rival && treeVidClash(spvid, rival.name, rival.config.systemId, vid));
  });
}
