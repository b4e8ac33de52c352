/** A service's `path` and `protection`, and their rules. */
import type { Report } from '../../../bridge/config/faults.ts';
import { list, optionalSection, scalar, vid } from '../../../bridge/config/fields.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { hopsSize, MOST_HOP_BYTES } from '../../../codec/isis/index.ts';
import { parseMac } from '../../../codec/mac.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import type { RouteAdvert } from '../paths/network.ts';

const MOST_HOPS = 30;
/** With the longest paths, their announcements fill less than half of an LSP's fragments. */
const MOST_SERVICES = 256;

const hop = scalar("a bridge's name or system ID", (typed) =>
  /^\P{Cc}+$/u.test(typed) ? (parseMac(typed) ?? typed) : undefined,
);

export const ROUTED_KEYS = {
  path: list(hop, MOST_HOPS).optional(),
  protection: optionalSection({ vid, path: list(hop, MOST_HOPS) }),
};

/** The working path comes first. */
export function routesOf({ isid, vid, path, protection }: ServiceSpec): RouteAdvert[] {
  if (isid === undefined || path === undefined) return [];
  return [{ isid, vid, hops: path }, ...(protection ? [{ isid, vid: protection.vid, hops: protection.path }] : [])];
}

const endsOf = (hops: readonly string[]): string[] => [hops[0], hops[hops.length - 1]].sort();

function faultOf(hops: readonly string[], { name, systemId }: Config): string | undefined {
  if (hops.length < 2) return 'needs two bridges at least. List them from one end to the other, as [a, b, c].';
  const twice = hops.find((each, index) => hops.indexOf(each) < index);
  if (twice !== undefined) return `passes ${twice} twice. Name each bridge once.`;
  if (hopsSize(hops) > MOST_HOP_BYTES)
    return `needs ${hopsSize(hops)} bytes in an LSP, and may have ${MOST_HOP_BYTES}. Give system IDs in place of long names.`;
  // A system ID that is not configured is settled only when the bridge starts.
  const mayBeUs = (end: string): boolean => end === name || end === (systemId ?? parseMac(end));
  return endsOf(hops).some(mayBeUs) ? undefined : `neither begins nor ends at this bridge. Put ${name} at one end.`;
}

export function checkRoutes(config: Config, report: Report): void {
  const isStatic = (wanted: number): boolean =>
    config.vlans.some(({ vid, mode }) => vid === wanted && mode === 'static');
  let count = 0;
  config.services.forEach(({ vid, peer, path, protection }, index) => {
    if (path === undefined && protection === undefined) return;
    const fault = (message: string | undefined | false, ...keys: string[]): void => {
      if (message) report(['services', index, ...keys], message);
    };
    if (path === undefined)
      return fault('protects a path, and the service has none. Give it a path too.', 'protection');
    if (!isStatic(vid))
      return fault(
        `only a service on a static VLAN has a path, and VID ${vid} is not one. Remove it, or change vid.`,
        'path',
      );
    fault(peer !== undefined && 'the far end of the path is the peer. Remove this key.', 'peer');
    fault(
      ++count === MOST_SERVICES + 1 && `only ${MOST_SERVICES} services may have one. Give the rest a peer.`,
      'path',
    );
    fault(faultOf(path, config), 'path');
    if (protection === undefined) return;
    const isSpare = protection.vid !== vid && isStatic(protection.vid);
    fault(
      !isSpare && `must be a static VLAN other than ${vid}. Add one to vlans, on every bridge.`,
      'protection',
      'vid',
    );
    const joinsOthers = path.length > 1 && endsOf(path).join() !== endsOf(protection.path).join();
    fault(
      faultOf(protection.path, config) ??
        (joinsOthers && `must join the ends of the path, ${endsOf(path).join(' and ')}. Name them as it does.`),
      'protection',
      'path',
    );
  });
}
