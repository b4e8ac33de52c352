/**
 * The continuity checks of one port. It has no clock, no timer and no Core, so that it can run on a thread of its own as
 * well as in the bridge: its owner calls `run` at `wakeAt`, after handing it every frame that has arrived.
 */
import { decodeCcm, encodeCcm, type Ccm } from '../../codec/ccm.ts';
import { readable } from '../../codec/errors.ts';
import { ETHERNET_HEADER, EtherType } from '../../codec/ethernet.ts';
import { macBytes, readMac, type Mac } from '../../codec/mac.ts';
import { doubled, seconds, type Duration, type Instant } from '../../forwarding/time.ts';

/** 802.1Q §20.5.7: a neighbor is lost after so many of the intervals that it announces. */
const LIFETIME = 3.5;
/** A neighbor that is faster is given as long as if it were not. */
const SHORTEST: Duration = 10;
/** While nobody answers. A neighbor that runs no checks has to drop each one. */
const IDLE = seconds(1);
export const LONGEST_SILENCE = LIFETIME * IDLE;
/** The standard has no goodbye. An interval too long to be of use serves as one, and any receiver can read it. */
const FAREWELL = seconds(600);
const USELESS = seconds(10);
/** So often a longer interval is announced before it is kept to. */
const REPEATS = 3;
/** A link must be sound for `first` before it is used again, and twice as long for each failure with no `calm` between. */
const HOLD = { first: 500, longest: seconds(60), calm: seconds(120) };
/** A neighbor that restarts is back by then. */
const PATIENCE = seconds(10);

export interface Settings {
  readonly interval: Duration;
  readonly level: number;
  readonly maid: string;
  readonly mep: number;
  readonly source: Mac;
  readonly hasCarrier: boolean;
}

export const STATES = ['waiting', 'up', 'silent', 'one-way', 'damped'] as const;
export type State = (typeof STATES)[number];

export type Remote = Pick<Ccm, 'mep' | 'interval' | 'rdi'> & { readonly address: Mac };
export type Association = Pick<Ccm, 'level' | 'maid'>;
/** Why a port is still `waiting`. An association is that of a neighbor, and not ours. */
export type Doubt = 'unanswered' | 'unheard' | 'crowded' | Association;

export interface Status {
  readonly state: State;
  readonly doubt?: Doubt;
  readonly remote?: Remote;
  /** For how long the link must be sound after its latest failure. */
  readonly hold: Duration;
  readonly sent: number;
  readonly received: number;
  readonly failures: number;
}

export const UNCHECKED: Status = { state: 'waiting', hold: 0, sent: 0, received: 0, failures: 0 };

/** Table 8-18. */
export const ccmAddress = (level: number): Mac => `01:80:c2:00:00:3${level}`;

export class Monitor {
  state: State = 'waiting';
  private remote: Remote | undefined;
  private expiresAt: Instant = Infinity;
  private isExcused = false;
  private stranger: (Association & { readonly until: Instant }) | undefined;
  private crowdedUntil: Instant = -Infinity;
  /** When `state` was entered. */
  private since: Instant;
  private hold: Duration = 0;
  private sendAt: Instant;
  /** What we last announced, and the interval that the neighbor surely knows of. */
  private said: Pick<Ccm, 'interval' | 'rdi'> | undefined;
  private pace: Duration = IDLE;
  private repeats = 0;
  private sent = 0;
  private received = 0;
  private failures = 0;

  constructor(
    private settings: Settings,
    private readonly send: (frame: Buffer) => void,
    now: Instant,
  ) {
    this.since = this.sendAt = now;
  }

  get wakeAt(): Instant {
    if (!this.settings.hasCarrier) return Infinity;
    return Math.min(this.sendAt, this.expiresAt, this.state === 'damped' ? this.since + this.hold : Infinity);
  }

  status(now: Instant): Status {
    const { state, remote, hold, sent, received, failures } = this;
    return { state, doubt: this.doubt(now), remote, hold, sent, received, failures };
  }

  revise(settings: Settings, now: Instant): void {
    const { level, maid, hasCarrier } = this.settings;
    const isAnother = level !== settings.level || maid !== settings.maid;
    if (isAnother) this.sayFarewell();
    this.settings = settings;
    if (isAnother || hasCarrier !== settings.hasCarrier) {
      this.said = this.stranger = undefined;
      this.disarm(now);
    }
    this.judge(now);
  }

  /** Forgets the neighbor, and leaves the link alone until one is heard. */
  disarm(now: Instant): void {
    this.remote = undefined;
    this.expiresAt = Infinity;
    this.state = 'waiting';
    this.since = now;
  }

