import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import {
  AgreementMark,
  extensionsIn,
  find,
  findAll,
  PortCapability,
  SpbDigest,
  withExtensions,
  type Tlv,
} from '../../../codec/isis/index.ts';
import { doubled, seconds, type Instant } from '../../../forwarding/time.ts';
import { labelOf } from '../isis/adjacency.ts';
import type { Circuit } from '../isis/circuit.ts';

const PATIENCE = seconds(5);
/** A lost hello must not cost a whole hello interval. */
const REPEAT = { first: 50, longest: seconds(1) };
const NO_DIGEST = '00'.repeat(32);

export const AGREEMENT_STATES = ['agreed', 'waiting', 'fallback', 'unsupported', 'off'] as const;
export type AgreementState = (typeof AGREEMENT_STATES)[number];

/** What a bridge tells all its neighbors. */
export interface Offer {
  readonly enabled: boolean;
  /** Undefined until every entry of a tree comes from the view that it is of. */
  readonly digest: string | undefined;
  /** New with each digest. */
  readonly number: number;
  /** A port that was held back may be used. */
  opened(now: Instant): void;
}

/**
 * The agreement with one neighbor. A match needs a hello with our digest that also echoes our number, and so was sent
 * after the neighbor had heard of this very view. No hello that is late or repeated can do that for a later one.
 */
export class Handshake {
  /** The neighbor has had our present digest. It stays so until ours changes. */
  matched = false;
  /** Trees have taken the port without a match, and there has been none since. */
  unchecked = false;
  /** We have given up waiting, until the next match. */
  fallenBack = false;
  theirDigest: string | undefined;
  matches = 0;
  fallbacks = 0;
  private theirs: AgreementMark | undefined;
  private waitingSince: Instant | undefined;
  private repeats = 0;
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    readonly circuit: Circuit,
    private readonly offer: Offer,
  ) {
    this.timer = core.timers.create((now) => this.persist(now));
    this.read(circuit.lastHello?.tlvs ?? []);
  }

  get state(): AgreementState {
    if (!this.offer.enabled) return 'off';
    if (this.theirs === undefined) return 'unsupported';
    return this.matched ? 'agreed' : this.fallenBack ? 'fallback' : 'waiting';
  }

  /** Every tree that takes this port does so by the rules. */
  get guarded(): boolean {
    return !this.unchecked && (this.state === 'agreed' || this.state === 'waiting');
  }

  /** Whether SPB may use the link, so that a match is to be expected. */
  get inUse(): boolean {
    return this.circuit.up && this.circuit.adjacency!.speaksSpb;
  }

  get problem(): string | undefined {
    if (this.state !== 'fallback' || !this.inUse) return undefined;
    return (
      `${labelOf(this.circuit.adjacency!)} has not agreed on the topology for ${PATIENCE / 1000} s, so only the ingress ` +
      'check guards multicast on this link. Compare "spbd show database" on both bridges, and look for lost hellos.'
    );
  }

  /** Whether a tree may take the port now. */
  admit(): boolean {
    const { state } = this;
    if (state === 'waiting') return false;
    this.unchecked ||= state !== 'agreed';
    return true;
  }

  /** Other vendors' digests need not be made as ours is, so only a neighbor with the mark is sent one. */
  tlvs(): Tlv[] {
    const { enabled, digest, number } = this.offer;
    if (!enabled) return [];
    const echo = this.theirs?.number ?? 0;
    const mark = withExtensions([AgreementMark.of({ number, echo, asks: digest !== undefined && !this.matched })]);
    if (this.theirs === undefined) return mark;
    const subTlv = SpbDigest.of({
      valid: digest !== undefined,
      agreementNumber: number & 3,
      discardedNumber: (echo + (digest !== undefined && digest === this.theirDigest ? 1 : 0)) & 3,
      digest: digest ?? NO_DIGEST,
    });
    return [...PortCapability.split({ mtId: 0, subTlvs: [subTlv] }), ...mark];
  }

  hear(tlvs: readonly Tlv[], now: Instant): void {
    const { enabled, digest, number } = this.offer;
    const [former, wasWaiting] = [this.theirs, this.state === 'waiting'];
    this.read(tlvs);
    const { theirs } = this;
    if (theirs === undefined) this.matched = this.fallenBack = false;
    else if (enabled && digest !== undefined && digest === this.theirDigest) {
      if (theirs.echo === number && (!this.matched || this.unchecked)) this.match(now);
      // An answer that cannot bring a match is not worth a hello. One from a matched bridge asks for no other.
      if (theirs.number !== former?.number || (theirs.asks && this.matched)) this.circuit.helloSoon(now);
    } else if (enabled && former === undefined) this.circuit.helloSoon(now);
    if (wasWaiting && this.state !== 'waiting') this.offer.opened(now);
    this.review(now);
  }

  /** We have a new digest to tell. */
  announce(now: Instant): void {
    this.repeats = 0;
    this.timer.cancel();
    if (this.theirs !== undefined && this.inUse) this.circuit.helloSoon(now);
    this.review(now);
  }

  /** Keeps the timer running for as long as a match is awaited. */
  review(now: Instant): void {
    if (!this.inUse || !this.offer.enabled) this.fallenBack = false;
    if (this.state === 'waiting' && this.inUse) {
      this.waitingSince ??= now;
      const wait = doubled(REPEAT.first, this.repeats, REPEAT.longest);
      return this.timer.setNoLaterThan(Math.min(now + wait, this.waitingSince + PATIENCE));
    }
    this.waitingSince = undefined;
    this.repeats = 0;
    this.timer.cancel();
  }

  close(): void {
    this.timer.cancel();
  }

  private read(tlvs: readonly Tlv[]): void {
    this.theirs = find(extensionsIn(tlvs), AgreementMark);
    const subTlvs = findAll(tlvs, PortCapability).flatMap((tlv) => (tlv.mtId === 0 ? tlv.subTlvs : []));
    const told = this.theirs && find(subTlvs, SpbDigest);
    this.theirDigest = told?.valid ? told.digest : undefined;
  }

  private match(now: Instant): void {
    const { adjacency, port } = this.circuit;
    if (this.fallenBack)
      this.core.report(now, 'info', 'agreement-restored', `${labelOf(adjacency!)} agrees again`, port.name);
    this.matched = true;
    this.unchecked = this.fallenBack = false;
    this.matches++;
  }

  private persist(now: Instant): void {
    if (this.state === 'waiting' && this.inUse) {
      this.repeats++;
      if (now >= this.waitingSince! + PATIENCE) this.fallBack(now);
      else if (this.offer.digest !== undefined) this.circuit.helloSoon(now);
    }
    this.review(now);
  }

  private fallBack(now: Instant): void {
    this.fallenBack = true;
    this.fallbacks++;
    this.core.report(now, 'warn', 'no-agreement', this.problem!, this.circuit.port.name);
    this.offer.opened(now);
  }
}
