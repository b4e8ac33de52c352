/** The customer edge's half of TCN snooping, done by our port for bridges that do not know the Snoop bit. */
import { BpduFlag } from '../../codec/bpdu.ts';
import type { BpduGlance } from '../../codec/bpdu-glance.ts';
import type { Station } from '../../forwarding/edge/service.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';

const ROLE_AND_FORWARDING = 0x0c | BpduFlag.forwarding;

/** Frames that an uplink sent just before it blocked may be read after the news of that. */
const STRAGGLERS = 500;

/** An uplink's first frames may overtake its BPDU, which the transmit hold count can delay by a second. */
const HEAD_START = seconds(2);

/**
 * What is known of the customer's port that faces a `mark` port. A change lay inside the site if that uplink was
 * forwarding all along. Root and alternate ports send no periodic BPDUs, so only customer data can show that it was.
 */
export class SiteUplink {
  /** It has been forwarding for a while. */
  steady = false;
  private senderHigh = 0;
  private senderLow = 0;
  private state = 0;
  /** Its BPDUs say that it forwards, for the one tree that there is. */
  private claimsToForward = false;
  private doubtedAt: Instant = -Infinity;
  private dataAt: Instant = Infinity;

  /** Whether it waits for `notice` or `settle`. */
  get unproven(): boolean {
    return this.claimsToForward && !this.steady;
  }

  /** Why the change that this BPDU announces may be the uplink's own; undefined if it cannot be. */
  doubtAbout(bpdu: BpduGlance): string | undefined {
    if (bpdu.instances > 0) return 'data cannot show which of several trees the uplink forwards for';
    if (!this.isSender(bpdu)) return 'the last BPDU here, if any, had another sender';
    if (this.state !== (bpdu.flags & ROLE_AND_FORWARDING)) return "the uplink's role or state has changed";
    return this.steady ? undefined : 'no customer data shows that the uplink was forwarding already';
  }

  hear(bpdu: BpduGlance, now: Instant): void {
    const state = bpdu.flags & ROLE_AND_FORWARDING;
    this.claimsToForward = bpdu.type === 'rapid' && bpdu.instances === 0 && (state & BpduFlag.forwarding) !== 0;
    if (!this.claimsToForward || !this.isSender(bpdu) || state !== this.state) this.doubt(now);
    this.senderHigh = bpdu.senderHigh;
    this.senderLow = bpdu.senderLow;
    this.state = state;
  }

  /** The uplink may have stopped forwarding without a word. */
  doubt(now: Instant): void {
    this.steady = false;
    this.doubtedAt = now;
    this.dataAt = Infinity;
  }

  /** Whether the station's frames would be news. The uplink's own address speaks even while it is blocked. */
  awaits({ high, low }: Station): boolean {
    return this.unproven && this.dataAt === Infinity && (low !== this.senderLow || high !== (this.senderHigh & 0xffff));
  }

  notice({ seenAt }: Station): void {
    if (seenAt > this.doubtedAt + STRAGGLERS) this.dataAt = seenAt;
  }

  settle(now: Instant): void {
    this.steady = now >= this.dataAt + HEAD_START;
  }

  private isSender(bpdu: BpduGlance): boolean {
    return bpdu.senderLow === this.senderLow && bpdu.senderHigh === this.senderHigh;
  }
}
