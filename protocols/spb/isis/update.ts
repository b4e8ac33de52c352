import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { lspIdOf, makePurge, type Csnp, type Lsp, type LspEntry, type LspId } from '../../../codec/isis/index.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import type { Circuit } from './circuit.ts';
import { compare, Database, entryOf, sameContent, ZERO_AGE_LIFETIME, type StoredLsp } from './database.ts';
import { Flooder } from './flooder.ts';

/** RFC 1142 §7.3.19: waitingTime. */
const OVERFLOW_WAIT = seconds(60);

export interface UpdateOwner {
  /** What an LSP says has changed; `lsp` is undefined if it no longer says anything. */
  lspChanged(lspId: LspId, lsp: StoredLsp | undefined, now: Instant): void;
  /** The network holds a copy of our own LSP that ours would not displace. */
  ownLspSuperseded(theirs: LspEntry, now: Instant): void;
  /** The database has begun, or ceased, to turn LSPs away for lack of room. */
  overflowChanged(now: Instant): void;
}

/** The update process of RFC 1142 §7.3.15 to 7.3.17: keeps our database the same as each neighbor's. */
export class UpdateProcess {
  readonly database = new Database();
  /** Of the circuits that are up. */
  readonly flooders = new Map<Circuit, Flooder>();
  private readonly ownPrefix: string;
  private readonly ageingTimer: Timer;
  private readonly overflowTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly owner: UpdateOwner,
  ) {
    this.ownPrefix = lspIdOf(core.config.systemId).slice(0, -'00-00'.length);
    this.ageingTimer = core.timers.create((now) => this.age(now));
    this.overflowTimer = core.timers.create((now) => owner.overflowChanged(now));
  }

  /** §7.3.19: true until a minute after the last LSP that there was no room for. */
  get overflowing(): boolean {
    return this.overflowTimer.pending;
  }

  get idle(): boolean {
    return [...this.flooders.values()].every((flooder) => flooder.idle);
  }

  isOwn(lspId: LspId): boolean {
    return lspId.startsWith(this.ownPrefix);
  }

  /** §7.3.17: a new neighbor is offered everything, and shown what we hold. */
  open(circuit: Circuit, now: Instant): Flooder {
    const flooder = new Flooder(this.core, this.database, circuit);
    this.flooders.set(circuit, flooder);
    for (const { lspId } of this.database.values()) flooder.send(lspId, now);
    if (circuit.keepsInStep) flooder.sendCsnps(now);
    return flooder;
  }

  close(circuit: Circuit): void {
    this.flooders.get(circuit)?.close();
    this.flooders.delete(circuit);
  }

  /** §7.3.15.1. */
  receiveLsp(from: Flooder, lsp: Lsp, now: Instant): void {
    const ours = this.database.get(lsp.lspId);
    // §7.3.16.4: a purge of something we never held is acknowledged, and that is all.
    if (ours === undefined && lsp.lifetime === 0) return from.acknowledge(lsp, now);
    if (this.outdoesOwn(lsp, ours, now)) {
      from.acknowledge(lsp, now);
      return this.displace(from, lsp, now);
    }
    const age = ours === undefined ? 1 : compare(lsp, ours);
    if (age < 0) return from.send(lsp.lspId, now);
    if (age > 0) {
      if (this.database.hasRoomFor(lsp.lspId, lsp.bytes)) this.install(lsp, now);
      else this.overflow(from, now);
    }
    from.acknowledge(lsp, now);
  }

  /** §7.3.15.2, for the entries of a CSNP or a PSNP. */
  receiveEntries(from: Flooder, entries: readonly LspEntry[], now: Instant): void {
    for (const theirs of entries) {
      const ours = this.database.get(theirs.lspId);
      if (ours === undefined && (theirs.lifetime === 0 || theirs.sequence === 0 || theirs.checksum === 0)) continue;
      if (this.outdoesOwn(theirs, ours, now)) this.displace(from, theirs, now);
      else if (ours === undefined) from.list({ ...theirs, sequence: 0, checksum: 0 }, now);
      else {
        const age = compare(theirs, ours);
        if (age === 0) from.stopSending(theirs.lspId);
        else if (age < 0) from.send(theirs.lspId, now);
        else from.list(entryOf(ours, now), now);
      }
    }
  }

  /** §7.3.15.2(c): the neighbor lacks whatever its CSNP's range leaves out. */
  receiveRange(from: Flooder, csnp: Csnp, entries: readonly LspEntry[], now: Instant): void {
    const listed = new Set(entries.map((entry) => entry.lspId));
    for (const { lspId, purged } of this.database.sorted(csnp.firstLspId, csnp.lastLspId)) {
      if (!purged && !listed.has(lspId)) from.send(lspId, now);
    }
  }

  /** Stores an LSP that is newer than our copy, and floods it. */
  install(lsp: Lsp, now: Instant): void {
    // RFC 7987 §2: nothing protects the lifetime in transit, so a short one is not believed.
    const lifetime = Math.max(lsp.lifetime * 1000, this.core.config.isis.lspLifetime);
    const former = this.database.get(lsp.lspId);
    const stored = this.database.put(lsp, now + (lsp.lifetime === 0 ? ZERO_AGE_LIFETIME : lifetime));
    this.ageingTimer.setNoLaterThan(stored.expiresAt);
    for (const flooder of this.flooders.values()) flooder.send(lsp.lspId, now);
    if (!sameContent(former, stored)) this.owner.lspChanged(lsp.lspId, stored.purged ? undefined : stored, now);
  }

  /** Stores an LSP from before a restart. */
  restore(lsp: Lsp, expiresAt: Instant, now: Instant): void {
    if (!this.database.hasRoomFor(lsp.lspId, lsp.bytes)) return;
    const stored = this.database.put(lsp, expiresAt);
    this.ageingTimer.setNoLaterThan(expiresAt);
    if (!stored.purged) this.owner.lspChanged(lsp.lspId, stored, now);
  }

  resumeOverflow(now: Instant): void {
    this.overflowTimer.set(now + OVERFLOW_WAIT);
  }

  purge({ lspId, sequence }: Pick<LspEntry, 'lspId' | 'sequence'>, now: Instant): void {
    this.install(this.core.authenticator.signLsp(makePurge({ level: 1, lspId, sequence })), now);
  }

  forget(lspId: LspId): void {
    this.database.delete(lspId);
    for (const flooder of this.flooders.values()) flooder.stopSending(lspId);
  }

  /**
   * After a change of keys. No neighbor would acknowledge such an LSP. Our own live ones are about to be signed anew.
   */
  forgetUnauthentic(now: Instant): void {
    for (const lsp of [...this.database.values()]) {
      const { lspId, bytes, purged } = lsp;
      if (this.isOwn(lspId) && !purged) continue;
      if (this.core.authenticator.stillAdmits({ bytes, lifetime: entryOf(lsp, now).lifetime })) continue;
      this.forget(lspId);
      if (!purged) this.owner.lspChanged(lspId, undefined, now);
    }
  }

  /** §7.3.16.1. Most often it is what we said before a restart. */
  private outdoesOwn(theirs: LspEntry, ours: StoredLsp | undefined, now: Instant): boolean {
    if (!this.isOwn(theirs.lspId)) return false;
    if (ours === undefined) return true;
    if (theirs.sequence !== ours.sequence || theirs.lifetime === 0 || ours.purged) return compare(theirs, ours) > 0;
    // A twin from before the restart says the same, but might expire before our next refresh.
    const { lspLifetime, lspRefresh } = this.core.config.isis;
    const shortfall = ours.expiresAt - now - theirs.lifetime * 1000;
    return theirs.checksum !== ours.checksum || shortfall > Math.max(10_000, (lspLifetime - lspRefresh) / 2);
  }

  /** A purge of a fragment that we never issued takes a place like any other LSP. */
  private displace(from: Flooder, theirs: LspEntry, now: Instant): void {
    if (this.database.hasRoomFor(theirs.lspId)) this.owner.ownLspSuperseded(theirs, now);
    else this.overflow(from, now);
  }

  /** Our CSNP will lack the LSP, so the neighbor offers it again, and the wait ends only when nothing is missing. */
  private overflow(from: Flooder, now: Instant): void {
    const began = !this.overflowing;
    this.overflowTimer.set(now + OVERFLOW_WAIT);
    from.sendCsnpsBy(now + OVERFLOW_WAIT / 3);
    if (began) this.owner.overflowChanged(now);
  }

  /** §7.3.16.4. */
  private age(now: Instant): void {
    let next = Infinity;
    for (const lsp of [...this.database.values()]) {
      if (lsp.expiresAt > now) next = Math.min(next, lsp.expiresAt);
      else if (lsp.purged) this.forget(lsp.lspId);
      else this.purge(lsp, now);
    }
    // At most one pass a second, however the expiries are spread.
    this.ageingTimer.setNoLaterThan(Math.max(next, now + 1000));
  }
}
