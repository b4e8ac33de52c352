/** The locks and paths of mode `fastpath`. They can be long, and are made as in long.ts. */
import type { Bridge } from '../../../bridge/bridge.ts';
import { allOf, sorted, type Rows } from '../../../bridge/tables/long.ts';
import { wholeSeconds } from '../../../bridge/tables/time.ts';
import { joinMac, type SplitMac } from '../../../forwarding/address-table.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { HostPathRelay } from '../relays/host-paths.ts';
import type { Path, PathEnd } from '../relays/path-table.ts';
import type { HostPathRow, LockRow } from './shapes.ts';

const byAddress = (a: SplitMac, b: SplitMac): number => a.high - b.high || (a.low >>> 0) - (b.low >>> 0);
const lowerEnd = ({ a, b }: Path): PathEnd => (byAddress(a, b) < 0 ? a : b);
const byEnds = (a: Path, b: Path): number =>
  byAddress(lowerEnd(a), lowerEnd(b)) || byAddress(a.opposite(lowerEnd(a)), b.opposite(lowerEnd(b)));

const relaysOf = ({ hostPaths }: Bridge): HostPathRelay[] =>
  hostPaths.finders.map(({ relay }) => relay).sort((a, b) => a.vid - b.vid);

export function* lockRows(bridge: Bridge, now: Instant): Rows<LockRow> {
  for (const { vid, locks } of relaysOf(bridge)) {
    for (const { high, low, port, seenAt } of yield* sorted(locks.all(now), byAddress)) {
      const leftMs = Math.ceil(Math.min(seenAt, now) + locks.lifetime - now);
      yield { vid, address: joinMac(high, low), port: port.name, leftMs };
    }
  }
}

export function* hostPathRows(bridge: Bridge, now: Instant): Rows<HostPathRow> {
  for (const { vid, paths } of relaysOf(bridge)) {
    for (const path of yield* sorted(paths.all(now), byEnds)) {
      const { broken, request, since, usedAt } = path;
      const host = lowerEnd(path);
      const peer = path.opposite(host);
      const portOf = ({ side }: PathEnd): string | null => (broken ? null : (side?.name ?? null));
      yield {
        vid,
        address: joinMac(host.high, host.low),
        port: portOf(host),
        peerAddress: joinMac(peer.high, peer.low),
        peerPort: portOf(peer),
        state: broken ? 'broken' : 'confirmed',
        setUpBy: broken ? null : (request?.origin ?? null),
        since: wholeSeconds(now - since),
        idle: broken ? null : wholeSeconds(now - usedAt),
      };
    }
  }
}

export const locks = (bridge: Bridge, now: Instant): LockRow[] => allOf(lockRows(bridge, now));
export const hostPaths = (bridge: Bridge, now: Instant): HostPathRow[] => allOf(hostPathRows(bridge, now));
