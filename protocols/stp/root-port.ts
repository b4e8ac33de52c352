/** One port of the root bridge that the fabric poses as: a designated port of RSTP, which never becomes a root port. */
import { z } from 'zod';
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { BpduFlag, encodeBpdu, hasTopologyChange, portRole, wrapBpdu } from '../../codec/bpdu.ts';
import type { Bpdu, ConfigurationBpdu } from '../../codec/bpdu.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';
import {
  compareIds,
  compareVectors,
  FABRIC_ROOT,
  formatId,
  haveOneSender,
  rootFor,
  STANDINGS,
  WORST_PRIORITY,
} from './vector.ts';
import type { Standing, Vector } from './vector.ts';

export const HELLO: Duration = seconds(2);
/** A neighbor that has just spoken STP is not believed to speak RSTP. */
const MIGRATE_TIME = seconds(3);
const TRANSMIT_HOLD = { perSecond: 2, burst: 6 };
const Role = { alternate: 0x04, designated: 0x0c };
const PORT_PRIORITY = 0x8000;
/** That of a gigabit link. It only makes an alternate port's answer worse than what it answers. */
const PATH_COST = 20_000;

export const STATES = ['down', 'waiting', 'forwarding', 'alternate', 'better-root', 'disputed'] as const;
export type State = (typeof STATES)[number];

const BLOCKS: Record<Exclude<State, 'forwarding'>, string> = {
  down: 'its spanning tree has not begun',
  waiting: "it waits for the site's spanning tree",
  alternate: 'the site has a better way to the fabric',
  'better-root': 'the site has a better root than the fabric',
  disputed: 'the site does not hear our BPDUs',
};

const treeId = z.object({ priority: z.int().min(0).max(0xffff), address: z.string() });
const vector = z.object({ root: treeId, rootCost: z.int().min(0), bridge: treeId, portId: z.int() });

/** Times are what is left of them. */
export const SavedPort = z.object({
  number: z.int().min(0).max(0xfff),
  state: z.enum(STATES),
  legacy: z.boolean(),
  standing: z.enum(STANDINGS),
  heard: vector.optional(),
  siteRole: z.string().optional(),
  stateFor: z.number(),
  changeFor: z.number(),
});
type SavedPort = z.infer<typeof SavedPort>;

export interface PortWatch {
  /** The port has begun or ceased to forward, and the site's end of the link may forward too. */
  uplinkMoved(now: Instant): void;
  /** The site announces a topology change. */
  changeHeard(now: Instant): void;
}

