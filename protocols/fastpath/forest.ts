/** The trees that this bridge knows. It keeps their FDB entries in step, sends what they owe, and ages them. */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { treeCodec, type TreeId, type TreeOffer } from '../../codec/fastpath/trees.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Backbone } from './backbone.ts';
import { Tree, type Send } from './tree.ts';
import { TreeCounters, type CutCause } from './tree-counters.ts';
import { TreeEntries } from './tree-entries.ts';
import type { TreeScope } from './tree-scope.ts';

export interface ForestListener {
  /** A tree that is rooted here needs repair. */
  ownFailed(tree: Tree, now: Instant): void;
  vidFreed(now: Instant): void;
}

export class Forest {
  readonly counters = new TreeCounters();
  readonly entries: TreeEntries;
  /** By the tree's VID, so the pool bounds it. */
  readonly trees = new Map<number, Tree>();
  /** Those rooted here, by Base VID. */
  readonly own = new Map<number, Tree>();
  /** False while a bridge that has started only listens. */
  maySpeak = false;
  readonly send: Send = (port, message) => this.backbone.send(port, treeCodec, message);
  /** Those that may have something to send. */
  private readonly owing = new Set<Tree>();
  /** The VIDs of those that are in doubt. */
  private readonly doubted = new Set<number>();
  private readonly speakTimer: Timer;
  private readonly expiryTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly backbone: Backbone,
    private readonly scope: TreeScope,
    private readonly listener: ForestListener,
  ) {
    this.entries = new TreeEntries(core.forwarder.fdb);
    this.speakTimer = core.timers.create((now) => this.speak(now));
    this.expiryTimer = core.timers.create((now) => this.expire(now));
  }

  get settled(): boolean {
    return !this.speakTimer.pending && this.doubted.size === 0;
  }

  get neighbors(): Port[] {
    const { links, twoWay } = this.backbone.order;
    return [...links.keys()].filter((port) => twoWay[port.id]);
  }

  plant(id: TreeId, parent: Port | undefined, now: Instant): Tree {
    const former = this.trees.get(id.vid);
    if (former !== undefined) this.release(former, now);
    const tree = new Tree(id, parent, now, this.scope.preventionOf(id), former);
    this.enter(tree);
    this.review(tree, now);
    return tree;
  }

  /** Installs nothing, and tells nobody. */
  enter(tree: Tree): void {
    this.trees.set(tree.id.vid, tree);
    if (tree.parent === undefined) this.own.set(tree.id.baseVid, tree);
  }

  forget(tree: Tree, now: Instant): void {
    this.release(tree, now);
    this.trees.delete(tree.id.vid);
    this.install(tree.id.vid, now);
  }

  refresh(tree: Tree, offer: TreeOffer, now: Instant): void {
    const wasInDoubt = tree.inDoubt;
    tree.refresh(offer, now);
    if (wasInDoubt) this.install(tree.id.vid, now);
    this.expiryTimer.setNoLaterThan(tree.expiresAt);
    this.owe(tree, now);
  }

  cut(tree: Tree, cause: CutCause, now: Instant): void {
    if (tree.cutOff) return;
    this.counters.cuts[cause]++;
    tree.cut(now);
    this.review(tree, now);
  }

  /** Gives up branches that have become prohibited, and brings the entry up to date before another frame can use it. */
  review(tree: Tree, now: Instant): void {
    for (const port of tree.branches.keys()) {
      if (!tree.prohibits(port)) continue;
      this.counters.prohibitedBranches++;
      tree.branches.delete(port);
      this.send(port, { type: 'tree-repair', tree: tree.id });
      this.askRepair(tree, now);
    }
    this.install(tree.id.vid, now);
    this.owe(tree, now);
  }

  askRepair(tree: Tree, now: Instant): void {
    if (tree.parent === undefined) this.listener.ownFailed(tree, now);
    else tree.passRepair(this.send, now);
  }

  /** Sending waits for a timer, so that what comes in together is answered once. */
  owe(tree: Tree, now: Instant): void {
    this.owing.add(tree);
    this.speakTimer.setNoLaterThan(now);
  }

  startSpeaking(now: Instant): void {
    this.maySpeak = true;
    this.speakTimer.set(now);
  }

  /** Tells every neighbor that the tree no longer leads through us. */
  withdraw(tree: TreeId): void {
    for (const port of this.neighbors) this.send(port, { type: 'tree-repair', tree });
  }

  speak(now: Instant): void {
    if (!this.maySpeak) return;
    const { neighbors } = this;
    for (const tree of this.owing) {
      tree.speak(neighbors, this.own.get(tree.id.baseVid)?.id.vid, this.send, now);
      this.expiryTimer.setNoLaterThan(Math.min(tree.retryAt, tree.expiresAt));
    }
    this.owing.clear();
  }

  private install(vid: number, now: Instant): void {
    const tree = this.trees.get(vid);
    const isAlive = tree !== undefined && !tree.cutOff;
    if (isAlive && tree.inDoubt) this.doubted.add(vid);
    else this.doubted.delete(vid);
    const entry = isAlive && !tree.inDoubt ? tree.entry(this.scope.served.has(tree.id.baseVid)) : undefined;
    if (this.entries.set(vid, entry)) this.core.changedAt = now;
  }

  private release(tree: Tree, now: Instant): void {
    this.owing.delete(tree);
    if (tree.parent !== undefined) return;
    this.own.delete(tree.id.baseVid);
    // Our confirms name us by our own tree's VID.
    for (const other of this.trees.values()) if (other !== tree) this.owe(other, now);
  }

  private expire(now: Instant): void {
    const { size } = this.trees;
    for (const tree of this.trees.values()) {
      if (tree.expiresAt <= now && tree.cutOff) this.forget(tree, now);
      else if (tree.expiresAt <= now) this.cut(tree, 'expired', now);
      else if (tree.retryAt <= now) this.owe(tree, now);
      else this.expiryTimer.setNoLaterThan(Math.min(tree.retryAt, tree.expiresAt));
    }
    if (this.trees.size < size) this.listener.vidFreed(now);
  }
}
