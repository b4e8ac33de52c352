/** Rules for static VLANs, and for the services that ride them. */
import type { Report } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';

export function checkStaticRows({ vlans, ports, systemId }: Config, report: Report): void {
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

export function checkPeers({ vlans, services }: Config, report: Report): void {
  const reach = new Map(
    vlans.map((vlan) => [vlan.vid, vlan.mode === 'static' && new Set(vlan.rows.map(({ address }) => address))]),
  );
  services.forEach(({ vid, peer, etree, transmit, receive, replication }, index) => {
    const fault = (key: string, message: string): void => report(['services', index, key], message);
    const addresses = reach.get(vid);
    if (addresses === false && peer !== undefined) {
      fault('peer', `only a service on a static VLAN has a peer, and VID ${vid} is not one. Remove it, or change vid.`);
    }
    if (!addresses) return;
    if (peer === undefined) fault('vid', `VID ${vid} is static. Give the service a peer: the B-MAC of its far end.`);
    else if (!addresses.has(peer)) fault('peer', `no row of VID ${vid} leads to ${peer}. Add one to its rows.`);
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