export class RootPort {
  state: State = 'down';
  /** The neighbor speaks only the original STP. */
  legacy = false;
  standing: Standing = 'alone';
  /** The neighbor's last word, or the better one that keeps us discarding. */
  heard: Vector | undefined;
  /** Of the neighbor's port, if it has told us. */
  siteRole: string | undefined;
  sent = 0;
  received = 0;
  /** When any state but `down` and `forwarding` ends by itself. */
  stateEndsAt: Instant = Infinity;
  private legacyAt: Instant = -Infinity;
  private changeEndsAt: Instant = -Infinity;
  private owesAck = false;
  private sendAt: Instant = Infinity;
  private readonly hold = new TokenBucket();
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    readonly port: Port,
    /** In our port ID. */
    public number: number,
    private readonly watch: PortWatch,
    now: Instant,
  ) {
    this.timer = core.timers.create((at) => this.run(at));
    core.blocks.set(port, this, BLOCKS.down, now);
  }

  /** The designated bridge is this one, since 12 bits of port number could not tell all the fabric's ports apart. */
  get vector(): Vector {
    const { priority, systemId } = this.core.config;
    const root = rootFor(this.standing, systemId);
    return { root, rootCost: 0, bridge: { priority, address: systemId }, portId: PORT_PRIORITY | this.number };
  }

  private get yields(): boolean {
    return this.state === 'alternate' || this.state === 'better-root';
  }

  private get forwardDelay(): Duration {
    return this.core.config.stpForwardDelay;
  }

  /** The most that 802.1D allows with the forward delay, up to its default. */
  private get maxAge(): Duration {
    return Math.min(seconds(20), 2 * (this.forwardDelay - seconds(1)));
  }

  /** A port that has come through a restart keeps its state when it is given its link. */
  followCarrier(now: Instant): void {
    if (this.port.hasCarrier) {
      if (this.state === 'down') this.enter('waiting', now + this.forwardDelay, now);
    } else {
      this.enter('down', Infinity, now);
      this.heard = this.siteRole = undefined;
      this.legacy = this.owesAck = false;
      this.changeEndsAt = -Infinity;
    }
    this.speak(now);
  }

  setStanding(standing: Standing, now: Instant): void {
    if (this.legacy && STANDINGS.indexOf(standing) > STANDINGS.indexOf(this.standing)) this.withdraw();
    this.standing = standing;
    if (this.yields && compareVectors(this.vector, this.heard!) < 0) this.stateEndsAt = now;
    this.speak(now);
  }

  hear(bpdu: Bpdu, now: Instant): void {
    this.received++;
    if (this.state === 'down') return;
    this.migrate(bpdu.type === 'tcn' || bpdu.type === 'configuration', now);
    if (bpdu.type === 'tcn') {
      if (this.yields) return;
      this.siteRole = 'root';
      this.owesAck = true;
      this.sendAt = now;
      this.announceChange(now);
      this.watch.changeHeard(now);
    } else if (bpdu.type === 'configuration' || portRole(bpdu.flags) === 'designated') this.hearDesignated(bpdu, now);
    else this.hearAnswer(bpdu, now);
    this.run(now);
  }

  /** Has the site's bridges forget where hosts were. */
  announceChange(now: Instant): void {
    if (this.state === 'down' || this.yields) return;
    if (now >= this.changeEndsAt) this.timer.setNoLaterThan((this.sendAt = now));
    this.changeEndsAt = now + (this.legacy ? this.maxAge + this.forwardDelay : HELLO + seconds(1));
  }

  /** Spares the site the wait for our silence. STP ignores worse news, so it is given old news that ends in a second. */
  withdraw(): void {
    if (this.state === 'down' || this.yields) return;
    const root = { priority: WORST_PRIORITY, address: this.core.config.systemId };
    this.send(this.legacy ? { messageAge: this.maxAge / 1000 - 1 } : { root, flags: Role.designated });
  }

  /** The port is an ordinary one again, or is leaving. */
  release(now: Instant): void {
    this.withdraw();
    this.timer.cancel();
    this.core.blocks.clear(this.port, this, now);
  }

  /** RSTP waits three of the hello times that it was last told, and STP the maximum age. */
  handOver(now: Instant, hold: Duration): SavedPort {
    if (this.state !== 'down' && !this.yields) {
      const helloTime = this.legacy ? HELLO / 1000 : Math.min(10, Math.ceil(Math.max(HELLO, hold / 3) / 1000));
      const maxAge = this.legacy ? Math.min(seconds(40), Math.max(this.maxAge, hold)) : this.maxAge;
      this.send({ flags: this.flags(now), helloTime, maxAge: Math.ceil(maxAge / 1000) });
    }
    const { number, state, legacy, standing, heard, siteRole } = this;
    const stateFor = this.stateEndsAt === Infinity ? 0 : this.stateEndsAt - now;
    return {
      number,
      state,
      legacy,
      standing,
      heard,
      siteRole,
      stateFor,
      changeFor: Math.max(0, this.changeEndsAt - now),
    };
  }

  takeOver({ stateFor, changeFor, ...saved }: SavedPort, now: Instant): void {
    Object.assign(this, saved);
    if (this.yields && this.heard === undefined) this.state = 'down';
    this.stateEndsAt = this.state === 'down' || this.state === 'forwarding' ? Infinity : now + stateFor;
    this.changeEndsAt = now + changeFor;
    this.block(now);
  }

  private migrate(legacy: boolean, now: Instant): void {
    if (legacy) this.legacyAt = now;
    if (legacy === this.legacy || (!legacy && now < this.legacyAt + MIGRATE_TIME)) return;
    this.legacy = legacy;
    this.sendAt = now;
  }

  /** The neighbor holds that its own port serves the link. */
  private hearDesignated(bpdu: ConfigurationBpdu, now: Instant): void {
    const isRapid = bpdu.type !== 'configuration';
    if (bpdu.messageAge >= bpdu.maxAge) return;
    const order = compareVectors(bpdu, this.vector);
    if (this.yields && !haveOneSender(bpdu, this.heard!) && compareVectors(bpdu, this.heard!) > 0) return;
    this.heard = vectorOf(bpdu);
    // Our own BPDU, come back, shows a loop as well as a better one would.
    if (order <= 0) {
      const life = isRapid
        ? 3 * Math.min(Math.max(bpdu.helloTime, 1), 10)
        : Math.min(bpdu.maxAge - bpdu.messageAge, 40);
      this.enter(compareIds(bpdu.root, FABRIC_ROOT) < 0 ? 'better-root' : 'alternate', now + seconds(life), now);
      if (isRapid && bpdu.flags & BpduFlag.proposal && this.hold.take(TRANSMIT_HOLD, now)) this.agree(bpdu);
    } else {
      const disputes = isRapid && (bpdu.flags & BpduFlag.learning) !== 0;
      if (disputes) this.enter('disputed', now + 3 * HELLO, now);
      else if (this.yields) this.enter('waiting', now + this.forwardDelay, now);
      this.sendAt = now;
    }
    // An STP port gives way without a word.
    this.siteRole = isRapid || order <= 0 ? 'designated' : undefined;
  }

  /** From a root port, or an alternate one. */
  private hearAnswer(bpdu: ConfigurationBpdu, now: Instant): void {
    if (this.yields) {
      if (!haveOneSender(bpdu, this.heard!)) return;
      this.enter('waiting', now + this.forwardDelay, now);
      this.sendAt = now;
    }
    this.heard = vectorOf(bpdu);
    if (compareIds(bpdu.root, this.vector.root) !== 0) return;
    const [formerRole, wasOpen] = [this.siteRole, this.state === 'forwarding'];
    this.siteRole = portRole(bpdu.flags);
    if (bpdu.flags & BpduFlag.agreement && !this.legacy) this.enter('forwarding', Infinity, now);
    if (wasOpen && this.siteRole === 'root' && formerRole !== 'root') this.watch.uplinkMoved(now);
    else if (hasTopologyChange(bpdu)) this.watch.changeHeard(now);
  }

  /** We discard, so the site's port may forward at once. */
  private agree({ root, rootCost }: Vector): void {
    const cost = Math.min(rootCost + PATH_COST, 0xffff_ffff);
    this.send({ root, rootCost: cost, flags: Role.alternate | BpduFlag.agreement });
  }

  private enter(state: State, until: Instant, now: Instant): void {
    const former = this.state;
    this.stateEndsAt = until;
    if (state === former) return;
    this.state = state;
    this.block(now);
    if (state !== 'forwarding' && former !== 'forwarding' && state !== 'better-root') return;
    const { name } = this.port;
    if (state === 'forwarding') this.core.report(now, 'info', 'stp-forwarding', `${name} forwards for its site`, name);
    else if (state !== 'down') {
      const root = state === 'better-root' ? `, ${formatId(this.heard!.root)}` : '';
      this.core.report(now, 'warn', 'stp-discarding', `${name} discards: ${BLOCKS[state]}${root}`, name);
    }
    if ((state === 'forwarding' || former === 'forwarding') && this.siteRole !== 'alternate')
      this.watch.uplinkMoved(now);
  }

  private block(now: Instant): void {
    if (this.state === 'forwarding') this.core.blocks.clear(this.port, this, now);
    else this.core.blocks.set(this.port, this, BLOCKS[this.state], now);
  }

  private speak(now: Instant): void {
    this.sendAt = now;
    this.run(now);
  }

  private run(now: Instant): void {
    if (now >= this.stateEndsAt) {
      if (this.state === 'waiting') this.enter('forwarding', Infinity, now);
      else this.enter('waiting', now + this.forwardDelay, now);
      this.sendAt = now;
    }
    if (this.state === 'down' || this.yields) this.sendAt = Infinity;
    else if (now >= this.sendAt) {
      const may = this.hold.take(TRANSMIT_HOLD, now);
      this.sendAt = may ? now + HELLO : this.hold.readyAt(TRANSMIT_HOLD);
      if (may) this.send({ flags: this.flags(now) });
      this.owesAck &&= !may;
    }
    this.timer.set(Math.min(this.sendAt, this.stateEndsAt));
  }

  private flags(now: Instant): number {
    const change = now < this.changeEndsAt ? BpduFlag.topologyChange : 0;
    if (this.legacy) return change | (this.owesAck ? BpduFlag.topologyChangeAck : 0);
    if (this.state !== 'forwarding') return Role.designated | BpduFlag.proposal;
    return Role.designated | BpduFlag.learning | BpduFlag.forwarding | change;
  }

  private send(fields: Partial<ConfigurationBpdu>): void {
    const { link } = this.port;
    if (!link?.up) return;
    const bpdu: ConfigurationBpdu = {
      ...(this.legacy ? { type: 'configuration', version: 0 } : { type: 'rst', version: 2 }),
      ...this.vector,
      flags: 0,
      messageAge: 0,
      maxAge: this.maxAge / 1000,
      helloTime: HELLO / 1000,
      forwardDelay: this.forwardDelay / 1000,
      ...fields,
    };
    this.sent++;
    this.core.send(this.port, wrapBpdu(encodeBpdu(bpdu), link.mac));
  }
}

const vectorOf = ({ root, rootCost, bridge, portId }: Vector): Vector => ({ root, rootCost, bridge, portId });
