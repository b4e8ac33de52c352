/** What passes between the daemon and its thread for continuity checks. A watch is named by a number that is never reused. */
import type { Settings, Status } from '../../protocols/continuity/monitor.ts';

export interface Sockets {
  readonly receiver: number;
  readonly sender: number;
}

export type Order =
  | ({ readonly type: 'watch'; readonly id: number; readonly settings: Settings } & Sockets)
  /** `more`: the last report has been read. Only one is under way at a time, so none pile up behind a busy daemon. */
  | { readonly type: 'release' | 'disarm' | 'more'; readonly id: number }
  /** Sets the word to 1 once all earlier orders have been carried out, and ends. */
  | { readonly type: 'end'; readonly done: Int32Array };

export interface Report {
  readonly id: number;
  /** Left out when the watch has been released, and its sockets may be closed. */
  readonly status?: Status;
}
