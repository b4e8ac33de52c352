/** In mode `fastpath`, other bridges' hosts are in no MAC table. They are known by their paths. */
import type { FlushFilter } from '../../bridge/protocol.ts';
import { joinMac } from '../../forwarding/address-table.ts';
import type { PathEnd } from '../../forwarding/kernel-offload.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { HostPathRelay } from './relays/host-paths.ts';

/**
 * Forgets the paths of the hosts that match, and returns how many of those hosts are not our own. Locks stay: they end by
 * themselves, and until then keep a late copy from arriving twice.
 */
export function flushPaths(relay: HostPathRelay, { isid, vid, port, address }: FlushFilter, now: Instant): number {
  if (isid !== undefined || (vid ?? relay.vid) !== relay.vid) return 0;
  const stations = port === undefined ? [] : (relay.membership?.service.macs.all() ?? []);
  const onPort = new Set(
    stations.filter(({ attachment }) => attachment?.port.name === port).map(({ high, low }) => joinMac(high, low)),
  );
  const matches = ({ high, low }: PathEnd): boolean => {
    const mac = joinMac(high, low);
    return (address ?? mac) === mac && (port === undefined || onPort.has(mac));
  };
  const others = new Set<string>();
  for (const path of relay.paths.all(now)) {
    const ends = [path.a, path.b].filter(matches);
    // A broken path is being sought, and leads nowhere meanwhile.
    if (path.broken || ends.length === 0) continue;
    relay.paths.remove(path);
    for (const { high, low, side } of ends) if (side !== undefined) others.add(joinMac(high, low));
  }
  return others.size;
}
