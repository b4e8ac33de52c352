/** The mode `fastpath-trees`: each edge bridge floods a request for its own tree, and the others confirm towards it. */
import type { Core } from '../../bridge/core.ts';
import { Backoff, type Timer } from '../../bridge/timers.ts';
import { EtherType, pushTag } from '../../codec/ethernet.ts';
import {
  STATION_ADDRESS,
  treeCodec,
  type TreeConfirm,
  type TreeId,
  type TreeMessage,
  type TreeOffer,
} from '../../codec/fastpath/trees.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import { joinMac } from '../../forwarding/address-table.ts';
import type { Station } from '../../forwarding/edge/service.ts';
import type { Port } from '../../forwarding/port.ts';
import type { ResolvedEntry } from '../../forwarding/fdb-entry.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import type { Backbone } from './backbone.ts';
import { treesVlans, type TreesVlanConfig } from './config.ts';
import type { TreeState } from './handover-shapes.ts';
import { poolMismatch } from './problems.ts';
import { GrownTreeRelay } from './relays/grown-trees.ts';
import { Tree, type Send } from './tree.ts';
import { TreeEntries } from './tree-entries.ts';
import { outranks, VidClaims } from './tree-vids.ts';
import { Unheeded } from './unheeded.ts';

/**
 * A bridge that starts only listens for this long. It learns which VIDs are in use, and any branch that it had before a
 * restart has time to find itself cut off, and so cannot become its parent.
 */
const LISTENING = 50;
/** A flapping link must not keep the whole network growing trees. */
const REGROWTH = { burst: 4, first: 10, longest: 250 };

export type CutCause = 'link' | 'upstream' | 'expired';

const isSameRun = (a: TreeId, b: TreeId): boolean => a.run === b.run && a.root === b.root && a.baseVid === b.baseVid;
const isSame = (a: TreeId, b: TreeId): boolean => isSameRun(a, b) && a.generation === b.generation;

export class Trees {
  readonly counters = {
    /** Times that a tree of our own was grown again. */
    repairs: 0,
    /** Requests that came after the first, and were discarded. */
    lateRequests: 0,
    /** Times that we were cut off from a tree's root. */
    cuts: { link: 0, upstream: 0, expired: 0 } satisfies Record<CutCause, number>,
    /** Branches given up because their turn became prohibited. */
    prohibitedBranches: 0,
    /** Times that another bridge took the VID of a tree of ours. */
    clashes: 0,
    /** Times that a station of ours was announced. */
    announcements: 0,
  };
  readonly relay: GrownTreeRelay;
  readonly entries: TreeEntries;
  readonly refused = new Unheeded();
  /** By the tree's VID, so the pool bounds it. */
  private readonly trees = new Map<number, Tree>();
  /** Those rooted here, by Base VID. */
  private readonly own = new Map<number, Tree>();
  private vlans: ReadonlyMap<number, TreesVlanConfig> = new Map();
  /** The Base VIDs in which we have a service. */
  private served: ReadonlySet<number> = new Set();
  /** Those that may have something to send. */
  private readonly owing = new Set<Tree>();
  private readonly failed = new Set<Tree>();
  /** The VIDs of those that are in doubt. */
  private readonly doubted = new Set<number>();
  private hasListened = false;
  private readonly claims: VidClaims;
  private readonly speakTimer: Timer;
  private readonly listenTimer: Timer;
  private readonly beaconTimer: Timer;
  private readonly expiryTimer: Timer;
  private readonly regrowth: Backoff;
  private readonly send: Send = (port, message) => this.backbone.send(port, treeCodec, message);

  constructor(
    private readonly core: Core,
    private readonly backbone: Backbone,
  ) {
    const { timers } = core;
    this.relay = new GrownTreeRelay(core.forwarder, (station, tree) => this.announce(station, tree));
    this.entries = new TreeEntries(core.forwarder.fdb);
    this.claims = new VidClaims(core, this.trees, (id, now) => this.root(id, now));
    this.speakTimer = timers.create((now) => this.speak(now));
    this.beaconTimer = timers.create((now) => this.own.forEach((tree) => this.pulse(tree, now)));
    this.expiryTimer = timers.create((now) => this.expire(now));
    this.regrowth = new Backoff(timers, REGROWTH, (now) => this.regrow(now));
    this.listenTimer = timers.create((now) => {
      this.hasListened = true;
      this.speakTimer.set(now);
      this.claim(now);
    });
  }

