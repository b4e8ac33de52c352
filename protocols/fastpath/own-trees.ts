/** The root's work: it starts a tree for each VLAN with a service, sends beacons, and grows a failed tree again. */
import type { Core } from '../../bridge/core.ts';
import { Backoff, type Timer } from '../../bridge/timers.ts';
import type { TreeId } from '../../codec/fastpath/trees.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { TreesVlanConfig } from './config.ts';
import type { Forest } from './forest.ts';
import type { Tree } from './tree.ts';
import type { TreeScope } from './tree-scope.ts';
import { VidClaims } from './tree-vids.ts';

/** A flapping link must not keep the whole network growing trees. */
const REGROWTH = { burst: 4, first: 10, longest: 250 };

export class OwnTrees {
  private readonly failed = new Set<Tree>();
  private readonly claims: VidClaims;
  private readonly beaconTimer: Timer;
  private readonly regrowth: Backoff;

  constructor(
    private readonly core: Core,
    private readonly scope: TreeScope,
    private readonly forest: Forest,
  ) {
    this.claims = new VidClaims(core, forest.trees, (id, now) => this.root(id, now));
    this.beaconTimer = core.timers.create((now) => forest.own.forEach((tree) => this.pulse(tree, now)));
    this.regrowth = new Backoff(core.timers, REGROWTH, (now) => this.regrow(now));
  }

  get settled(): boolean {
    return !this.regrowth.pending;
  }

  get problems(): string[] {
    return this.claims.problems;
  }

  beaconNoLaterThan(at: Instant): void {
    if (this.forest.own.size > 0) this.beaconTimer.setNoLaterThan(at);
  }

  repair(tree: Tree, now: Instant): void {
    this.failed.add(tree);
    this.regrowth.request(now);
  }

  /** Roots a tree in each VLAN where we have a service and none yet. */
  claim(now: Instant): void {
    const wanting = (): TreesVlanConfig[] =>
      [...this.scope.vlans.values()].filter(({ vid }) => this.scope.served.has(vid) && !this.forest.own.has(vid));
    this.claims.make(wanting, this.forest.maySpeak, now);
  }

  regrow(now: Instant): void {
    const standing = [...this.failed].filter((tree) => this.forest.own.get(tree.id.baseVid) === tree);
    this.failed.clear();
    for (const { id } of standing) {
      this.forest.counters.repairs++;
      this.core.report(now, 'info', 'tree-repaired', `Our tree in VID ${id.baseVid} failed, and is grown again`);
      this.grow({ ...id, generation: id.generation + 1 }, now);
    }
  }

  private root(id: TreeId, now: Instant): void {
    this.grow(id, now);
    for (const tree of this.forest.trees.values()) this.forest.owe(tree, now);
  }

  private grow(id: TreeId, now: Instant): void {
    this.pulse(this.forest.plant(id, undefined, now), now);
  }

  private pulse(tree: Tree, now: Instant): void {
    const { name, isis } = this.core.config;
    tree.pulse(isis.helloInterval * isis.helloMultiplier, name);
    this.forest.owe(tree, now);
    if (!this.beaconTimer.pending) this.beaconTimer.set(now + this.core.jittered(isis.helloInterval));
  }
}
