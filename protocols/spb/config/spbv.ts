/** SPBV in a configuration: its rules, and what a bridge announces of it. */
import type { Report } from '../../../bridge/config/faults.ts';
import type { Config } from '../../../bridge/config/types.ts';
import type { BridgeAdvert, GroupMembership, VlanAdvert } from '../paths/network.ts';
import type { SpbvVlanConfig } from './vlans.ts';

type Spbv = Pick<Config, 'vlans' | 'services'>;

export const spbvVlans = ({ vlans }: Pick<Config, 'vlans'>): SpbvVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'spbv');

export const hasSpbvService = (config: Spbv): boolean =>
  spbvVlans(config).some(({ vid }) => config.services.some((service) => service.vid === vid));

/** Those in which the bridge may root a tree. An S2IS does so only for a service. */
export const rootedVlans = (config: Spbv, s2is: boolean): SpbvVlanConfig[] =>
  spbvVlans(config).filter(({ vid }) => !s2is || config.services.some((service) => service.vid === vid));

/** The advert with its SPVIDs and group addresses. `allocated` is by Base VID. */
export function withSpbv<Advert extends BridgeAdvert>(
  advert: Advert,
  config: Spbv,
  allocated: ReadonlyMap<number, number>,
): Advert {
  if (spbvVlans(config).length === 0) return advert;
  const settings = new Map(rootedVlans(config, advert.s2is === true).map(({ vid, spvid }) => [vid, spvid]));
  const vlans = advert.vlans.map((vlan): VlanAdvert => {
    const setting = settings.get(vlan.vid) ?? 'none';
    if (setting === 'none') return vlan;
    const automatic = setting === 'auto';
    return { ...vlan, tree: { spvid: automatic ? (allocated.get(vlan.vid) ?? 0) : setting, automatic } };
  });
  const groups = vlans.flatMap(({ vid, tree }): GroupMembership[] => {
    if (!tree?.spvid) return [];
    const service = config.services.find((each) => each.vid === vid);
    return service?.groups.map((group) => ({ ...group, spvid: tree.spvid })) ?? [];
  });
  return { ...advert, vlans, groups, servesS2is: true };
}

export function checkSpbvServices(config: Config, report: Report): void {
  const vlans = new Map(spbvVlans(config).map((vlan) => [vlan.vid, vlan]));
  config.services.forEach(({ vid, groups }, index) => {
    const fault = (message: string, ...keys: (string | number)[]): void =>
      report(['services', index, ...keys], message);
    const vlan = vlans.get(vid);
    if (vlan === undefined) {
      if (groups.length > 0) fault(`only an spbv VLAN has groups, and VID ${vid} is not one. Remove them.`, 'groups');
      return;
    }
    if (vlan.spvid === 'none')
      fault(`VID ${vid} has "spvid: none", so no frame can enter it here. Remove that key.`, 'vid');
    const seen = new Set<string>();
    groups.forEach(({ address }, at) => {
      if (seen.has(address)) fault(`${address} is listed twice. Keep one entry.`, 'groups', at);
      seen.add(address);
    });
  });
}
