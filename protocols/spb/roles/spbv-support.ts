import { isDeepStrictEqual } from 'node:util';
import { hasSharedLag } from '../../../bridge/config/lags.ts';
import type { Core } from '../../../bridge/core.ts';
import type { Problem } from '../../../bridge/problem.ts';
import type { Timer } from '../../../bridge/timers.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { hasSpbvService } from '../config/spbv.ts';
import { hasLan } from '../lan/config.ts';
import { SPB_PROBLEMS } from '../problems.ts';

/** `adopter` gives no rows for SPBV, and `pruner` may lead no tree to an S2IS. */
export type Lack = { readonly cause: 'unknown' } | { readonly cause: 'adopter' | 'pruner'; readonly bridge: Mac };

export const UNKNOWN: Lack = { cause: 'unknown' };

/** Whether the Full ISs would serve this bridge as an S2IS with an SPBV service. Those of spbd 0.1.0 do not. */
export class SpbvSupport {
  lack: Lack | undefined = UNKNOWN;
  /** The role that has the news is not to be closed in the midst of its work. */
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    reviewRole: (now: Instant) => void,
  ) {
    this.timer = core.timers.create(reviewRole);
  }

  get settled(): boolean {
    return !this.timer.pending;
  }

  /** An `auto` member is a Full IS unless it knows that it would be served. One on a segment, or with a twin, always is. */
  get roleAllowed(): 'full' | 's2is' | 'auto' {
    const { config } = this.core;
    return config.role === 'auto' &&
      (hasLan(config) || hasSharedLag(config) || (this.lack !== undefined && hasSpbvService(config)))
      ? 'full'
      : config.role;
  }

  learn(lack: Lack | undefined, now: Instant): void {
    if (isDeepStrictEqual(lack, this.lack)) return;
    const former = this.roleAllowed;
    this.lack = lack;
    if (this.roleAllowed !== former) this.timer.set(now);
  }

  problems(): Problem[] {
    const { lack } = this;
    const { config, peers } = this.core;
    if (lack === undefined || lack.cause === 'unknown' || config.role !== 's2is' || !hasSpbvService(config)) return [];
    const name = peers.nameOf(lack.bridge) ?? lack.bridge;
    const fault =
      lack.cause === 'adopter'
        ? `Our adopter ${name} gives no rows for SPBV, as it runs spbd 0.1.0, so our SPBV services reach no other bridge.`
        : `${name} does not say that it leads SPBV trees to an S2IS. If it runs spbd 0.1.0, or has no spbv VLAN, ` +
          'frames that should come by way of it are lost.';
    return [SPB_PROBLEMS['spbv-unserved'](`${fault} Upgrade it, or set role to auto or full here.`)];
  }
}
