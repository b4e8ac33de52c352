/** RFC 8706 §3.2, for the neighbor of a system that restarts. */
import { find, Restart, type Tlv } from '../../../codec/isis/index.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';

export const NO_SIGNAL: Restart = { plannedAck: false, planned: false, suppress: false, ack: false, request: false };

/** Only RR and SA go together. A TLV with any other pair of flags is ignored. */
export function signalIn(tlvs: readonly Tlv[]): Restart {
  const signal = find(tlvs, Restart) ?? NO_SIGNAL;
  const { plannedAck, planned, ack, suppress, request } = signal;
  return [plannedAck, planned, ack, suppress || request].filter(Boolean).length > 1 ? NO_SIGNAL : signal;
}

/** What the neighbor on one circuit has told us of a restart, and the answer that we owe it. */
export class RestartHelper {
  private mode: 'planned' | 'restarting' | undefined;
  private owed: 'ack' | 'plannedAck' | undefined;

  get owesAnswer(): boolean {
    return this.owed !== undefined;
  }

  /** Whether that signal would begin a restart, or the plan for one. */
  isNews({ request, planned }: Restart): boolean {
    return request ? this.mode !== 'restarting' : planned && this.mode !== 'planned';
  }

  /**
   * Returns for how long the hello keeps the adjacency. Only the first of a restart does, so that a system that never
   * finishes is given up.
   */
  hear(signal: Restart, holdingTime: number, isUp: boolean): Duration | undefined {
    const isPlanned = signal.planned && isUp;
    const isNews = this.isNews(signal);
    this.owed = signal.request ? 'ack' : isPlanned ? 'plannedAck' : undefined;
    this.mode = isPlanned ? 'planned' : signal.request && isUp ? 'restarting' : undefined;
    if (this.mode !== undefined && !isNews) return undefined;
    return seconds((isPlanned ? signal.remainingTime : undefined) ?? holdingTime);
  }

  /** For a hello that is being sent. `neighbor` will be given up at `expiresAt`. */
  answer(neighbor: string | undefined, expiresAt: Instant, now: Instant): Restart {
    const { owed } = this;
    this.owed = undefined;
    if (owed === undefined || neighbor === undefined) return NO_SIGNAL;
    const remainingTime = expiresAt === Infinity ? 0 : Math.max(0, Math.floor((expiresAt - now) / 1000));
    return { ...NO_SIGNAL, [owed]: true, remainingTime, neighbor };
  }
}
