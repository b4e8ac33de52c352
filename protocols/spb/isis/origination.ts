import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../../bridge/core.ts';
import { problemsFrom, type Problem } from '../../../bridge/problem.ts';
import { Backoff, type Timer } from '../../../bridge/timers.ts';
import {
  decodeTlvs,
  encodeTlvs,
  lspIdOf,
  makeLsp,
  pseudonodeOf,
  unsignedBody,
  type LspEntry,
  type LspId,
  type Tlv,
} from '../../../codec/isis/index.ts';
import type { Key } from '../../../codec/signature.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import { SPB_PROBLEMS } from '../problems.ts';
import type { LayoutState } from '../restart/parts.ts';
import { ZERO_AGE_LIFETIME } from './database.ts';
import { FragmentLayout, MAX_FRAGMENTS, pseudonodeFragments } from './fragments.ts';
import type { OwnAdvert } from './own-tlvs.ts';
import type { UpdateProcess } from './update.ts';

declare module '../../../bridge/host.ts' {
  interface SavedState {
    /** The highest of our LSPs. Without it, a bridge that restarts catches up when a neighbor returns an old LSP. */
    readonly sequence: number;
  }
}

const LAST_SEQUENCE = 0xffffffff;

/** A restart has us superseded once or twice. More often than this, another bridge is using our system ID. */
const CONFLICT = { times: 4, within: seconds(60), pause: seconds(20) };

interface OwnLsp {
  readonly lspId: LspId;
  /** Undefined while the fragment is not needed. */
  content: { readonly tlvs: readonly Tlv[]; readonly overload: boolean; readonly body: Buffer } | undefined;
  /** The highest that we have issued or seen. */
  sequence: number;
  dueAt: Instant;
  /** No new version before this: the sequence numbers have run out, or a bridge with our ID supersedes each. */
  heldUntil: Instant;
  supersededAt: Instant[];
}

/** Issues this bridge's own LSP fragments: when what they say changes, to refresh them, and to displace old copies. */
export class Originator {
  readonly layout = new FragmentLayout();
  private readonly lsps = new Map<LspId, OwnLsp>();
  private readonly changes: Backoff;
  private readonly timer: Timer;
  private signedWith: Key | undefined;
  private tooLarge: string | undefined;
  private conflictUntil: Instant = -Infinity;

  constructor(
    private readonly core: Core,
    private readonly update: UpdateProcess,
    private readonly advert: () => OwnAdvert,
  ) {
    this.changes = new Backoff(core.timers, { burst: 3, first: 50, longest: seconds(1) }, (now) => this.rebuild(now));
    this.timer = core.timers.create((now) => this.issueDue(now));
  }

  get pending(): boolean {
    return this.changes.pending;
  }

  problems(now: Instant): Problem[] {
    return [
      ...problemsFrom(SPB_PROBLEMS['lsp-too-large'], [this.tooLarge]),
      ...(now < this.conflictUntil ? [SPB_PROBLEMS['duplicate-system-id'](this.conflictProblem())] : []),
    ];
  }

  /** Something in the advert may have changed. */
  changed(now: Instant): void {
    this.changes.request(now);
  }

  /** RFC 1142 §7.3.16.1: we go one higher, or purge the LSP if we have no use for it. */
  superseded(theirs: LspEntry, now: Instant): void {
    const own = this.lsps.get(theirs.lspId);
    const exhausted = own?.sequence === 0 && now < own.heldUntil;
    if (own?.content === undefined || exhausted) {
      if (own !== undefined && !exhausted) own.sequence = Math.max(own.sequence, theirs.sequence);
      return this.update.purge(theirs, now);
    }
    own.sequence = Math.max(own.sequence, theirs.sequence);
    if (own.dueAt <= now) return;
    own.dueAt = now;
    own.supersededAt = [...own.supersededAt.filter((at) => now - at < CONFLICT.within), now];
    if (own.supersededAt.length >= CONFLICT.times || now < this.conflictUntil) {
      if (now >= this.conflictUntil) this.core.report(now, 'error', 'duplicate-system-id', this.conflictProblem());
      this.conflictUntil = now + CONFLICT.within;
      own.heldUntil = now + CONFLICT.pause;
    }
    this.timer.setNoLaterThan(now);
  }

  /** Our fragments from before a restart are in the database. Each is refreshed, under the key that we have now. */
  takeOver(layout: LayoutState, now: Instant): void {
    this.layout.takeOver(layout);
    for (const { lspId, bytes, overload, purged } of this.update.database.values()) {
      if (purged || !this.update.isOwn(lspId)) continue;
      const body = unsignedBody(bytes);
      const own = this.own(lspId);
      own.content = { tlvs: decodeTlvs(body), overload, body };
      own.dueAt = now;
    }
    this.changed(now);
  }