  /** Every tree that is known here, by its VID. */
  get all(): ReadonlyMap<number, Readonly<Tree>> {
    return this.trees;
  }

  get settled(): boolean {
    return !this.speakTimer.pending && !this.listenTimer.pending && !this.regrowth.pending && this.doubted.size === 0;
  }

  nameOf(root: Mac): string | undefined {
    for (const { id, rootName } of this.trees.values()) if (id.root === root) return rootName;
    return undefined;
  }

  problems(): string[] {
    return this.claims.problems;
  }

  configure(now: Instant): void {
    const { config } = this.core;
    this.refused.clear();
    this.vlans = new Map(treesVlans(config).map((vlan) => [vlan.vid, vlan]));
    this.served = new Set(config.services.map(({ vid }) => vid).filter((vid) => this.vlans.has(vid)));
    for (const tree of this.trees.values()) {
      if (this.isWanted(tree)) {
        tree.prevention = this.backbone.preventionOn(this.vlans.get(tree.id.baseVid)!);
        this.review(tree, now);
      } else {
        for (const port of this.neighbors) this.send(port, { type: 'tree-repair', tree: tree.id });
        this.forget(tree, now);
      }
    }
    // The interval may have become shorter.
    if (this.own.size > 0) this.beaconTimer.setNoLaterThan(now + config.isis.helloInterval);
    this.listen(now);
    this.claim(now);
  }

  /** A repair that is waiting is made first, since those who asked for it may not ask again soon. */
  handOver(now: Instant, hold: Duration): TreeState[] {
    this.regrow(now);
    for (const tree of this.trees.values()) {
      tree.prolong(hold);
      this.owe(tree, now);
    }
    this.speak(now);
    return [...this.trees.values()].map((tree) => tree.handOver(now));
  }

  /** `ports` are by name. `configure` follows, and installs the entries. */
  takeOver(states: readonly TreeState[], ports: ReadonlyMap<string, Port>, now: Instant): void {
    // Those with a configured VID, which were rooted a moment ago and have not been spoken of.
    for (const tree of this.trees.values()) this.forget(tree, now);
    for (const state of states) {
      const { id, parent, age } = state;
      // It was cut off when a reload took its port, and with no parent it would pass for one of our own.
      if (parent !== undefined && !ports.has(parent)) continue;
      const prevention = this.backbone.preventionOn(this.vlans.get(id.baseVid)!);
      const tree = new Tree(id, ports.get(parent ?? ''), now - age, prevention);
      tree.takeOver(state, ports, now);
      this.trees.set(id.vid, tree);
      if (parent === undefined) this.own.set(id.baseVid, tree);
    }
    if (states.length === 0) return;
    this.hasListened = true;
    this.beaconTimer.set(now);
    // `configure` gives these up while no port has a link to say so by. Timers wait for the links.
    const unwanted = [...this.trees.values()].filter((tree) => !this.isWanted(tree));
    const withdraw = (): void => {
      for (const { id } of unwanted)
        for (const port of this.neighbors) this.send(port, { type: 'tree-repair', tree: id });
    };
    this.core.timers.create(withdraw).set(now);
  }

  slopeChanged(port: Port, now: Instant): void {
    this.listen(now);
    const isLost = !this.backbone.order.twoWay[port.id];
    for (const tree of this.trees.values()) {
      if (isLost) tree.offerAgain(port);
      if (isLost) tree.branches.delete(port);
      if (isLost && tree.parent === port) this.cut(tree, 'link', now);
      else this.review(tree, now);
    }
  }

  /** False if the message is not of this mode. May throw a DecodeError. */
  receive(port: Port, frame: Frame, now: Instant): boolean {
    const message = treeCodec.decode(frame);
    if (message === undefined || message.type === 'tree-station') return false;
    if (!this.isInScope(message.tree)) this.refuse(port, message, now);
    else if (message.type === 'tree-confirm') this.takeConfirm(port, message, now);
    else if (message.type === 'tree-repair') this.takeRepair(port, message.tree, now);
    else this.takeOffer(port, message, now);
    return true;
  }

