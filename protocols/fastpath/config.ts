/** The keys of the two Fastpath modes, and their rules. */
import type { z } from 'zod';
import type { Report } from '../../bridge/config/faults.ts';
import { choice, duration, integer, readInteger, scalar, section, vid } from '../../bridge/config/fields.ts';
import type { Config, ConfigKeys } from '../../bridge/config/types.ts';
import { seconds } from '../../forwarding/time.ts';

const treeVid = scalar<number | 'auto'>('a VID from spvid-pool, or auto', (typed) =>
  typed.toLowerCase() === 'auto' ? 'auto' : readInteger(typed, 1, 4094),
);

const loopPrevention = choice('up-down', 'lock-only').default('up-down');

/** Paths are set up by hosts' own frames. */
const hostPathsVlan = section({
  vid,
  mode: choice('fastpath'),
  'loop-prevention': loopPrevention,
  'lock-time': duration(10, seconds(60)).default(seconds(1)),
  'path-time': duration(seconds(1), seconds(86_400)).default(seconds(120)),
  'repair-time': duration(200, seconds(10)).default(seconds(1)),
  'lock-limit': integer(1, 262_144).default(16_384),
  'path-limit': integer(1, 262_144).default(65_536),
  /** Frames that may wait for one pair's path. */
  'queue-limit': integer(1, 1024).default(64),
  /** Path Requests in a second, and as many Path Rejects. */
  'request-rate': integer(10, 10_000).default(1000),
});

/** Trees are set up by the edge bridges. */
const treesVlan = section({
  vid,
  mode: choice('fastpath-trees'),
  'loop-prevention': loopPrevention,
  /** The VID of this bridge's own tree, which it has only if it has a service there. */
  spvid: treeVid.default('auto'),
});

export type HostPathsVlanConfig = z.output<typeof hostPathsVlan>;
export type TreesVlanConfig = z.output<typeof treesVlan>;
export type FastpathVlanConfig = HostPathsVlanConfig | TreesVlanConfig;

declare module '../../bridge/config/types.ts' {
  interface VlanConfigs {
    fastpath: HostPathsVlanConfig;
    'fastpath-trees': TreesVlanConfig;
  }
}

type Vlans = Pick<Config, 'vlans'>;

export const fastpathVlans = ({ vlans }: Vlans): FastpathVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'fastpath' || vlan.mode === 'fastpath-trees');

export const treesVlans = ({ vlans }: Vlans): TreesVlanConfig[] =>
  vlans.filter((vlan) => vlan.mode === 'fastpath-trees');

function checkControlIsOffHostPaths({ ports, vlans }: Config, report: Report): void {
  ports.forEach(({ isisVid }, index) => {
    if (!vlans.some(({ vid, mode }) => mode === 'fastpath' && vid === isisVid)) return;
    const message = `VID ${isisVid} is a fastpath VLAN, where every frame is a customer's. Choose another.`;
    report(['ports', index, 'isis-vid'], message);
  });
}

/** The two modes hand out the pool's VIDs by different protocols, and neither hears the other's claims. */
function checkPoolHasOneUser(config: Config, report: Report): void {
  const [spbv, trees] = [config.vlans.find(({ mode }) => mode === 'spbv'), treesVlans(config).at(0)];
  if (spbv === undefined || trees === undefined) return;
  report(
    ['vlans', config.vlans.indexOf(trees), 'mode'],
    `VID ${trees.vid} is fastpath-trees and VID ${spbv.vid} is spbv, and the two would take the same VIDs from ` +
      'spvid-pool. Give both one mode, or make this one fastpath.',
  );
}

function checkNoLan(config: Config, report: Report): void {
  const [vlan] = fastpathVlans(config);
  const index = config.ports.findIndex(({ lan }) => lan);
  if (vlan === undefined || index < 0) return;
  report(
    ['ports', index, 'lan'],
    `cannot go with VLAN ${vlan.vid}, whose mode is ${vlan.mode}: Fastpath tells neighbors apart by port, ` +
      'so it needs a link for each. Remove the VLAN, or give each pair of bridges a link of its own.',
  );
}

export const fastpathKeys: ConfigKeys = {
  vlanModes: {
    fastpath: { schema: hostPathsVlan, hasIsids: false },
    'fastpath-trees': { schema: treesVlan, hasIsids: false },
  },
  checks: [checkPoolHasOneUser, checkControlIsOffHostPaths, checkNoLan],
};