  /** Purges every fragment, so that the network forgets us at once. */
  withdraw(now: Instant): void {
    this.changes.cancel();
    for (const own of this.lsps.values()) this.retire(own, now);
  }

  private conflictProblem(): string {
    return `Another bridge issues LSPs under our system ID ${this.core.config.systemId}. Give one another system-id.`;
  }

  private rebuild(now: Instant): void {
    this.followKey(now);
    const advert = this.advert();
    const fragments = this.layout.layOut(advert);
    const needed = fragments.findLastIndex((tlvs) => tlvs.length > 0) + 1;
    if (needed > MAX_FRAGMENTS) {
      this.tooLarge = `Our LSP needs ${needed} fragments, and IS-IS allows ${MAX_FRAGMENTS}. Remove some services.`;
      return this.core.report(now, 'error', 'lsp-too-large', this.tooLarge);
    }
    this.tooLarge = undefined;
    fragments.slice(0, MAX_FRAGMENTS).forEach((tlvs, fragment) => {
      const own = this.own(lspIdOf(advert.systemId, fragment));
      if (tlvs.length === 0) return this.retire(own, now);
      this.say(own, tlvs, fragment === 0 && advert.overloaded, now);
    });
    this.rebuildPseudonodes(advert, now);
    this.issueDue(now);
  }

  /** RFC 1142 §7.2.3: a designated IS that resigns purges its pseudonode. */
  private rebuildPseudonodes({ systemId, pseudonodes }: OwnAdvert, now: Instant): void {
    const wanted = new Map<LspId, Tlv[]>();
    for (const [number, systems] of pseudonodes ?? [])
      pseudonodeFragments(systems).forEach((tlvs, fragment) => wanted.set(lspIdOf(systemId, fragment, number), tlvs));
    for (const own of this.lsps.values())
      if (pseudonodeOf(own.lspId) > 0 && !wanted.has(own.lspId)) this.retire(own, now);
    for (const [lspId, tlvs] of wanted) this.say(this.own(lspId), tlvs, false, now);
  }

  private say(own: OwnLsp, tlvs: readonly Tlv[], overload: boolean, now: Instant): void {
    const body = encodeTlvs(tlvs);
    if (own.content?.body.equals(body) && own.content.overload === overload) return;
    own.content = { tlvs, overload, body };
    own.dueAt = now;
  }

  /** A new key signs every fragment at once, so that the old one can be retired before the next refresh. */
  private followKey(now: Instant): void {
    const { sendKey } = this.core.authenticator;
    if (isDeepStrictEqual(sendKey, this.signedWith)) return;
    this.signedWith = sendKey;
    for (const own of this.lsps.values()) if (own.content !== undefined) own.dueAt = now;
    this.timer.setNoLaterThan(now);
  }

  private own(lspId: LspId): OwnLsp {
    let own = this.lsps.get(lspId);
    if (own === undefined) {
      // We may have purged a copy from before a restart, which the first version must displace.
      const sequence = Math.max(
        this.update.database.get(lspId)?.sequence ?? 0,
        this.core.host.state?.last.sequence ?? 0,
      );
      own = { lspId, content: undefined, sequence, dueAt: Infinity, heldUntil: -Infinity, supersededAt: [] };
      this.lsps.set(lspId, own);
    }
    return own;
  }

  private retire(own: OwnLsp, now: Instant): void {
    if (own.content !== undefined && own.sequence > 0) this.update.purge(own, now);
    own.content = undefined;
    own.dueAt = Infinity;
  }

  private issueDue(now: Instant): void {
    let next = Infinity;
    for (const own of this.lsps.values()) {
      if (Math.max(own.dueAt, own.heldUntil) <= now) this.issue(own, now);
      next = Math.min(next, Math.max(own.dueAt, own.heldUntil));
    }
    this.timer.set(next);
  }

  private issue(own: OwnLsp, now: Instant): void {
    if (own.content === undefined) return;
    const { lspLifetime, lspRefresh } = this.core.config.isis;
    if (own.sequence === LAST_SEQUENCE) {
      // §7.3.16.1: numbers do not wrap. We start again at 1 once every copy must have died.
      this.update.purge(own, now);
      own.sequence = 0;
      own.heldUntil = now + lspLifetime + ZERO_AGE_LIFETIME;
      const message = `LSP ${own.lspId} has used its last sequence number, and starts again at 1 once that has expired.`;
      return this.core.report(now, 'error', 'sequence-exhausted', message);
    }
    own.dueAt = now + this.core.jittered(lspRefresh);
    const { lspId, content } = own;
    const lifetime = Math.floor(lspLifetime / 1000);
    const lsp = makeLsp({ level: 1, lspId, sequence: ++own.sequence, lifetime, ...content });
    this.update.install(this.core.authenticator.signLsp(lsp), now);
    this.core.host.state?.keep({ sequence: Math.max(...[...this.lsps.values()].map(({ sequence }) => sequence)) });
  }
}
