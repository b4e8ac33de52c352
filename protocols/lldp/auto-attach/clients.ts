/** The Auto Attach clients on one port, and what each wishes for. */
import { attachTlvsOf, decodeAttach, ElementType, isSignedWith } from '../../../codec/auto-attach.ts';
import type { AttachTlvs } from '../../../codec/auto-attach.ts';
import { dissectLldp } from '../../../codec/dissect/lldp.ts';
import { readable } from '../../../codec/errors.ts';
import { neighborKey, type Lldpdu } from '../../../codec/lldp.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import { TokenBucket, type Rate } from '../../../forwarding/token-bucket.ts';
import type { ServerConfig } from './config.ts';

export const MOST_CLIENTS = 4;

/** Each change floods an LSP, and has every bridge compute. Open vSwitch sends no faster than this. */
const CHANGES: Rate = { perSecond: 1 / 5, burst: 4 };

/** Four of LLDP's usual intervals. */
const MEMORY = seconds(120);

export interface Client {
  readonly name: string;
  /** The latest wish. It is kept as it was signed, so that a new key can judge it. */
  wished: AttachTlvs;
  /** The wish that is in force. */
  taken: AttachTlvs | undefined;
  expiresAt: Instant;
}

/** An entry whose key has not been read admits nobody. */
export const isAuthentic = (tlvs: AttachTlvs, { keyFile, secret }: ServerConfig): boolean =>
  keyFile === undefined || (secret !== undefined && isSignedWith(tlvs, secret));

const isWaiting = ({ wished, taken }: Client): boolean =>
  wished.element !== taken?.element || wished.assignments !== taken.assignments;

export class Clients {
  readonly byKey = new Map<string, Client>();
  readonly ignored = { unauthentic: 0, crowded: 0 };
  private readonly ignoredAt = { unauthentic: -Infinity, crowded: -Infinity };
  /** How often the port's attachments have changed. */
  changes = 0;
  private readonly bucket = new TokenBucket();

  /** When a wish that waits may be taken up. */
  get readyAt(): Instant {
    return [...this.byKey.values()].some(isWaiting) ? this.bucket.readyAt(CHANGES) : Infinity;
  }

  get expiresAt(): Instant {
    return Math.min(...[...this.byKey.values()].map(({ expiresAt }) => expiresAt));
  }

  hasLatelyIgnored(cause: keyof Clients['ignored'], now: Instant): boolean {
    return now - this.ignoredAt[cause] < MEMORY;
  }

  /** Each frame is its sender's whole wish. Returns false if it cannot be read. */
  hear(pdu: Lldpdu, config: ServerConfig, now: Instant): boolean {
    const key = neighborKey(pdu);
    const known = this.byKey.get(key);
    const tlvs = attachTlvsOf(pdu);
    if (pdu.ttl === 0 || tlvs === undefined) {
      // A shutdown PDU has no TLV that could be signed.
      if (known !== undefined && (pdu.ttl === 0 || config.keyFile === undefined)) known.expiresAt = now;
      return true;
    }
    const type = readable(() => decodeAttach(tlvs))?.elementType;
    if (type === undefined) return false;
    // Another server's answers look just like requests.
    if (type === ElementType.server || type === ElementType.openServer) return true;
    const expiresAt = now + seconds(pdu.ttl);
    if (!isAuthentic(tlvs, config)) this.ignore('unauthentic', now);
    else if (known !== undefined) Object.assign(known, { wished: tlvs, expiresAt });
    else if (this.byKey.size >= MOST_CLIENTS) this.ignore('crowded', now);
    else {
      const { systemName, chassisId } = dissectLldp(pdu);
      this.byKey.set(key, { name: systemName || chassisId, wished: tlvs, taken: undefined, expiresAt });
    }
    return true;
  }

  /** Returns whether any wish was taken up. */
  takeUp(now: Instant): boolean {
    if (this.readyAt > now) return false;
    this.bucket.take(CHANGES, now);
    for (const client of this.byKey.values()) client.taken = client.wished;
    return true;
  }

  /** Returns whether a wish that was in force has gone. That needs no token, as it can only undo what took one. */
  forget(isGone: (client: Client) => boolean): boolean {
    const gone = [...this.byKey].filter(([, client]) => isGone(client));
    for (const [key] of gone) this.byKey.delete(key);
    return gone.some(([, { taken }]) => taken !== undefined);
  }

  private ignore(cause: keyof Clients['ignored'], now: Instant): void {
    this.ignored[cause]++;
    this.ignoredAt[cause] = now;
  }
}
