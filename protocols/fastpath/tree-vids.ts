/** Which tree has a VID of the pool. There is no database to ask: a root claims one, and gives way to a better claim. */
import { createHash } from 'node:crypto';
import type { Core } from '../../bridge/core.ts';
import type { TreeId } from '../../codec/fastpath/trees.ts';
import type { Mac } from '../../codec/mac.ts';
import type { VidRange } from '../../forwarding/edge/selector.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { TreesVlanConfig } from './config.ts';
import { treeVidClash, treeVidShortage } from './problems.ts';
import type { Tree } from './tree.ts';

type Claim = Pick<TreeId, 'configured' | 'root' | 'baseVid'>;

/** A configured VID beats an automatic one; then the lower system ID wins. */
export function outranks(a: Claim, b: Claim): boolean {
  if (a.configured !== b.configured) return a.configured;
  return a.root === b.root ? a.baseVid < b.baseVid : a.root < b.root;
}

/** The search begins at a place of the bridge's own, so that few clash, and one that restarts gets the same VID. */
function freeVid(
  root: Mac,
  baseVid: number,
  { first, last }: VidRange,
  isFree: (vid: number) => boolean,
): number | undefined {
  const size = last - first + 1;
  const start = createHash('sha256').update(`${root} ${baseVid}`).digest().readUInt32BE();
  for (let step = 0; step < size; step++) {
    const vid = first + ((start + step) % size);
    if (isFree(vid)) return vid;
  }
  return undefined;
}

/** Finds VIDs for this bridge's own trees. */
export class VidClaims {
  /** Why some VLANs have none. */
  problems: string[] = [];

  /** `trees` are all that are known, by VID. `grow` must enter the new tree among them. */
  constructor(
    private readonly core: Core,
    private readonly trees: ReadonlyMap<number, Tree>,
    private readonly grow: (id: TreeId, now: Instant) => void,
  ) {}

  /** `wanting` gives the VLANs that lack a tree. No free VID is picked before we know which are in use. */
  make(wanting: () => TreesVlanConfig[], knowsInUse: boolean, now: Instant): void {
    // A configured VID may turn out an automatic one of our own, so those go first.
    const problems = [
      ...wanting().flatMap(({ vid, spvid }) => (spvid === 'auto' ? [] : (this.claimConfigured(vid, spvid, now) ?? []))),
      ...wanting().flatMap(({ vid, spvid }) =>
        spvid === 'auto' && knowsInUse ? (this.claimFree(vid, now) ?? []) : [],
      ),
    ];
    for (const problem of problems)
      if (!this.problems.includes(problem)) this.core.report(now, 'error', 'spvid-problem', problem);
    this.problems = problems;
  }

  /** Returns what is wrong, if it cannot. */
  private claimConfigured(baseVid: number, vid: number, now: Instant): string | undefined {
    const conflict = this.trees.get(vid);
    const ours = { baseVid, configured: true, root: this.core.config.systemId };
    if (conflict === undefined || conflict.cutOff || outranks(ours, conflict.id)) return void this.take(ours, vid, now);
    return treeVidClash(vid, conflict.rootName, conflict.id.root, baseVid).message;
  }

  private claimFree(baseVid: number, now: Instant): string | undefined {
    const { systemId: root, spvidPool } = this.core.config;
    const vid = freeVid(root, baseVid, spvidPool, (each) => !this.trees.has(each));
    if (vid !== undefined) return void this.take({ baseVid, configured: false, root }, vid, now);
    return treeVidShortage(spvidPool, baseVid).message;
  }

  private take(claim: Claim, vid: number, now: Instant): void {
    this.grow({ ...claim, vid, run: Math.floor(this.core.host.random() * 2 ** 32), generation: 1 }, now);
    this.core.report(now, 'info', 'spvid-allocated', `Our tree in VID ${claim.baseVid} has the VID ${vid}`);
  }
}
