/** What passes between the daemon and the thread that holds its database. */
import type { Mac } from '../../codec/mac.ts';
import type { MigrationAdvert } from '../../protocols/spb/paths/network.ts';
import type { Change } from '../config/overlay.ts';
import type { EventRow } from '../shapes.ts';

export const EVENTS_KEPT = 1000;

export interface Saved {
  /** Set if the configured system ID is the one that was generated here, so that the file may leave it out again. */
  readonly generated?: Mac;
  readonly systemId: Mac;
  /** The highest sequence number of our LSP fragments, or 0. */
  readonly sequence: number;
  readonly changes: readonly Change[];
  /** Oldest first. */
  readonly events: readonly EventRow[];
  /** Left out if there are none. */
  readonly moves?: readonly MigrationAdvert[];
}

export interface Update {
  readonly sequence?: { readonly systemId: Mac; readonly value: number };
  readonly put?: readonly Change[];
  /** The items of changes. */
  readonly remove?: readonly string[];
  readonly events?: readonly EventRow[];
  /** Replaces all. A service at rest has the same `from` and `to`. */
  readonly moves?: readonly MigrationAdvert[];
  /** With this, `moves` replaces only those of these I-SIDs. */
  readonly formerIsids?: readonly number[];
}

export type Job = { readonly load: { readonly systemId: Mac | undefined } } | { readonly save: Update };

export type Outcome = { readonly saved?: Saved } | { readonly failure: string; readonly code: string | undefined };
