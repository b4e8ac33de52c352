/** IS-IS on a broadcast circuit (RFC 1142 §8.4): an adjacency with each system there, and the designated IS. */
import { isDeepStrictEqual } from 'node:util';
import type { Timer } from '../../../bridge/timers.ts';
import type { Frame } from '../../../codec/frame.ts';
import {
  encodePdu,
  find,
  findAll,
  IsisAddress,
  lanIdOf,
  LanNeighbors,
  Nlpid,
  padHello,
  Protocols,
  ThreeWay,
  type Hello,
  type LanHello,
  type LanId,
} from '../../../codec/isis/index.ts';
import { readMac, ZERO_MAC, type Mac } from '../../../codec/mac.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import { labelOf, type Adjacency, type AdjacencyState } from '../isis/adjacency.ts';
import { Circuit, copyOfHello, SILENCE, type Neighbor } from '../isis/circuit.ts';
import { vlansFor } from '../isis/disputes.ts';
import { judgeHello, makeLanHello, unansweredProblem } from '../isis/hello.ts';
import { DEFAULT_LAN_PRIORITY } from './config.ts';

/** Their addresses fit one hello, beside the longest list of VLANs and a signature. */
export const MOST_NEIGHBORS = 160;
/** Each system answers a newcomer, so news is told at most this often. */
const HELLO_GAP: Duration = 10;
/** A system that has gone is listed for so long. Nothing takes its place, as on a link, so it may have left for good. */
const REMEMBERED = seconds(600);
const SOURCE = 6;

export interface LanNeighbor extends Neighbor {
  /** Of its port. */
  readonly address: Mac;
  lastHello: Hello | LanHello;
  /** Its holding time has not run out, whether or not we accept it. */
  heard: boolean;
}

const sourceOf = (frame: Frame): Mac => readMac(frame.bytes, frame.start + SOURCE);
const isUp = ({ adjacency }: Neighbor): boolean => adjacency.state === 'up';
const lists = ({ tlvs }: Hello | LanHello, address: Mac): boolean =>
  findAll(tlvs, LanNeighbors).some(({ addresses }) => addresses.includes(address));
const isBridge = ({ lastHello }: LanNeighbor): boolean =>
  findAll(lastHello.tlvs, Protocols).some(({ nlpids }) => nlpids.includes(Nlpid.spb));

/** The inherited `adjacency` stands for the whole segment: it is one that is up, if any is. */
export class LanCircuit extends Circuit {
  /** The number that we give the segment while we are its designated IS. Only a takeover changes it. */
  pseudonode = 1;
  /** Undefined while we have no neighbor. */
  designated: LanNeighbor | 'us' | undefined;
  elections = 0;
  /** After a restart, until the port has its link. */
  formerAddress: Mac = ZERO_MAC;
  private readonly members = new Map<Mac, LanNeighbor>();
  /** What the owner was last told of. */
  private told: unknown;
  private helloAt: Instant = -Infinity;
  /** Pending while our own hellos come from a port with a higher address, which then serves the segment alone. */
  private readonly standbyTimer: Timer = this.core.timers.create((now) => this.helloSoon(now));

  override get isBroadcast(): boolean {
    return true;
  }

  override get keepsInStep(): boolean {
    return this.designated === 'us';
  }

  override get neighbors(): LanNeighbor[] {
    return [...this.members.values()].sort((a, b) => (a.adjacency.systemId < b.adjacency.systemId ? -1 : 1));
  }

  get address(): Mac {
    return this.port.link?.mac ?? this.formerAddress;
  }

  get priority(): number {
    return this.config.lanPriority ?? DEFAULT_LAN_PRIORITY;
  }

  /** Undefined until the system that we have elected names itself in its hellos. */
  get lanId(): LanId | undefined {
    const named = this.named;
    return named && lanIdOf(named.systemId, named.pseudonode);
  }

  /** For our pseudonode's LSP. */
  get systems(): Mac[] {
    const others = this.neighbors.filter(isUp).map(({ adjacency }) => adjacency.systemId);
    return [...new Set([this.core.config.systemId, ...others])].sort();
  }

