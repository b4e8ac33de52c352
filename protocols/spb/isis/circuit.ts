import { isDeepStrictEqual } from 'node:util';
import type { BackbonePortConfig } from '../../../bridge/config/types.ts';
import type { Core } from '../../../bridge/core.ts';
import { RESTART_WARNINGS } from '../../../bridge/handover.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { adoptionCodec, type AdoptionMessage } from '../../../codec/adoption.ts';
import { EtherType, TAG_LENGTH } from '../../../codec/ethernet.ts';
import type { Frame } from '../../../codec/frame.ts';
import {
  ChainReport,
  encodePdu,
  extensionsIn,
  find,
  LspEntries,
  MAX_PDU_LENGTH,
  padHello,
  Restart,
  snpEntries,
  snpsOf,
  ThreeWay,
  wrapIsis,
  type Csnp,
  type Hello,
  type LanHello,
  type LspEntry,
  type Psnp,
  type Tlv,
} from '../../../codec/isis/index.ts';
import { LLC_HEADER } from '../../../codec/llc.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Port } from '../../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import { NO_SIGNAL, RestartHelper, signalIn } from '../restart/helper.ts';
import { labelOf, nextState, type Adjacency, type AdjacencyState } from './adjacency.ts';
import { vlansFor } from './disputes.ts';
import { judgeHello, makeHello, unansweredProblem, type HelloParameters } from './hello.ts';
import { Speakers } from './speakers.ts';

type SnpHead = Omit<Csnp, 'systemId' | 'tlvs'> | Omit<Psnp, 'systemId' | 'tlvs'>;

export type PduKind = 'hello' | 'lsp' | 'csnp' | 'psnp' | 'adoption';

export const SILENCE = 'its hellos stopped: the holding time ran out';
const GOODBYE = 'it said goodbye: it has shut down, or has given up this port';
/** A new neighbor's name comes with its LSP. The event that says that it is up waits so long for it. */
const NAME_WAIT = seconds(1);

/** The values lie in the buffer that the next frame is read into. */
export const copyOfHello = <Kind extends Hello | LanHello>(hello: Kind): Kind => ({
  ...hello,
  tlvs: hello.tlvs.map(({ type, value }) => ({ type, value: Buffer.from(value) })),
});

export interface CircuitOwner {
  helloParameters(): HelloParameters;
  /** What that system calls itself in the LSP that we hold, if we hold one. */
  nameOf(systemId: Mac): string | undefined;
  readonly roles: {
    readonly current: {
      readonly agreement?: {
        helloTlvs(circuit: Circuit): Tlv[];
        hearHello(circuit: Circuit, tlvs: readonly Tlv[], now: Instant): void;
      };
    };
    refusal(circuit: Circuit): string | undefined;
    reportFor(circuit: Circuit): ChainReport | undefined;
    review(now: Instant): void;
  };
  /** The neighbor lists other VLANs than before. */
  reviewDisputes(now: Instant): void;
  /** The circuit has come up or gone down, or SPB has gained or lost the use of it. */
  circuitChanged(circuit: Circuit, now: Instant): void;
  /** The neighbor has kept the adjacency, and lost its database. */
  neighborRestarted(circuit: Circuit, now: Instant): void;
}

export interface Neighbor {
  readonly adjacency: Adjacency;
  readonly lastHello: Hello | LanHello | undefined;
  readonly holdTimer: Timer;
}

/** IS-IS on one backbone port: sends hellos, and keeps the adjacency with the one system at the other end. */
export class Circuit {
  adjacency: Adjacency | undefined;
  /** The latest that we accepted from that neighbor. */
  lastHello: Hello | LanHello | undefined;
  /** Times that the adjacency has come up or gone down. */
  changes = 0;
  readonly sent: Record<PduKind, number> = { hello: 0, lsp: 0, csnp: 0, psnp: 0, adoption: 0 };
  readonly received: Record<PduKind, number> = { hello: 0, lsp: 0, csnp: 0, psnp: 0, adoption: 0 };
  readonly speakers: Speakers;
  readonly holdTimer: Timer;
  private readonly helper = new RestartHelper();
  protected readonly helloTimer: Timer;
  private readonly nameTimer: Timer;
  /** What it will mean if no further hello comes. */
  private silenceMeans = SILENCE;

