import { formatDuration } from '../../bridge/config/fields.ts';
import type { Config, ServiceConfig, VlanConfig } from '../../bridge/config/types.ts';
import { formatVlans, type Selector } from '../../forwarding/edge/selector.ts';
import { ectLabel } from '../../protocols/spb/config/algorithms.ts';
import type { EctData } from '../../protocols/spb/paths/network.ts';
import { describeAuthentication } from './authentication.ts';
import { formatEndpoint } from './endpoint.ts';

/**
 * A configuration in the file's form, defaults included; `parseConfig` reads it back unchanged.
 * Keys are named one by one, so that nothing secret can be shown by accident.
 */
export function describeConfig(config: Config): Record<string, unknown> {
  const { api, auxMcid, isis, macs, rpfc, spvidPool } = config;
  return withoutGaps({
    name: config.name,
    'system-id': config.systemId,
    priority: config.priority,
    'source-id': config.sourceId,
    role: config.role,
    datapath: config.datapath,
    area: config.area,
    overload: config.overload,
    'state-dir': config.stateDir,
    region: { name: config.region.name, revision: config.region.revision },
    'spvid-pool': `${spvidPool.first}-${spvidPool.last}`,
    'aux-mcid': auxMcid && {
      region: { name: auxMcid.region.name, revision: auxMcid.region.revision },
      'spvid-pool': `${auxMcid.spvidPool.first}-${auxMcid.spvidPool.last}`,
      vlans: auxMcid.vlans.map(describeVlan),
    },
    'b-tag': `0x${config.bTagType.toString(16)}`,
    isis: {
      'hello-interval': formatDuration(isis.helloInterval),
      'hello-multiplier': isis.helloMultiplier,
      'lsp-lifetime': formatDuration(isis.lspLifetime),
      'lsp-refresh': formatDuration(isis.lspRefresh),
      'csnp-interval': formatDuration(isis.csnpInterval),
    },
    authentication: describeAuthentication(config.authentication),
    macs: { ageing: formatDuration(macs.ageing), limit: macs.limit },
    rpfc: { unicast: rpfc.unicast, sample: rpfc.sample, 'relax-time': formatDuration(rpfc.relaxTime) },
    'ect-modules': config.ectModules.length > 0 ? [...config.ectModules] : undefined,
    'ect-data': describeEctData(config.ectData),
    vlans: config.vlans.map(describeVlan),
    ports: config.ports.map((port) =>
      withoutGaps({
        interface: port.interface,
        metric: port.metric,
        ipv4: port.ipv4,
        'isis-address': port.isisAddress,
        'isis-vid': port.isisVid,
        mcid: port.mcid,
        superframes: port.superframes,
        shared: port.shared || undefined,
        'link-id': port.linkId,
        'secondary-metric': port.secondaryMetric,
        'ect-data': describeEctData(port.ectData),
      }),
    ),
    services: config.services.map(describeService),
    api: withoutGaps({ listen: api.listen && formatEndpoint(api.listen), 'token-file': api.tokenFile }),
  });
}

function describeEctData(entries: readonly EctData[]): object[] | undefined {
  return entries.length > 0 ? entries.map(({ ect, data }) => ({ ect: ectLabel(ect), data })) : undefined;
}

function describeVlan(vlan: VlanConfig): Record<string, unknown> {
  const { vid, mode } = vlan;
  switch (vlan.mode) {
    case 'spbm':
      return { vid, mode, ect: ectLabel(vlan.ect) };
    case 'spbv':
      return { vid, mode, ect: ectLabel(vlan.ect), spvid: vlan.spvid };
    case 'fastpath':
      return {
        vid,
        mode,
        'loop-prevention': vlan.loopPrevention,
        'lock-time': formatDuration(vlan.lockTime),
        'path-time': formatDuration(vlan.pathTime),
        'repair-time': formatDuration(vlan.repairTime),
        'lock-limit': vlan.lockLimit,
        'path-limit': vlan.pathLimit,
        'queue-limit': vlan.queueLimit,
        'request-rate': vlan.requestRate,
      };
    case 'fastpath-trees':
      return { vid, mode, 'loop-prevention': vlan.loopPrevention, spvid: vlan.spvid };
    case 'static':
      return { vid, mode, rows: vlan.rows.map(({ address, out }) => ({ address, out })) };
  }
}

/** A customer port's keys are left out at their defaults, because a bridge may have tens of thousands of them. */
function describeService(service: ServiceConfig): Record<string, unknown> {
  const { etree } = service;
  return withoutGaps({
    isid: service.isid,
    vid: service.vid,
    peer: service.peer,
    transmit: service.transmit,
    receive: service.receive,
    replication: service.replication,
    'mac-limit': service.macLimit,
    'loop-guard': service.loopGuard,
    tcn: service.tcn,
    etree: etree && { 'leaf-isid': etree.leafIsid, 'isolate-roots': etree.isolateRoots },
    groups: service.groups.length > 0 ? service.groups.map((group) => ({ ...group })) : undefined,
    ports: service.ports.map((port) =>
      withoutGaps({
        ...describeSelector(port),
        leaf: port.leaf || undefined,
        'snoop-bit': port.snoopBit === 'pass' ? undefined : port.snoopBit,
      }),
    ),
  });
}

function describeSelector({ interface: name, sVlan, vlan }: Selector): Record<string, unknown> {
  return { interface: name, 's-vlan': sVlan, vlan: typeof vlan === 'object' ? formatVlans(vlan) : vlan };
}

function withoutGaps(map: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(map).filter(([, value]) => value !== undefined));
}
