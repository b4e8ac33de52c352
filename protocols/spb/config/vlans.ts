/** The two VLAN modes of SPB, and the part of a configuration that IS-IS controls. */
import type { z } from 'zod';
import { choice, readInteger, scalar, section, vid } from '../../../bridge/config/fields.ts';
import type { Config } from '../../../bridge/config/types.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import { standardEct } from '../paths/ect.ts';
import type { SpvidSetting } from '../paths/spvids.ts';
import { ect } from './ect-keys.ts';

const spvid = scalar<SpvidSetting>('a VID from spvid-pool, auto or none', (typed) => {
  const word = typed.toLowerCase();
  return word === 'auto' || word === 'none' ? word : readInteger(typed, 1, 4094);
});

export const spbmVlan = section({ vid, mode: choice('spbm').default('spbm'), ect: ect.default(standardEct(1)) });

/** `vid` is the Base VID. */
export const spbvVlan = section({
  vid,
  mode: choice('spbv'),
  ect: ect.default(standardEct(1)),
  spvid: spvid.default('auto'),
});

export type SpbmVlanConfig = z.output<typeof spbmVlan>;
export type SpbvVlanConfig = z.output<typeof spbvVlan>;

/** A VLAN that is announced in hellos and LSPs, and whose rows are computed. */
export type IsisVlanConfig = SpbmVlanConfig | SpbvVlanConfig;

type Vlans = Pick<Config, 'vlans'>;

export const isisVlans = ({ vlans }: Vlans): IsisVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'spbm' || vlan.mode === 'spbv');

export const spbmVlans = ({ vlans }: Vlans): SpbmVlanConfig[] => vlans.filter((vlan) => vlan.mode === 'spbm');

/** Those whose I-SIDs are announced. */
export function isisServices(config: Vlans & { readonly services: readonly ServiceSpec[] }): ServiceSpec[] {
  const vids = new Set(spbmVlans(config).map(({ vid }) => vid));
  return config.services.filter(({ vid }) => vids.has(vid));
}

/** A static VLAN has no use for paths, but its bridges still learn each other's names. */
export const speaksIsis = ({ vlans }: Vlans): boolean =>
  vlans.some(({ mode }) => ['spbm', 'spbv', 'static'].includes(mode));