  private refuse(port: Port, message: Extract<TreeMessage, { tree: TreeId }>, now: Instant): void {
    port.countDrop('no-tree');
    if (!('holdingTime' in message) || !this.vlans.has(message.tree.baseVid)) return;
    const problem = poolMismatch(message.name, message.tree, this.core.config.spvidPool);
    if (problem !== undefined) this.refused.hear(port, problem, now + message.holdingTime);
  }

  /** Tells every bridge on our tree that the station is here. */
  private announce({ high, low }: Station, { entry, out }: ResolvedEntry): void {
    this.counters.announcements++;
    for (const port of out) {
      const frame = treeCodec.encode({ type: 'tree-station' }, STATION_ADDRESS, joinMac(high, low));
      pushTag(frame, EtherType.cTag, entry.vid);
      port.traffic.txFrames++;
      port.traffic.txBytes += frame.length;
      // Customers decide how many there are, so they must not go ahead of data, in the queue of our hellos.
      this.core.host.send(port, frame);
    }
  }

  private get neighbors(): Port[] {
    const { links, twoWay } = this.backbone.order;
    return [...links.keys()].filter((port) => twoWay[port.id]);
  }

  isInScope({ baseVid, vid }: TreeId): boolean {
    const { first, last } = this.core.config.spvidPool;
    return this.vlans.has(baseVid) && vid >= first && vid <= last;
  }

  private isWanted({ id, parent }: Tree): boolean {
    if (!this.isInScope(id)) return false;
    if (parent !== undefined) return true;
    return this.served.has(id.baseVid) && this.vlans.get(id.baseVid)!.spvid === (id.configured ? id.vid : 'auto');
  }

  private takeOffer(port: Port, offer: TreeOffer, now: Instant): void {
    const { tree: id } = offer;
    const held = this.trees.get(id.vid);
    if (id.root !== this.core.config.systemId && (held === undefined || this.yields(held, id, port))) {
      const tree = this.plant(id, port, now);
      tree.expiresAt = now + offer.holdingTime;
      this.refresh(tree, offer, now);
      if (held !== undefined && held.parent === undefined) this.counters.clashes++;
      if (held !== undefined && !isSameRun(held.id, id)) this.claim(now);
    } else if (held === undefined || !isSame(held.id, id)) {
      return;
    } else if (held.parent === port && !held.cutOff) {
      this.refresh(held, offer, now);
    } else if (held.cutOff || offer.confirmed !== 0) {
      // Our call for repair was lost, or this neighbor takes us for a branch of its own.
      if (offer.beat > held.beat || !held.cutOff) this.send(port, { type: 'tree-repair', tree: id });
    } else if (offer.type === 'tree-request') {
      this.counters.lateRequests++;
    }
  }

  /** Whether a tree gives its VID up to the one that is offered. */
  private yields(held: Tree, offered: TreeId, port: Port): boolean {
    if (isSameRun(held.id, offered)) return offered.generation > held.id.generation;
    return held.cutOff || held.parent === port || outranks(offered, held.id);
  }

  private refresh(tree: Tree, offer: TreeOffer, now: Instant): void {
    const wasInDoubt = tree.inDoubt;
    tree.refresh(offer, now);
    if (wasInDoubt) this.install(tree.id.vid, now);
    this.expiryTimer.setNoLaterThan(tree.expiresAt);
    this.owe(tree, now);
  }

  private takeConfirm(port: Port, { tree: id, serial, members }: TreeConfirm, now: Instant): void {
    const tree = this.trees.get(id.vid);
    if (tree === undefined || !isSame(tree.id, id) || tree.cutOff || port === tree.parent) return;
    if (serial <= (tree.branches.get(port)?.serial ?? 0)) return;
    tree.branches.set(port, { serial, members });
    this.review(tree, now);
  }

  private takeRepair(port: Port, id: TreeId, now: Instant): void {
    const tree = this.trees.get(id.vid);
    if (tree === undefined || tree.cutOff) return;
    if (!isSame(tree.id, id)) {
      // It has missed what we have. If we had just offered that, the two crossed, and it discards the second.
      tree.offerAgain(port);
      this.owe(tree, now);
    } else if (port === tree.parent) this.cut(tree, 'upstream', now);
    else this.askRepair(tree, now);
  }

  private askRepair(tree: Tree, now: Instant): void {
    if (tree.parent !== undefined) return tree.passRepair(this.send, now);
    this.failed.add(tree);
    this.regrowth.request(now);
  }

