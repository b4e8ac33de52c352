import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import {
  FIRST_LSP_ID,
  LAST_LSP_ID,
  setLifetime,
  snpCapacity,
  type LspEntry,
  type LspId,
} from '../../../codec/isis/index.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import type { Circuit } from './circuit.ts';
import { entryOf, lifetimeOf, type Database } from './database.ts';

const RETRANSMIT_INTERVAL = seconds(2);
/** Acknowledgements wait this long for others to share their PSNP. */
const PSNP_DELAY: Duration = 20;
/** A whole database is sent in bursts that a neighbor's socket can hold. */
const BURST = 64;
const BURST_GAP: Duration = 5;

/** On a segment nothing is acknowledged, so a CSNP follows a flood by this much, and shows who has missed it. */
const CHECK_DELAY = seconds(1);

/** What we owe the neighbor on one circuit that is up: the SRM and SSN flags of RFC 1142 §7.3.15, and CSNPs. */
export class Flooder {
  /** SRM, for LSPs that have yet to be sent. */
  private readonly toSend = new Set<LspId>();
  /** SRM, for LSPs that were sent, in the order in which they fall due again. */
  private readonly unacknowledged = new Map<LspId, Instant>();
  /** SSN. A request for an LSP that we lack lives only here, so the database holds no placeholder that could be flooded. */
  private readonly toList = new Map<LspId, LspEntry>();
  private readonly lspTimer: Timer;
  private readonly psnpTimer: Timer;
  private readonly csnpTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly database: Database,
    readonly circuit: Circuit,
  ) {
    this.lspTimer = core.timers.create((now) => this.sendLsps(now));
    this.psnpTimer = core.timers.create(() => this.sendPsnp());
    this.csnpTimer = core.timers.create((now) => {
      if (circuit.keepsInStep) this.sendCsnps(now);
      this.repeatCsnps(now);
    });
  }

  get idle(): boolean {
    return this.toSend.size === 0 && this.unacknowledged.size === 0;
  }

  /** Sends our copy of an LSP until it is acknowledged. */
  send(lspId: LspId, now: Instant): void {
    this.toList.delete(lspId);
    this.unacknowledged.delete(lspId);
    if (this.toSend.size === 0) this.lspTimer.setNoLaterThan(now);
    this.toSend.add(lspId);
    if (this.circuit.isBroadcast) this.sendCsnpsBy(now + CHECK_DELAY);
  }

  /** The neighbor has our copy, or a newer one. */
  stopSending(lspId: LspId): void {
    this.toSend.delete(lspId);
    this.unacknowledged.delete(lspId);
  }

  /** The neighbor has sent this LSP, and need not do so again. */
  acknowledge(lsp: LspEntry, now: Instant): void {
    if (!this.circuit.isBroadcast) return this.list(lsp, now);
    this.stopSending(lsp.lspId);
    this.toList.delete(lsp.lspId);
  }

  /** Lists an entry in the next PSNP: an acknowledgement if it is the neighbor's copy, a request if it is older. */
  list({ lspId, sequence, lifetime, checksum }: LspEntry, now: Instant): void {
    this.stopSending(lspId);
    this.toList.set(lspId, { lspId, sequence, lifetime, checksum });
    if (this.toList.size >= snpCapacity('psnp', this.circuit.pduRoom)) this.sendPsnp();
    else this.psnpTimer.setNoLaterThan(now + PSNP_DELAY);
  }

  /** Describes the whole database. */
  sendCsnps(now: Instant): void {
    const entries = this.database.sorted().map((lsp) => entryOf(lsp, now));
    this.circuit.sendSnps({ type: 'csnp', level: 1, firstLspId: FIRST_LSP_ID, lastLspId: LAST_LSP_ID }, entries);
  }

  repeatCsnps(now: Instant): void {
    this.csnpTimer.set(now + this.core.jittered(this.core.config.isis.csnpInterval));
  }

  /** Brings the next periodic CSNPs forward. */
  sendCsnpsBy(deadline: Instant): void {
    if (this.csnpTimer.pending) this.csnpTimer.setNoLaterThan(deadline);
  }

  stopCsnps(): void {
    this.csnpTimer.cancel();
  }

  /** Sends what waits, with no pause between bursts. */
  flush(now: Instant): void {
    while (this.toSend.size > 0) this.sendLsps(now);
  }

  close(): void {
    for (const timer of [this.lspTimer, this.psnpTimer, this.csnpTimer]) timer.cancel();
  }

  private sendLsps(now: Instant): void {
    for (const [lspId, dueAt] of this.unacknowledged) {
      if (dueAt > now) break;
      this.unacknowledged.delete(lspId);
      this.toSend.add(lspId);
    }
    let sent = 0;
    for (const lspId of this.toSend) {
      if (sent++ === BURST) return this.lspTimer.set(now + BURST_GAP);
      this.toSend.delete(lspId);
      const lsp = this.database.get(lspId);
      if (lsp === undefined) continue;
      // §7.3.16.3: every hop costs a second, so that no LSP can travel for ever.
      if (!lsp.purged) setLifetime(lsp.bytes, Math.max(1, lifetimeOf(lsp, now) - 1));
      if (!this.circuit.isBroadcast) this.unacknowledged.set(lspId, now + RETRANSMIT_INTERVAL);
      this.circuit.send('lsp', lsp.bytes);
    }
    this.lspTimer.set(this.unacknowledged.values().next().value ?? Infinity);
  }

  private sendPsnp(): void {
    if (this.toList.size === 0) return;
    this.circuit.sendSnps({ type: 'psnp', level: 1 }, [...this.toList.values()]);
    this.toList.clear();
  }
}
