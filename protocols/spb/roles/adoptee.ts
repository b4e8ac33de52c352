import type { RollCall } from '../../../bridge/directory.ts';
import type { Timer } from '../../../bridge/timers.ts';
import {
  ALL_PARTS,
  MOST_PARTS,
  type AdoptionMessage,
  type AdoptionPart,
  type AdoptionRequest,
  type AdoptionRow,
} from '../../../codec/adoption.ts';
import { ZERO_MAC, type Mac } from '../../../codec/mac.ts';
import { tlvsIn, type MigrationTlv } from '../../../codec/migration-tlv.ts';
import { routingIn } from '../../../codec/routed-rows.ts';
import { treeRowsIn, type TreeRow } from '../../../codec/tree-rows.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Circuit } from '../isis/circuit.ts';
import { treeEntriesOf } from '../paths/adopted-trees.ts';
import { fdbEntriesOf, receiversIn } from '../paths/adoption.ts';
import type { AdopteeState } from '../restart/parts.ts';
import { NO_ROUTING } from '../routed/derive.ts';
import { adoptionTimes, type AdoptionTimes } from './adoption-times.ts';
import type { ChainEnd } from './chain.ts';
import type { Adoption, RoleContext } from './role.ts';
import { UNKNOWN } from './spbv-support.ts';

type Verdict = TreeRow<'support' | 'spvid' | 'clash'>;

/** Our dealings with one Full IS. A new epoch makes all that was sent in the one before void. */
interface Epoch {
  readonly id: number;
  readonly end: ChainEnd;
  /** The newest table of which we have seen a part; 0 before the first. */
  table: number;
  digest: number;
  /** While that table is incomplete. */
  parts: (readonly AdoptionRow[] | undefined)[] | undefined;
  heardAt: Instant;
}

/** The S2IS's side of adoption: picks a Full IS at one end of the chain, and keeps the table that it sends. */
export class Adoptee implements RollCall {
  /** What came with our rows. */
  tlvs: readonly MigrationTlv[] = [];
  private verdicts: readonly Verdict[] = [];
  /** It grows with the network, so it is part of our table only for a while after a call. */
  private roll: readonly TreeRow[] = [];
  private rollWantedUntil: Instant = -Infinity;
  private askedForRoll = false;
  private epoch: Epoch | undefined;
  private lastEpochId: number;
  /** The epoch that our rows are from. They serve until the next has a table, for at worst RPFC drops what they send. */
  private served: Epoch | undefined;
  /** When we last knew our rows to be right, or else began to look for an adopter. */
  private assuredAt: Instant;
  private unanswered = false;
  private askedForReceivers = false;
  private askedAt: Instant = -Infinity;
  private readonly timer: Timer;

  constructor(
    private readonly context: RoleContext,
    now: Instant,
  ) {
    // At random, so that a late table from before a restart is not taken for an answer.
    this.lastEpochId = Math.floor(context.core.host.random() * 2 ** 31);
    this.assuredAt = now;
    this.timer = context.core.timers.create((now) => this.tick(now));
  }

  get settled(): boolean {
    return this.epoch === undefined || this.unanswered || this.current;
  }

  describe(): Adoption {
    const { epoch, served } = this;
    const end = served && epoch?.end;
    return {
      s2is: this.context.core.config.systemId,
      adopter: end?.systemId,
      port: end?.circuit.port.name,
      state: served === undefined ? 'orphan' : this.current ? 'adopted' : 'updating',
      epoch: this.lastEpochId,
      table: epoch?.table ?? 0,
      rows: this.context.entries.size + this.context.routed.routing.entries.length,
      problem: served === undefined ? this.whyOrphan() : undefined,
    };
  }

  /** The chain has changed. We stay with our adopter while it is still at its end. */
  review(now: Instant): void {
    const ends = this.candidates();
    const { circuit, systemId } = this.epoch?.end ?? {};
    if (ends.some((end) => end.circuit === circuit && end.systemId === systemId)) return;
    if (this.epoch === undefined || this.unanswered) this.assuredAt = now;
    this.unanswered = false;
    if (ends.length > 0) return this.begin(ends[0], now);
    this.epoch = undefined;
    this.timer.cancel();
    this.abandon(now);
  }

