import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import { spvidClash, spvidShortage } from '../conditions.ts';
import { spbvVlans, withSpbv } from '../config/spbv.ts';
import type { SpbvVlanConfig } from '../config/vlans.ts';
import { outranks } from '../paths/claims.ts';
import type { View } from '../paths/computer.ts';
import type { BridgeAdvert } from '../paths/network.ts';
import { allocateSpvids, spvidHolders, type SpvidClaim } from '../paths/spvids.ts';

/** How long a first claim waits for an LSP that some bridge's links promise. */
const PATIENCE = seconds(2);

/**
 * This bridge's SPVIDs. RFC 6329 §14.1: one that allocates them announces 0 until it has learned what the others hold.
 * A configured value is announced even if it loses, so that it takes effect as soon as the conflict has gone.
 */
export class Spvids {
  /** By Base VID. */
  allocated: ReadonlyMap<number, number> = new Map();
  private faults: readonly string[] = [];
  private view: View | undefined;
  private readonly patience: Timer;

  constructor(
    private readonly core: Core,
    private readonly changed: (now: Instant) => void,
  ) {
    this.patience = core.timers.create((now) => this.settle(true, now));
  }

  get settled(): boolean {
    return !this.patience.pending;
  }

  problems(): readonly string[] {
    return this.faults;
  }

  announce<Advert extends BridgeAdvert>(advert: Advert): Advert {
    return withSpbv(advert, this.core.config, this.allocated);
  }

  review(view: View, now: Instant): void {
    this.view = view;
    this.settle(false, now);
  }

  /** The bridge holds a database no longer. */
  forget(): void {
    this.view = undefined;
    this.allocated = new Map();
    this.faults = [];
    this.patience.cancel();
  }

  private settle(waited: boolean, now: Instant): void {
    const { config } = this.core;
    const vlans = spbvVlans(config);
    const others = vlans.length > 0 ? this.othersInReach() : [];
    const mayClaim = this.allocated.size > 0 || (others.length > 0 && (waited || this.knowsAllNeighborsOf(others)));
    if (mayClaim || others.length === 0) this.patience.cancel();
    else this.patience.setNoLaterThan(now + PATIENCE);

    const otherClaims = spvidHolders(others);
    const former = this.allocated;
    if (mayClaim) this.allocated = allocateSpvids(config, vlans, config.spvidPool, former, otherClaims);
    for (const { vid } of vlans) this.tell(vid, former.get(vid), this.allocated.get(vid), now);

    const faults = vlans.flatMap(
      (vlan) => this.clash(vlan, otherClaims) ?? (mayClaim ? this.shortage(vlan) : undefined) ?? [],
    );
    for (const fault of faults)
      if (!this.faults.includes(fault)) this.core.report(now, 'error', 'spvid-problem', fault);
    this.faults = faults;
  }

  private othersInReach(): BridgeAdvert[] {
    if (this.view === undefined) return [];
    const { network, paths } = this.view;
    const self = paths.graph.nodeOf(this.core.config.systemId);
    const nodes = self === undefined ? [] : paths.graph.component(self).filter((node) => node !== self);
    return nodes.map((node) => network.get(paths.graph.systemIds[node])!);
  }

  private knowsAllNeighborsOf(bridges: readonly BridgeAdvert[]): boolean {
    return bridges.every(({ links }) => links.every(({ neighbor }) => this.view!.network.has(neighbor)));
  }

  private tell(vid: number, former: number | undefined, spvid: number | undefined, now: Instant): void {
    if (spvid === former) return;
    this.changed(now);
    if (spvid === undefined) return;
    const message = `Our SPVID for VID ${vid} is ${former === undefined ? spvid : `now ${spvid}, in place of ${former}`}`;
    this.core.report(now, 'info', 'spvid-allocated', message);
  }

  private clash({ vid, spvid }: SpbvVlanConfig, otherClaims: ReadonlyMap<number, SpvidClaim>): string | undefined {
    const conflict = typeof spvid === 'number' ? otherClaims.get(spvid) : undefined;
    if (conflict === undefined || conflict.automatic) return undefined;
    const wins = outranks({ bridge: this.core.config, automatic: false }, conflict);
    return spvidClash(spvid as number, conflict.bridge, wins, wins ? conflict.baseVid : vid).message;
  }

  /** It matters only to a bridge that has frames of its own to send. */
  private shortage({ vid, spvid }: SpbvVlanConfig): string | undefined {
    const { services, spvidPool } = this.core.config;
    if (spvid !== 'auto' || this.allocated.has(vid) || !services.some((each) => each.vid === vid)) return undefined;
    return spvidShortage(spvidPool, vid).message;
  }
}