  private regrow(now: Instant): void {
    for (const { id } of [...this.failed]) {
      this.counters.repairs++;
      this.core.report(now, 'info', 'tree-repaired', `Our tree in VID ${id.baseVid} failed, and is grown again`);
      this.grow({ ...id, generation: id.generation + 1 }, now);
    }
  }

  private cut(tree: Tree, cause: CutCause, now: Instant): void {
    if (tree.cutOff) return;
    this.counters.cuts[cause]++;
    tree.cut(now);
    this.review(tree, now);
  }

  /** Gives up branches that have become prohibited, and brings the entry up to date before another frame can use it. */
  private review(tree: Tree, now: Instant): void {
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

  private install(vid: number, now: Instant): void {
    const tree = this.trees.get(vid);
    const isAlive = tree !== undefined && !tree.cutOff;
    if (isAlive && tree.inDoubt) this.doubted.add(vid);
    else this.doubted.delete(vid);
    const entry = isAlive && !tree.inDoubt ? tree.entry(this.served.has(tree.id.baseVid)) : undefined;
    if (this.entries.set(vid, entry)) this.core.changedAt = now;
  }

  private plant(id: TreeId, parent: Port | undefined, now: Instant): Tree {
    const former = this.trees.get(id.vid);
    if (former !== undefined) this.release(former, now);
    const tree = new Tree(id, parent, now, this.backbone.preventionOn(this.vlans.get(id.baseVid)!), former);
    this.trees.set(id.vid, tree);
    this.review(tree, now);
    return tree;
  }

  private forget(tree: Tree, now: Instant): void {
    this.release(tree, now);
    this.trees.delete(tree.id.vid);
    this.install(tree.id.vid, now);
  }

  private release(tree: Tree, now: Instant): void {
    this.owing.delete(tree);
    if (tree.parent !== undefined) return;
    this.failed.delete(tree);
    this.own.delete(tree.id.baseVid);
    // Our confirms name us by our own tree's VID.
    for (const other of this.trees.values()) if (other !== tree) this.owe(other, now);
  }

  private grow(id: TreeId, now: Instant): void {
    const tree = this.plant(id, undefined, now);
    this.own.set(id.baseVid, tree);
    this.pulse(tree, now);
  }

  private pulse(tree: Tree, now: Instant): void {
    const { name, isis } = this.core.config;
    tree.pulse(isis.helloInterval * isis.helloMultiplier, name);
    this.owe(tree, now);
    if (!this.beaconTimer.pending) this.beaconTimer.set(now + this.core.jittered(isis.helloInterval));
  }

  private listen(now: Instant): void {
    if (this.hasListened || this.vlans.size === 0 || this.neighbors.length === 0) return;
    this.listenTimer.setNoLaterThan(now + LISTENING);
  }

  /** Roots a tree in each VLAN where we have a service and none yet. */
  private claim(now: Instant): void {
    const wanting = (): TreesVlanConfig[] =>
      [...this.vlans.values()].filter(({ vid }) => this.served.has(vid) && !this.own.has(vid));
    this.claims.make(wanting, this.hasListened, now);
  }

  private root(id: TreeId, now: Instant): void {
    this.grow(id, now);
    for (const tree of this.trees.values()) this.owe(tree, now);
  }

  /** Sending waits for a timer, so that what comes in together is answered once. */
  private owe(tree: Tree, now: Instant): void {
    this.owing.add(tree);
    this.speakTimer.setNoLaterThan(now);
  }

  private speak(now: Instant): void {
    if (!this.hasListened) return;
    const { neighbors } = this;
    for (const tree of this.owing) {
      tree.speak(neighbors, this.own.get(tree.id.baseVid)?.id.vid, this.send, now);
      this.expiryTimer.setNoLaterThan(Math.min(tree.retryAt, tree.expiresAt));
    }
    this.owing.clear();
  }

  private expire(now: Instant): void {
    const { size } = this.trees;
    for (const tree of this.trees.values()) {
      if (tree.expiresAt <= now && tree.cutOff) this.forget(tree, now);
      else if (tree.expiresAt <= now) this.cut(tree, 'expired', now);
      else if (tree.retryAt <= now) this.owe(tree, now);
      else this.expiryTimer.setNoLaterThan(Math.min(tree.retryAt, tree.expiresAt));
    }
    if (this.trees.size < size) this.claim(now);
  }
}