  receive(from: Circuit, message: Exclude<AdoptionMessage, AdoptionRequest>, now: Instant): void {
    const { epoch } = this;
    if (epoch?.id !== message.epoch || epoch.end.circuit !== from || message.table < epoch.table) return;
    if (message.type === 'adoption-table') {
      if (message.table === 0 || message.parts > MOST_PARTS || message.part >= message.parts) {
        return from.port.countDrop('bad-pdu');
      }
      this.collect(epoch, message, now);
    } else if (message.table === epoch.table && this.current) {
      this.timer.set(now + this.context.core.jittered(this.times.keepAlive));
    }
    epoch.heardAt = now;
    if (this.current) this.assuredAt = now;
  }

  get refusal(): string | undefined {
    if (this.served === undefined) return `it is an orphan: ${this.whyOrphan()}`;
    if (this.context.support.lack?.cause !== 'adopter') return undefined;
    return 'its adopter runs spbd 0.1.0, and cannot say who should answer. Upgrade that, or ask a Full IS';
  }

  call(now: Instant, until: Instant): void {
    this.rollWantedUntil = Math.max(this.rollWantedUntil, until);
    if (this.epoch !== undefined && !this.askedForRoll) this.request(this.epoch, now);
  }

  listed(baseVid = 0): Mac[] | undefined {
    return this.roll.length === 0
      ? undefined
      : this.roll.flatMap(({ vid, address }) => (vid === baseVid ? address : []));
  }

  /** Our adopter learns of most changes from our LSP, but of head-end replication only from a request. */
  configChanged(now: Instant): void {
    this.context.spvids.hear(this.verdicts, now);
    if (this.epoch !== undefined && this.needsReceivers !== this.askedForReceivers) this.request(this.epoch, now);
  }

  /** Undefined for an orphan. */
  handOver(): AdopteeState | undefined {
    if (this.served === undefined || this.epoch === undefined) return undefined;
    const { id: epoch, end, table, digest } = this.epoch;
    const { current, tlvs } = this;
    const told = { tlvs: [...tlvs], verdicts: [...this.verdicts] };
    return { port: end.circuit.port.name, adopter: end.systemId, epoch, table, digest, current, ...told };
  }

  /** The rows are in the FDB. A table that was still coming in is asked for again, in a new epoch. */
  takeOver({ port, adopter, epoch: id, table, digest, current, tlvs, verdicts }: AdopteeState, now: Instant): void {
    const end = this.candidates().find(({ circuit, systemId }) => circuit.port.name === port && systemId === adopter);
    if (end === undefined) return;
    this.lastEpochId = id;
    this.served = this.epoch = { id, end, table, digest, parts: undefined, heardAt: now };
    this.askedForReceivers = this.needsReceivers;
    this.takeTlvs(tlvs, now);
    if (verdicts !== undefined) this.takeVerdicts(verdicts, adopter, now);
    // A predecessor that left no verdicts has passed over the rows that it did not know.
    if (!current || verdicts === undefined) this.begin(end, now);
    this.timer.set(now);
  }

  close(): void {
    this.timer.cancel();
  }

  /** Our rows are those of the newest table that we have heard of. */
  private get current(): boolean {
    return this.served !== undefined && this.served === this.epoch && this.served.parts === undefined;
  }

  private get needsReceivers(): boolean {
    return this.context.core.config.services.some(({ replication }) => replication === 'head-end');
  }

  private get times(): AdoptionTimes {
    return adoptionTimes(this.context.core.config, this.epoch?.end.hops ?? 0);
  }

  private candidates(): ChainEnd[] {
    return this.context.chain.ends.filter(({ circuit }) => circuit.adjacency?.speaksSpb);
  }

  private begin(end: ChainEnd, now: Instant): void {
    this.epoch = { id: ++this.lastEpochId, end, table: 0, digest: 0, parts: undefined, heardAt: now };
    this.request(this.epoch, now);
  }

  private tick(now: Instant): void {
    const epoch = this.epoch!;
    if (!this.unanswered && now - this.assuredAt >= this.times.giveUp) {
      this.unanswered = true;
      this.abandon(now);
    }
    if (now - epoch.heardAt < this.times.turnAway) return this.request(epoch, now);
    this.begin(this.candidates().find(({ circuit }) => circuit !== epoch.end.circuit) ?? epoch.end, now);
  }

  private request({ id, end, table, digest, parts }: Epoch, now: Instant): void {
    const { systemId, sourceId: configured } = this.context.core.config;
    this.askedForReceivers = this.needsReceivers;
    this.askedForRoll = now < this.rollWantedUntil;
    this.askedAt = now;
    end.circuit.sendAdoption({
      type: 'adoption-request',
      s2is: systemId,
      epoch: id,
      table,
      digest,
      nextPart: parts?.indexOf(undefined) ?? ALL_PARTS,
      wantsRoll: this.askedForRoll,
      wantsReceivers: this.askedForReceivers,
      sourceIdConfigured: configured !== undefined,
      sourceId: configured ?? this.context.sourceId.value,
    });
    this.timer.set(now + (this.unanswered ? this.times.keepAlive : this.times.retry));
  }