  /** Why SPB must not use the segment, and the mend. */
  get bar(): string | undefined {
    const { port, designated } = this;
    if (this.standbyTimer.pending)
      return (
        `${port.name} stands by, as it hears hellos with our own system ID. If another port of this bridge is on the ` +
        'same segment, that one serves it. If not, give each bridge a system-id of its own.'
      );
    const bridges = this.neighbors.filter((each) => each.heard && isBridge(each));
    // No ingress check can tell their frames from the segment's, so a flood could come round and be taken again.
    const paired = bridges.find(
      ({ lastHello }) => lastHello.type === 'hello' && find(lastHello.tlvs, ThreeWay)?.state === 'up',
    );
    if (paired !== undefined)
      return (
        `${port.name} carries no frames, as ${labelOf(paired.adjacency)} uses the same segment as a point-to-point ` +
        'link, which could make a loop. Set "lan: true" on every port of the segment.'
      );
    const dissenter = bridges.find((each) => this.yieldsTo(each));
    if (dissenter !== undefined)
      return (
        `${port.name} carries no frames, as ${labelOf(dissenter.adjacency)} names another designated IS, which could ` +
        'make a loop. If this lasts, see that all systems on the segment hear each other.'
      );
    if (typeof designated !== 'object' || designated.adjacency.speaksSpb) return undefined;
    const odd = bridges.find(({ adjacency, lastHello }) => lastHello.type === 'lan-hello' && !adjacency.speaksSpb);
    return (
      odd &&
      `${port.name} carries no frames, as the designated IS would join us to ${labelOf(odd.adjacency)}, whose ` +
        'settings differ. Mend those, or give a bridge that agrees with us the highest lan-priority.'
    );
  }

  /** The neighbor that sent a frame, if its adjacency is up. */
  senderOf(frame: Frame): Adjacency | undefined {
    const member = this.members.get(sourceOf(frame));
    return member && isUp(member) ? member.adjacency : undefined;
  }

  override helloSoon(now: Instant): void {
    if (this.port.up) this.helloTimer.setNoLaterThan(Math.max(now, this.helloAt + HELLO_GAP));
  }

  /** In place of `receiveHello`, as a neighbor is known by the frame's source. */
  hearHello(hello: Hello | LanHello, frame: Frame, now: Instant): void {
    // A router of both levels sends a hello for each.
    if (hello.type === 'lan-hello' && hello.level !== 1 && hello.circuitType & 1) return;
    const address = sourceOf(frame);
    if (hello.systemId === this.core.config.systemId) return this.hearOurselves(address, hello.holdingTime, now);
    if (this.standbyTimer.pending) return;
    const member = this.memberAt(address, hello, now);
    if (member === undefined) return this.port.countDrop('no-adjacency');
    member.lastHello = copyOfHello(hello);
    member.heard = true;
    member.holdTimer.set(now + seconds(hello.holdingTime));
    this.judge(member, now);
    this.elect(now);
  }

  /** After a restart: takes up a neighbor that was up, unless our configuration now refuses its last hello. */
  resumeWith(address: Mac, hello: LanHello, name: string | undefined, since: Instant, now: Instant): void {
    const judgement = judgeHello(hello, this.owner.helloParameters(), this.config);
    const member = judgement.accepted ? this.memberAt(address, hello, now) : undefined;
    if (!judgement.accepted || member === undefined) return;
    const { speaksSpb, vlans, problem } = judgement;
    Object.assign(member.adjacency, { state: 'up', name, since, speaksSpb, vlans, problem });
    member.holdTimer.set(now + seconds(hello.holdingTime));
    this.choose();
    this.told = this.standing;
  }

  override drop(problem: string, now: Instant): void {
    for (const member of this.members.values()) this.lose(member, problem, now);
    this.elect(now);
  }

  override dropNeighbor(systemId: Mac, problem: string, now: Instant): void {
    for (const member of this.members.values())
      if (member.adjacency.systemId === systemId) this.lose(member, problem, now);
    this.elect(now);
  }

