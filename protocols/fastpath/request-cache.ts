/** The Path Requests and searches that have passed lately. As with a host's broadcast, the first copy wins. */
import { MOST_SEARCH_PARTS, type PathSearch } from '../../codec/fastpath/paths.ts';
import type { Mac } from '../../codec/mac.ts';
import type { Side } from '../../forwarding/kernel-offload.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import type { PathOrigin } from './relays/path-table.ts';

const MOST_REQUESTS = 32_768;
/** Searches whose parts are still coming in. One more ousts the oldest. */
const MOST_INCOMPLETE = 64;

/** A bridge that restarts numbers its requests from anywhere, so only near numbers tell of their order. */
const NEAR_NUMBERS = 2 ** 16;
/** A midway request that comes this soon after a whole new path was asked for may be about the path before. */
const CROSSING: Duration = 250;

export interface CachedRequest extends PathOrigin {
  /** The side of the source host, and so the way for the reply. */
  readonly from: Side;
  isAnswered: boolean;
}

interface Numbered {
  readonly origin: Mac;
  readonly number: number;
  readonly part?: number;
  readonly midway?: boolean;
}

const keyOf = ({ origin, number, part }: Numbered): string => `${origin} ${number} ${part ?? ''}`;

/**
 * Whether a request must leave alone the path that `former` set up. Replies come in any order, and every bridge on the
 * way has to choose alike, or each new path would end in a Reject. If a bridge asks after it has answered the other
 * end, all that the first reply passes have seen the first request before the second.
 */
export function isSuperseded(request: PathOrigin, former: PathOrigin): boolean {
  const behind = (former.number - request.number) | 0;
  if (request.origin === former.origin && Math.abs(behind) < NEAR_NUMBERS) return behind > 0;
  if (request.midway === former.midway) return request.seenAt < former.seenAt;
  return request.midway && request.seenAt < former.seenAt + CROSSING;
}

export class RequestCache {
  /** Oldest first. */
  private readonly seen = new Map<string, CachedRequest>();
  private readonly incomplete = new Map<string, Map<number, Buffer>>();

  get full(): boolean {
    return this.seen.size >= MOST_REQUESTS;
  }

  find(message: Numbered): CachedRequest | undefined {
    return this.seen.get(keyOf(message));
  }

  add(message: Numbered, from: Side, now: Instant): CachedRequest {
    const { origin, number, midway = false } = message;
    const cached = { origin, number, midway, seenAt: now, from, isAnswered: false };
    this.seen.set(keyOf(message), cached);
    return cached;
  }

  /** The frame that a search carries, once this part completes it. */
  assemble({ origin, number, part, parts, content }: PathSearch): Buffer | undefined {
    if (part >= parts || parts > MOST_SEARCH_PARTS) return undefined;
    const key = `${keyOf({ origin, number })}${parts}`;
    const pieces = (this.incomplete.get(key) ?? new Map<number, Buffer>()).set(part, Buffer.from(content, 'hex'));
    this.incomplete.delete(key);
    if (pieces.size === parts) return Buffer.concat(Array.from({ length: parts }, (_, index) => pieces.get(index)!));
    if (this.incomplete.size >= MOST_INCOMPLETE) this.incomplete.delete(this.incomplete.keys().next().value!);
    this.incomplete.set(key, pieces);
    return undefined;
  }

  expire(cutoff: Instant): void {
    for (const [key, { seenAt }] of this.seen) {
      if (seenAt > cutoff) return;
      this.seen.delete(key);
    }
  }
}
