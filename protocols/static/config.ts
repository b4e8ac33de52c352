/** The keys of static VLANs and of the services that ride them, and their rules. */
import type { z } from 'zod';
import type { Report } from '../../bridge/config/faults.ts';
import { choice, individualMac, interfaceName, list, section, vid } from '../../bridge/config/fields.ts';
import type { Config, ConfigKeys } from '../../bridge/config/types.ts';
import type { FdbEntry } from '../../forwarding/fdb-entry.ts';

const staticVlan = section({
  vid,
  mode: choice('static'),
  rows: list(section({ address: individualMac, out: interfaceName }), 16384),
});

export type StaticVlanConfig = z.output<typeof staticVlan>;

declare module '../../bridge/config/types.ts' {
  interface VlanConfigs {
    static: StaticVlanConfig;
  }
}

function checkStaticEntries({ vlans, ports, systemId }: Config, report: Report): void {
  const backbone = new Set(ports.map((port) => port.interface));
  vlans.forEach((vlan, vlanIndex) => {
    if (vlan.mode !== 'static') return;
    const seen = new Set<string>();
    vlan.rows.forEach(({ address, out }, index) => {
      const fault = (key: string, message: string): void => report(['vlans', vlanIndex, 'rows', index, key], message);
      if (seen.has(address)) fault('address', `${address} has two rows. Keep one, or give the other path its own VID.`);
      if (address === systemId) fault('address', `${address} is this bridge, which needs no row. Remove it.`);
      if (!backbone.has(out)) fault('out', `${out} is not a backbone port. Add it to ports, or change this row.`);
      seen.add(address);
    });
  });
}

function checkPeers({ vlans, services }: Config, report: Report): void {
  const reach = new Map(
    vlans.map((vlan) => [vlan.vid, vlan.mode === 'static' && new Set(vlan.rows.map(({ address }) => address))]),
  );
  services.forEach(({ vid, peer, path, etree, transmit, receive, replication }, index) => {
    const fault = (key: string, message: string): void => report(['services', index, key], message);
    const addresses = reach.get(vid);
    if (addresses === false && peer !== undefined) {
      fault('peer', `only a service on a static VLAN has a peer, and VID ${vid} is not one. Remove it, or change vid.`);
    }
    if (!addresses) return;
    if ((peer ?? path) === undefined)
      fault('vid', `VID ${vid} is static. Give the service a peer: the B-MAC of its far end. Or give it a path.`);
    else if (peer !== undefined && path === undefined && !addresses.has(peer))
      fault('peer', `no row of VID ${vid} leads to ${peer}. Add one to its rows.`);
    const key = etree
      ? 'etree'
      : !transmit
        ? 'transmit'
        : !receive
          ? 'receive'
          : replication !== 'tandem' && 'replication';
    if (key) fault(key, 'means nothing for a point-to-point service on a static VLAN. Remove it.');
  });
}

export const staticKeys: ConfigKeys = {
  service: { peer: individualMac.optional() },
  vlanModes: {
    static: { schema: staticVlan, hasIsids: true, suits: ({ peer, path }) => (peer ?? path) !== undefined },
  },
  checks: [checkStaticEntries, checkPeers],
};

export function staticEntries({ vid, rows }: StaticVlanConfig): FdbEntry[] {
  return rows.map(({ address, out }) => ({ vid, kind: 'unicast', address, in: null, out: [out], local: false }));
}

export const staticVlans = ({ vlans }: Config): StaticVlanConfig[] => vlans.filter((vlan) => vlan.mode === 'static');
