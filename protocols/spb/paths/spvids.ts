/** Who holds which SPVID (RFC 6329 §14.1). One pool serves all Base VIDs, so claims on any two of them can clash. */
import { macBytes, type Mac } from '../../../codec/mac.ts';
import type { BridgeId } from '../../../forwarding/bridge-id.ts';
import type { VidRange } from '../../../forwarding/edge/selector.ts';
import { outranks, type Claim } from './claims.ts';
import type { BridgeAdvert } from './network.ts';

/** `none` is for a bridge that only carries others' frames. */
export type SpvidSetting = number | 'auto' | 'none';

export interface SpvidClaim extends Claim<BridgeAdvert> {
  readonly baseVid: number;
}

/** By SPVID, the best of these bridges' claims. */
export function spvidHolders(bridges: Iterable<BridgeAdvert>): Map<number, SpvidClaim> {
  const holders = new Map<number, SpvidClaim>();
  for (const bridge of bridges) {
    for (const { vid, mode, tree } of bridge.vlans) {
      if (mode !== 'spbv' || !tree?.spvid) continue;
      const claim = { bridge, baseVid: vid, automatic: tree.automatic };
      const conflict = holders.get(tree.spvid);
      if (conflict === undefined || outranks(claim, conflict)) holders.set(tree.spvid, claim);
    }
  }
  return holders;
}

/**
 * As `spvidHolders`, less each SPVID that a bridge has allocated for another Base VID than its holder's. Until that
 * bridge hears of the clash and gives way, its customers' frames would be taken for the holder's.
 */
export function usableSpvids(bridges: readonly BridgeAdvert[]): Map<number, SpvidClaim> {
  const holders = spvidHolders(bridges);
  for (const { vlans } of bridges) {
    for (const { vid, mode, tree } of vlans) {
      if (mode === 'spbv' && tree?.automatic && holders.get(tree.spvid)?.baseVid !== vid) holders.delete(tree.spvid);
    }
  }
  return holders;
}

/**
 * By Base VID, the SPVIDs of those of a bridge's VLANs that allocate theirs. One is left out if the pool has run dry.
 * `held` is the last result, and `otherClaims` the claims of all other bridges in reach.
 */
export function allocateSpvids(
  bridge: BridgeId,
  vlans: readonly { readonly vid: number; readonly spvid: SpvidSetting }[],
  pool: VidRange,
  held: ReadonlyMap<number, number>,
  otherClaims: ReadonlyMap<number, Claim>,
): Map<number, number> {
  const ours = new Set(vlans.map(({ spvid }) => spvid));
  const allocated = new Map<number, number>();
  const take = (vid: number, spvid: number): void => {
    allocated.set(vid, spvid);
    ours.add(spvid);
  };
  const automatic = vlans.filter(({ spvid }) => spvid === 'auto').sort((a, b) => a.vid - b.vid);
  for (const { vid } of automatic) {
    const spvid = held.get(vid) ?? 0;
    const conflict = otherClaims.get(spvid);
    const wins = conflict === undefined || outranks({ bridge, automatic: true }, conflict);
    if (wins && spvid >= pool.first && spvid <= pool.last && !ours.has(spvid)) take(vid, spvid);
  }
  automatic.forEach(({ vid }, index) => {
    if (allocated.has(vid)) return;
    // A bridge with no value has no tree to lose, so it leaves every other's alone.
    const free = candidates(bridge.systemId, index / automatic.length, pool).find(
      (each) => !ours.has(each) && !otherClaims.has(each),
    );
    if (free !== undefined) take(vid, free);
  });
  return allocated;
}

/** The whole pool, from a place that bridges with neighboring system IDs do not share. Each VLAN has its own part. */
function candidates(systemId: Mac, part: number, { first, last }: VidRange): number[] {
  const size = last - first + 1;
  const start = macBytes(systemId).readUInt32BE(2) + Math.floor(part * size);
  return Array.from({ length: size }, (_, step) => first + ((start + step) % size));
}
