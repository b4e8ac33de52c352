/**
 * This bridge's part in one generation of one tree.
 *
 * The parent is the port that the request came by first, and never changes: a tree that fails is grown again from the
 * root, as a new generation. A branch gets frames only once it has confirmed that generation. Links keep frames in order,
 * so a frame stays in the generation that it entered, and in that there is one way to each bridge.
 */
import { isDeepStrictEqual } from 'node:util';
import type { TreeConfirm, TreeId, TreeMessage, TreeOffer } from '../../codec/fastpath/trees.ts';
import type { Port } from '../../forwarding/port.ts';
import type { FdbEntry } from '../../forwarding/fdb-entry.ts';
import { doubled, type Duration, type Instant } from '../../forwarding/time.ts';
import type { TreeState } from './handover-shapes.ts';
import type { LoopPrevention } from './relays/loop-prevention.ts';

/** A bridge that is cut off asks again this soon, and then at doubling intervals. */
const FIRST_RETRY = 50;

export type Send = (port: Port, message: TreeMessage) => void;

export class Tree {
  /** The neighbors that have confirmed. */
  readonly branches = new Map<Port, Pick<TreeConfirm, 'serial' | 'members'>>();
  /** The way to the root has failed, and we wait for the next generation. */
  cutOff = false;
  /** When it is cut off for want of beacons; after that, when it is forgotten. */
  expiresAt: Instant = Infinity;
  /** When to ask for repair again. */
  retryAt: Instant = Infinity;
  beat = 0;
  rootName = '';
  /**
   * The VID was another VLAN's, and the parent may still send that VLAN's frames by it. So the tree carries nothing
   * until the parent has acknowledged our confirm.
   */
  inDoubt: boolean;
  /** The ports that have had a request, and the beat that it bore. */
  private readonly offered = new Map<Port, number>();
  private holdingTime: Duration = 0;
  private retries = 0;
  private repairPassedAt: Instant = -Infinity;
  private serial: number;
  /** Serials up to this one confirmed a former tree, so a late beacon that bears one proves nothing. */
  private formerSerial: number;
  private confirmed: readonly number[] | undefined;

  constructor(
    readonly id: TreeId,
    /** Undefined at the root. */
    readonly parent: Port | undefined,
    readonly since: Instant,
    public prevention: LoopPrevention,
    /** The tree that had the VID until now. */
    former?: Tree,
  ) {
    this.serial = this.formerSerial = former?.serial ?? 0;
    this.inDoubt = parent !== undefined && former !== undefined && (former.inDoubt || former.id.baseVid !== id.baseVid);
  }

  /** At the root. */
  pulse(holdingTime: Duration, name: string): void {
    this.rootName = name;
    this.beat++;
    this.holdingTime = holdingTime;
  }

  /** Takes a request or a beacon from the parent. */
  refresh({ beat, holdingTime, confirmed, name }: TreeOffer, now: Instant): void {
    if (beat <= this.beat) return;
    this.beat = beat;
    this.rootName = name;
    this.holdingTime = holdingTime;
    this.expiresAt = now + holdingTime;
    if (confirmed > this.formerSerial && confirmed <= this.serial) this.inDoubt = false;
    if (confirmed !== this.serial) this.confirmed = undefined;
  }

  /**
   * Before a restart, in which no beacon will pass: one of our own making has the bridges below wait for `hold`. They
   * pass over the root's beacon of the same beat.
   */
  prolong(hold: Duration): void {
    if (!this.cutOff) this.pulse(Math.max(hold, this.holdingTime), this.rootName);
  }

  handOver(now: Instant): TreeState {
    const { id, rootName, beat, holdingTime, serial, formerSerial, inDoubt, cutOff } = this;
    return {
      ...{ id, rootName, beat, holdingTime, serial, formerSerial, inDoubt, cutOff },
      parent: this.parent?.name,
      age: now - this.since,
      offered: [...this.offered].map(([{ name }, offered]) => [name, offered]),
      branches: [...this.branches].map(([{ name }, branch]) => ({ port: name, ...branch })),
    };
  }

  takeOver(state: TreeState, ports: ReadonlyMap<string, Port>, now: Instant): void {
    const { rootName, beat, holdingTime, serial, formerSerial, inDoubt } = state;
    Object.assign(this, { rootName, beat, holdingTime, serial, formerSerial, inDoubt });
    for (const [name, offered] of state.offered) if (ports.has(name)) this.offered.set(ports.get(name)!, offered);
    for (const { port, ...branch } of state.branches) if (ports.has(port)) this.branches.set(ports.get(port)!, branch);
    if (this.parent !== undefined) this.expiresAt = now + holdingTime;
    if (state.cutOff) this.cut(now);
  }

  cut(now: Instant): void {
    this.cutOff = true;
    this.branches.clear();
    this.expiresAt = now + this.holdingTime;
    this.retryAt = now;
  }

  /** The neighbor there may have missed our request. */
  offerAgain(port: Port): void {
    this.offered.delete(port);
  }

  /** Many bridges ask for one repair. One call in a while is passed on. */
  passRepair(send: Send, now: Instant): void {
    if (this.parent === undefined || now < this.repairPassedAt + FIRST_RETRY / 2) return;
    this.repairPassedAt = now;
    send(this.parent, { type: 'tree-repair', tree: this.id });
  }

  /** A port that is closed while the order changes prohibits nothing yet. */
  prohibits(port: Port): boolean {
    return this.isOpenTo(port) && !this.prevention.permits(this.parent, port);
  }

  /** Sends what is owed. `ports` have a neighbor; `ownVid` is that of our own tree in this VLAN. */
  speak(ports: readonly Port[], ownVid: number | undefined, send: Send, now: Instant): void {
    const { id: tree, beat, holdingTime, rootName: name } = this;
    if (this.cutOff) {
      if (now < this.retryAt) return;
      for (const port of ports) send(port, { type: 'tree-repair', tree });
      this.retryAt = now + doubled(FIRST_RETRY, this.retries++);
      return;
    }
    for (const port of ports) {
      if (this.offered.get(port) === beat || !this.leadsTo(port)) continue;
      const type = this.offered.has(port) ? 'tree-beacon' : 'tree-request';
      this.offered.set(port, beat);
      send(port, { type, tree, beat, holdingTime, name, confirmed: this.branches.get(port)?.serial ?? 0 });
    }
    if (this.parent === undefined) return;
    const below = [...this.branches.values()].flatMap((branch) => branch.members);
    const members = [...new Set(below.concat(ownVid ?? []))].sort((a, b) => a - b);
    if (isDeepStrictEqual(members, this.confirmed)) return;
    this.confirmed = members;
    send(this.parent, { type: 'tree-confirm', tree, serial: ++this.serial, members });
  }

  entry(local: boolean): FdbEntry {
    const { vid, baseVid, root } = this.id;
    const open = [...this.branches].filter(([port]) => this.leadsTo(port));
    const out = open.map(([{ name }]) => name).sort();
    const toward = new Map(open.flatMap(([{ name }, { members }]) => members.map((member) => [member, name] as const)));
    return { vid, kind: 'spvid', address: null, in: this.parent?.name ?? null, out, local, baseVid, root, toward };
  }

  private leadsTo(port: Port): boolean {
    return this.isOpenTo(port) && this.prevention.permits(this.parent, port);
  }

  private isOpenTo(port: Port): boolean {
    return this.prevention.isOpen(port) && (this.parent === undefined || this.prevention.isOpen(this.parent));
  }
}