  constructor(
    protected readonly core: Core,
    protected readonly owner: CircuitOwner,
    readonly port: Port,
    public config: BackbonePortConfig,
    /** The extended circuit ID. Only a takeover changes it, before anything is sent. */
    public id: number,
  ) {
    this.speakers = new Speakers(core, port);
    this.helloTimer = core.timers.create((now) => this.sendHello(now));
    this.nameTimer = core.timers.create((now) => this.reportUp(now));
    this.holdTimer = core.timers.create((now) => this.drop(this.silenceMeans, now));
  }

  get up(): boolean {
    return this.adjacency?.state === 'up';
  }

  /** Whether other systems than the receiver hear what is sent, so that LSPs are not acknowledged. */
  get isBroadcast(): boolean {
    return false;
  }

  /** Whether it is for us to send CSNPs here, and to answer PSNPs. */
  get keepsInStep(): boolean {
    return true;
  }

  /** Every system that has been heard, in whatever state. */
  get neighbors(): Neighbor[] {
    return this.adjacency ? [{ adjacency: this.adjacency, lastHello: this.lastHello, holdTimer: this.holdTimer }] : [];
  }

  /** The longest PDU that the link carries, before it is signed. */
  get pduRoom(): number {
    return Math.min(MAX_PDU_LENGTH, this.signedRoom) - this.core.authenticator.overhead;
  }

  /** Linux lets a tag exceed the MTU only if it is 0x8100. */
  private get signedRoom(): number {
    return (this.port.link?.mtu ?? 0) - LLC_HEADER - (this.config.isisTag === EtherType.sTag ? TAG_LENGTH : 0);
  }

  linkChanged(now: Instant): void {
    if (this.port.up) return this.helloSoon(now);
    this.helloTimer.cancel();
    this.speakers.clear();
    this.drop(this.port.whyDown, now);
  }

  helloSoon(now: Instant): void {
    if (this.port.up) this.helloTimer.set(now);
  }

