/** Every key of a configuration, with its range and default. A new key also goes in types.ts and describe.ts. */
import { isIPv4 } from 'node:net';
import { hostname } from 'node:os';
import {
  choice,
  duration,
  flag,
  individualMac,
  integer,
  interfaceName,
  list,
  optionalSection,
  scalar,
  section,
  shorthand,
  text,
} from '../../bridge/config/fields.ts';
import { macLimit, readVidRange, service, vid } from '../../bridge/config/service-keys.ts';
import type { Config } from '../../bridge/config/types.ts';
import { defaultVid, type VlanConfig } from '../../bridge/config/vlans.ts';
import { IsisAddress } from '../../codec/isis/framing.ts';
import { parseArea } from '../../codec/isis/identifiers.ts';
import { parseMac } from '../../codec/mac.ts';
import { DEFAULT_RPFC } from '../../forwarding/backbone/rpfc.ts';
import { seconds } from '../../forwarding/time.ts';
import { ectModules, linkData, nodeData } from '../../protocols/spb/config/ect-keys.ts';
import { standardEct } from '../../protocols/spb/paths/ect.ts';
import { METRIC_UNUSABLE } from '../../protocols/spb/paths/network.ts';
import { DEFAULT_STATE_DIR } from '../client.ts';
import { authentication } from './authentication.ts';
import { endpoint } from './endpoint.ts';
import { vlan } from './vlan-schema.ts';

const ISIS_ADDRESSES = Object.values(IsisAddress);

const DEFAULT_VLANS: VlanConfig[] = [
  { vid: 4051, mode: 'spbm', ect: standardEct(1) },
  { vid: 4052, mode: 'spbm', ect: standardEct(2) },
];

export const metric = integer(1, METRIC_UNUSABLE - 1, 'a metric');

const area = scalar('an area of 1 to 13 whole bytes in hexadecimal, such as 49.0010', parseArea);

const vidRange = scalar('a range of VIDs between 1 and 4094, such as 3600-3999', readVidRange);

const tagType = scalar('0x88a8 or 0x8100', (typed) =>
  [0x88a8, 0x8100].find((type) => type === Number(typed) || type.toString(16) === typed.toLowerCase()),
);

const isisAddress = scalar(`one of ${ISIS_ADDRESSES.join(', ')}`, (typed) =>
  ISIS_ADDRESSES.find((address) => address === parseMac(typed)),
);

const backbonePort = section({
  interface: interfaceName,
  metric: metric.default(10),
  ipv4: scalar('an IPv4 address with no prefix length, such as 192.0.2.1', (typed) =>
    isIPv4(typed) ? typed : undefined,
  ).optional(),
  'isis-address': isisAddress.default(IsisAddress.allSystems),
  'isis-vid': vid.optional(),
  mcid: flag.default(true),
  superframes: flag.default(false),
  shared: flag.default(false),
  'link-id': integer(0, 0xffffffff).optional(),
  'secondary-metric': integer(0, 0xffffff).optional(),
  'ect-data': linkData,
});

const rpfc = section({
  unicast: choice('always', 'off', 'sampled', 'relaxed').default(DEFAULT_RPFC.unicast),
  sample: integer(2, 1_000_000).default(DEFAULT_RPFC.sample),
  'relax-time': duration(10, seconds(600)).default(DEFAULT_RPFC.relaxTime),
});

const file = section({
  name: text('a name', 255).default(hostname),
  'system-id': individualMac.optional(),
  priority: integer(0, 0xffff).default(32768),
  'source-id': integer(1, 0xfffff).optional(),
  role: choice('full', 's2is', 'auto').default('full'),
  datapath: choice('auto', 'kernel', 'userspace').default('auto'),
  area: area.default('00.0000'),
  overload: flag.default(false),
  'state-dir': text('a path', 4095).default(DEFAULT_STATE_DIR),
  region: section({
    name: text('a name', 32, 0).default('spbd'),
    revision: integer(0, 0xffff).default(0),
  }),
  'spvid-pool': vidRange.default({ first: 3600, last: 3999 }),
  'aux-mcid': optionalSection({
    region: section({ name: text('a name', 32, 0).optional(), revision: integer(0, 0xffff).optional() }),
    'spvid-pool': vidRange.optional(),
    vlans: list(shorthand('vid', vlan), 256),
  }),
  'b-tag': tagType.default(0x88a8),
  isis: section({
    'hello-interval': duration(50, seconds(600)).default(seconds(1)),
    'hello-multiplier': integer(2, 100).default(3),
    'lsp-lifetime': duration(seconds(2), seconds(0xffff)).default(seconds(1200)),
    'lsp-refresh': duration(seconds(1), seconds(0xffff)).default(seconds(900)),
    'csnp-interval': duration(100, seconds(0xffff)).default(seconds(10)),
  }),
  authentication,
  macs: section({
    ageing: duration(seconds(1), seconds(1_000_000)).default(seconds(300)),
    limit: macLimit.default(262144),
  }),
  rpfc: shorthand('unicast', rpfc),
  'ect-modules': ectModules,
  'ect-data': nodeData,
  vlans: list(shorthand('vid', vlan), 256),
  ports: list(shorthand('interface', backbonePort), 4095),
  services: list(service, 16384),
  api: section({
    listen: endpoint.optional(),
    'token-file': text('a path', 4095).optional(),
  }),
});

/** Adds the defaults that depend on other keys. */
export const configSchema = file.transform(({ bTag, auxMcid: aux, ...keys }): Config => {
  const vlans = keys.vlans.length > 0 ? keys.vlans : DEFAULT_VLANS;
  const services = keys.services.map((each) => ({ ...each, vid: each.vid ?? defaultVid(vlans, each) }));
  const auxMcid = aux && {
    region: { name: aux.region.name ?? keys.region.name, revision: aux.region.revision ?? keys.region.revision },
    spvidPool: aux.spvidPool ?? keys.spvidPool,
    vlans: aux.vlans.length > 0 ? aux.vlans : vlans,
  };
  return { ...keys, auxMcid, bTagType: bTag, vlans, services, secrets: [] };
});
