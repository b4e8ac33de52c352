/** What passes between the daemon and its thread for continuity checks. A watch is named by a number that is never reused. */
import type { Settings, Status } from '../../protocols/continuity/monitor.ts';

export interface Sockets {
  readonly receiver: number;
  readonly sender: number;
}

/**
 * What a watch's shared word says of its last report. Only one is under way at a time, so none pile up behind a busy
 * daemon. A message would not do as the receipt: it wakes the thread while the daemon holds the channel's lock, and the
 * thread then waits until the daemon runs again.
 */
export const Receipt = { read: 0, unread: 1, awaited: 2 } as const;

export type Order =
  | ({
      readonly type: 'watch';
      readonly id: number;
      readonly settings: Settings;
      readonly receipt: Int32Array;
    } & Sockets)
  /** `more`: a receipt that was `awaited` has been given. */
  | { readonly type: 'release' | 'disarm' | 'more'; readonly id: number }
  /** Sets the word to 1 once all earlier orders have been carried out, and ends. */
  | { readonly type: 'end'; readonly done: Int32Array };

export interface Report {
  readonly id: number;
  /** Left out when the watch has been released, and its sockets may be closed. */
  readonly status?: Status;
}
