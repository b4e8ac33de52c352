/**
 * A switch on a segment sends a B-MAC's frames to the port where it last saw that address as a source. So a bridge that
 * becomes the way to an address sends a frame from it, which every bridge on the segment filters.
 */
import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { MIN_FRAME } from '../../../codec/ethernet.ts';
import { Frame } from '../../../codec/frame.ts';
import { writeMac, type Mac } from '../../../codec/mac.ts';
import { groupAddress, Pbb, pushPbb } from '../../../codec/pbb.ts';
import { joinMac } from '../../../forwarding/address-table.ts';
import { keyOfVid } from '../../../forwarding/edge/service-id.ts';
import type { FdbEntry, FdbOwner } from '../../../forwarding/fdb-entry.ts';
import type { Port } from '../../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';

/** The bridge that was the way before may pass a few more frames from the address, and so undo the first. */
const REPEATS: readonly Duration[] = [200, seconds(2)];
const BURST = 64;
const BURST_GAP: Duration = 2;
/** No bridge has SPSourceID 0, so no entry leads to this group. */
const NOBODY = groupAddress(0, 0);

interface Way {
  readonly port: Port;
  readonly entry: FdbEntry;
  /** Undefined for the customers behind the root of an SPBV tree. */
  readonly address: Mac | undefined;
  round: number;
  dueAt: Instant;
}

export class SwitchRefresh {
  /** Frames, by port. */
  readonly sent = new WeakMap<Port, number>();
  private ways = new Map<string, Way>();
  private readonly queue: { readonly port: Port; readonly vid: number; readonly source: Mac }[] = [];
  private readonly reviewTimer: Timer;
  private readonly sendTimer: Timer;

  constructor(
    private readonly core: Core,
    private readonly entries: FdbOwner,
  ) {
    this.reviewTimer = core.timers.create((now) => this.review(now));
    this.sendTimer = core.timers.create((now) => this.send(now));
  }

  /** The addresses and trees to which we are the way from the segment on a port, counted for each VID. */
  waysFrom(port: Port): number {
    return [...this.ways.values()].filter((way) => way.port === port).length;
  }

  entriesChanged(now: Instant): void {
    if (this.ways.size > 0 || this.core.config.ports.some(({ lan }) => lan)) this.reviewTimer.setNoLaterThan(now);
  }

  /** Others may have been the way while they did not hear us. */
  segmentChanged(port: Port, now: Instant): void {
    for (const way of this.ways.values())
      if (way.port === port) Object.assign(way, { round: 1, dueAt: now + REPEATS[0] });
    this.sendTimer.setNoLaterThan(now);
  }

  private review(now: Instant): void {
    const { forwarder, ports, config } = this.core;
    const ways = new Map<string, Way>();
    const add = (name: string, entry: FdbEntry, address: Mac | undefined): void => {
      const [port, key] = [ports.get(name), `${name} ${entry.vid} ${address}`];
      if (port?.lan) ways.set(key, this.ways.get(key) ?? { port, entry, address, round: 0, dueAt: now });
    };
    for (const entry of forwarder.fdb.entriesOf(this.entries)) {
      if (entry.kind === 'multicast') continue;
      const isTree = entry.kind === 'spvid';
      for (const name of entry.takenFrom ?? []) add(name, entry, entry.address ?? undefined);
      if (entry.in === null) for (const name of entry.out) add(name, entry, isTree ? undefined : config.systemId);
    }
    this.ways = ways;
    this.send(now);
  }

  private send(now: Instant): void {
    const { queue } = this;
    let next = Infinity;
    // One round at a time, so that churn cannot make the queue grow.
    for (const way of queue.length === 0 ? this.ways.values() : []) {
      if (way.dueAt <= now) {
        const { port, entry, address } = way;
        const vid = entry.baseVid ?? entry.vid;
        for (const source of address ? [address] : this.stationsBehind(entry)) queue.push({ port, vid, source });
        way.dueAt = now + (REPEATS.at(way.round++) ?? Infinity);
      }
      next = Math.min(next, way.dueAt);
    }
    this.sendTimer.set(queue.length > 0 ? now + BURST_GAP : next);
    for (const { port, vid, source } of queue.splice(0, BURST)) {
      if (!port.up || !port.lan) continue;
      const frame = Frame.of(Buffer.alloc(MIN_FRAME));
      pushPbb(frame, this.core.forwarder.spbm.bTagType, vid, 0, 0);
      writeMac(frame.bytes, frame.start + Pbb.destination, NOBODY);
      writeMac(frame.bytes, frame.start + Pbb.source, source);
      this.sent.set(port, (this.sent.get(port) ?? 0) + 1);
      this.core.send(port, frame);
    }
  }

  /** In SPBV a switch learns the customers' own addresses. */
  private stationsBehind({ baseVid, root, in: towardRoot }: FdbEntry): Mac[] {
    const stations = this.core.forwarder.edge.memberships.get(keyOfVid(baseVid!))?.service.macs.all() ?? [];
    return stations
      .filter(({ attachment, bridgeHigh, bridgeLow }) =>
        attachment === undefined ? joinMac(bridgeHigh, bridgeLow) === root : towardRoot === null,
      )
      .map(({ high, low }) => joinMac(high, low));
  }
}
