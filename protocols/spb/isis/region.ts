/** Whether two neighbors' regions and VLANs let them work together (RFC 6329 §13.1, §13.3). */
import type { Config, VlanConfig } from '../../../bridge/config/types.ts';
import { formatEct, type SpbMcid } from '../../../codec/isis/index.ts';
import { mcidDigest, Mstid, sameMcid, type Mcid } from '../../../codec/mcid.ts';
import type { RegionTable } from '../config/keys.ts';
import { ectInWords, type EctRegistry } from '../paths/ect.ts';
import type { VlanAdvert } from '../paths/network.ts';

/** Fastpath VLANs are none of SPB's business, and count as any VID that spbd does not own. */
const MSTIDS: Partial<Record<VlanConfig['mode'], number>> = { spbm: Mstid.spbm, spbv: Mstid.spbv, static: Mstid.pbbTe };

export function mcidOf({ region, vlans, spvidPool }: RegionTable): Mcid {
  const mstids: [number, number][] = vlans.map(({ vid, mode }) => [vid, MSTIDS[mode] ?? 0]);
  for (let vid = spvidPool.first; vid <= spvidPool.last; vid++) mstids.push([vid, Mstid.spvidPool]);
  return { format: 0, ...region, digest: mcidDigest(mstids) };
}

export function mcidsOf(config: Config): SpbMcid {
  const mcid = mcidOf(config);
  return { mcid, auxiliaryMcid: config.auxMcid === undefined ? mcid : mcidOf(config.auxMcid) };
}

/** Either MCID of one must be the primary of the other. Two auxiliaries that match say nothing of the tables in use. */
export const sameRegion = (one: SpbMcid, other: SpbMcid): boolean =>
  sameMcid(one.mcid, other.mcid) || sameMcid(one.auxiliaryMcid, other.mcid) || sameMcid(one.mcid, other.auxiliaryMcid);

export interface Mismatch {
  readonly problem: string;
  /** Both ends use what they disagree on, so there can be no adjacency. */
  readonly fatal: boolean;
}

/** The worst difference. One is borne while at least one end has no use for it, so that VLANs can be changed. */
export function vlanMismatch(
  theirs: readonly VlanAdvert[],
  ours: readonly VlanAdvert[],
  known: EctRegistry,
): Mismatch | undefined {
  const unmatched = (some: readonly VlanAdvert[], others: readonly VlanAdvert[]): VlanAdvert[] =>
    some.filter(({ vid, ect, mode }) => !others.some((its) => its.vid === vid && its.ect === ect && its.mode === mode));
  const theirOdd = unmatched(theirs, ours);
  const ourOdd = unmatched(ours, theirs);
  const found: Mismatch[] = [];
  for (const our of ourOdd) {
    for (const their of theirOdd) {
      const fatal = their.inUse && our.inUse;
      if (their.vid === our.vid) {
        const problem =
          `its VID ${our.vid} is ${their.mode} with ${ectInWords(their.ect, known)}, ` +
          `and ours is ${our.mode} with ECT ${formatEct(our.ect)}`;
        found.push({ problem, fatal });
      } else if (their.ect === our.ect && fatal) {
        found.push({
          problem: `it uses ECT ${formatEct(our.ect)} on VID ${their.vid}, and we on VID ${our.vid}`,
          fatal,
        });
      }
    }
  }
  // Some vendors list no VLANs at all.
  for (const { vid } of theirs.length > 0 ? ourOdd.filter(({ inUse }) => inUse) : [])
    found.push({ problem: `it lacks VID ${vid}, which carries services`, fatal: false });
  for (const { vid, ect, inUse } of theirOdd) {
    if (inUse || !known.has(ect))
      found.push({ problem: `it has VID ${vid} with ${ectInWords(ect, known)}, which we lack`, fatal: false });
  }
  return found.find(({ fatal }) => fatal) ?? found[0];
}
