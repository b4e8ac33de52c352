import type { Frame } from '../../codec/frame.ts';
import { AddressTable, type SplitMac } from '../address-table.ts';
import type { Instant } from '../time.ts';
import type { FlushCause, MacBudget } from './mac-budget.ts';

/** Where a customer address was last seen: on one of our attachments, or else behind the bridge with that B-MAC. */
export interface MacEntry<Attachment> {
  readonly high: number;
  readonly low: number;
  attachment: Attachment | undefined;
  bridgeHigh: number;
  bridgeLow: number;
  seenAt: Instant;
  /** On a Fastpath tree: when the other bridges are next to be told that it is here. */
  announced?: { readonly dueAt: Instant; readonly times: number };
}

/** One service's share of the bridge's KernelOffload. */
export interface StationOffload<Attachment> {
  put(station: MacEntry<Attachment>): void;
  remove(station: MacEntry<Attachment>): void;
  lastSeen(station: MacEntry<Attachment>): Instant;
}

/**
 * One service's customer addresses. When it is full, new addresses go unlearned and frames for them are flooded.
 * Nothing is evicted, so a flood of made-up addresses cannot push out the real ones.
 */
export class MacTable<Attachment> {
  /** Frames whose source could not be learned for lack of room. */
  refused = 0;
  moves = 0;
  private readonly stations: AddressTable<MacEntry<Attachment>>;
  /** No station was last seen before this, which spares most tables the sweep. */
  private oldest: Instant = Infinity;

  constructor(
    public limit: number,
    private readonly budget: MacBudget,
    seed: number,
    private readonly offload: StationOffload<Attachment>,
  ) {
    this.stations = new AddressTable(seed);
  }

  get size(): number {
    return this.stations.size;
  }

  get full(): boolean {
    return this.size >= this.limit || !this.budget.hasRoomFor(this);
  }

  all(): MacEntry<Attachment>[] {
    return this.stations.values();
  }

  destinationOf(frame: Frame): MacEntry<Attachment> | undefined {
    return this.stations.get(frame.u16(0), frame.i32(2));
  }

  sourceOf(frame: Frame): MacEntry<Attachment> | undefined {
    return this.stations.get(frame.u16(6), frame.i32(8));
  }

  find({ high, low }: SplitMac): MacEntry<Attachment> | undefined {
    return this.stations.get(high, low);
  }

  /** The address has been heard from elsewhere, in a mode that learns nothing from the backbone. */
  forget(high: number, low: number): void {
    const station = this.stations.get(high, low);
    if (station === undefined) return;
    this.moves++;
    this.remove(station);
  }

  /** Notes that the frame's source is on `attachment` or, with none, behind the given bridge. Returns whether that is news. */
  learn(
    frame: Frame,
    attachment: Attachment | undefined,
    bridgeHigh: number,
    bridgeLow: number,
    now: Instant,
  ): boolean {
    return this.learnAddress(frame.u16(6), frame.i32(8), attachment, bridgeHigh, bridgeLow, now);
  }

  learnAddress(
    high: number,
    low: number,
    attachment: Attachment | undefined,
    bridgeHigh: number,
    bridgeLow: number,
    now: Instant,
  ): boolean {
    const station = this.stations.get(high, low);
    if (station === undefined) {
      const { full } = this;
      if (full) this.refused++;
      else this.add({ high, low, attachment, bridgeHigh, bridgeLow, seenAt: now });
      return !full;
    }
    station.seenAt = now;
    if (station.attachment === attachment && station.bridgeLow === bridgeLow && station.bridgeHigh === bridgeHigh)
      return false;
    this.moves++;
    this.relocate(station, attachment, bridgeHigh, bridgeLow);
    return true;
  }

  /** By itself this is no move: the station may only be reached another way. */
  relocate(
    station: MacEntry<Attachment>,
    attachment: Attachment | undefined,
    bridgeHigh: number,
    bridgeLow: number,
  ): void {
    station.attachment = attachment;
    station.bridgeHigh = bridgeHigh;
    station.bridgeLow = bridgeLow;
    station.announced &&= undefined;
    this.offload.put(station);
  }

  /** Takes a station from before a restart, if there is room. */
  restore(station: MacEntry<Attachment>): void {
    if (!this.full && this.find(station) === undefined) this.add(station);
  }

  setAnnounced(station: MacEntry<Attachment>, announced: MacEntry<Attachment>['announced']): void {
    this.refresh(station).announced = announced;
    this.offload.put(station);
  }

  /** Brings `seenAt` up to date with the frames that the kernel offload has forwarded. */
  refresh(station: MacEntry<Attachment>): MacEntry<Attachment> {
    station.seenAt = Math.max(station.seenAt, this.offload.lastSeen(station));
    return station;
  }

  /** Forgets the stations that have been silent since `cutoff`. Looks into at most `most`, and returns how many. */
  expire(cutoff: Instant, most: number): number {
    if (this.oldest > cutoff || most === 0) return 0;
    let examined = 0;
    this.oldest = Infinity;
    for (const station of this.all()) {
      const isDue = station.seenAt <= cutoff && examined < most;
      if (isDue) examined++;
      if (isDue && this.refresh(station).seenAt <= cutoff) this.remove(station);
      else this.oldest = Math.min(this.oldest, station.seenAt);
    }
    return examined;
  }

  /** Forgets the chosen stations, or all, and returns how many. */
  flush(cause: FlushCause, chosen: (station: MacEntry<Attachment>) => boolean = () => true): number {
    const stations = this.all().filter(chosen);
    for (const station of stations) this.remove(station);
    this.budget.flushes[cause]++;
    this.budget.flushed[cause] += stations.length;
    return stations.length;
  }

  private add(station: MacEntry<Attachment>): void {
    this.budget.take(this);
    this.stations.set(station.high, station.low, station);
    this.offload.put(station);
    this.oldest = Math.min(this.oldest, station.seenAt);
  }

  private remove(station: MacEntry<Attachment>): void {
    this.stations.delete(station.high, station.low);
    this.budget.release(this);
    this.offload.remove(station);
  }
}
