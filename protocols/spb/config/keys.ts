/** SPB's keys, with their ranges and defaults. */
import { z } from 'zod';
import {
  choice,
  duration,
  flag,
  integer,
  list,
  optionalSection,
  scalar,
  section,
  shorthand,
  text,
  vid,
  type Values,
} from '../../../bridge/config/fields.ts';
import { terse } from '../../../bridge/config/file-form.ts';
import { spvidPool } from '../../../bridge/config/spvid-pool.ts';
import type { Config, ConfigKeys, VlanConfig } from '../../../bridge/config/types.ts';
import { parseArea } from '../../../codec/isis/identifiers.ts';
import { BROADCAST, isGroupMac, parseMac } from '../../../codec/mac.ts';
import { seconds } from '../../../forwarding/time.ts';
import { checkRoutes, ROUTED_KEYS } from '../routed/keys.ts';
import { standardEct } from '../paths/ect.ts';
import { METRIC_UNUSABLE } from '../paths/network.ts';
import { checkTimers, checkVlanCount } from './checks.ts';
import { checkAlgorithms, ectModules, linkData, nodeData } from './ect-keys.ts';
import { checkLspSize } from './lsp-size.ts';
import { checkSpbvServices } from './spbv.ts';
import { checkVendorKeys } from './vendor-keys.ts';
import { spbmVlan, spbvVlan, type SpbmVlanConfig, type SpbvVlanConfig } from './vlans.ts';
import { checkLans } from '../lan/config.ts';

const DEFAULT_VLANS: VlanConfig[] = [
  { vid: 4051, mode: 'spbm', ect: standardEct(1) },
  { vid: 4052, mode: 'spbm', ect: standardEct(2) },
];

export const metric = integer(1, METRIC_UNUSABLE - 1, 'a metric');

const area = scalar('an area of 1 to 13 whole bytes in hexadecimal, such as 49.0010', parseArea);

const group = section({
  address: scalar('a group address such as 01:00:5e:01:02:03, other than broadcast', (typed) => {
    const mac = parseMac(typed);
    return mac && isGroupMac(mac) && mac !== BROADCAST ? mac : undefined;
  }),
  transmit: flag.default(true),
  receive: flag.default(true),
});

export const BRIDGE = {
  /** Undefined: the low 20 bits of the system ID, or another value if that clashes. */
  'source-id': integer(1, 0xfffff).optional(),
  role: choice('full', 's2is', 'auto').default('full'),
  /** Dotted hexadecimal, the first byte alone and the rest in pairs: 49.0010. */
  area: area.default('00.0000'),
  overload: flag.default(false),
  'overload-on-startup': duration(seconds(1), seconds(86_400)).optional(),
  agreement: choice('multicast', 'off').default('multicast'),
  region: section({
    name: text('a name', 32, 0).default('spbd'),
    revision: integer(0, 0xffff).default(0),
  }),
  /** Absolute paths, once they are loaded. `algorithmsOf` gives what they hold. */
  'ect-modules': ectModules,
  'ect-data': nodeData,
};

export const ISIS = {
  'lsp-lifetime': duration(seconds(2), seconds(0xffff)).default(seconds(1200)),
  'lsp-refresh': duration(seconds(1), seconds(0xffff)).default(seconds(900)),
  'csnp-interval': duration(100, seconds(0xffff)).default(seconds(10)),
};

export const PORT = {
  metric: metric.default(10),
  /** Announced in hellos, so that an IP router accepts us as a neighbor. */
  ipv4: scalar('an IPv4 address with no prefix length, such as 192.0.2.1', (typed) =>
    z.regexes.ipv4.test(typed) ? typed : undefined,
  ).optional(),
  /** False: our hellos bear no MCID, and the neighbor's is ignored. */
  mcid: flag.default(true),
  /** On a port with `lan`: the highest becomes the designated IS. Undefined: 64. */
  'lan-priority': integer(0, 127, 'a priority').optional(),
  /** For the link-N and the hash-N algorithms. Undefined: a hash of the two system IDs. */
  'link-id': integer(0, 0xffffffff).optional(),
  'secondary-metric': integer(0, 0xffffff).optional(),
  'ect-data': linkData,
};

const SERVICE = {
  /** On an SPBV VLAN: the group addresses that this member announces. */
  groups: terse(list(shorthand('address', group), 1024)),
};

/** Forwarding reads these, so ServiceSpec declares them. */
const VENDOR_SERVICE = { 'copy-to-silent': flag.optional(), 'receive-vids': list(vid, 18).optional() };

declare module '../../../bridge/config/types.ts' {
  interface Config extends Values<typeof BRIDGE> {
    /** A second table that neighbors may have, while the network changes from one to the other. */
    readonly auxMcid: RegionTable | undefined;
  }
  interface IsisConfig extends Values<typeof ISIS> {}
  interface BackbonePortConfig extends Values<typeof PORT> {}
  interface ServiceConfig extends Values<typeof SERVICE> {}
  interface VlanConfigs {
    spbm: SpbmVlanConfig;
    spbv: SpbvVlanConfig;
  }
}

/** All that an MCID is made of. */
export type RegionTable = Pick<Config, 'region' | 'spvidPool' | 'vlans'>;

/** Whatever `aux-mcid` leaves out is as in the main table. */
function complete({ auxMcid: aux, ...config }: Config): Config {
  const vlans = config.vlans.length > 0 ? config.vlans : DEFAULT_VLANS;
  const auxMcid = aux && {
    region: { name: aux.region.name ?? config.region.name, revision: aux.region.revision ?? config.region.revision },
    spvidPool: aux.spvidPool ?? config.spvidPool,
    vlans: aux.vlans.length > 0 ? aux.vlans : vlans,
  };
  return { ...config, auxMcid, vlans };
}

export const spbKeys: ConfigKeys = {
  bridge: (vlans) => ({
    ...BRIDGE,
    'aux-mcid': optionalSection({
      region: section({ name: text('a name', 32, 0).optional(), revision: integer(0, 0xffff).optional() }),
      'spvid-pool': spvidPool.optional(),
      vlans,
    }),
  }),
  isis: ISIS,
  port: PORT,
  service: { ...SERVICE, ...VENDOR_SERVICE, ...ROUTED_KEYS },
  vlanModes: {
    spbm: { schema: spbmVlan, hasIsids: true, suits: ({ peer, path }) => (peer ?? path) === undefined },
    spbv: { schema: spbvVlan, hasIsids: false },
  },
  complete,
  checks: [
    checkTimers,
    checkVlanCount,
    checkAlgorithms,
    checkSpbvServices,
    checkVendorKeys,
    checkLspSize,
    checkRoutes,
    checkLans,
  ],
};
