import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { unpair, type TreeRow } from '../../../codec/tree-rows.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import { spvidClash, spvidOutsidePool, spvidShortage } from '../conditions.ts';
import { rootedVlans, spbvVlans, withSpbv } from '../config/spbv.ts';
import type { SpbvVlanConfig } from '../config/vlans.ts';
import { bridgesInReach } from '../paths/adopted-members.ts';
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

  /** The bridge holds a database no longer. Its services keep their values, for an adopter to judge. */
  forget(): void {
    this.view = undefined;
    const kept = new Set(rootedVlans(this.core.config, true).map(({ vid }) => vid));
    this.allocated = new Map([...this.allocated].filter(([vid]) => kept.has(vid)));
    this.faults = [];
    this.patience.cancel();
  }

  /**
   * On an S2IS: takes what its adopter has decided. A verdict on another value than ours rests on an older LSP, and to
   * follow it could swap two values for ever.
   */
  hear(verdicts: readonly TreeRow[], now: Instant): void {
    const { config, peers } = this.core;
    const { first, last } = config.spvidPool;
    const isInPool = (spvid: number): boolean => spvid >= first && spvid <= last;
    const vlans = rootedVlans(config, true);
    const former = this.allocated;
    const allocated = new Map<number, number>();
    const faults: string[] = [];
    for (const { vid, spvid: setting } of vlans) {
      const clash = verdicts.find((row) => row.kind === 'clash' && row.vid === setting);
      if (clash !== undefined) {
        const [flags, loserVid] = unpair(clash.value);
        const rival = { name: peers.nameOf(clash.address), systemId: clash.address };
        faults.push(spvidClash(clash.vid, rival, (flags & 1) === 1, loserVid).message);
      }
      if (setting !== 'auto') continue;
      const held = former.get(vid) ?? 0;
      const verdict = verdicts.find((row) => row.kind === 'spvid' && row.vid === vid && unpair(row.value)[0] === held);
      const spvid = verdict ? unpair(verdict.value)[1] : held;
      if (isInPool(spvid)) allocated.set(vid, spvid);
      else if (verdict && spvid === 0) faults.push(spvidShortage(config.spvidPool, vid).message);
      else if (verdict) faults.push(spvidOutsidePool(spvid, config.spvidPool, vid).message);
    }
    this.allocated = allocated;
    for (const { vid } of vlans) this.tell(vid, former.get(vid), allocated.get(vid), now);
    this.list(faults, now);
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
    this.list(faults, now);
  }

  private list(faults: readonly string[], now: Instant): void {
    for (const fault of faults)
      if (!this.faults.includes(fault)) this.core.report(now, 'error', 'spvid-problem', fault);
    this.faults = faults;
  }

  private othersInReach(): BridgeAdvert[] {
    const { systemId } = this.core.config;
    return this.view ? bridgesInReach(this.view, systemId).filter((bridge) => bridge.systemId !== systemId) : [];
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