  /** Tells the neighbor not to wait for us. */
  sayFarewell(): void {
    if (this.settings.hasCarrier) for (let count = 0; count < REPEATS; count++) this.transmit(FAREWELL, false);
  }

  /** Takes an untagged frame with the opcode of a CCM. */
  receive(frame: Buffer, now: Instant): void {
    const ccm = readable(() => decodeCcm(frame.subarray(ETHERNET_HEADER)));
    const address = readMac(frame, 6);
    if (ccm === undefined || address === this.settings.source || !this.settings.hasCarrier) return;
    const { level, maid, mep, interval, rdi } = ccm;
    if (level !== this.settings.level || maid !== this.settings.maid) {
      this.stranger = interval < USELESS ? { level, maid, until: now + LONGEST_SILENCE } : undefined;
      return;
    }
    this.received++;
    const isAnother = this.isHeard && this.remote!.address !== address;
    if (interval >= USELESS) {
      if (!isAnother && this.remote !== undefined) this.disarm(now);
    } else {
      if (isAnother) {
        // One bridge's silence or complaint says nothing of the link to the others.
        this.crowdedUntil = now + LONGEST_SILENCE;
        this.enter('waiting', now);
      }
      this.remote = { address, mep, interval, rdi };
      this.expiresAt = now + LIFETIME * Math.max(interval, SHORTEST);
      this.isExcused = false;
    }
    this.judge(now);
  }

  run(now: Instant): void {
    if (!this.settings.hasCarrier) return;
    if (now >= this.expiresAt) this.expire(now);
    this.judge(now);
    if (now >= this.sendAt) this.sendNext(now);
  }

  private get isHeard(): boolean {
    return this.expiresAt !== Infinity;
  }

  private get wanted(): Pick<Ccm, 'interval' | 'rdi'> {
    const isAlone = this.state === 'waiting' && !this.isHeard;
    return { interval: isAlone ? IDLE : this.settings.interval, rdi: this.state === 'silent' };
  }

  /** If we were held up ourselves, so may a neighbor on the same machine have been. It gets one more chance. */
  private expire(now: Instant): void {
    const interval = Math.max(this.remote!.interval, SHORTEST);
    this.isExcused = !this.isExcused && now - this.wakeAt > interval;
    this.expiresAt = this.isExcused ? now + 2 * interval : Infinity;
  }

  private judge(now: Instant): void {
    const fault = !this.isHeard ? 'silent' : this.remote!.rdi ? 'one-way' : undefined;
    if (this.state === 'waiting') {
      // A neighbor that has waited for us complains at first, which is no news of the link.
      if (fault === undefined && now >= this.crowdedUntil) this.enter('up', now);
    } else if (fault !== undefined) {
      if (this.state === 'up') this.countFailure(now);
      this.enter(fault, now);
    } else if (this.state !== 'up') {
      this.enter(this.state === 'damped' && now >= this.since + this.hold ? 'up' : 'damped', now);
    }
    const { interval, rdi } = this.wanted;
    if (this.said?.interval !== interval || this.said.rdi !== rdi) this.sendAt = Math.min(this.sendAt, now);
  }

  private enter(state: State, now: Instant): void {
    if (state !== this.state) [this.state, this.since] = [state, now];
  }

  private countFailure(now: Instant): void {
    const wasCalm = this.failures === 0 || now - this.since > HOLD.calm;
    this.hold = wasCalm ? HOLD.first : doubled(this.hold, 1, HOLD.longest);
    this.failures++;
  }

  private sendNext(now: Instant): void {
    const { interval, rdi } = (this.said = this.wanted);
    this.transmit(interval, rdi);
    if (interval <= this.pace || ++this.repeats >= REPEATS) [this.pace, this.repeats] = [interval, 0];
    // Keeps the beat if we are a little late.
    this.sendAt = (now - this.sendAt < this.pace / 2 ? this.sendAt : now) + this.pace;
  }

  private transmit(interval: Duration, rdi: boolean): void {
    const { level, maid, mep, source } = this.settings;
    const type = Uint8Array.of(EtherType.cfm >> 8, EtherType.cfm & 0xff);
    const pdu = encodeCcm({ level, maid, mep, interval, rdi, sequence: ++this.sent });
    this.send(Buffer.concat([macBytes(ccmAddress(level)), macBytes(source), type, pdu]));
  }

  private doubt(now: Instant): Doubt | undefined {
    if (this.state !== 'waiting' || !this.settings.hasCarrier) return undefined;
    if (now - this.since < PATIENCE) return undefined;
    if (now < this.crowdedUntil) return 'crowded';
    if (this.isHeard) return 'unheard';
    const { stranger } = this;
    return stranger && now < stranger.until ? { level: stranger.level, maid: stranger.maid } : 'unanswered';
  }
}
