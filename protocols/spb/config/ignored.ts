/** The settings that need a VLAN of a mode that the bridge lacks. */
import { keysInUse, noEffect } from '../../../bridge/config/ignored.ts';
import { BRIDGE_KEYS, FORWARDING_KEYS } from '../../../bridge/config/keys.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { BRIDGE, ISIS, PORT } from './keys.ts';
import { isisVlans, spbmVlans, speaksIsis } from './vlans.ts';

const MOST_VIDS_TOLD = 8;

const within = (place: string, keys: readonly string[]): string[] => keys.map((key) => `${place}.${key}`);

/** Why the overload bit leaves some VLANs as they are. Undefined if it holds for all. */
export function overloadExceptions({ vlans }: Pick<Config, 'vlans'>, key = 'overload'): string | undefined {
  const others = vlans.filter(({ mode }) => mode !== 'spbm' && mode !== 'spbv');
  if (others.length === 0) return undefined;
  const named = others.slice(0, MOST_VIDS_TOLD).map(({ vid, mode }) => `${vid} (${mode})`);
  return (
    `${key} has no effect on VLAN ${named.join(', ')}${others.length > MOST_VIDS_TOLD ? ' and others' : ''}, ` +
    'because only the paths that IS-IS computes heed it. To turn that traffic away, take the backbone ports down, ' +
    "after changing any static VLAN's rows."
  );
}

function ofIsis(config: Config): string[] {
  return [
    ...keysInUse(BRIDGE, [config], 'role', 'area', 'region'),
    ...(config.auxMcid ? ['aux-mcid'] : []),
    ...within('isis', keysInUse(ISIS, [config.isis], 'lsp-lifetime', 'lsp-refresh', 'csnp-interval')),
    ...within('ports', keysInUse(PORT, config.ports, 'ipv4', 'mcid')),
  ];
}

function ofPaths(config: Config): string[] {
  // Fastpath elects its root by priority, and automatic roles their Full IS.
  const isRanked = config.role === 'auto' || config.vlans.some(({ mode }) => mode !== 'static');
  return [
    ...(isRanked ? [] : keysInUse(BRIDGE_KEYS, [config], 'priority')),
    ...keysInUse(BRIDGE, [config], 'ect-modules', 'ect-data', 'agreement'),
    ...within('ports', keysInUse(PORT, config.ports, 'metric', 'link-id', 'secondary-metric', 'ect-data')),
  ];
}

const ofSegments = ({ ports }: Config): string[] =>
  within(
    'ports',
    keysInUse(
      PORT,
      ports.filter(({ lan }) => lan),
      'link-id',
      'secondary-metric',
      'ect-data',
    ),
  );

const ofSpbm = (config: Config): string[] => [
  ...keysInUse(BRIDGE, [config], 'source-id'),
  ...keysInUse(FORWARDING_KEYS, [config], 'rpfc'),
];

export function ignoredBySpb(config: Config): string[] {
  const hasSpbm = spbmVlans(config).length > 0;
  const hasBTags = hasSpbm || config.vlans.some(({ mode }) => mode === 'static');
  const overload = config.overload && overloadExceptions(config);
  const onStartup = config.overloadOnStartup !== undefined && overloadExceptions(config, 'overload-on-startup');
  return [
    ...(overload ? [overload] : []),
    ...(onStartup ? [onStartup] : []),
    ...noEffect(speaksIsis(config) ? [] : ofIsis(config), 'a bridge with only Fastpath VLANs runs no IS-IS'),
    ...noEffect(isisVlans(config).length > 0 ? [] : ofPaths(config), 'paths are computed only for spbm and spbv VLANs'),
    ...noEffect(
      config.role === 's2is' && speaksIsis(config)
        ? within('isis', keysInUse(ISIS, [config.isis], 'csnp-interval'))
        : [],
      'an S2IS has no database to compare',
    ),
    ...noEffect(
      config.role === 's2is' && isisVlans(config).length > 0 ? keysInUse(BRIDGE, [config], 'agreement') : [],
      'an S2IS has no topology to agree on',
    ),
    ...noEffect(
      isisVlans(config).length > 0 ? ofSegments(config) : [],
      'on a port with lan there is no link for an ECT algorithm to weigh',
    ),
    ...noEffect(hasSpbm ? [] : ofSpbm(config), 'this bridge has no spbm VLAN'),
    ...noEffect(
      hasBTags ? [] : keysInUse(FORWARDING_KEYS, [config], 'b-tag'),
      'only spbm and static VLANs have B-TAGs',
    ),
  ];
}
