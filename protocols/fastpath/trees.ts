/**
 * The mode `fastpath-trees`: each edge bridge floods a request for its own tree, and the others confirm towards it.
 * This file joins the parts, and takes them through starts, reloads, restarts and changes of the order.
 */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import type { Mac } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { announce } from './announce.ts';
import type { Backbone } from './backbone.ts';
import { Forest } from './forest.ts';
import type { TreeState } from './handover-shapes.ts';
import { OwnTrees } from './own-trees.ts';
import { GrownTreeRelay } from './relays/grown-trees.ts';
import { Tree } from './tree.ts';
import type { TreeCounters } from './tree-counters.ts';
import type { TreeEntries } from './tree-entries.ts';
import { TreeReceiver } from './tree-receiver.ts';
import { TreeScope } from './tree-scope.ts';

/**
 * A bridge that starts only listens for this long. It learns which VIDs are in use, and any branch that it had before a
 * restart has time to find itself cut off, and so cannot become its parent.
 */
const LISTENING = 50;

export class Trees {
  readonly scope: TreeScope;
  readonly receiver: TreeReceiver;
  readonly relay: GrownTreeRelay;
  private readonly forest: Forest;
  private readonly own: OwnTrees;
  private readonly listenTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly backbone: Backbone,
  ) {
    this.scope = new TreeScope(core, backbone);
    this.forest = new Forest(core, backbone, this.scope, {
      ownFailed: (tree, now) => this.own.repair(tree, now),
      vidFreed: (now) => this.own.claim(now),
    });
    this.own = new OwnTrees(core, this.scope, this.forest);
    this.receiver = new TreeReceiver(core, this.scope, this.forest, this.own);
    this.relay = new GrownTreeRelay(core.forwarder, (station, tree) => announce(core, station, tree));
    this.listenTimer = core.timers.create((now) => {
      this.forest.startSpeaking(now);
      this.own.claim(now);
    });
  }

  /** Every tree that is known here, by its VID. */
  get all(): ReadonlyMap<number, Readonly<Tree>> {
    return this.forest.trees;
  }

  get counters(): TreeCounters {
    return this.forest.counters;
  }

  get entries(): TreeEntries {
    return this.forest.entries;
  }

  get settled(): boolean {
    return !this.listenTimer.pending && this.forest.settled && this.own.settled;
  }

  problems(): string[] {
    return this.own.problems;
  }

  nameOf(root: Mac): string | undefined {
    for (const { id, rootName } of this.forest.trees.values()) if (id.root === root) return rootName;
    return undefined;
  }

  configure(now: Instant): void {
    this.receiver.refused.clear();
    this.scope.configure();
    for (const tree of this.forest.trees.values()) {
      if (this.scope.isWanted(tree)) {
        tree.prevention = this.scope.preventionOf(tree.id);
        this.forest.review(tree, now);
      } else {
        this.forest.withdraw(tree.id);
        this.forest.forget(tree, now);
      }
    }
    // The interval may have become shorter.
    this.own.beaconNoLaterThan(now + this.core.config.isis.helloInterval);
    this.listen(now);
    this.own.claim(now);
  }

  /** A repair that is waiting is made first, since those who asked for it may not ask again soon. */
  handOver(now: Instant, hold: Duration): TreeState[] {
    this.own.regrow(now);
    for (const tree of this.forest.trees.values()) {
      tree.prolong(hold);
      this.forest.owe(tree, now);
    }
    this.forest.speak(now);
    return [...this.forest.trees.values()].map((tree) => tree.handOver(now));
  }

  /** `ports` are by name. `configure` follows, and installs the entries. */
  takeOver(states: readonly TreeState[], ports: ReadonlyMap<string, Port>, now: Instant): void {
    // Those with a configured VID, which were rooted a moment ago and have not been spoken of.
    for (const tree of this.forest.trees.values()) this.forest.forget(tree, now);
    for (const state of states) {
      const { id, parent, age } = state;
      // It was cut off when a reload took its port, and with no parent it would pass for one of our own.
      if (parent !== undefined && !ports.has(parent)) continue;
      const tree = new Tree(id, ports.get(parent ?? ''), now - age, this.scope.preventionOf(id));
      tree.takeOver(state, ports, now);
      this.forest.enter(tree);
    }
    if (states.length === 0) return;
    this.forest.maySpeak = true;
    this.own.beaconNoLaterThan(now);
    // `configure` gives these up while no port has a link to say so by. Timers wait for the links.
    const unwanted = [...this.forest.trees.values()].filter((tree) => !this.scope.isWanted(tree));
    this.core.timers.create(() => unwanted.forEach(({ id }) => this.forest.withdraw(id))).set(now);
  }

  slopeChanged(port: Port, now: Instant): void {
    this.listen(now);
    const isLost = !this.backbone.order.twoWay[port.id];
    for (const tree of this.forest.trees.values()) {
      if (isLost) tree.offerAgain(port);
      if (isLost) tree.branches.delete(port);
      if (isLost && tree.parent === port) this.forest.cut(tree, 'link', now);
      else this.forest.review(tree, now);
    }
  }

  private listen(now: Instant): void {
    if (this.forest.maySpeak || this.scope.vlans.size === 0 || this.forest.neighbors.length === 0) return;
    this.listenTimer.setNoLaterThan(now + LISTENING);
  }
}
