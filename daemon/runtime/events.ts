import type { BridgeEvent } from '../../bridge/host.ts';
import type { Duration } from '../../forwarding/time.ts';
import type { EventRow } from '../shapes.ts';
import { EVENTS_KEPT } from '../store/records.ts';
import type { Log } from './log.ts';
import { RateLimiter } from './rate-limit.ts';

const MAX_MESSAGE = 2000;

type NewEvent = Omit<BridgeEvent, 'at'>;

/** Logs events, and keeps the latest for `spbd show events`. One rate limit guards both. */
export class EventHistory {
  /** Since the start, suppressed events included. */
  readonly counts = { info: 0, warn: 0, error: 0 };
  readonly limiter = new RateLimiter<NewEvent>((event, suppressed) => this.record(event, suppressed));
  private readonly kept: EventRow[];
  private readonly listeners = new Set<(event: EventRow) => void>();
  private held: { readonly lines: (() => void)[]; readonly timer: NodeJS.Timeout } | undefined;

  /** `earlier` are from before the start. */
  constructor(
    private readonly log: Log,
    earlier: readonly EventRow[] = [],
  ) {
    this.kept = [...earlier];
  }

  /** Returns a function that ends the subscription. */
  subscribe(listener: (event: EventRow) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Oldest first. */
  get rows(): EventRow[] {
    return [...this.kept];
  }

  add(event: NewEvent): void {
    this.counts[event.level]++;
    this.limiter.offer(event);
  }

  /** Keeps lines from the log while there is more urgent work. The history and its listeners do not wait. */
  holdLog(duration: Duration): void {
    this.held ??= { lines: [], timer: setTimeout(() => this.releaseLog(), duration) };
  }

  releaseLog(): void {
    const { lines = [], timer } = this.held ?? {};
    clearTimeout(timer);
    this.held = undefined;
    for (const write of lines) write();
  }

  private record({ level, kind, port, message }: NewEvent, suppressed?: number): void {
    const id = (this.kept.at(-1)?.id ?? 0) + 1;
    const time = new Date().toISOString();
    const event = { id, time, level, kind, port: port ?? null, message: message.slice(0, MAX_MESSAGE) };
    const write = (): void => this.log[level]({ kind, port, suppressed }, event.message);
    if (this.held) this.held.lines.push(write);
    else write();
    if (this.kept.push(event) > EVENTS_KEPT) this.kept.shift();
    for (const listener of this.listeners) listener(event);
  }
}