  /** The last hello lists nobody, so that no neighbor need wait out the holding time. */
  override close(reason: string, now: Instant): void {
    this.drop(reason, now);
    this.sendHello(now, undefined, 1);
    this.helloTimer.cancel();
    this.standbyTimer.cancel();
  }

  override sendHello(now: Instant, restartTime?: number, lastFor?: number): void {
    if (!this.port.up) return;
    for (const { address, heard, adjacency } of this.members.values())
      if (!heard && now - adjacency.since > REMEMBERED) this.members.delete(address);
    const heard = this.neighbors.filter(({ adjacency }) => adjacency.state !== 'down');
    const ours = this.owner.helloParameters();
    const vlans = heard.reduce((sofar, { adjacency }) => vlansFor(adjacency.vlans ?? [], sofar), [...ours.vlans]);
    const lanId = this.named ?? { systemId: ZERO_MAC, pseudonode: 0 };
    const addresses = heard.map(({ address }) => address);
    const usual = makeLanHello({ ...ours, vlans }, this.config, { priority: this.priority, lanId }, addresses);
    const hello = { ...usual, holdingTime: lastFor ?? Math.max(usual.holdingTime, restartTime ?? 0) };
    // RFC 3719 §6: padding proves that the segment carries a full LSP before we rely on it.
    this.send('hello', encodePdu(this.up && heard.every(isUp) ? hello : padHello(hello, this.pduRoom)));
    this.helloAt = now;
    this.helloTimer.set(now + this.core.jittered(this.core.config.isis.helloInterval));
  }

  /** Tells the owner if anything has changed. */
  private elect(now: Instant): void {
    const [told, former] = [this.told, this.designated];
    this.choose();
    const { standing, designated } = this;
    if (isDeepStrictEqual(standing, told)) return;
    this.told = standing;
    if (designated !== former && designated !== undefined) {
      this.elections++;
      const who = designated === 'us' ? 'This bridge' : labelOf(designated.adjacency);
      this.core.report(now, 'info', 'designated-is', `${who} is the designated IS`, this.port.name);
    }
    // First, so that a new neighbor is up before the LSPs that follow reach it.
    this.sendHello(now);
    this.owner.circuitChanged(this, now);
  }

  /** Routers listen to no other address on a LAN. */
  protected override get destination(): Mac {
    const { isisAddress } = this.config;
    return isisAddress === IsisAddress.allSystems ? IsisAddress.allLevel1 : isisAddress;
  }

  private get named(): LanHello['lanId'] | undefined {
    const { designated } = this;
    if (designated === 'us') return { systemId: this.core.config.systemId, pseudonode: this.pseudonode };
    if (designated?.lastHello.type !== 'lan-hello') return undefined;
    const { lanId, systemId } = designated.lastHello;
    return lanId.systemId === systemId && lanId.pseudonode !== 0 ? lanId : undefined;
  }

  /**
   * Under two LAN IDs a segment counts as two, and a tree could leave by one and come back by the other. So of two
   * bridges that differ, only one that has heard both candidates goes on, and only if the other has not.
   */
  private yieldsTo(neighbor: LanNeighbor): boolean {
    const { named, designated } = this;
    const { lastHello: hello, adjacency } = neighbor;
    if (named === undefined || hello.type !== 'lan-hello' || !isUp(neighbor) || !adjacency.speaksSpb) return false;
    const theirs = hello.lanId.systemId;
    if (theirs === ZERO_MAC || theirs === named.systemId) return false;
    const ours = typeof designated === 'object' ? designated : undefined;
    const knowsOurs = ours === neighbor || lists(hello, ours?.address ?? this.address);
    return knowsOurs || !this.systems.includes(theirs);
  }

  /** All that our LSPs and our services depend on. */
  private get standing(): unknown {
    const up = this.neighbors
      .filter(isUp)
      .map(({ address, adjacency }) => [address, adjacency.systemId, adjacency.vlans]);
    return up.length > 0 ? [this.lanId, this.bar !== undefined, up] : undefined;
  }