  receiveHello(hello: Hello | LanHello, now: Instant): void {
    // RFC 5303 §3.2: a handshake in no known state is discarded, and changes nothing.
    if (hello.tlvs.some(({ type }) => type === ThreeWay.type) && find(hello.tlvs, ThreeWay) === undefined)
      return this.port.countDrop('bad-pdu');
    if (hello.systemId !== this.core.config.systemId)
      this.speakers.hear(hello.systemId, seconds(hello.holdingTime), now);
    if (this.isTaken(hello.systemId)) return this.port.countDrop('no-adjacency');
    const judgement = judgeHello(hello, this.owner.helloParameters(), this.config);
    if (!judgement.accepted) return this.refuse(hello.systemId, judgement.problem, now);
    const refusal = this.owner.roles.refusal(this);
    if (refusal !== undefined) return this.refuse(hello.systemId, refusal, now);

    const { threeWay, speaksSpb, problem } = judgement;
    const signal = signalIn(hello.tlvs);
    if (signal.request && this.up && this.adjacency?.systemId === hello.systemId)
      return this.helpRestart(this.adjacency, signal, hello.holdingTime, threeWay, now);
    const stranger = this.namesAnother(threeWay);
    if (stranger !== undefined) {
      // RFC 5303 §3.2: such a hello is discarded. The sender's stale adjacency falls when it hears ours.
      if ((this.adjacency?.state ?? 'down') === 'down') this.refuse(hello.systemId, stranger, now);
      return;
    }
    const adjacency = this.adjacencyWith(hello.systemId, threeWay.circuitId, now);
    const state = nextState(adjacency.state, threeWay.state);
    if (state === 'down') return;

    this.lastHello = copyOfHello(hello);
    this.hold(adjacency, signal, hello.holdingTime, now);
    this.silenceMeans = this.up && state !== 'up' ? GOODBYE : SILENCE;
    const isUsedAlike = adjacency.speaksSpb === speaksSpb && adjacency.suppressed === signal.suppress;
    const useChanged = this.up && state === 'up' && !isUsedAlike;
    adjacency.suppressed = signal.suppress;
    const chain = find(extensionsIn(hello.tlvs), ChainReport);
    const chainChanged = this.up && state === 'up' && !isDeepStrictEqual(chain, adjacency.chain);
    adjacency.speaksSpb = speaksSpb;
    adjacency.chain = chain;
    const vlansChanged = !isDeepStrictEqual(judgement.vlans, adjacency.vlans);
    adjacency.vlans = judgement.vlans;
    if (state === 'up') this.setProblem(adjacency, problem, 'neighbor-problem', now);
    else if (adjacency.state === 'up') adjacency.problem = 'it has shut down or restarted, or no longer hears us';
    else adjacency.problem = unansweredProblem(hello, this.core.config);
    this.enter(adjacency, state, now);
    if (this.helper.owesAnswer) this.sendHello(now);
    if (useChanged) this.owner.circuitChanged(this, now);
    else if (chainChanged) this.owner.roles.review(now);
    if (vlansChanged) this.owner.reviewDisputes(now);
    this.owner.roles.current.agreement?.hearHello(this, hello.tlvs, now);
  }

  /** A longer holding time serves any neighbor. RFC 8706 §3.2.3 allows PR only if frames are forwarded meanwhile. */
  warnOfRestart(hold: Duration, now: Instant): void {
    if (this.up) for (let copy = 0; copy < RESTART_WARNINGS; copy++) this.sendHello(now, Math.ceil(hold / 1000));
  }

  /** After a restart: puts `adjacency` up again, unless our configuration now refuses the neighbor's last hello. */
  resume(hello: Hello, now: Instant): boolean {
    const judgement = judgeHello(hello, this.owner.helloParameters(), this.config);
    if (!judgement.accepted) return false;
    const { speaksSpb, vlans } = judgement;
    const chain = find(extensionsIn(hello.tlvs), ChainReport);
    this.adjacency = { ...this.adjacency!, state: 'up', speaksSpb, vlans, chain };
    this.lastHello = hello;
    const { planned, remainingTime = 0 } = signalIn(hello.tlvs);
    this.holdTimer.set(now + seconds(Math.max(hello.holdingTime, planned ? remainingTime : 0)));
    return true;
  }

  /** The neighbor's own LSP has come by, with this name in it. */
  hearName(sender: Adjacency, name: string | undefined, now: Instant): void {
    if (name === undefined) return;
    sender.name = name;
    if (this.nameTimer.pending) this.reportUp(now);
  }

  /** Ends the adjacency, if there is one, and tells the neighbor at once. */
  drop(problem: string, now: Instant): void {
    const { adjacency } = this;
    this.holdTimer.cancel();
    if (adjacency === undefined || adjacency.state === 'down') return;
    adjacency.problem = problem;
    this.enter(adjacency, 'down', now);
  }

  dropNeighbor(systemId: Mac, problem: string, now: Instant): void {
    if (this.adjacency?.systemId === systemId) this.drop(problem, now);
  }

  /** Leaves for good. The last hello says Down, so the neighbor need not wait out the holding time. */
  close(reason: string, now: Instant): void {
    this.drop(reason, now);
    this.speakers.clear();
    this.helloTimer.cancel();
  }

