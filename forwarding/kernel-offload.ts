import type { SplitMac } from './address-table.ts';
import type { Service, Station } from './edge/service.ts';
import type { FdbEntry, ResolvedEntry } from './fdb-entry.ts';
import type { Port } from './port.ts';
import type { Instant } from './time.ts';

/** A backbone port, or undefined for this bridge's own customers. */
export type Side = Port | undefined;

/** One host of a pair, and the side on which it lies. */
export interface PathEnd extends SplitMac {
  side: Side;
}

/** A second copy of the tables, that forwards some frames before we see them. Ours stay the truth. */
export interface KernelOffload {
  putEntry(resolved: ResolvedEntry): void;
  removeEntry(entry: FdbEntry): void;
  putStation(service: Service, station: Station): void;
  removeStation(service: Service, station: Station): void;
  /** When the kernel offload last took a frame from the station; -Infinity if never. */
  lastSeen(service: Service, station: Station): Instant;
  /** One direction of a Fastpath between two hosts may be followed, until it is removed or its VLAN's are suspended. */
  putPath(vid: number, source: PathEnd, destination: PathEnd): void;
  /** Both directions, as in `pathLastUsed`. */
  removePath(vid: number, one: SplitMac, other: SplitMac): void;
  pathLastUsed(vid: number, one: SplitMac, other: SplitMac): Instant;
  suspendPaths(vid: number): void;
  /** A port's link, a trunk, the relay of a VLAN or our SPSourceID has changed. */
  portsChanged(): void;
  servicesChanged(): void;
  /** Its receivers have changed, or which of its attachments are blocked. */
  serviceChanged(service: Service): void;
}

/** Where the tables of one bridge find its kernel offload, if it has one. */
export interface OffloadHolder {
  readonly offload: KernelOffload | undefined;
}
