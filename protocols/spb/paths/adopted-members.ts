/** What an adopter decides for an S2IS in SPBV, beside its trees, and whom it lists for `ping --all`. */
import type { AdoptionRow } from '../../../codec/adoption.ts';
import type { Mac } from '../../../codec/mac.ts';
import { pair, treeRow } from '../../../codec/tree-rows.ts';
import type { VidRange } from '../../../forwarding/edge/selector.ts';
import { isSpbvMember } from './adopted-trees.ts';
import { chainBeyond } from './adoption.ts';
import { outranks } from './claims.ts';
import type { View } from './computer.ts';
import type { BridgeAdvert } from './network.ts';
import { joinedTo } from './source-id.ts';
import { allocateSpvids, spvidHolders, usableSpvids } from './spvids.ts';

/** The bridge itself included. */
export const bridgesInReach = ({ network, paths }: View, systemId: Mac): BridgeAdvert[] =>
  joinedTo(network, systemId, paths.graph);

/**
 * A Full IS that may prune away the SPBV frames that are for this bridge, if it is an S2IS. Whole trees reach every
 * Full IS, so only the ends of its chain matter to those; any bridge on the way prunes a group.
 */
export function unsupportive(view: View, systemId: Mac): Mac | undefined {
  const { network } = view;
  const self = network.get(systemId);
  if (!self?.vlans.some(({ mode }) => mode === 'spbv')) return undefined;
  const chains = self.links.flatMap(({ localId }) => [...chainBeyond(network, systemId, localId)]);
  const ends = [systemId, ...chains].flatMap((id) =>
    network.get(id)!.links.flatMap(({ neighbor }) => network.get(neighbor) ?? []),
  );
  const pruners = self.groups?.some(({ receive }) => receive)
    ? bridgesInReach(view, systemId).filter(({ vlans }) =>
        vlans.some(({ vid, mode }) => mode === 'spbv' && isSpbvMember(self, vid)),
      )
    : [];
  const found = [...ends, ...pruners].filter(({ s2is, servesS2is }) => !s2is && !servesS2is);
  return found.map((bridge) => bridge.systemId).sort()[0];
}

/** The SPVIDs that the S2IS is to take, and the clashes of those that are configured on it. */
export function spvidRows(view: View, s2is: BridgeAdvert, pool: VidRange): AdoptionRow[] {
  const claims = s2is.vlans.flatMap(({ vid, mode, tree }) => (mode === 'spbv' && tree ? { vid, ...tree } : []));
  if (claims.length === 0) return [];
  const { systemId } = s2is;
  const others = spvidHolders(bridgesInReach(view, systemId).filter((bridge) => bridge.systemId !== systemId));
  const settings = claims.map(({ vid, spvid, automatic }) => ({ vid, spvid: automatic ? ('auto' as const) : spvid }));
  const held = new Map(claims.map(({ vid, spvid }) => [vid, spvid]));
  const allocated = allocateSpvids(s2is, settings, pool, held, others);
  return claims.flatMap(({ vid, spvid, automatic }) => {
    if (automatic) return treeRow('spvid', { vid, value: pair(spvid, allocated.get(vid) ?? 0) });
    const conflict = others.get(spvid);
    if (conflict === undefined || conflict.automatic) return [];
    const wins = outranks({ bridge: s2is, automatic }, conflict);
    const value = pair(Number(wins), wins ? conflict.baseVid : vid);
    return treeRow('clash', { vid: spvid, address: conflict.bridge.systemId, value });
  });
}

/** Under VID 0, every bridge in reach. Under each SPBV VLAN of the S2IS's services, the members and those with a tree. */
export function rollRows(view: View, s2is: BridgeAdvert): AdoptionRow[] {
  const { graph } = view.paths;
  const self = graph.nodeOf(s2is.systemId);
  const nodes = self === undefined ? [] : graph.reachedFrom(self);
  const bridges = nodes.map((node) => view.network.get(graph.systemIds[node])!);
  const trees = [...usableSpvids(bridges).values()];
  const listed = (vid: number, some: readonly BridgeAdvert[]): AdoptionRow[] =>
    [...new Set(some.map(({ systemId }) => systemId))].sort().map((address) => treeRow('roll', { vid, address }));
  const inSpbv = s2is.vlans
    .filter(({ vid }) => isSpbvMember(s2is, vid))
    .flatMap(({ vid }) =>
      listed(vid, [
        ...bridges.filter((bridge) => isSpbvMember(bridge, vid)),
        ...trees.flatMap(({ baseVid, bridge }) => (baseVid === vid ? bridge : [])),
      ]),
    );
  return [...listed(0, bridges), ...inSpbv];
}
