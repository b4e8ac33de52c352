/** The modes of a backbone VLAN, and the part of a configuration that IS-IS controls. */
import type { ServiceSpec } from '../../forwarding/edge/service.ts';
import type { HostPathsSpec } from '../../protocols/fastpath/relays/host-paths.ts';
import type { EctId } from '../../protocols/spb/paths/network.ts';
import type { SpvidSetting } from '../../protocols/spb/paths/spvids.ts';
import type { StaticVlanSpec } from '../../protocols/static/relay.ts';

export interface SpbmVlanConfig {
  readonly vid: number;
  readonly mode: 'spbm';
  readonly ect: EctId;
}

export interface SpbvVlanConfig {
  /** The Base VID. */
  readonly vid: number;
  readonly mode: 'spbv';
  readonly ect: EctId;
  readonly spvid: SpvidSetting;
}

interface FastpathKeys {
  readonly vid: number;
  readonly loopPrevention: 'up-down' | 'lock-only';
}

/** Paths are set up by hosts' own frames. */
export interface HostPathsVlanConfig extends FastpathKeys, HostPathsSpec {
  /** Frames that may wait for one pair's path. */
  readonly queueLimit: number;
  /** Path Requests in a second, and as many Path Rejects. */
  readonly requestRate: number;
}

/** Trees are set up by the edge bridges. */
export interface TreesVlanConfig extends FastpathKeys {
  readonly mode: 'fastpath-trees';
  /** The VID of this bridge's own tree, which it has only if it has a service there. */
  readonly spvid: number | 'auto';
}

export type FastpathVlanConfig = HostPathsVlanConfig | TreesVlanConfig;

/** A VLAN that is announced in hellos and LSPs, and whose rows are computed. */
export type IsisVlanConfig = SpbmVlanConfig | SpbvVlanConfig;
export type VlanConfig = IsisVlanConfig | StaticVlanSpec | FastpathVlanConfig;

interface Vlans {
  readonly vlans: readonly VlanConfig[];
}

/** Whether a mode carries frames inside 802.1ah. If not, a VLAN has at most one service, which has no I-SID. */
const HAS_ISIDS: Record<VlanConfig['mode'], boolean> = {
  spbm: true,
  spbv: false,
  static: true,
  fastpath: false,
  'fastpath-trees': false,
};

export const MODES_WITHOUT_ISIDS = Object.entries(HAS_ISIDS).flatMap(([mode, has]) => (has ? [] : mode));

export const hasIsids = ({ mode }: VlanConfig): boolean => HAS_ISIDS[mode];

export const isisVlans = ({ vlans }: Vlans): IsisVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'spbm' || vlan.mode === 'spbv');

export const fastpathVlans = ({ vlans }: Vlans): FastpathVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'fastpath' || vlan.mode === 'fastpath-trees');

export const treesVlans = ({ vlans }: Vlans): TreesVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'fastpath-trees');

export const speaksIsis = (config: Vlans): boolean => fastpathVlans(config).length < config.vlans.length;

export const spbmVlans = ({ vlans }: Vlans): SpbmVlanConfig[] => vlans.filter((vlan) => vlan.mode === 'spbm');

/** Those whose I-SIDs are announced. */
export function isisServices(config: Vlans & { readonly services: readonly ServiceSpec[] }): ServiceSpec[] {
  const vids = new Set(spbmVlans(config).map(({ vid }) => vid));
  return config.services.filter(({ vid }) => vids.has(vid));
}

/** For a service that names no VID: the first VLAN that fits it, or else the first, for the checks to refuse. */
export function defaultVid(vlans: readonly VlanConfig[], { isid, peer }: Pick<ServiceSpec, 'isid' | 'peer'>): number {
  if (isid === undefined) return (vlans.find((vlan) => !hasIsids(vlan)) ?? vlans[0]).vid;
  return (vlans.find(({ mode }) => mode === (peer === undefined ? 'spbm' : 'static')) ?? vlans[0]).vid;
}