  private collect(epoch: Epoch, message: AdoptionPart, now: Instant): void {
    if (message.table > epoch.table) {
      epoch.table = message.table;
      epoch.digest = message.digest;
      epoch.parts = new Array(message.parts).fill(undefined);
    }
    const { parts } = epoch;
    // Links that repeat frames would multiply the answer to every copy, and the adopter's answer to that.
    if (parts === undefined && now - this.askedAt < this.times.retry / 2) return;
    if (parts?.length === message.parts && message.digest === epoch.digest) parts[message.part] = message.rows;
    const completed = parts?.every((rows) => rows !== undefined);
    if (completed) this.install(epoch, parts!.flat() as AdoptionRow[], message, now);
    if (completed || message.answer) this.request(epoch, now);
  }

  /** All at once, so that no frame meets half of one table and half of another. */
  private install(epoch: Epoch, rows: readonly AdoptionRow[], { sourceId, rival }: AdoptionPart, now: Instant): void {
    const { core, isis, forwarder } = this.context;
    const { systemId, circuit } = epoch.end;
    const tlvs = tlvsIn(rows);
    this.context.isids.hear(tlvs);
    this.context.routed.hear(routingIn(rows), now);
    const portOf = (id: number): string | undefined => isis.circuitById(id)?.port.name;
    forwarder.fdb.replace(this.context.entries, [...fdbEntriesOf(rows, portOf), ...treeEntriesOf(rows, portOf)]);
    this.takeVerdicts(treeRowsIn(rows, 'support', 'spvid', 'clash'), systemId, now);
    this.roll = treeRowsIn(rows, 'roll');
    forwarder.encapsulator.setReceivers(receiversIn(rows));
    this.takeTlvs(tlvs, now);
    this.context.sourceId.settle(sourceId, rival === ZERO_MAC ? undefined : rival, now);
    if (this.served?.end.systemId !== systemId) {
      core.report(now, 'info', 'adopted', `Adopted by ${systemId}`, circuit.port.name);
    }
    epoch.parts = undefined;
    this.served = epoch;
    this.unanswered = false;
    core.changedAt = now;
  }

  private takeTlvs(tlvs: readonly MigrationTlv[], now: Instant): void {
    this.tlvs = tlvs;
    this.context.migrations.hear(tlvs, now);
  }

  private takeVerdicts(verdicts: readonly Verdict[], adopter: Mac, now: Instant): void {
    const { spvids, support } = this.context;
    this.verdicts = verdicts;
    spvids.hear(verdicts, now);
    const pruner = verdicts.find(({ kind }) => kind === 'support')?.address;
    if (pruner === undefined) support.learn({ cause: 'adopter', bridge: adopter }, now);
    else support.learn(pruner === ZERO_MAC ? undefined : { cause: 'pruner', bridge: pruner }, now);
  }

  private abandon(now: Instant): void {
    const { core, forwarder } = this.context;
    const isNews = this.served !== undefined || this.unanswered;
    this.served = undefined;
    forwarder.fdb.replace(this.context.entries, []);
    this.takeTlvs([], now);
    this.verdicts = [];
    this.roll = [];
    this.context.spvids.hear([], now);
    // A chain that has merely lost its ends elects a Full IS by the usual rule.
    if (this.unanswered || this.context.support.lack !== undefined) this.context.support.learn(UNKNOWN, now);
    this.context.isids.orphaned();
    this.context.routed.hear(NO_ROUTING, now);
    if (!isNews) return;
    core.changedAt = now;
    core.report(now, 'warn', 'orphaned', `This S2IS is an orphan: ${this.whyOrphan()}`);
  }

  private whyOrphan(): string {
    const { trunks, ends } = this.context.chain;
    if (trunks.length === 0) return 'it has no neighbor';
    if (ends.length === 0) return 'no Full IS is in reach on either trunk; give one bridge the role full or auto';
    const names = [...new Set(ends.map(({ systemId }) => systemId))].join(' or ');
    if (this.epoch === undefined) return `SPB does not reach ${names}, where its chain ends`;
    if (!this.unanswered) return `it is waiting for a table from ${this.epoch.end.systemId}`;
    return `no table comes from ${names}; only spbd adopts, and every link on the way must carry ethertype 0x88b5`;
  }
}
