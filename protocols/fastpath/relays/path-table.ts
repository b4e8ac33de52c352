import type { Frame } from '../../../codec/frame.ts';
import type { Mac } from '../../../codec/mac.ts';
import { AddressTable, type SplitMac } from '../../../forwarding/address-table.ts';
import type { KernelOffload, PathEnd, Side } from '../../../forwarding/kernel-offload.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';

/** A Path Request, as this bridge saw it. */
export interface PathOrigin {
  readonly origin: Mac;
  readonly number: number;
  readonly midway: boolean;
  readonly seenAt: Instant;
}

/** This bridge's part of the two-way path between two hosts. */
export class Path {
  /** A broken path carries nothing. It is kept for the repair time, so that no stray frame confirms another. */
  broken = false;
  /** When it was confirmed, or broke. */
  since: Instant = 0;
  usedAt: Instant = 0;
  /** The kernel may be following it. */
  offloaded = false;
  /** The request that set it up; undefined if the hosts' own frames did. */
  request: PathOrigin | undefined;
  rejectSentAt: Instant = -Infinity;
  /** At an end of the path: the backbone port that it last gave up for another, and when. */
  replaced: { readonly port: Side; readonly at: Instant } | undefined;

  constructor(
    readonly a: PathEnd,
    readonly b: PathEnd,
  ) {}

  endOf(high: number, low: number): PathEnd {
    return this.a.low === low && this.a.high === high ? this.a : this.b;
  }

  opposite(end: PathEnd): PathEnd {
    return end === this.a ? this.b : this.a;
  }
}

/**
 * Confirmed paths, by pair of hosts. Were they kept by address, as in the paper, each broadcast that won its race by
 * another way would cut its sender off from those it was already talking to. Nothing is evicted to make room.
 */
export class PathTable {
  lifetime: Duration = 0;
  /** How long a broken path is kept. */
  holdDown: Duration = 0;
  limit = 0;
  private readonly paths = new Set<Path>();
  /** By one host and then the other, both ways round. */
  private readonly hosts: AddressTable<AddressTable<Path>>;

  constructor(
    private readonly vid: number,
    private readonly seed: number,
    private readonly offload: KernelOffload | undefined,
  ) {
    this.hosts = new AddressTable(seed);
  }

  get size(): number {
    return this.paths.size;
  }

  all(now: Instant): Path[] {
    return [...this.paths].filter((path) => this.holds(path, now));
  }

  of(frame: Frame, now: Instant): Path | undefined {
    const path = this.hosts.get(frame.u16(6), frame.i32(8))?.get(frame.u16(0), frame.i32(2));
    return path !== undefined && this.holds(path, now) ? path : undefined;
  }

  between(one: SplitMac, other: SplitMac, now: Instant): Path | undefined {
    const path = this.stored(one, other);
    return path !== undefined && this.holds(path, now) ? path : undefined;
  }

  /** Sets the pair's path, in place of any other. Undefined if there is no room. */
  confirm(one: PathEnd, other: PathEnd, now: Instant): Path | undefined {
    const path = this.stored(one, other) ?? this.add(one, other);
    if (path === undefined) return undefined;
    this.withdraw(path);
    const port = path.a.side ?? path.b.side;
    if (port !== undefined && port !== (one.side ?? other.side)) path.replaced = { port, at: now };
    path.endOf(one.high, one.low).side = one.side;
    path.endOf(other.high, other.low).side = other.side;
    path.broken = false;
    path.request = undefined;
    path.since = path.usedAt = now;
    return path;
  }

  /** Marks the pair as having no path. Undefined if there is no room. */
  break(one: SplitMac, other: SplitMac, now: Instant): Path | undefined {
    const path = this.stored(one, other) ?? this.add(one, other);
    if (path === undefined) return undefined;
    this.withdraw(path);
    path.broken = true;
    path.since = now;
    return path;
  }

  /** Lets the kernel follow the path from this end. */
  handOver(path: Path, source: PathEnd): void {
    path.offloaded = true;
    this.offload?.putPath(this.vid, source, path.opposite(source));
  }

  /** Ports have opened or closed, or turns have changed. Each path comes back to us with its next frame. */
  takeBack(): void {
    this.offload?.suspendPaths(this.vid);
  }

  /** Brings `usedAt` up to date with the frames that the kernel has forwarded. */
  refresh(path: Path): Path {
    if (path.offloaded && this.offload)
      path.usedAt = Math.max(path.usedAt, this.offload.pathLastUsed(this.vid, path.a, path.b));
    return path;
  }

  expire(now: Instant): void {
    for (const path of this.paths) if (!this.holds(path, now)) this.remove(path);
  }

  remove(path: Path): void {
    this.withdraw(path);
    this.paths.delete(path);
    this.unlink(path.a, path.b);
    this.unlink(path.b, path.a);
  }

  private holds(path: Path, now: Instant): boolean {
    if (path.broken) return now < path.since + this.holdDown;
    return now < path.usedAt + this.lifetime || now < this.refresh(path).usedAt + this.lifetime;
  }

  private withdraw(path: Path): void {
    if (path.offloaded) this.offload?.removePath(this.vid, path.a, path.b);
    path.offloaded = false;
  }

  private stored(one: SplitMac, other: SplitMac): Path | undefined {
    return this.hosts.get(one.high, one.low)?.get(other.high, other.low);
  }

  private add(one: SplitMac, other: SplitMac): Path | undefined {
    if (this.size >= this.limit) return undefined;
    const endAt = ({ high, low }: SplitMac): PathEnd => ({ high, low, side: undefined });
    const path = new Path(endAt(one), endAt(other));
    this.paths.add(path);
    this.link(one, other, path);
    this.link(other, one, path);
    return path;
  }

  private link(from: SplitMac, to: SplitMac, path: Path): void {
    const peers = this.hosts.get(from.high, from.low) ?? new AddressTable<Path>(this.seed);
    this.hosts.set(from.high, from.low, peers);
    peers.set(to.high, to.low, path);
  }

  private unlink(from: SplitMac, to: SplitMac): void {
    const peers = this.hosts.get(from.high, from.low);
    peers?.delete(to.high, to.low);
    if (peers?.size === 0) this.hosts.delete(from.high, from.low);
  }
}
