import { isGroupMac, type Mac } from '../../../codec/mac.ts';
import type { FdbEntry } from '../../../forwarding/fdb-entry.ts';
import type { BridgeAdvert } from './network.ts';
import { portsOf, segmentArcs, withTakenFrom, type WantedEntries, type SpfInput } from './spbm-entries.ts';
import { usableSpvids } from './spvids.ts';
import { Effort, type Sliced } from './work.ts';

/** The nodes that a tree must reach, and whether this bridge takes its frames. */
interface Audience {
  readonly receivers: number[];
  local: boolean;
}

/** Those who have a Base VID, and those who have announced each group address in it. */
interface Members extends Audience {
  readonly groups: Map<Mac, Audience>;
  /** RFC 6329 §16.2: those whose service requirement is "forward all groups". */
  readonly wantingAll: number[];
}

/**
 * RFC 6329 §4.5-4.7: an entry for each SPVID's whole tree, and one for each group that its owner transmits to, pruned
 * to that group's receivers. The input holds the SPBV VLANs alone. No claim may take over a `configured` VID.
 */
export function* spbvEntries(
  input: SpfInput,
  configured: readonly { readonly vid: number }[],
  isWanted: (root: BridgeAdvert, baseVid: number) => boolean = () => true,
): WantedEntries {
  const { localTree, bridges, vlans, ports, work } = input;
  const reserved = new Set(configured.map(({ vid }) => vid));
  const members = yield* membersByVid(input);
  const segments = segmentArcs(input);
  for (const [vid, { bridge, baseVid }] of usableSpvids(bridges.filter((_, node) => localTree.reaches(node)))) {
    const nextHops = vlans.get(baseVid);
    if (nextHops === undefined || reserved.has(vid) || !isWanted(bridge, baseVid)) continue;
    const source = localTree.graph.nodeOf(bridge.systemId)!;
    const isRoot = source === localTree.self;
    const portIn = isRoot ? null : ports.get(nextHops.toward[source])?.[0];
    if (portIn === undefined) continue;
    const entry = (kind: FdbEntry['kind'], address: Mac | null, { receivers, local }: Audience): FdbEntry => {
      const out = portsOf(localTree.arcsOut(source, receivers, nextHops), ports);
      work.spend(Effort.entry);
      return { vid, kind, address, in: portIn, out, local: local && !isRoot, baseVid, root: bridge.systemId };
    };

    const everyone = members.get(baseVid)!;
    yield withTakenFrom(entry('spvid', null, everyone), segments, source, nextHops, input);
    for (const { spvid, address, transmit } of bridge.groups ?? []) {
      const audience = spvid === vid && transmit ? everyone.groups.get(address) : undefined;
      const group =
        audience &&
        entry('multicast', address, { ...audience, receivers: audience.receivers.concat(everyone.wantingAll) });
      // At the root even an empty entry is needed, or the group would be flooded like one that nobody has announced.
      yield group && (isRoot || group.local || group.out.length > 0) ? group : undefined;
    }
  }
}

function* membersByVid({ localTree, bridges, vlans, work }: SpfInput): Sliced<Map<number, Members>> {
  const members = new Map<number, Members>();
  for (const vid of vlans.keys()) members.set(vid, { receivers: [], local: false, groups: new Map(), wantingAll: [] });
  for (const [node, { s2is, vlans: announced, groups = [], wantsAllGroups }] of bridges.entries()) {
    if (!localTree.reaches(node)) continue;
    for (const { vid, mode, inUse, tree } of announced) {
      const everyone = mode === 'spbv' ? members.get(vid) : undefined;
      // A tree enters a chain only to cross it, or to reach a member.
      if (everyone === undefined || (s2is && !inUse)) continue;
      if (node === localTree.self) everyone.local = inUse;
      else everyone.receivers.push(node);
      if (tree && wantsAllGroups?.includes(tree.spvid)) everyone.wantingAll.push(node);
      for (const { spvid, address, receive } of groups) {
        if (work.spend(Effort.lookup)) yield;
        if (spvid !== tree?.spvid || !isGroupMac(address)) continue;
        const audience = everyone.groups.get(address) ?? { receivers: [], local: false };
        everyone.groups.set(address, audience);
        if (receive && node === localTree.self) audience.local = true;
        else if (receive) audience.receivers.push(node);
      }
    }
  }
  return members;
}