  /** §8.4.5: the highest priority wins, and then the highest address. */
  private choose(): void {
    const up = this.neighbors.filter(isUp);
    let [best, priority, address]: [LanNeighbor | 'us', number, Mac] = ['us', this.priority, this.address];
    for (const member of up) {
      const its = member.lastHello.type === 'lan-hello' ? member.lastHello.priority : 0;
      if (its > priority || (its === priority && member.address > address))
        [best, priority, address] = [member, its, member.address];
    }
    this.designated = up.length > 0 ? best : undefined;
    this.adjacency = (up.find(({ adjacency }) => adjacency.speaksSpb) ?? up.at(0))?.adjacency;
  }

  private hearOurselves(address: Mac, holdingTime: number, now: Instant): void {
    if (address <= this.address) return;
    this.standbyTimer.set(now + seconds(holdingTime));
    this.drop('another port of ours serves the segment', now);
  }

  /** §8.4.2.4: another system at a known address starts from nothing. One that has gone makes room for a newcomer. */
  private memberAt(address: Mac, hello: Hello | LanHello, now: Instant): LanNeighbor | undefined {
    const { members } = this;
    const { systemId } = hello;
    const known = members.get(address);
    if (known?.adjacency.systemId === systemId) return known;
    if (known !== undefined) this.forget(known, `${systemId} has taken its place`, now);
    for (const each of members.values()) {
      const isInTheWay = members.size >= MOST_NEIGHBORS || each.adjacency.systemId === systemId;
      if (isInTheWay && !each.heard) members.delete(each.address);
    }
    if (members.size >= MOST_NEIGHBORS) return undefined;
    const member: LanNeighbor = {
      address,
      adjacency: { systemId, circuitId: undefined, state: 'down', since: now, speaksSpb: false, problem: undefined },
      lastHello: hello,
      heard: true,
      holdTimer: this.core.timers.create((at) => {
        this.lose(member, SILENCE, at);
        this.elect(at);
      }),
    };
    members.set(address, member);
    return member;
  }

  private judge(member: LanNeighbor, now: Instant): void {
    const { adjacency, lastHello: hello } = member;
    const judgement = judgeHello(hello, this.owner.helloParameters(), this.config);
    adjacency.speaksSpb = judgement.accepted && judgement.speaksSpb;
    if (!judgement.accepted) {
      this.setProblem(adjacency, judgement.problem, 'neighbor-refused', now);
      return this.move(adjacency, 'down', now);
    }
    adjacency.vlans = judgement.vlans;
    const hearsUs = lists(hello, this.address);
    if (hearsUs) this.setProblem(adjacency, judgement.problem, 'neighbor-problem', now);
    else if (adjacency.state === 'up') adjacency.problem = 'it has shut down or restarted, or no longer hears us';
    else adjacency.problem = unansweredProblem(hello, this.core.config);
    this.move(adjacency, hearsUs ? 'up' : 'initializing', now);
  }

  private forget(member: LanNeighbor, problem: string, now: Instant): void {
    this.lose(member, problem, now);
    this.members.delete(member.address);
  }

  private lose(member: LanNeighbor, problem: string, now: Instant): void {
    member.holdTimer.cancel();
    member.heard = false;
    if (member.adjacency.state === 'down') return;
    member.adjacency.problem = problem;
    this.move(member.adjacency, 'down', now);
  }

  private move(adjacency: Adjacency, state: AdjacencyState, now: Instant): void {
    if (adjacency.state === state) return;
    const wasUp = adjacency.state === 'up';
    adjacency.state = state;
    adjacency.since = now;
    this.helloSoon(now);
    if (!wasUp && state !== 'up') return;
    this.changes++;
    adjacency.name = this.owner.nameOf(adjacency.systemId) ?? adjacency.name;
    const [label, { name }] = [labelOf(adjacency), this.port];
    if (wasUp) this.core.report(now, 'warn', 'adjacency-down', `${label} is down: ${adjacency.problem}`, name);
    else this.core.report(now, 'info', 'adjacency-up', `${label} is up`, name);
  }
}
