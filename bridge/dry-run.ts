/** Asks each protocol what a new configuration would take down, and adds what concerns them all. */
import { isDeepStrictEqual } from 'node:util';
import { foreseeKeyChange } from './authenticator.ts';
import type { Bridge } from './bridge.ts';
import { vlanModesOf } from './config/schema.ts';
import type { BridgeConfig } from './config/types.ts';
import type { Outage } from './outage.ts';
import type { Instant } from '../forwarding/time.ts';

const byNumber = (one: string, other: string): number => one.length - other.length || (one < other ? -1 : 1);

/** Leaves out the services that `isNamed`, since the operator has asked for whatever becomes of those. */
export function foreseeOutages(
  bridge: Bridge,
  configured: BridgeConfig,
  isNamed: (service: string) => boolean,
  now: Instant,
): Outage[] {
  const next = bridge.protocols.withAttachments(configured);
  const vids = bridge.config.vlans.map(({ vid }) => vid);
  const all: Outage[] = [
    ...[...keyChange(bridge, next, now), ...takenControlVids(bridge, next)].map((cause) => ({ cause, vids })),
    ...bridge.protocols.all.flatMap((protocol) => protocol.outagesOf?.(next, now) ?? []),
  ];
  return all
    .map(({ cause, services = [], vids = [] }) => ({
      cause,
      services: services.filter((each) => !isNamed(each)).sort(byNumber),
      vids,
    }))
    .filter(({ services, vids }) => services.length + vids.length > 0);
}

function keyChange({ config, core, joinedPorts }: Bridge, next: BridgeConfig, now: Instant): string[] {
  if (joinedPorts.length === 0) return [];
  const isFailing = joinedPorts.some((port) => core.authenticator.failureOn(port, now) !== undefined);
  return foreseeKeyChange(config, next, isFailing);
}

/** A neighbor's control frames are lost if they bear a VID that comes to carry customers' frames here. */
function takenControlVids(bridge: Bridge, next: BridgeConfig): string[] {
  const { config, protocols, controlVids } = bridge;
  if (isDeepStrictEqual([config.vlans, config.spvidPool], [next.vlans, next.spvidPool])) return [];
  const modes = vlanModesOf(protocols.modules.flatMap((module) => module.config ?? []));
  const isBare = (vid: number): boolean =>
    (vid >= next.spvidPool.first && vid <= next.spvidPool.last) ||
    next.vlans.some((vlan) => vlan.vid === vid && !modes[vlan.mode].hasIsids);
  return bridge.joinedPorts.flatMap((port) => {
    const vid = controlVids.get(port);
    if (vid === undefined || !isBare(vid)) return [];
    return `the neighbor on ${port.name} tags its control frames with VID ${vid}, which would carry customers' frames`;
  });
}