  /** Lists the entries under our own system ID and signature, in as many SNPs like `pdu` as the link needs. */
  sendSnps(pdu: SnpHead, entries: readonly LspEntry[]): void {
    const ours = { ...pdu, systemId: this.core.config.systemId, tlvs: [] };
    for (const snp of snpsOf(ours, entries, this.pduRoom)) this.send(snp.type, encodePdu(snp));
  }

  /** Sends another system's SNP as our own. It is taken apart only if the link or our signature leaves it no room. */
  passSnp(pdu: Csnp | Psnp): void {
    const tlvs = pdu.tlvs.filter(({ type }) => type === LspEntries.type);
    const bytes = encodePdu({ ...pdu, systemId: this.core.config.systemId, tlvs });
    if (bytes.length <= this.pduRoom) this.send(pdu.type, bytes);
    else this.sendSnps(pdu, snpEntries(pdu));
  }

  /** An LSP keeps the signature of its originator. Anything else is signed here. */
  send(kind: PduKind, bytes: Buffer): void {
    const { link } = this.port;
    if (!link?.up) return;
    const pdu = kind === 'lsp' ? bytes : this.core.authenticator.signPdu(bytes);
    if (pdu.length > this.signedRoom) return this.port.countDrop('too-big');
    this.sent[kind]++;
    this.transmit(wrapIsis(pdu, this.destination, link.mac));
  }

  /** Addressed and tagged as IS-IS is, so that it crosses whatever IS-IS does. */
  sendAdoption(message: AdoptionMessage): void {
    const { link } = this.port;
    if (!link?.up) return;
    this.sent.adoption++;
    this.transmit(adoptionCodec.encode(message, this.config.isisAddress, link.mac));
  }

  protected get destination(): Mac {
    return this.config.isisAddress;
  }

  private transmit(frame: Frame): void {
    this.core.sendControl(this.port, this.config, frame);
  }

  /** `restartTime`, in seconds, makes it the last before a restart. */
  sendHello(now: Instant, restartTime?: number): void {
    if (!this.port.up) return;
    const { adjacency } = this;
    const threeWay: ThreeWay = { state: adjacency?.state ?? 'down', circuitId: this.id };
    if (adjacency?.circuitId !== undefined && adjacency.state !== 'down') {
      threeWay.neighborSystemId = adjacency.systemId;
      threeWay.neighborCircuitId = adjacency.circuitId;
    }
    const ours = this.owner.helloParameters();
    const vlans = vlansFor(adjacency?.vlans ?? [], ours.vlans);
    const usual = makeHello({ ...ours, vlans }, this.config, threeWay, this.owner.roles.reportFor(this));
    const holdingTime = Math.max(usual.holdingTime, restartTime ?? 0);
    const signal =
      restartTime !== undefined && this.core.forwarder.offload !== undefined
        ? { ...NO_SIGNAL, planned: true, remainingTime: holdingTime }
        : this.helper.answer(adjacency?.systemId, this.holdTimer.at, now);
    const agreement = this.owner.roles.current.agreement?.helloTlvs(this) ?? [];
    const hello = { ...usual, holdingTime, tlvs: [...usual.tlvs, Restart.of(signal), ...agreement] };
    // RFC 3719 §6: padding proves that the link carries a full LSP before we rely on it.
    this.send('hello', encodePdu(this.up ? hello : padHello(hello, this.pduRoom)));
    this.helloTimer.set(now + this.core.jittered(this.core.config.isis.helloInterval));
  }

  private hold(adjacency: Adjacency, signal: Restart, holdingTime: number, now: Instant): void {
    if (this.up && this.helper.isNews(signal)) {
      const message = `${labelOf(adjacency)} ${signal.request ? 'has restarted' : 'is about to restart'}, and stays up`;
      this.core.report(now, 'info', 'neighbor-restarting', message, this.port.name);
    }
    const time = this.helper.hear(signal, holdingTime, this.up);
    if (time !== undefined) this.holdTimer.set(now + time);
  }

