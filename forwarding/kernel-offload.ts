import type { Service, Station } from './edge/service.ts';
import type { ResolvedEntry, FdbEntry } from './fdb-entry.ts';
import type { Instant } from './time.ts';

/** A second copy of the tables, that forwards some frames before we see them. Ours stay the truth. */
export interface KernelOffload {
  putEntry(resolved: ResolvedEntry): void;
  removeEntry(entry: FdbEntry): void;
  putStation(service: Service, station: Station): void;
  removeStation(service: Service, station: Station): void;
  /** When the kernel offload last took a frame from the station; -Infinity if never. */
  lastSeen(service: Service, station: Station): Instant;
  /** A port's link, a trunk, or the relay of a VLAN has changed. */
  portsChanged(): void;
  servicesChanged(): void;
}

/** Where the tables of one bridge find its kernel offload, if it has one. */
export interface OffloadHolder {
  readonly offload: KernelOffload | undefined;
}
