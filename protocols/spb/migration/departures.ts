import type { Mac } from '../../../codec/mac.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';
import type { BridgeAdvert, Network } from '../paths/network.ts';

/** For how long a move waits for a member that has gone. */
export const RESTART_GRACE = seconds(300);
const MOST_REMEMBERED = { bridges: 64, services: 262_144 };

/** Members whose LSPs have lately gone. One that restarts purges its LSP, and a move must not leave it behind. */
export class Departures {
  private network: Network = new Map();
  private readonly gone = new Map<Mac, { readonly advert: BridgeAdvert; readonly until: Instant }>();

  /** When the first of them will be given up. */
  get nextExpiry(): Instant {
    return this.gone.values().next().value?.until ?? Infinity;
  }

  /** Takes up the next snapshot, and returns those that it lacks. */
  follow(network: Network, now: Instant): Network {
    for (const [systemId, advert] of this.network) {
      if (advert.services.length > 0 && !network.has(systemId))
        this.gone.set(systemId, { advert, until: now + RESTART_GRACE });
    }
    this.network = network;
    let services = [...this.gone.values()].reduce((sum, { advert }) => sum + advert.services.length, 0);
    for (const [systemId, { advert, until }] of this.gone) {
      const tooMany = this.gone.size > MOST_REMEMBERED.bridges || services > MOST_REMEMBERED.services;
      if (!network.has(systemId) && until > now && !tooMany) continue;
      this.gone.delete(systemId);
      services -= advert.services.length;
    }
    return new Map([...this.gone].map(([systemId, { advert }]) => [systemId, advert]));
  }
}