  /** RFC 8706 §3.2.1: the adjacency stays up whatever the handshake says, and the answer goes ahead of the database. */
  private helpRestart(adjacency: Adjacency, signal: Restart, holdingTime: number, its: ThreeWay, now: Instant): void {
    this.hold(adjacency, signal, holdingTime, now);
    adjacency.circuitId = its.circuitId ?? adjacency.circuitId;
    adjacency.suppressed = signal.suppress;
    this.sendHello(now);
    this.owner.neighborRestarted(this, now);
  }

  /** Where several systems speak, a newcomer does not displace our neighbor, or they would take turns for ever. */
  private isTaken(speaker: Mac): boolean {
    const { adjacency, port } = this;
    if (adjacency === undefined || adjacency.state === 'down') return false;
    return adjacency.systemId !== speaker && (port.shared || port.crowded);
  }

  private namesAnother({ neighborSystemId, neighborCircuitId }: ThreeWay): string | undefined {
    const { systemId } = this.core.config;
    if ((neighborSystemId ?? systemId) === systemId && (neighborCircuitId ?? this.id) === this.id) return undefined;
    return `it takes us for ${neighborSystemId} circuit ${neighborCircuitId}, and we are ${systemId} circuit ${this.id}`;
  }

  /** RFC 1142 §8.2.4.2: another system, or another circuit of the same one, starts from nothing. */
  private adjacencyWith(systemId: Mac, circuitId: number | undefined, now: Instant): Adjacency {
    const known = this.adjacency;
    if (known?.systemId === systemId && (circuitId === undefined || known.circuitId === circuitId)) return known;
    this.drop(`${systemId}${circuitId === undefined ? '' : ` circuit ${circuitId}`} has taken its place`, now);
    return (this.adjacency = { systemId, circuitId, state: 'down', since: now, speaksSpb: false, problem: undefined });
  }

  private refuse(systemId: Mac, problem: string, now: Instant): void {
    const sameSystem = this.adjacency?.systemId === systemId;
    // A stray hello from a system that we would refuse anyway is no reason to lose a good neighbor.
    if ((this.up || this.port.crowded) && !sameSystem) return this.port.countDrop('no-adjacency');
    const adjacency = this.adjacencyWith(systemId, undefined, now);
    this.setProblem(adjacency, problem, 'neighbor-refused', now);
    this.drop(problem, now);
  }

  protected setProblem(adjacency: Adjacency, problem: string | undefined, kind: string, now: Instant): void {
    if (adjacency.problem === problem) return;
    adjacency.problem = problem;
    if (problem !== undefined) this.core.report(now, 'warn', kind, `${labelOf(adjacency)}: ${problem}`, this.port.name);
  }

  private enter(adjacency: Adjacency, state: AdjacencyState, now: Instant): void {
    if (adjacency.state === state) return;
    const wasUp = this.up;
    adjacency.state = state;
    adjacency.since = now;
    // First, so that the neighbor is up before the LSPs that follow reach it.
    this.sendHello(now);
    if (wasUp === this.up) return;
    this.changes++;
    adjacency.name = this.owner.nameOf(adjacency.systemId) ?? adjacency.name;
    if (!this.up) this.reportDown(adjacency, now);
    else if (adjacency.name === undefined) this.nameTimer.set(now + NAME_WAIT);
    else this.reportUp(now);
    this.owner.circuitChanged(this, now);
  }

  private reportUp(now: Instant): void {
    this.nameTimer.cancel();
    this.core.report(now, 'info', 'adjacency-up', `${labelOf(this.adjacency!)} is up`, this.port.name);
  }

  private reportDown(adjacency: Adjacency, now: Instant): void {
    if (this.nameTimer.pending) this.reportUp(now);
    this.core.report(
      now,
      'warn',
      'adjacency-down',
      `${labelOf(adjacency)} is down: ${adjacency.problem}`,
      this.port.name,
    );
  }
}
