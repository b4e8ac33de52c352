/** Acts on neighbors' requests, beacons, confirms and calls for repair. */
import type { Core } from '../../bridge/core.ts';
import {
  treeCodec,
  type TreeConfirm,
  type TreeId,
  type TreeMessage,
  type TreeOffer,
} from '../../codec/fastpath/trees.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Forest } from './forest.ts';
import type { OwnTrees } from './own-trees.ts';
import { poolMismatch } from './problems.ts';
import type { Tree } from './tree.ts';
import type { TreeScope } from './tree-scope.ts';
import { outranks } from './tree-vids.ts';
import { Unheeded } from './unheeded.ts';

const isSameRun = (a: TreeId, b: TreeId): boolean => a.run === b.run && a.root === b.root && a.baseVid === b.baseVid;
const isSame = (a: TreeId, b: TreeId): boolean => isSameRun(a, b) && a.generation === b.generation;

export class TreeReceiver {
  readonly refused = new Unheeded();

  constructor(
    private readonly core: Core,
    private readonly scope: TreeScope,
    private readonly forest: Forest,
    private readonly own: OwnTrees,
  ) {}

  /** False if the message is not of this mode. May throw a DecodeError. */
  receive(port: Port, frame: Frame, now: Instant): boolean {
    const message = treeCodec.decode(frame);
    if (message === undefined || message.type === 'tree-station') return false;
    if (!this.scope.includes(message.tree)) this.refuse(port, message, now);
    else if (message.type === 'tree-confirm') this.takeConfirm(port, message, now);
    else if (message.type === 'tree-repair') this.takeRepair(port, message.tree, now);
    else this.takeOffer(port, message, now);
    return true;
  }

  private refuse(port: Port, message: Extract<TreeMessage, { tree: TreeId }>, now: Instant): void {
    port.countDrop('no-tree');
    if (!('holdingTime' in message) || !this.scope.vlans.has(message.tree.baseVid)) return;
    const problem = poolMismatch(message.name, message.tree, this.core.config.spvidPool);
    if (problem !== undefined) this.refused.hear(port, problem, now + message.holdingTime);
  }

  private takeOffer(port: Port, offer: TreeOffer, now: Instant): void {
    const { tree: id } = offer;
    const held = this.forest.trees.get(id.vid);
    if (id.root !== this.core.config.systemId && (held === undefined || this.yields(held, id, port))) {
      const tree = this.forest.plant(id, port, now);
      tree.expiresAt = now + offer.holdingTime;
      this.forest.refresh(tree, offer, now);
      if (held !== undefined && held.parent === undefined) this.forest.counters.clashes++;
      if (held !== undefined && !isSameRun(held.id, id)) this.own.claim(now);
    } else if (held === undefined || !isSame(held.id, id)) {
      return;
    } else if (held.parent === port && !held.cutOff) {
      this.forest.refresh(held, offer, now);
    } else if (held.cutOff || offer.confirmed !== 0) {
      // Our call for repair was lost, or this neighbor takes us for a branch of its own.
      if (offer.beat > held.beat || !held.cutOff) this.forest.send(port, { type: 'tree-repair', tree: id });
    } else if (offer.type === 'tree-request') {
      this.forest.counters.lateRequests++;
    }
  }

  /** Whether a tree gives its VID up to the one that is offered. */
  private yields(held: Tree, offered: TreeId, port: Port): boolean {
    if (isSameRun(held.id, offered)) return offered.generation > held.id.generation;
    return held.cutOff || held.parent === port || outranks(offered, held.id);
  }

  private takeConfirm(port: Port, { tree: id, serial, members }: TreeConfirm, now: Instant): void {
    const tree = this.forest.trees.get(id.vid);
    if (tree === undefined || !isSame(tree.id, id) || tree.cutOff || port === tree.parent) return;
    if (serial <= (tree.branches.get(port)?.serial ?? 0)) return;
    tree.branches.set(port, { serial, members });
    this.forest.review(tree, now);
  }

  private takeRepair(port: Port, id: TreeId, now: Instant): void {
    const tree = this.forest.trees.get(id.vid);
    if (tree === undefined || tree.cutOff) return;
    if (!isSame(tree.id, id)) {
      // It has missed what we have. If we had just offered that, the two crossed, and it discards the second.
      tree.offerAgain(port);
      this.forest.owe(tree, now);
    } else if (port === tree.parent) this.forest.cut(tree, 'upstream', now);
    else this.forest.askRepair(tree, now);
  }
}
